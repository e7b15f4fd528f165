"""What ten times the horizon, the groups or the samples costs."""

import math
from collections.abc import Iterator
from typing import Any

from .harness import Row, rubeola
from .sweep import factors


def measure() -> Iterator[Row]:
    def samples(count: int) -> dict[str, Any]:
        return {"factors": {name: x.tolist() for name, x in factors(count).items()}}

    plan = {"work": "control", "months": 12, "degrees": 21}
    for work, usual, larger in (
        ("Seasonal run, ten times the horizon", {"work": "trajectory", "months": 156}, {"months": 1560}),
        ("Sweep, ten times the samples", {"work": "sweep", "months": 48} | samples(10_000), samples(100_000)),
        ("63-control plan, ten times the groups", plan, {"degrees": 210}),
        ("63-control plan, ten times the horizon", plan, {"months": 120}),
    ):
        yield Row(work, "Rubeola", rubeola(5, way="engine", **usual).seconds, math.nan, "default settings")
        yield Row(
            work,
            "Rubeola, ten times",
            rubeola(5, way="engine", **(usual | larger)).seconds,
            math.nan,
            "default settings",
        )
