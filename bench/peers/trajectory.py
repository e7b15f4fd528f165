"""One seasonal run of 156 months, with every monthly I within 1e-6; and a new model's first answer."""

from collections.abc import Iterator
from typing import Any

import numba
import numbalsoda
import numpy as np
from scipy.integrate import odeint, solve_ivp

from . import models
from .harness import (
    NATIVE,
    REPEATS,
    WAYS,
    Array,
    Contender,
    Row,
    Run,
    at_accuracy,
    call_c,
    clocked,
    compile_c,
    exchange,
    fastest,
    ours,
    relative_error,
    repeat,
    rubeola,
)

WORK = "Seasonal run"
MONTHS = 156
TIMES = np.arange(MONTHS + 1.0)
START, PARAMETERS = models.SEASONAL_START, models.SEASONAL
RUNS = 100  # inside compiled code, so that Python's overhead is not counted against a peer

rates = numba.njit(models.seasonal, fastmath=True)


@numba.njit  # type: ignore[untyped-decorator]
def rates_array(t: float, x: Array) -> Array:
    return np.array(rates(t, x, PARAMETERS))


def with_solve_ivp(method: str) -> Contender:
    return lambda tolerance, repeats: repeat(
        lambda: solve_ivp(rates_array, (0, MONTHS), START, method, TIMES, rtol=tolerance, atol=1e-12).y[2], repeats
    )


def with_odeint(tolerance: float, repeats: int) -> Run:
    return repeat(lambda: odeint(rates_array, START, TIMES, rtol=tolerance, atol=1e-12, tfirst=True)[:, 2], repeats)


def with_numbalsoda(method: Any, address: int) -> Contender:
    def many(tolerance: float) -> Any:
        for _ in range(RUNS):
            solution, _ = method(address, START.copy(), TIMES.copy(), PARAMETERS.copy(), tolerance, 1e-12)
        return solution[:, 2]

    compiled = numba.njit(many)
    return lambda tolerance, repeats: repeat(lambda: compiled(tolerance), repeats, RUNS)


def measure() -> Iterator[Row]:
    reference = with_solve_ivp("DOP853")(3e-14, 0).values

    def row(name: str, contender: Contender, compile_seconds: float = 0) -> Row:
        return at_accuracy(WORK, name, contender, reference, 1e-6, compile_seconds)

    for way, name in (WAYS | {"handwritten": "Hand-written Go, same method"}).items():
        yield row(name, ours(way, work="trajectory", months=MONTHS))

    library, c_seconds = compile_c(NATIVE / "seasonal.c")
    trajectory, out = call_c(library, "trajectory"), np.zeros(MONTHS + 1)

    def in_c(tolerance: float) -> Array:
        trajectory(PARAMETERS, START, MONTHS, tolerance, 1e-12, RUNS, out)
        return out

    yield row(
        "Our own C, same method", lambda tolerance, repeats: repeat(lambda: in_c(tolerance), repeats, RUNS), c_seconds
    )

    function, numba_seconds = clocked(lambda: models.for_numbalsoda(models.seasonal))
    methods = {"lsoda": numbalsoda.lsoda, "dop853": numbalsoda.dop853}
    yield fastest(
        "numbalsoda",
        (row(name, with_numbalsoda(method, function.address), numba_seconds) for name, method in methods.items()),
    )

    def with_desolve(method: str) -> Contender:
        def contender(tolerance: float, repeats: int) -> Run:
            job = {
                "library": str(library),
                "start": START.tolist(),
                "parameters": PARAMETERS.tolist(),
                "months": MONTHS,
            }
            answer = exchange(
                ["Rscript", NATIVE / "desolve.R"], job | {"method": method, "tolerance": tolerance, "repeats": repeats}
            )
            return Run(np.array(answer["values"], dtype=float), answer["seconds"])

        return contender

    yield fastest(
        "R deSolve, C model", (row(method, with_desolve(method), c_seconds) for method in ("lsoda", "adams", "ode45"))
    )
    yield row("SciPy odeint", with_odeint)
    yield fastest("SciPy solve_ivp", (row(method, with_solve_ivp(method)) for method in ("RK45", "DOP853", "LSODA")))


def measure_new_model() -> Iterator[Row]:
    work, equations, parameters = (
        "New model, first answer",
        models.waning(np.sin),
        np.array(list(models.WANING.values())),
    )
    reference = solve_ivp(
        equations, (0, 48), models.WANING_START, "DOP853", TIMES[:49], args=(parameters,), rtol=1e-13, atol=1e-15
    ).y[5]
    for way, name in WAYS.items():
        run = rubeola(REPEATS, work="custom", way=way, months=48)
        yield Row(work, name, run.seconds, relative_error(run.values, reference))

    def first_answer() -> Any:
        function = models.for_numbalsoda(equations)
        return numbalsoda.dop853(function.address, models.WANING_START, TIMES[:49], parameters, 1e-8, 1e-15)[0][:, 5]

    run = repeat(first_answer, 3)
    yield Row(work, "numbalsoda", run.seconds, relative_error(run.values, reference))
    yield Row(work, "A C compiler alone", [compile_c(NATIVE / "waning.c", "-fopenmp")[1] for _ in range(3)], np.nan)
