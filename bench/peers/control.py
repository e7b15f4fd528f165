"""The waning and network plans of Xue and others, each with a cost within 0.1% of the optimum."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from . import models
from .harness import REPEATS, WAYS, Array, Row, clocked, cores, fastest, repeat, rubeola

GOAL = 1e-3


@dataclass
class Problem:
    name: str
    months: int
    degrees: int
    start: Array
    scale: Array  # of each state
    upper: Array
    weight: Array
    rates: Callable[[Any, Any, Any], tuple[Any, Any]]  # and the burden


def waning() -> Problem:
    def rates(t: Any, x: Any, u: Any) -> tuple[Any, Any]:
        p: dict[str, Any] = dict(models.WANING)
        p["transmission_rate"] *= 1 - u[0]
        p["recovery_rate"] *= 1 + u[1]
        p["vaccination_rate"] *= 1 + u[2]
        return casadi.vertcat(*models.waning(casadi.sin)(t, casadi.vertcat(x, 0), list(p.values()))[:7]), x[5]

    start = models.WANING_START[:7]  # R affects nothing
    return Problem("Waning plan", 48, 0, start, start, np.array([0.2, 0.2, 5]), np.array([20, 200, 0.2]), rates)


def network() -> Problem:
    k = np.arange(1.0, 22)
    share = np.array([10**i / math.factorial(int(i)) for i in k])
    share /= share.sum()
    size, mu = 300 * share, 0.001142

    def rates(t: Any, x: Any, u: Any) -> tuple[Any, Any]:
        s, v1, v2, e, ev, i, r = casadi.vertsplit(x, 21)
        u1, u2, u3 = casadi.vertsplit(u, 21)
        force = (1 - u1) * k * (1.2 * (1 + 0.3 * casadi.sin(math.pi / 6 * t)) * casadi.dot(k, i) / (k @ size))
        vaccinated, recovered = (1 + u3) * 0.05 * s, (1 + u2) * 3 * i
        change = casadi.vertcat(
            0.1 * (size - s - v1 - v2 - e - ev - i - r) - force * s - vaccinated,
            vaccinated - 0.05 * v1,
            0.05 * v1 - 0.3 * force * v2,
            force * s - 2.17 * e,
            0.3 * force * v2 - 2.17 * ev,
            2.17 * (e + ev) - recovered,
            recovered,
        )
        return change - mu * x, casadi.sum1(i)

    start = np.outer([210, 60, 24, 0, 0, 3, 0], share).ravel()
    return Problem(
        "63-control plan", 12, 21, start, np.tile(size, 7), np.repeat([0.8, 1, 1], 21), 6 * np.tile(share, 3), rates
    )


def interval(problem: Problem, intervals: int, steps: int) -> Any:
    """The classical Runge-Kutta method across one interval: the scaled state after it, and its cost."""
    n, length = len(problem.start), problem.months / intervals
    t, x, u = casadi.SX.sym("t"), casadi.SX.sym("x", n), casadi.SX.sym("u", len(problem.upper))
    y, h = x * problem.scale, length / steps
    k1, b1 = problem.rates(t, y, u)
    k2, b2 = problem.rates(t + h / 2, y + h / 2 * k1, u)
    k3, b3 = problem.rates(t + h / 2, y + h / 2 * k2, u)
    k4, b4 = problem.rates(t + h, y + h * k3, u)
    after = x + h / 6 / problem.scale * (k1 + 2 * k2 + 2 * k3 + k4)
    cost = h / 6 * (b1 + 2 * b2 + 2 * b3 + b4) + h / 2 * casadi.dot(problem.weight, u * u)
    step = casadi.Function("step", [x, u, t], [after, cost], {"cse": True})
    # Calling the step, and not unrolling it, keeps the generated code small enough to optimise.
    t, x, u = casadi.MX.sym("t"), casadi.MX.sym("x", n), casadi.MX.sym("u", len(problem.upper))
    y, total = x, 0
    for k in range(steps):
        y, cost = step(y, u, t + k * h)
        total += cost
    return casadi.Function("interval", [x, u, t], [y, total])


def shoot(problem: Problem, plan: Any, steps: int) -> Any:
    """The states after each interval of a plan, and the cost of each."""
    intervals = plan.shape[1]
    times = np.arange(intervals)[None] * problem.months / intervals
    return interval(problem, intervals, steps).mapaccum(intervals, {"base": -1})(
        problem.start / problem.scale, plan, times
    )


def transcribe(problem: Problem, multiple: bool, intervals: int, tolerance: float, jit: bool) -> Callable[[], Array]:
    """Single shooting with a quasi-Newton Hessian, or multiple shooting with the exact one."""
    controls, steps = len(problem.upper), math.ceil(problem.months / intervals / 0.35)  # the step that stability allows
    # Scaling by the root of each control's weight evens out the curvature.
    unit = np.tile(1 / np.sqrt(problem.weight * problem.months / intervals), (intervals, 1)).T
    scaled = casadi.MX.sym("u", controls, intervals)
    upper = (problem.upper[:, None] / unit).ravel("F")
    options: dict[str, Any] = {
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", "tol": tolerance, "mu_strategy": "adaptive"},
    }
    if jit:
        options |= {"jit": True, "compiler": "shell", "jit_options": {"flags": ["-O2", "-march=native"]}}
    arguments = {"x0": upper / 2, "lbx": 0 * upper, "ubx": upper}
    if multiple:
        x = casadi.MX.sym("x", len(problem.start), intervals)
        before = casadi.horzcat(problem.start / problem.scale, x[:, :-1])
        times = np.arange(intervals)[None] * problem.months / intervals
        after, costs = interval(problem, intervals, steps).map(intervals)(before, scaled * unit, times)
        program = {"x": casadi.veccat(scaled, x), "f": casadi.sum2(costs), "g": casadi.vec(after - x)}
        guess = shoot(problem, np.tile(problem.upper / 2, (intervals, 1)).T, steps)[0].full().ravel("F")
        extra = {"x0": guess, "lbx": guess - np.inf, "ubx": guess + np.inf}
        arguments = {name: np.r_[value, extra[name]] for name, value in arguments.items()} | {
            "lbg": 0 * guess,
            "ubg": 0 * guess,
        }
    else:
        program = {"x": casadi.vec(scaled), "f": casadi.sum2(shoot(problem, scaled * unit, steps)[1])}
        options["ipopt"]["hessian_approximation"] = "limited-memory"
    solver = casadi.nlpsol("solver", "ipopt", program, options)
    return lambda: solver(**arguments)["x"].full().ravel()[: upper.size].reshape(unit.shape, order="F") * unit


def with_ipopt(problem: Problem, multiple: bool, optimum: float) -> Iterator[Row]:
    """The coarsest mesh, and then the loosest tolerance, whose plan truly costs within the goal."""

    def error(plan: Array) -> float:
        return abs(
            float(casadi.sum2(shoot(problem, plan, math.ceil(problem.months / plan.shape[1] / 0.03))[1])) / optimum - 1
        )

    meshes = (16, 20, 24, 32, 40, 48, 56, 64, 72, 80, 96, 128, 192)
    intervals = next(n for n in meshes if error(transcribe(problem, False, n, 1e-4, False)()) < 0.9 * GOAL)
    tolerance = next(
        t for t in 10 ** -np.arange(0, 9, 0.5) if error(transcribe(problem, multiple, intervals, t, False)()) < GOAL
    )
    solve, compile_seconds = clocked(lambda: transcribe(problem, multiple, intervals, tolerance, True))
    run, method = repeat(solve, 5), "multiple shooting" if multiple else "single shooting"
    yield Row(
        problem.name,
        method,
        run.seconds,
        error(run.values),
        f"{intervals} intervals, tolerance {tolerance:.1e}",
        compile_seconds,
    )


def measure() -> Iterator[Row]:
    for problem in (waning(), network()):
        job = {"work": "control", "months": problem.months, "degrees": problem.degrees}
        optimum = rubeola(0, way="engine", tolerance=1e-6, **job).values[0]
        tolerances = 10 ** -np.arange(1, 6, 0.25)
        tolerance = next(
            t
            for t in tolerances
            if abs(rubeola(0, way="engine", starts=1, tolerance=t, **job).values[0] / optimum - 1) < GOAL
        )
        for way, name in WAYS.items():
            run = rubeola(REPEATS, way=way, starts=1, tolerance=tolerance, **job)
            yield Row(
                problem.name,
                name,
                run.seconds,
                abs(run.values[0] / optimum - 1),
                f"one start, tolerance {tolerance:.1e}",
            )
        run = rubeola(REPEATS, way="engine", **job)
        yield Row(
            problem.name,
            "Rubeola, default settings",
            run.seconds,
            abs(run.values[0] / optimum - 1),
            "two starts, tolerance 1e-04",
        )
        if cores() == 1:  # IPOPT does not use more
            # The exact Hessian of the network is dense within each interval, and many times slower.
            forms = (False, True) if problem.degrees == 0 else (False,)
            yield fastest(
                "CasADi with IPOPT", (row for multiple in forms for row in with_ipopt(problem, multiple, optimum))
            )
