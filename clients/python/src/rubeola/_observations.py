"""Turns pandas data into the observations of a fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rubeola import v1
from rubeola._calendar import Clock, Periods, periods_of_dates, to_day
from rubeola._encode import is_list, join_path
from rubeola._errors import InvalidRequestError, warn
from rubeola._schema import short_name

TIME_NAMES = ("time", "times", "t")
DATE_NAMES = ("date", "month", "year")


@dataclass
class _Column:
    """One series: its column's name, its fields so far, and its reporting periods if it has dates."""

    name: str
    fields: dict[str, Any]
    periods: Periods | None


def resolve(
    fit: Mapping[str, Any], describe: Callable[[], v1.ModelDescription], path: str = ""
) -> tuple[dict[str, Any], Clock | None]:
    """Returns the fields of a fit with its pandas data in model time, and the clock if any of it was dated."""
    fields = dict(fit)
    origin, items = fields.pop("origin", None), _split(fields.get("observations"), path)
    fields["observations"] = [item.fields if isinstance(item, _Column) else item for item in items]
    columns = [item for item in items if isinstance(item, _Column)]
    dated = [(column.fields, column.periods) for column in columns if column.periods]
    if origin is not None and not dated:
        raise InvalidRequestError([(join_path(path, "origin"), "needs observations with dates")])
    if not columns:
        return fields, None

    model = describe()
    kinds = {output.name: output.kind for output in model.outputs}
    for column in columns:
        if "output" not in column.fields:
            column.fields["output"] = _output(column.name, kinds, alone=len(items) == 1)
    if not dated:
        return fields, None

    clock = _clock(model, [periods for _, periods in dated], origin, path)
    earliest, starts = 0.0, []
    for series, periods in dated:
        flow = kinds.get(_bare(series["output"])) == v1.OUTPUT_KIND_FLOW
        start = _place(series, periods, clock, flow)
        earliest = min(earliest, start if flow else series["times"][0])
        starts.append(start)
    if fields.get("start_time") is None:
        # A seasonal model starts with its year. Any other has no reason to start before the data.
        fields["start_time"] = min(starts) if model.period == 0 and len(dated) == len(items) else earliest
    return fields, clock


def _split(given: Any, path: str) -> list[Any]:
    """Returns an item for each series: a _Column for pandas data, and anything else as it is."""
    items: list[Any] = []
    for i, item in enumerate([] if given is None else given if is_list(given) and not _is_data(given) else [given]):
        options = {"data": item} if _is_data(item) else item
        try:
            items += _columns(**options) if isinstance(options, Mapping) and "data" in options else [item]
        except ValueError as error:
            raise InvalidRequestError([(join_path(path, f"observations[{i}]"), str(error))]) from None
    return items


def _bare(output: object) -> str:
    return str(output).partition("[")[0]


def _output(column: str, outputs: Mapping[str, object], alone: bool) -> str:
    """Returns the output that a column observes: its namesake or else, for the only series, cases."""
    if _bare(column) in outputs or not alone or "cases" not in outputs:
        return column
    if column.lower() != "cases":
        warn(f"the model has no output {column!r}, so that column is taken as cases; give output to choose")
    return "cases"


def _clock(model: v1.ModelDescription, series: list[Periods], origin: Any, path: str) -> Clock:
    if not model.time_unit:
        problem = "is needed to turn dates into model time; give day, week, month or year"
        raise InvalidRequestError([(join_path(path, "model.custom.time_unit"), problem)])
    try:
        if origin is None:
            zero = min(periods.first_year() for periods in series)
        else:
            zero = min(periods.starts[0] for periods in series) if str(origin) == "first-period" else to_day(origin)
    except ValueError as error:
        raise InvalidRequestError([(join_path(path, "origin"), f"{error}, nor first-period")]) from None
    return Clock(short_name(v1.TimeUnit.DESCRIPTOR, model.time_unit), zero, all(periods.monthly for periods in series))


def _place(series: dict[str, Any], periods: Periods, clock: Clock, flow: bool) -> float:
    """Gives a series its times and intervals, and returns the time at which its first period begins."""
    clock = replace(clock, monthly=periods.monthly)
    starts, series["times"] = clock.times(periods.starts), clock.times(periods.ends)
    lengths = series["times"] - starts
    if flow and not series.keys() & {"interval", "intervals"}:
        even = np.allclose(lengths, lengths[0], rtol=1e-9, atol=0)
        series.update({"interval": np.median(lengths)} if even else {"intervals": lengths})
    return float(starts[0])


