"""Every call's answer, against a closed form where there is one, and its tables and plots."""

import pickle
from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import DECAY, answer, request

import rubeola
from rubeola import v1


@pytest.fixture(autouse=True)
def close_figures() -> Iterator[None]:
    yield
    plt.close("all")


def test_catalog(client: rubeola.Client) -> None:
    kinds = {field.name for field in v1.Model.DESCRIPTOR.oneofs_by_name["kind"].fields}
    assert {model.name for model in client.list_models()} == kinds - {"custom"}
    description = client.describe_model({"two_dose": {"births": 3}})
    assert description.time_unit == "year"
    assert description.to_pandas("parameters").set_index("name").loc["births", "value"] == 3


def test_simulation_joins_its_chunks(client: rubeola.Client) -> None:
    times = np.linspace(0, 10, 200_001)
    run = client.simulate(DECAY, times)
    np.testing.assert_array_equal(run.times, times)
    np.testing.assert_allclose(run["I"], 100 * np.exp(-0.1 * times), rtol=1e-6)
    np.testing.assert_array_equal(run.to_pandas().to_numpy(), run.to_numpy())
    assert run.summary.rows == len(times)

    chunks = list(client.simulate_stream(DECAY, times))
    assert [chunk.summary is None for chunk in chunks] == [True] * max(len(chunks) - 1, 1) + [False]
    np.testing.assert_array_equal(np.concatenate([chunk["I"] for chunk in chunks]), run["I"])


def test_ensemble(client: rubeola.Client) -> None:
    run = answer(client, "ensemble")
    ensemble = run.summary.ensemble
    np.testing.assert_allclose(run.to_pandas().groupby("time").mean(), ensemble.to_pandas("mean"))
    assert list(ensemble.to_pandas("bands")) == ["output", "probability", "time", "value"]


def test_r0(client: rubeola.Client) -> None:
    result = client.compute_r0(request("fit")["model"])
    assert result.r0 == pytest.approx(0.5 / 0.2)
    assert result.to_pandas()["elasticity"].to_dict() == pytest.approx({"beta": 1, "gamma": -1})


def test_fit_and_its_model(client: rubeola.Client) -> None:
    fit = answer(client, "fit")
    assert fit.status == "converged"
    assert client.compute_r0(fit.model).r0 == pytest.approx(fit["beta"] / fit["gamma"])
    estimates = fit.to_pandas()
    assert (estimates["interval_lower"] < estimates["value"]).all()
    assert estimates["profile_interval_lower"].isna().all()
    series = fit.to_pandas("series")
    assert list(series["observed"][:14]) == request("fit")["observations"][0]["values"]
    assert list(series["forecast"]) == [False] * 12 + [True] * 5
    assert fit.to_pandas("correlations").loc["beta", "beta"] == pytest.approx(1)
    assert list(client.fit_stream(request("fit")))[-1].result == fit


def test_a_search_that_stops_short_warns_its_caller(client: rubeola.Client) -> None:
    with pytest.warns(rubeola.RubeolaWarning) as caught:
        fit = client.fit(request("fit"), max_iterations=1, starts=1)
    assert fit.status == "iteration_limit"
    assert "iteration_limit" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_a_plan_can_be_simulated(client: rubeola.Client) -> None:
    plan = answer(client, "control")
    assert plan.objective < plan.objective_without_control
    run = client.simulate(request("control")["model"] | {"schedules": plan.schedules}, plan.times)
    np.testing.assert_allclose(run["I"], plan.to_pandas()["I"], rtol=1e-4)
    assert list(client.optimize_control_stream(request("control")))[-1].result == plan


def test_equilibria_and_thresholds(client: rubeola.Client) -> None:
    found = client.find_equilibria({"logistic_seir": {"vaccination_rate": 0.75}})
    assert found.endemic is None
    assert found.disease_free.eigenvalues.dtype == complex
    assert found.to_pandas().loc["S", "disease_free"] == pytest.approx(1 - 0.75 / 0.8)
    thresholds = answer(client, "thresholds").to_pandas().set_index("kind")
    assert thresholds.loc["elimination", "value"] == pytest.approx(0.8 * (1 - 0.22**2 / 0.4))


def test_sweep(client: rubeola.Client) -> None:
    sweep = answer(client, "grid")
    np.testing.assert_allclose(sweep["r0"], sweep["beta"] / sweep["gamma"])
    assert sweep.to_pandas().shape == sweep.to_numpy().shape == (90, 3)
    chunks = list(client.sweep_stream(request("grid")))
    np.testing.assert_array_equal(np.concatenate([chunk["r0"] for chunk in chunks]), sweep["r0"])
    assert chunks[-1].summary == sweep.summary
    assert [chunk.summary.samples for chunk in client.sweep_stream(request("grid"), summary_only=True)] == [90]


def test_progress(client: rubeola.Client, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]) -> None:
    seen: list[Any] = []
    client.fit(request("fit"), progress=seen.append)
    monkeypatch.setattr("rubeola._progress.QUIET_SECONDS", 0)
    client.fit(request("fit"))
    assert capsys.readouterr().err == ""
    client.fit(request("fit"), progress=True)
    assert seen[0].stage in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("simulate", "Time (months)"),
        ("groups", "Time"),
        ("ensemble", "Time (days)"),
        ("r0", "Elasticity"),
        ("fit", "Time (days)"),
        ("control", "Time (months)"),
        ("equilibria", "Real part"),
        ("thresholds", "vaccination_rate"),
        ("grid", "beta"),
        ("prcc", "Partial rank correlation with peak(I)"),
        ("sobol", "Share of the variance"),
    ],
)
def test_every_result_plots_prints_and_pickles(client: rubeola.Client, name: str, label: str) -> None:
    result = answer(client, name)
    panels = result.plot()
    panels[0].figure.canvas.draw()
    assert panels[0].get_xlabel().startswith(label)
    assert all(panel.has_data() for panel in panels)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    fields = result.message.DESCRIPTOR.fields_by_name
    assert {name for name in type(result).__annotations__ if name[0] != "_"} <= set(fields)
    for field, _ in result.message.ListFields():
        if field.message_type is not None:
            assert len(result.to_pandas(field.name)), field.name


def test_plot_choices(client: rubeola.Client) -> None:
    run, (_, ax) = client.simulate(DECAY, [0, 1, 2]), plt.subplots()
    assert run.plot("I", log=True, ax=ax) == [ax]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), run["I"])
    assert ax.get_yscale() == "log"
    with pytest.raises(ValueError, match="has no 'J'; it has I, cases"):
        run.plot("J")
    assert answer(client, "prcc").plot("I")[0].get_xlabel() == "Time (days)"
