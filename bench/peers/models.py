"""The papers' equations, written once over whatever kind of number a peer uses."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

SEASONAL = np.array([1.34e6, 0.8216, 0.00053, 2, 1.579, 1.2527e-9, 0.3346, 8])
SEASONAL_START = np.array([1.29e9, 18527, 1754, 640000.0])

WANING = {
    "births": 1589357,
    "death_rate": 1.142e-3,
    "progression_rate": 2.17,
    "recovery_rate": 3,
    "asymptomatic_recovery_rate": 6,
    "waning_rate": 0.0033,
    "waned_susceptibility": 0.01,
    "asymptomatic_infectiousness": 0.001,
    "symptomatic_fraction": 0.004,
    "vaccination_rate": 0.00014,
    "transmission_rate": 1.9616e-9,
    "seasonal_offset": 1.346,
    "seasonal_phase": 2,
}
# S, V1, V2, E, Ev, I, Iv, R and the count of cases.
WANING_START = np.array([1.1439e9, 9.9395e7, 3.23e7, 599, 1851, 300, 7316, 3.2652e7, 0])

Rates = Callable[[Any, Any, Any], Any]


def seasonal(t: Any, x: Any, p: Any) -> Any:
    births, coverage, mu, sigma, gamma = p[0], p[1], p[2], p[3], p[4]
    infections = p[5] * (1 + p[6] * math.sin(math.pi / 6 * t + p[7])) * x[0] * x[2]
    return (
        births * (1 - coverage) - infections - mu * x[0],
        infections - (sigma + mu) * x[1],
        sigma * x[1] - (gamma + mu) * x[2],
        births * coverage + gamma * x[2] - mu * x[3],
    )


def waning(sin: Callable[[Any], Any]) -> Rates:
    def rates(t: Any, x: Any, p: Any) -> Any:
        births, mu, sigma, gamma, gamma_v, omega, eta, xi, theta = p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8]
        force = p[10] * (p[11] + sin(math.pi / 6 * t + p[12])) * (x[5] + xi * x[6])
        cases = sigma * x[3] + theta * sigma * x[4]
        return (
            births - (p[9] + mu + force) * x[0],
            p[9] * x[0] - (omega + mu) * x[1],
            omega * x[1] - eta * force * x[2] - mu * x[2],
            force * x[0] - (sigma + mu) * x[3],
            eta * force * x[2] - (sigma + mu) * x[4],
            cases - (gamma + mu) * x[5],
            (1 - theta) * sigma * x[4] - (gamma_v + mu) * x[6],
            gamma * x[5] + gamma_v * x[6] - mu * x[7],
            cases,
        )

    return rates


def for_numbalsoda(rates: Rates) -> Any:
    """Compiles the rates to a C function, with the equations inlined."""
    import numba
    from numbalsoda import lsoda_sig

    inlined = numba.njit(rates, inline="always", fastmath=True)

    def function(t: float, x: Any, dx: Any, p: Any) -> None:
        for i, rate in enumerate(inlined(t, x, p)):
            dx[i] = rate

    return numba.cfunc(lsoda_sig, fastmath=True)(function)