def _is_data(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame)


def _columns(data: Any, period: str | None = None, dates_mark: str = "start", **fields: Any) -> list[_Column]:
    """Splits a Series or DataFrame into series in order of time."""
    if not _is_data(data):
        raise ValueError(f"data must be a pandas Series or DataFrame, not {type(data).__name__}")
    if dates_mark not in ("start", "end"):
        raise ValueError(f"dates_mark must be 'start' or 'end', not {dates_mark!r}")
    if clash := fields.keys() & {"times", "values"}:
        raise ValueError(f"give data or {clash.pop()}, not both")
    frame = _indexed(data) if isinstance(data, pd.DataFrame) else data.to_frame(data.name or "cases")
    if frame.empty:
        raise ValueError("the data hold no values")
    if "output" in fields and frame.shape[1] > 1:
        raise ValueError(f"output names one series, but the data have the columns {list(frame.columns)}")
    frame = frame.set_axis(_read_index(frame.index)).sort_index()
    if frame.index.hasnans:
        raise ValueError("a row has no date or time")
    if frame.index.has_duplicates:
        repeated = frame.index[frame.index.duplicated()][0]
        raise ValueError(f"{repeated} has more than one row; select one place, or add the rows up")
    periods = _periods(frame.index, period, dates_mark == "end")
    return [
        _Column(str(name), {**fields, "times": frame.index, "values": _numbers(column)}, periods)
        for name, column in frame.items()
    ]


def _numbers(column: Any) -> Any:
    try:
        if column.dtype.kind in "bmM":
            raise TypeError(f"it holds {column.dtype}")
        return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the column {column.name!r} is not numbers: {error}") from None


def _indexed(frame: pd.DataFrame) -> pd.DataFrame:
    """Moves a table's dates or times to its index, unless they are there already."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        return frame
    named = [name for name in frame.columns if str(name).lower() in TIME_NAMES + DATE_NAMES]
    typed = [name for name, kind in frame.dtypes.items() if kind.kind == "M" or isinstance(kind, pd.PeriodDtype)]
    keys = list(dict.fromkeys(typed + named))
    return frame.set_index(keys) if keys else frame


def _read_index(index: Any) -> Any:
    """Returns an index as dates, periods or plain model times."""
    names = [str(name).lower() for name in index.names]
    if sorted(names) == ["month", "year"]:
        year, month = (index.get_level_values(names.index(part)) for part in ("year", "month"))
        return pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": 1})).pipe(pd.PeriodIndex, freq="M")
    if len(names) > 1:
        raise ValueError(f"any of {list(index.names)} could give the time; keep one")
    if isinstance(index, pd.PeriodIndex):
        return index
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).normalize()
    if index.dtype.kind in "iuf":
        return _read_numbers(index, names[0])
    if all(isinstance(label, str) and len(label) in (4, 7) for label in index):
        return pd.DatetimeIndex([to_day(label) for label in index]).to_period("Y" if len(index[0]) == 4 else "M")
    return pd.DatetimeIndex([to_day(label) for label in index])


def _read_numbers(index: Any, name: str) -> Any:
    if name == "year" and (index % 1 == 0).all():
        return pd.DatetimeIndex([to_day(int(year)) for year in index]).to_period("Y")
    if name in TIME_NAMES:
        if index.min() >= 1800 and index.max() <= 2200:
            raise ValueError(f"{name} looks like years; give dates, name it 'year', or give times and values")
        return index
    raise ValueError(
        "the data need dates, as their index or a column; "
        "to give numbers, name that index or column 'time' for model time or 'year' for whole years"
    )


def _periods(index: Any, period: str | None, mark_end: bool) -> Periods | None:
    if isinstance(index, pd.DatetimeIndex):
        return periods_of_dates(index.to_numpy().astype("M8[D]"), period, mark_end)
    if period is not None or mark_end:
        raise ValueError("period and dates_mark apply only to data dated by the day")
    if not isinstance(index, pd.PeriodIndex):
        return None
    starts, ends = (edge.start_time.to_numpy().astype("M8[D]") for edge in (index, index + 1))
    if (starts >= ends).any():
        raise ValueError("reporting periods must be a day or longer")
    return Periods(starts, ends, monthly=index.freqstr.lstrip("0123456789")[0] in "MQY")
