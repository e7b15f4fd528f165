"""10,000 samples of the waning model over 48 months, with every total of cases within 1e-6."""

import math
from collections.abc import Iterator
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numba
import numbalsoda
import numpy as np

from . import models
from .harness import NATIVE, WAYS, Array, Contender, Row, at_accuracy, call_c, clocked, compile_c, fastest, ours, repeat

jax.config.update("jax_enable_x64", True)

WORK = "Sweep"
MONTHS = 48
SAMPLES = 10_000
START = models.WANING_START
RANGES = {
    "transmission_rate": (1.16e-9, 2e-9),
    "recovery_rate": (2.9, 4),
    "asymptomatic_infectiousness": (0.0005, 0.0015),
    "waned_susceptibility": (0.009, 0.015),
    "symptomatic_fraction": (0.004, 0.0055),
    "vaccination_rate": (0, 0.0014),
}
# An absolute tolerance lets a solver stop following an infection that has died out, which a total does not
# need. The peers get the better of two that are scaled to the totals. Rubeola keeps its default.
ABSOLUTES = (10, 300)


def factors(samples: int) -> dict[str, Array]:
    random = np.random.default_rng(1)
    return {name: random.uniform(lower, upper, samples) for name, (lower, upper) in RANGES.items()}


def with_numbalsoda(method: Any, address: int, rows: Array) -> Any:
    def totals(rows: Array, tolerance: float, absolute: float) -> Array:
        out, times = np.empty(len(rows)), np.array([0.0, MONTHS])
        for i in numba.prange(len(rows)):
            out[i] = method(address, START.copy(), times, rows[i], tolerance, absolute)[0][1, 8]
        return out

    compiled = numba.njit(totals, parallel=True)
    return lambda tolerance, absolute: compiled(rows, tolerance, absolute)


def with_diffrax(solver: Any, rows: Array) -> Any:
    equations = models.waning(jnp.sin)
    term = diffrax.ODETerm(lambda t, x, p: jnp.stack(equations(t, x, p)))

    def total(p: Any, tolerance: float, absolute: float) -> Any:
        controller = diffrax.PIDController(rtol=tolerance, atol=absolute)
        solution = diffrax.diffeqsolve(
            term,
            solver,
            0,
            MONTHS,
            0.01,
            jnp.asarray(START),
            p,
            stepsize_controller=controller,
            adjoint=diffrax.ForwardMode(),
        )
        return solution.ys[0, 8]

    # Batches that fit the cache are quicker than one vmap over everything.
    compiled = jax.jit(lambda rows, *tolerances: jax.lax.map(lambda p: total(p, *tolerances), rows, batch_size=500))
    resident = jnp.asarray(rows)
    return lambda tolerance, absolute: compiled(resident, tolerance, absolute).block_until_ready()


def measure() -> Iterator[Row]:
    varied = factors(SAMPLES)
    rows = np.column_stack([varied.get(name, np.full(SAMPLES, float(value))) for name, value in models.WANING.items()])
    function = models.for_numbalsoda(models.waning(math.sin))
    reference = with_numbalsoda(numbalsoda.dop853, function.address, rows)(1e-13, 1e-13)

    def peer(method: str, solve: Any, compile_seconds: float = 0) -> Iterator[Row]:
        compile_seconds = compile_seconds or clocked(lambda: solve(1e-2, 1.0))[1]
        for scale in ABSOLUTES:

            def contender(tolerance: float, repeats: int, scale: float = scale) -> Any:
                return repeat(lambda: solve(tolerance, scale * tolerance), repeats)

            yield at_accuracy(
                WORK, f"{method}, absolute {scale:g} × relative", contender, reference, 1e-6, compile_seconds
            )

    for way, name in WAYS.items():
        contender: Contender = ours(
            way, work="sweep", months=MONTHS, factors={name: x.tolist() for name, x in varied.items()}
        )
        yield at_accuracy(WORK, name, contender, reference, 1e-6)

    library, c_seconds = compile_c(NATIVE / "waning.c", "-fopenmp")
    sweep, totals = call_c(library, "sweep"), np.zeros(SAMPLES)

    def in_c(tolerance: float, absolute: float) -> Array:
        sweep(rows, SAMPLES, START, MONTHS, tolerance, absolute, totals)
        return totals

    yield fastest("Our own C, same method", peer("scalar", in_c, c_seconds))
    methods = {"lsoda": numbalsoda.lsoda, "dop853": numbalsoda.dop853}
    yield fastest(
        "numbalsoda",
        (row for name, m in methods.items() for row in peer(name, with_numbalsoda(m, function.address, rows))),
    )
    solvers = {"Tsit5": diffrax.Tsit5(), "Dopri8": diffrax.Dopri8()}
    yield fastest(
        "diffrax under vmap",
        (row for name, solver in solvers.items() for row in peer(name, with_diffrax(solver, rows))),
    )
