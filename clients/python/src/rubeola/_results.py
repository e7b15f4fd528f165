"""The answers of the main calls: Records with a main table, a summary and a plot."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rubeola import _tables, v1
from rubeola._calendar import Floats
from rubeola._record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Names = str | list[str] | None


def _plots() -> Any:
    """Imports Matplotlib only for those who plot."""
    from rubeola import _plots

    return _plots


def _report(heading: str, table: pd.DataFrame, warnings: list[str]) -> str:
    body = [] if table.empty else [table.to_string(max_rows=30, min_rows=10, max_cols=12, float_format="{:.6g}".format)]
    return "\n".join([heading, *body, *(f"Warning: {warning}" for warning in warnings)])


def _stack(series: dict[str, Floats], rows: int) -> Floats:
    return np.column_stack(list(series.values())) if series else np.empty((rows, 0))


class Simulation(Record[v1.SimulateResponse], of=v1.SimulateResponse):
    """A trajectory, or a chunk of one. `run["I"]` is a column; the main table has a row for each time."""

    times: Floats
    series: dict[str, Floats]
    replicates: NDArray[np.int64]
    summary: Any

    def __getitem__(self, output: str) -> Floats:
        return self.series[output]

    def to_numpy(self) -> Floats:
        """Returns a row for each of `times` and a column for each of `series`."""
        return _stack(self.series, len(self.times))

    def plot(self, outputs: Names = None, *, log: bool = False, ax: "Axes | None" = None) -> "list[Axes]":
        """Draws each output in a panel, or all on `ax`. An ensemble shows its mean and quantiles."""
        return list(_plots().simulation(self, outputs, log, ax))

    def _table(self) -> pd.DataFrame:
        table = _tables.columns(self.series, self.times, "time")
        if len(self.replicates):
            table.index = pd.MultiIndex.from_arrays([self.replicates, self.times], names=["replicate", "time"])
        return table

    def __repr__(self) -> str:
        heading = f"Simulation of {len(self.times)} rows"
        if self.summary and (ensemble := self.summary.ensemble):
            heading = f"Ensemble of {ensemble.replicates} replicates"
            if ensemble.fade_out_probability is not None:
                heading += f", fading out in {ensemble.fade_out_probability:.1%}"
        return _report(heading, self._table(), self.summary.warnings if self.summary else [])


class Reproduction(Record[v1.ComputeR0Response], of=v1.ComputeR0Response):
    """A basic reproduction number. The main table holds its elasticities."""

    r0: float
    time_averaged_r0: float
    disease_free_state: dict[str, float]
    elasticities: list[Record[v1.Elasticity]]
    warnings: list[str]

    def plot(self, *, ax: "Axes | None" = None) -> "list[Axes]":
        """Draws the elasticities as bars."""
        return list(_plots().elasticities(self, ax))

    def _table(self) -> pd.DataFrame:
        return _tables.columns(
            {"elasticity": [item.value for item in self.elasticities]},
            [item.name for item in self.elasticities],
            "parameter",
        )

    def __repr__(self) -> str:
        return _report(f"R0 = {self.r0:.6g}", self._table(), self.warnings)


class Fit(Record[v1.FitResult], of=v1.FitResult):
    """A fit. The main table holds the estimates; "series" holds the data, fitted values and forecast.

    `model` has the estimates in place, and any other call accepts it.
    """

    status: str
    estimates: list[Record[v1.Estimate]]
    series: list[Record[v1.FittedSeries]]
    model: Record[v1.Model]
    r_squared: float | None
    r0: float | None
    log_likelihood: float
    aic: float
    warnings: list[str]

    def __getitem__(self, name: str) -> float:
        """Returns an estimate's value."""
        return float({estimate.name: estimate.value for estimate in self.estimates}[name])

    def to_pandas(self, field: str | None = None) -> pd.DataFrame:
        if field == "series":
            return pd.concat([self._series_table(series) for series in self.series], ignore_index=True)
        if field == "correlations":
            names = [estimate.name for estimate in self.estimates]
            return pd.DataFrame(self.correlations, index=names, columns=names)
        return super().to_pandas(field)

    def plot(self, *, log: bool = False, ax: "Axes | None" = None) -> "list[Axes]":
        """Draws each series over its data, with the prediction interval and the forecast."""
        return list(_plots().fit(self, log, ax))

    def _table(self) -> pd.DataFrame:
        return self.to_pandas("estimates").set_index("name") if self.estimates else pd.DataFrame()

    def _series_table(self, series: Record[v1.FittedSeries]) -> pd.DataFrame:
        table = series.to_pandas().assign(forecast=False)
        if series.forecast:
            ahead = series.forecast.to_pandas().rename(columns={"value": "fitted"})
            table = pd.concat([table, ahead.assign(output=series.output, forecast=True)], ignore_index=True)
        table = table.rename(columns={"residuals": "residual"})
        table = table.reindex(
            columns=["output", "time", "observed", "fitted", "residual", "lower", "upper", "forecast"]
        )
        if self._clock.origin is not None:
            table.insert(2, "date", self._clock.last_days(table["time"]))
        return table

    def __repr__(self) -> str:
        figures = {"R²": self.r_squared, "AIC": self.aic, "R0": self.r0}
        heading = ", ".join(f"{name} = {value:.6g}" for name, value in figures.items() if value is not None)
        table = self._table().filter(["value", "standard_error", "interval_lower", "interval_upper"])
        return _report(f"Fit ({self.status}): {heading}", table, self.warnings)


