"""Five unknowns of the waning model fitted to 48 monthly counts, from the same 32 starts to the same optimum."""

import contextlib
import ctypes
import io
import json
import multiprocessing
import subprocess
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import casadi
import numbalsoda
import numpy as np
from scipy.optimize import least_squares

from . import models
from .harness import BUILD, REPEATS, ROOT, WAYS, Array, Row, clocked, compile_c, cores, fastest, rubeola

STARTS = 32
TIMES = np.arange(49.0)
BOUNDS = {
    "transmission_rate": (2e-10, 5e-9),
    "seasonal_offset": (1, 8),
    "seasonal_phase": (-3.15, 3.15),
    "vaccination_rate": (0, 0.02),
    "initial.E": (10, 20000),
}
LOWER, UPPER = np.array(list(BOUNDS.values())).T
OWN = np.array([1.9616e-9, 1.346, 2, 0.00014, 599])
# The peers search the logarithms of the positive unknowns, as a careful user would.
LOGARITHMIC = LOWER > 0
# R affects nothing, so the peers leave it out.
KEPT = [0, 1, 2, 3, 4, 5, 6, 8]

# A model gives the monthly cases and their derivatives at a point of the search, for a tolerance.
Model = Callable[[Array, float], tuple[Array, Array]]


def to_search(x: Array) -> Array:
    return np.where(LOGARITHMIC, np.log(np.where(LOGARITHMIC, x, 1)), x)


