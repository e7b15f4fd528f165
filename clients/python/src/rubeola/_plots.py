"""Draws results with Matplotlib. Each function returns the axes that it drew on."""

import math
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from rubeola._calendar import Clock
from rubeola._results import ControlPlan, Equilibria, Fit, Names, Reproduction, Simulation, Sweep, Thresholds

MOST_PANELS = 24


def simulation(run: Simulation, outputs: Names, log: bool, ax: Axes | None) -> list[Axes]:
    ensemble = run.summary and run.summary.ensemble
    source = ensemble.mean if ensemble else run
    names = _choose(outputs, source.series)
    panels = _panels(len(names), ax)
    for name, panel in zip(names, panels, strict=True):
        (line,) = panel.plot(source.times, source.series[name], label=name if ax else "mean")
        if ensemble:
            _bands(panel, [band for band in ensemble.bands if band.output == name], line.get_color())
        panel.set(xlabel=_time_label(run._clock), ylabel="" if ax and len(names) > 1 else name)
        if log:
            panel.set_yscale("log", nonpositive="mask")
    if ax or ensemble:
        panels[0].legend()
    return _distinct(panels)


def elasticities(result: Reproduction, ax: Axes | None) -> list[Axes]:
    if not result.elasticities:
        raise ValueError("there are no elasticities to draw")
    panel = _bars(ax, [item.name for item in result.elasticities], {"": [item.value for item in result.elasticities]})
    panel.set(xlabel="Elasticity (% change in $R_0$ for a 1% rise)", title=f"$R_0$ = {result.r0:.4g}")
    return [panel]