class ControlPlan(Record[v1.ControlResult], of=v1.ControlResult):
    """The plan of least cost. The main table holds the controls and the outputs under them, by time.

    `schedules` is the plan itself, which a model accepts as its own.
    """

    status: str
    objective: float
    objective_without_control: float
    cases_averted: float | None
    times: Floats
    controls: dict[str, Floats]
    series: dict[str, Floats]
    series_without_control: dict[str, Floats]
    schedules: list[Record[v1.Schedule]]
    warnings: list[str]

    def plot(self, outputs: Names = None) -> "list[Axes]":
        """Draws each control, and then the burdens or the given outputs with and without the plan."""
        return list(_plots().control(self, outputs))

    def _table(self) -> pd.DataFrame:
        return _tables.columns(self.controls | self.series, self.times, "time")

    def __repr__(self) -> str:
        heading = (
            f"Control plan ({self.status}): cost {self.objective:.6g}, "
            f"against {self.objective_without_control:.6g} without control"
        )
        table = self.to_pandas("control_summaries").filter(["parameter", "average", "effort", "cost"])
        return _report(heading, table, self.warnings)


class Equilibria(Record[v1.FindEquilibriaResponse], of=v1.FindEquilibriaResponse):
    """Steady states and cycles. The main table has a column for each steady state."""

    r0: float | None
    disease_free: Record[v1.Equilibrium] | None
    endemic: Record[v1.Equilibrium] | None
    cycle: Record[v1.Cycle] | None
    warnings: list[str]

    def plot(self) -> "list[Axes]":
        """Draws the eigenvalues of the steady states, and each compartment over a cycle if there is one."""
        return list(_plots().equilibria(self))

    def _states(self) -> dict[str, Record[v1.Equilibrium]]:
        return {name: getattr(self, name) for name in ("disease_free", "endemic") if getattr(self, name)}

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({name: found.state for name, found in self._states().items()}).rename_axis("compartment")

    def __repr__(self) -> str:
        found = {f"{name.replace('_', '-')} state": state for name, state in self._states().items()}
        parts = found | ({f"cycle of period {self.cycle.period:.6g}": self.cycle} if self.cycle else {})
        heading = ", ".join(f"{'stable' if part.stable else 'unstable'} {name}" for name, part in parts.items())
        return _report(heading if self.r0 is None else f"R0 = {self.r0:.6g}: {heading}", self._table(), self.warnings)


class Thresholds(Record[v1.FindThresholdsResponse], of=v1.FindThresholdsResponse):
    """The values at which behaviour changes, which are the main table. "branch" holds the scan."""

    thresholds: list[Record[v1.Threshold]]
    regimes: list[Record[v1.Regime]]
    branch: list[Record[v1.BranchPoint]]
    warnings: list[str]
    _parameters = "Parameter value"

    def plot(self, *, ax: "Axes | None" = None) -> "list[Axes]":
        """Draws the bifurcation diagram."""
        return list(_plots().bifurcation(self, ax))

    def _table(self) -> pd.DataFrame:
        return self.to_pandas("thresholds")

    def __repr__(self) -> str:
        heading = f"Thresholds: {', '.join(f'{item.value:.6g} ({item.kind})' for item in self.thresholds) or 'none'}"
        return _report(heading, self.to_pandas("regimes"), self.warnings)


class Sweep(Record[v1.SweepResponse], of=v1.SweepResponse):
    """Samples, or a chunk of them. `sweep["r0"]` is a column; the main table has a row for each sample."""

    samples: NDArray[np.int64]
    factors: dict[str, Floats]
    measures: dict[str, Floats]
    summary: Any

    def __getitem__(self, name: str) -> Floats:
        return (self.factors | self.measures)[name]

    def to_numpy(self) -> Floats:
        """Returns a row for each sample, with the factors and then the measures."""
        return _stack(self.factors | self.measures, len(self.samples))

    def to_pandas(self, field: str | None = None) -> pd.DataFrame:
        if field in ("factors", "measures"):
            return _tables.columns(getattr(self, field), self.samples, "sample")
        return super().to_pandas(field)

    def plot(self, measure: str | None = None, *, ax: "Axes | None" = None) -> "list[Axes]":
        """Draws a measure, by default the first.

        It shows sensitivity bars if those were asked for, bands for a measure over time, a map for a grid of two
        factors, and otherwise the measure against each factor.
        """
        return list(_plots().sweep(self, measure, ax))

    def _table(self) -> pd.DataFrame:
        return _tables.columns(self.factors | self.measures, self.samples, "sample")

    def __repr__(self) -> str:
        if not self.summary:
            return _report(f"Chunk of {len(self.samples)} samples", self._table(), [])
        table = self.summary.to_pandas("measures").filter(["name", "mean", "standard_deviation", "minimum", "maximum"])
        heading = f"Sweep of {self.summary.samples} samples, of which {self.summary.failed} failed"
        return _report(heading, table, self.summary.warnings)