def split_mix(z: int) -> int:
    z = (z + 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def starting_point(start: int) -> Array:
    """The point that Rubeola's start of this number has under seed 0, as docs/fitting.md gives it."""
    x = OWN.copy()
    for j, (lower, upper) in enumerate(BOUNDS.values() if start else ()):
        p = (split_mix(split_mix(split_mix(0) + start) + j) >> 11) / 2**53
        if lower > 0:
            x[j] = lower * (upper / lower) ** p
        elif lower < 0:
            x[j] = lower + p * (upper - lower)
        elif p < 0.5:
            x[j] = 2 * p * upper
        elif p < 0.75:
            x[j] = OWN[j] / 100 * (min(100 * OWN[j], upper) / (OWN[j] / 100)) ** (4 * p - 2)
        else:
            x[j] = upper * 1e-12 ** (4 - 4 * p)
    return x


def from_search(z: Any) -> Any:
    return casadi.vertcat(*(casadi.exp(z[j]) if LOGARITHMIC[j] else z[j] for j in range(5)))


def symbols() -> tuple[Any, Any, Any, Any, Any]:
    """Time, the state, the unknowns, the rates and the initial state."""
    t, x, p = casadi.SX.sym("t"), casadi.SX.sym("x", 8), casadi.SX.sym("p", 5)
    unknown = {name: p[j] for j, name in enumerate(BOUNDS)}
    rates = models.waning(casadi.sin)(t, x, [unknown.get(name, value) for name, value in models.WANING.items()])
    start = casadi.SX(models.WANING_START[KEPT])
    start[3] = unknown["initial.E"]
    return t, x, p, casadi.vertcat(*(rates[i] for i in KEPT)), start


def compiled_model() -> Model:
    """The forward sensitivities as generated C, under numbalsoda's DOP853."""
    t, x, p, rates, _ = symbols()
    s, chain = casadi.SX.sym("s", 8, 5), casadi.diag(casadi.vertcat(*(p[j] if LOGARITHMIC[j] else 1 for j in range(5))))
    extended = casadi.cse(
        casadi.vertcat(rates, casadi.vec(casadi.jtimes(rates, x, s) + casadi.jacobian(rates, p) @ chain))
    )
    function = casadi.Function("rates", [t, casadi.vertcat(x, casadi.vec(s)), p], [casadi.densify(extended)])
    generator = casadi.CodeGenerator("sensitivities.c")
    generator.add(function)
    source = BUILD / "sensitivities.c"
    source.write_text(
        generator.dump() + "void call(double t, double *x, double *dx, double *p) {"
        " const double *in[] = {&t, x, p}; double *out[] = {dx}; casadi_f0(in, out, 0, 0, 0); }\n"
    )
    address = ctypes.cast(ctypes.CDLL(str(compile_c(source)[0])).call, ctypes.c_void_p).value

    def model(point: Array, tolerance: float) -> tuple[Array, Array]:
        unknowns, initial = np.where(LOGARITHMIC, np.exp(point), point), np.zeros(48)
        initial[:8] = models.WANING_START[KEPT]
        initial[3] = initial[5 * 8 + 3] = unknowns[4]
        solution, solved = numbalsoda.dop853(address, initial, TIMES, unknowns, tolerance, tolerance)
        monthly = np.diff(solution[:, 7::8], axis=0)
        return monthly[:, 0] if solved else np.full(48, np.inf), monthly[:, 1:]

    return model


def cvodes_model() -> Model:
    t, x, p, rates, start = symbols()

    @lru_cache
    def build(tolerance: float) -> Any:
        jit = {"jit": True, "compiler": "shell", "jit_options": {"flags": ["-O3", "-march=native"]}}
        adams = {
            "linear_multistep_method": "adams",
            "nonlinear_solver_iteration": "functional",
            "disable_internal_warnings": True,
        }
        options = (
            jit
            | adams
            | {"reltol": tolerance, "abstol": tolerance, "fsens_err_con": False, "show_eval_warnings": False}
        )
        integrator = casadi.integrator("run", "cvodes", {"t": t, "x": x, "p": p, "ode": rates}, 0, TIMES, options)
        point = casadi.MX.sym("z", 5)
        unknowns = from_search(point)
        monthly = casadi.diff(integrator(x0=casadi.Function("start", [p], [start])(unknowns), p=unknowns)["xf"][7, :].T)
        return casadi.Function("model", [point], [monthly, casadi.jacobian(monthly, point, {"allow_reverse": False})])

    def model(point: Array, tolerance: float) -> tuple[Array, Array]:
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                values, derivatives = build(tolerance)(point)
        except RuntimeError:
            return np.full(48, np.inf), np.zeros((48, 5))
        return values.full().ravel(), derivatives.full()

    return model


def descend(model: Model, counts: Array, point: Array, tolerance: float) -> tuple[float, Array]:
    evaluate = lru_cache(1)(lambda key: model(np.frombuffer(key).copy(), tolerance))
    if not np.isfinite(evaluate(point.tobytes())[0]).all():
        return np.inf, point
    result = least_squares(
        lambda z: evaluate(z.tobytes())[0] - counts,
        point,
        lambda z: evaluate(z.tobytes())[1],
        (to_search(LOWER), to_search(UPPER)),
        x_scale="jac",
        ftol=10 * tolerance,
        max_nfev=200,
    )
    return result.cost, result.x


task: Callable[[int], tuple[float, Array]]


def run_task(start: int) -> tuple[float, Array]:
    return task(start)


def multi_start(model: Model, counts: Array, loose: float) -> list[tuple[Array, float]]:
    """Searches loosely from every start, on all cores, and polishes the best; three times, each with its time."""
    global task  # forked workers inherit it

    def task(start: int) -> tuple[float, Array]:
        return descend(model, counts, to_search(starting_point(start)), loose)

    with multiprocessing.get_context("fork").Pool(cores()) as pool:

        def fit() -> Array:
            ends = pool.map(run_task, range(STARTS), 1) if cores() > 1 else map(task, range(STARTS))
            return descend(model, counts, min(ends, key=lambda end: end[0])[1], 1e-8)[1]

        fit()  # warms the workers
        return [clocked(fit) for _ in range(3)]


def measure(china: str | None) -> Iterator[Row]:
    compiled, compile_seconds = clocked(compiled_model)
    if china:
        command = [str(ROOT / "bin" / "rubeola"), "data", china, "--from", "2013", "--to", "2016", "--format", "json"]
        work, counts = "China fit", np.array(json.loads(subprocess.check_output(command))["values"], dtype=float)
    else:
        mean = compiled(to_search(np.array([9e-10, 3, 1.2, 0.003, 900])), 1e-8)[0]
        work, counts = "Fit to simulated counts", np.round(mean * np.random.default_rng(1).lognormal(0, 0.15, 48))

    def squares(point: Array) -> float:
        return float(np.sum((compiled(point, 1e-12)[0] - counts) ** 2))

    bounds = [{"name": name, "lower": lower, "upper": upper} for name, (lower, upper) in BOUNDS.items()]
    runs = {
        name: rubeola(REPEATS, work="fit", way=way, starts=STARTS, counts=counts.tolist(), bounds=bounds)
        for way, name in WAYS.items()
    }
    least = squares(descend(compiled, counts, to_search(runs["Rubeola"].values), 1e-13)[1])
    for name, run in runs.items():
        yield Row(work, name, run.seconds, abs(squares(to_search(run.values)) / least - 1))

    def attempts(model: Model, compile_seconds: float) -> Iterator[Row]:
        for loose in (1e-3, 1e-4):
            model(to_search(OWN), loose)
            ends = multi_start(model, counts, loose)
            if (error := abs(squares(ends[0][0]) / least - 1)) < 1e-6:
                yield Row(
                    work,
                    "trust region",
                    [seconds for _, seconds in ends],
                    error,
                    f"search at {loose:.0e}",
                    compile_seconds,
                )

    yield fastest("SciPy least_squares, compiled model", attempts(compiled, compile_seconds))
    cvodes = cvodes_model()
    yield fastest("CasADi with CVODES", attempts(cvodes, clocked(lambda: cvodes(to_search(OWN), 1e-8))[1]))
