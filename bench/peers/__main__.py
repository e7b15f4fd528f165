"""Prints the benchmark's table as Markdown, a row at a time."""

import argparse
import importlib
import importlib.metadata
import math
import os
import sys
from collections.abc import Iterator
from typing import Any

# The fit forks, which is safe only before the sweep has started JAX.
WORKS = ("trajectory", "custom", "fit", "sweep", "control", "growth")
PEERS = ("numpy", "scipy", "numba", "numbalsoda", "jax", "diffrax", "casadi")


def duration(seconds: float) -> str:
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def rows(work: str, china: str | None) -> Iterator[Any]:
    # Libraries count the cores when they are imported.
    module = importlib.import_module("." + {"custom": "trajectory"}.get(work, work), __package__)
    if work == "custom":
        yield from module.measure_new_model()
    else:
        yield from module.measure(china) if work == "fit" else module.measure()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--one-core", action="store_true")
    parser.add_argument(
        "--china", help="a file with China's monthly cases for 2013 to 2016, in place of simulated ones"
    )
    parser.add_argument("works", nargs="*", help=f"some of {', '.join(WORKS)}")
    options = parser.parse_args()
    if unknown := set(options.works) - set(WORKS):
        parser.error(f"unknown work: {', '.join(sorted(unknown))}")
    if options.one_core:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PEERS)
    print(f"\nCores: {len(os.sched_getaffinity(0))}. Python {sys.version.split()[0]}, {versions}.\n")
    print("| Work | Contender | Median | Range | × Rubeola | Error | Compile | Setting |")
    print("|---|---|--:|--:|--:|--:|--:|---|")
    base = math.nan
    for work in options.works or WORKS:
        for row in rows(work, options.china):
            base = row.median if row.contender == "Rubeola" else base
            cells = (
                row.work if row.contender == "Rubeola" else "",
                row.contender,
                duration(row.median),
                f"{min(row.seconds) / row.median - 1:+.0%} {max(row.seconds) / row.median - 1:+.0%}",
                f"{float(f'{row.median / base:.3g}'):g}",
                "" if math.isnan(row.error) else f"{row.error:.0e}",
                duration(row.compile_seconds) if row.compile_seconds else "",
                row.setting,
            )
            print("| " + " | ".join(cells) + " |", flush=True)


main()
