"""Timing, calibration to an accuracy, and the ways to run Rubeola and compiled C."""

import ctypes
import json
import os
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[2]
NATIVE = ROOT / "bench" / "native"
BUILD = ROOT / "bin" / "bench"
REPEATS = 9
TOLERANCES = [10 ** (-k / 8) for k in range(16, 96)]


@dataclass
class Row:
    """One contender on one piece of work."""

    work: str
    contender: str
    seconds: Sequence[float]
    error: float
    setting: str = ""
    compile_seconds: float = 0

    @property
    def median(self) -> float:
        return float(np.median(self.seconds))


@dataclass
class Run:
    """An answer, and the times of the repeats that were asked for."""

    values: Array
    seconds: Sequence[float]


# A contender solves at a tolerance, and then times that many repeats.
Contender = Callable[[float, int], Run]


def cores() -> int:
    return len(os.sched_getaffinity(0))


def clocked(work: Callable[[], T]) -> tuple[T, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def repeat(work: Callable[[], Any], repeats: int, runs: int = 1) -> Run:
    """Warms up, and times batches that are long enough for the clock. One call may hold several runs."""
    values = np.array(work(), dtype=float)
    seconds: list[float] = []
    while len(seconds) < repeats and (len(seconds) < 3 or sum(seconds) < 3):
        began, calls = time.perf_counter(), 0
        while time.perf_counter() - began < 0.05:
            work()
            calls += 1
        seconds.append((time.perf_counter() - began) / calls / runs)
    return Run(values, seconds)


def relative_error(values: Array, reference: Array) -> float:
    return float(np.max(np.abs(values / reference - 1)))


def at_accuracy(
    work: str, name: str, contender: Contender, reference: Array, goal: float, compile_seconds: float = 0
) -> Row:
    """Times a contender at the loosest tolerance at which its answer is within the goal."""
    index = 0
    while (error := relative_error(contender(TOLERANCES[index], 0).values, reference)) > goal or np.isnan(error):
        # Errors follow tolerances roughly, so a far miss skips part of the way.
        index += max(1, int(4 * np.log10(min(error, 1.0) / goal)) - 2) if np.isfinite(error) else 4
    tolerance = TOLERANCES[index]
    return Row(work, name, contender(tolerance, REPEATS).seconds, error, f"tolerance {tolerance:.1e}", compile_seconds)


def fastest(name: str, rows: Iterable[Row]) -> Row:
    """Gives a peer the best of its methods."""
    best = min(rows, key=lambda row: row.median)
    best.contender, best.setting = name, f"{best.contender}, {best.setting}"
    return best


def exchange(command: Sequence[str | Path], job: dict[str, Any]) -> dict[str, Any]:
    output = subprocess.run(command, input=json.dumps(job), stdout=subprocess.PIPE, text=True, check=True).stdout
    answer: dict[str, Any] = json.loads(output[output.index("{") :])
    return answer


def rubeola(repeats: int, **job: Any) -> Run:
    answer = exchange([BUILD / "driver"], job | {"repeats": repeats})
    return Run(np.array(answer["values"]), answer["seconds"])


def ours(way: str, **job: Any) -> Contender:
    return lambda tolerance, repeats: rubeola(repeats, way=way, tolerance=tolerance, **job)


WAYS = {"engine": "Rubeola", "grpc": "Rubeola through gRPC", "interpreter": "Rubeola, portable"}


def compile_c(source: Path, *flags: str) -> tuple[Path, float]:
    library = BUILD / f"{source.stem}.so"
    command = [
        "cc",
        "-O3",
        "-march=native",
        "-fno-math-errno",
        "-shared",
        "-fPIC",
        *flags,
        "-o",
        str(library),
        str(source),
        "-lm",
    ]
    return library, clocked(lambda: subprocess.run(command, check=True))[1]


def call_c(library: Path, name: str) -> Callable[..., None]:
    """Binds a C function that takes arrays, whole numbers and doubles."""
    function = getattr(ctypes.CDLL(str(library)), name)

    def convert(x: Array | int | float) -> Any:
        if isinstance(x, np.ndarray):
            return ctypes.c_void_p(x.ctypes.data)
        return ctypes.c_int(x) if isinstance(x, int) else ctypes.c_double(x)

    def call(*arguments: Array | int | float) -> None:
        function(*map(convert, arguments))

    return call
