"""Times a long trajectory from the request to a NumPy array. Usage: benchmark.py BINARY"""

import statistics
import sys
import time

import rubeola

RUNS = 5


def main() -> None:
    print(f"Python: seasonal_seir, every output, median of {RUNS} runs on loopback")
    print(f"{'rows':>9} {'columns':>8} {'seconds':>8} {'ns a row':>9}")
    with rubeola.local(binary=sys.argv[1], progress=False) as client:
        for rows in (250_000, 500_000, 1_000_000, 2_000_000):
            seconds = []
            for _ in range(RUNS):
                start = time.perf_counter()
                values = client.simulate("seasonal_seir", {"stop": 120, "step": 120 / (rows - 1)}).to_numpy()
                seconds.append(time.perf_counter() - start)
            median = statistics.median(seconds)
            print(f"{len(values):9} {values.shape[1]:8} {median:8.2f} {1e9 * median / len(values):9.0f}")


if __name__ == "__main__":
    main()
