"""Turns dates into model time, and back. A count is dated at the end of its reporting period."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Days = NDArray[np.datetime64]
Floats = NDArray[np.float64]

UNIT_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}

# The reporting periods that have a name, as (months, days).
LENGTHS = {
    "day": (0, 1),
    "week": (0, 7),
    "fortnight": (0, 14),
    "4-weeks": (0, 28),
    "month": (1, 0),
    "quarter": (3, 0),
    "year": (12, 0),
}


@dataclass(frozen=True)
class Periods:
    """Reporting periods, each from its start up to but not including its end."""

    starts: Days
    ends: Days
    monthly: bool
    # The day by which the first period was named, if it was named by a day.
    first_date: np.datetime64 | None = None

    def first_year(self) -> np.datetime64:
        """Returns 1 January of the year that holds the first date, or else the middle of the first period."""
        middle = self.starts[0] + (self.ends[0] - self.starts[0]) // 2
        day = middle if self.first_date is None else self.first_date
        return np.datetime64(day.astype("M8[Y]"), "D")


@dataclass(frozen=True)
class Clock:
    """How a result's times relate to the calendar, as far as that is known."""

    unit: str | None = None
    origin: np.datetime64 | None = None
    # Whether every calendar month is a twelfth of a year. Otherwise a month is a twelfth of 365.25 days.
    monthly: bool = False

    def note(self) -> str:
        """Returns the words in which a job keeps its calendar. The command and the R client use the same."""
        return f"{self.unit}s from {self.origin}T00:00:00Z by {'months' if self.monthly else 'days'}"

    @classmethod
    def from_note(cls, note: str) -> "Clock | None":
        parts = re.fullmatch(r"(day|week|month|year)s from (\d{4}-\d\d-\d\d)T00:00:00Z by (days|months)", note)
        return cls(parts[1], to_day(parts[2]), parts[3] == "months") if parts else None

    def times(self, days: Days) -> Floats:
        assert self.unit is not None
        assert self.origin is not None
        if self.monthly and self.unit in ("month", "year"):
            return (_month_number(days) - _month_number(np.array([self.origin]))) / (12 if self.unit == "year" else 1)
        return np.asarray((days - self.origin).astype(float) / UNIT_DAYS[self.unit])

    def last_days(self, times: ArrayLike) -> Days:
        """Returns the last day of the period that ends at each time."""
        assert self.unit is not None
        assert self.origin is not None
        elapsed = np.asarray(times, dtype=float)
        if self.monthly and self.unit in ("month", "year"):
            number = _month_number(np.array([self.origin])) + elapsed * (12 if self.unit == "year" else 1)
            months = np.floor(number).astype(int).astype("M8[M]")
            start, days = months.astype("M8[D]"), (number % 1) * _days_in(months)
        else:
            start, days = np.array([self.origin]), elapsed * UNIT_DAYS[self.unit]
        return np.asarray(start + (np.round(days).astype(int) - 1).astype("m8[D]"))


def _days_in(months: Days) -> Floats:
    return np.asarray(((months + 1).astype("M8[D]") - months.astype("M8[D]")).astype(float))


def _month_number(days: Days) -> Floats:
    months = days.astype("M8[M]")
    return np.asarray(months.astype(float) + (days - months.astype("M8[D]")).astype(float) / _days_in(months))


def to_day(value: Any) -> np.datetime64:
    """Reads a year, an ISO date or a date object as a day."""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.datetime):
        value = value.date()
    text = str(value)
    if not text[:4].isdigit() or text[4:5] not in ("", "-"):
        raise ValueError(f"{value!r} is not a date such as 2019, 2019-03 or 2019-03-31")
    return np.datetime64(text, "D")


def periods_of_dates(days: Days, period: str | None, mark_end: bool) -> Periods:
    """Finds the period that each date stands for. The dates are distinct and in order.

    A gap among them never lengthens a period.
    """
    if period is not None and period not in LENGTHS:
        raise ValueError(f"period must be one of {', '.join(LENGTHS)}, not {period!r}")
    if period is None and len(days) == 1:
        raise ValueError("one date does not show how long a reporting period is; give period")
    months, length = LENGTHS[period] if period else _usual_length(days)
    spans = days
    if months:
        spans, length, mark_end = days.astype("M8[M]"), months, mark_end or _end_months(days)
    # Dates closer than usual make a short period, not two that overlap.
    if mark_end:
        ends = spans + 1
        starts = ends - length
        starts[1:] = np.maximum(starts[1:], ends[:-1])
    else:
        starts, ends = spans, spans + length
        ends[:-1] = np.minimum(ends[:-1], starts[1:])
    if (empty := starts >= ends).any():
        raise ValueError(f"{days[empty][0]} shares its {period} with another date; check period")
    return Periods(starts.astype("M8[D]"), ends.astype("M8[D]"), months > 0, None if months else days[0])


def _end_months(days: Days) -> bool:
    return bool(((days + 1).astype("M8[M]") != days.astype("M8[M]")).all())


def _usual_length(days: Days) -> tuple[int, int]:
    """Finds months if the dates keep their place in the month, and otherwise the usual number of days."""
    months = days.astype("M8[M]")
    places, steps = (days - months.astype("M8[D]")).astype(int), np.sort(np.diff(months).astype(int))
    if np.ptp(places) == 0 or _end_months(days):
        return int(np.gcd.reduce(steps)), 0
    gaps = np.sort(np.diff(days).astype(int))
    # Such as the last working day of each month, but not dates four weeks apart.
    if len(days) > 2 and np.ptp(places) < 7 and steps[0] == steps[(len(steps) - 1) // 2] == 1 and (gaps % 28).any():
        return 1, 0
    usual, least = int(gaps[(len(gaps) - 1) // 2]), int(gaps[0])
    if least % 7 == 0 and usual % least == 0:  # Weeks, most of them absent.
        return 0, least
    return 0, usual