def fit(result: Fit, log: bool, ax: Axes | None) -> list[Axes]:
    clock = result._clock
    panels = _panels(len(result.series), ax, columns=1)

    def when(times: Any) -> Any:
        return times if clock.origin is None else clock.last_days(times)

    for series, panel in zip(result.series, panels, strict=True):
        parts = [(series, series.fitted, "fitted", "observed", "k")]
        if series.forecast:
            parts.append((series.forecast, series.forecast.values, "forecast", "held out", "w"))
        for part, values, label, data_label, face in parts:
            (line,) = panel.plot(when(part.times), values, label=label)
            if len(part.lower):
                interval = "prediction interval" if part is series else None
                shade: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
                panel.fill_between(when(part.times), part.lower, part.upper, label=interval, **shade)
            if np.isfinite(part.observed).any():
                panel.plot(when(part.times), part.observed, "o", ms=3.5, mec="k", mfc=face, label=data_label)
        panel.set(ylabel=series.output, xlabel=_time_label(clock) if clock.origin is None else "End of period")
        if clock.origin is not None:
            panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(panel.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
        if log:
            panel.set_yscale("log")
    panels[0].legend()
    return _distinct(panels)


def control(plan: ControlPlan, outputs: Names) -> list[Axes]:
    burdens = [burden.output for burden in plan.burden_summaries if burden.output in plan.series]
    names = _choose(outputs or list(dict.fromkeys(burdens)) or None, plan.series)
    # The columns of a per-group control share a panel.
    parameters = list(dict.fromkeys(name.partition("[")[0] for name in plan.controls))
    panels = _panels(len(parameters) + len(names))
    for parameter, panel in zip(parameters, panels, strict=False):
        columns = [name for name in plan.controls if name.partition("[")[0] == parameter]
        for name, shade in zip(columns, plt.get_cmap("viridis")(np.linspace(0, 0.9, len(columns))), strict=True):
            shown = len(columns) <= 6 or name in (columns[0], columns[-1])
            panel.plot(plan.times, plan.controls[name], color=shade, label=name if shown else None)
        panel.set_ylabel(parameter)
        if len(columns) > 1:
            panel.legend(fontsize="small")
    for name, panel in zip(names, panels[len(parameters) :], strict=True):
        panel.plot(plan.times, plan.series_without_control[name], "--", color="grey", label="without control")
        panel.plot(plan.times, plan.series[name], label="with control")
        panel.set_ylabel(name)
    panels[len(parameters)].legend()
    for panel in panels:
        panel.set_xlabel(_time_label(plan._clock))
    return panels


def equilibria(result: Equilibria) -> list[Axes]:
    orbit = result.cycle.orbit if result.cycle else None
    plane, *panels = _panels(1 + (len(orbit.series) if orbit else 0))
    for (name, state), marker in zip(result._states().items(), "ox", strict=False):
        plane.plot(state.eigenvalues.real, state.eigenvalues.imag, marker, label=name.replace("_", "-"))
    plane.axvline(0, color="grey", linewidth=0.8)
    plane.set(xlabel=f"Real part of eigenvalue (per {result._clock.unit or 'unit of time'})", ylabel="Imaginary part")
    plane.legend()
    if orbit:
        for (name, values), panel in zip(orbit.series.items(), panels, strict=True):
            panel.plot(orbit.times, values)
            panel.set(xlabel=_time_label(result._clock), ylabel=f"{name} over a cycle")
    return [plane, *panels]


def bifurcation(result: Thresholds, ax: Axes | None) -> list[Axes]:
    (panel,) = _panels(1, ax)
    branch = result.to_pandas("branch")
    stable = branch["stable"] | (branch["infected"] == 0)
    for chosen, style, label in ((stable, "C0-", "steady state"), (~stable, "C0--", "unstable steady state")):
        if chosen.any():
            # Each stretch reaches to its neighbour, so that the curve has no holes.
            drawn = branch["infected"].where(chosen | chosen.shift(1, fill_value=False))
            panel.plot(branch["value"], drawn, style, label=label)
    if branch["cycle_lower"].notna().any():
        cycle = branch["cycle_lower"], branch["cycle_upper"]
        panel.fill_between(branch["value"], *cycle, color="C1", alpha=0.3, linewidth=0, label="range of the cycle")
    for threshold in result.thresholds:
        panel.axvline(threshold.value, color="grey", linestyle=":")
        text = f"{threshold.kind.replace('_', ' ')} {threshold.value:.4g} "
        panel.text(threshold.value, 1, text, transform=panel.get_xaxis_transform(), rotation=90, ha="right", va="top")
    panel.set(xlabel=result._parameters, ylabel="Infected (people)")
    panel.legend()
    return [panel]


def sweep(result: Sweep, measure: str | None, ax: Axes | None) -> list[Axes]:
    statistics = {item.name: item for item in result.summary.measures} if result.summary else {}
    bands = result.summary.bands if result.summary else []
    columns = list(statistics or result.measures)
    if measure is None and columns:
        measure = columns[0].rpartition("@")[0] if "@" in columns[0] and bands else columns[0]
    (name,) = _choose(measure, [*columns, *dict.fromkeys(band.output for band in bands)])

    if name not in columns:
        (panel,) = _panels(1, ax)
        _bands(panel, [band for band in bands if band.output == name], "C0")
        panel.set(xlabel=_time_label(result._clock), ylabel=name)
        panel.legend()
    elif name in statistics and (indices := statistics[name].sobol_indices):
        shares = {"alone": [i.first_order for i in indices], "with interactions": [i.total for i in indices]}
        panel = _bars(ax, [index.name for index in indices], shares)
        panel.set_xlabel(f"Share of the variance of {name}")
        panel.legend()
    elif name in statistics and (prcc := statistics[name].prcc):
        panel = _bars(ax, [item.name for item in prcc], {"": [item.value for item in prcc]})
        panel.set(xlabel=f"Partial rank correlation with {name}", xlim=(-1, 1))
    else:
        return _samples(result, name, ax)
    return [panel]


def _samples(result: Sweep, name: str, ax: Axes | None) -> list[Axes]:
    if not len(result.samples):
        raise ValueError("there are no samples to draw; leave out summary_only, or ask for prcc")
    values, levels = result.measures[name], [np.unique(factor) for factor in result.factors.values()]
    if len(levels) == 2 and min(map(len, levels)) > 1 and len(levels[0]) * len(levels[1]) == len(values):
        return [_map(result, name, levels, ax)]
    panels = _panels(len(levels), ax)
    for (factor, settings), panel in zip(result.factors.items(), panels, strict=True):
        order = np.argsort(settings)
        panel.plot(settings[order], values[order], "-" if len(levels) == 1 else ".", markersize=3)
        panel.set(xlabel=factor, ylabel=name)
    return _distinct(panels)


def _map(result: Sweep, name: str, levels: list[Any], ax: Axes | None) -> Axes:
    (panel,) = _panels(1, ax)
    across, up = result.factors
    grid = np.full((len(levels[1]), len(levels[0])), np.nan)
    grid[np.searchsorted(levels[1], result[up]), np.searchsorted(levels[0], result[across])] = result[name]
    panel.figure.colorbar(panel.contourf(levels[0], levels[1], grid, levels=16), ax=panel, label=name)
    if name == "r0" and np.nanmin(grid) < 1 < np.nanmax(grid):
        panel.contour(levels[0], levels[1], grid, levels=[1], colors="white").clabel(fmt={1: "$R_0$ = 1"})
    panel.set(xlabel=across, ylabel=up)
    return panel


def _choose(wanted: Names, present: Iterable[str]) -> list[str]:
    present = list(present)
    names = present if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    if unknown := [name for name in names if name not in present]:
        raise ValueError(f"the result has no {unknown[0]!r}; it has {', '.join(present)}")
    if not names:
        raise ValueError("there is nothing to draw")
    return names


def _panels(count: int, ax: Axes | None = None, columns: int | None = None) -> list[Axes]:
    """Returns the axes for each of `count` things: a new figure's, or `ax` for them all."""
    if ax is not None:
        return [ax] * count
    if count > MOST_PANELS:
        raise ValueError(f"{count} panels are too many to read; name the ones to draw")
    columns = columns or (1 if count == 1 else 2 if count <= 4 else 3)
    rows = math.ceil(count / columns)
    size = (7, 1.5 + 2.7 * rows) if columns == 1 else (4 * columns, 0.4 + 2.6 * rows)
    figure = plt.figure(figsize=size, layout="constrained")
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _distinct(panels: list[Axes]) -> list[Axes]:
    return list(dict.fromkeys(panels))


def _time_label(clock: Clock) -> str:
    return f"Time ({clock.unit}s)" if clock.unit else "Time"


def _bands(panel: Axes, bands: list[Any], color: Any) -> None:
    """Shades between the outermost quantiles, then the next, and draws one that is left as a line."""
    bands = sorted(bands, key=lambda band: band.probability)
    for depth, (low, high) in enumerate(zip(bands[: len(bands) // 2], reversed(bands), strict=False)):
        label = f"{100 * low.probability:g} to {100 * high.probability:g}%"
        alpha = min(0.15 * (depth + 1), 0.6)
        panel.fill_between(low.times, low.values, high.values, color=color, alpha=alpha, linewidth=0, label=label)
    if len(bands) % 2:
        middle = bands[len(bands) // 2]
        label = "median" if middle.probability == 0.5 else f"{100 * middle.probability:g}%"
        panel.plot(middle.times, middle.values, "--", color=color, label=label)


def _bars(ax: Axes | None, names: list[str], groups: dict[str, list[float]]) -> Axes:
    """Draws horizontal bars, the longest on top."""
    panel = ax or plt.figure(figsize=(7, 1.5 + 0.3 * len(names) * len(groups)), layout="constrained").add_subplot()
    order = np.argsort(np.abs(next(iter(groups.values()))))
    height = 0.8 / len(groups)
    for i, (label, values) in enumerate(groups.items()):
        panel.barh(np.arange(len(names)) + 0.4 - height * (i + 0.5), np.array(values)[order], height, label=label)
    panel.set_yticks(range(len(names)), [names[i] for i in order])
    panel.axvline(0, color="black", linewidth=0.8)
    return panel
