"""Simulate, analyse, fit and control models of measles with the Rubeola service.

>>> with rubeola.local() as client:
...     client.compute_r0({"waning_immunity": {}}).r0

A request is written as dicts and lists with the API's field names, or with the typed messages of `rubeola.v1`.
"""

from rubeola import v1
from rubeola._client import Client
from rubeola._errors import (
    CutStreamError,
    DeadlineExceededError,
    InvalidRequestError,
    RubeolaError,
    RubeolaWarning,
    UnavailableError,
)
from rubeola._jobs import Jobs
from rubeola._local import local
from rubeola._record import Record
from rubeola._results import ControlPlan, Equilibria, Fit, Reproduction, Simulation, Sweep, Thresholds
from rubeola._transport import TLS

__all__ = [
    "TLS",
    "Client",
    "ControlPlan",
    "CutStreamError",
    "DeadlineExceededError",
    "Equilibria",
    "Fit",
    "InvalidRequestError",
    "Jobs",
    "Record",
    "Reproduction",
    "RubeolaError",
    "RubeolaWarning",
    "Simulation",
    "Sweep",
    "Thresholds",
    "UnavailableError",
    "local",
    "v1",
]
