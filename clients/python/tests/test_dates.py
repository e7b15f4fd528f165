"""Dated data reach the server in the model time that the command would give them."""

import json
import subprocess
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import BINARY, DECAY

import rubeola
from rubeola import v1

MARCH_TO_JUNE = pd.period_range("2019-03", periods=4, freq="M")


def sent(client: rubeola.Client, observations: Any, model: Any = "seasonal_seir", **fields: Any) -> v1.FitRequest:
    return client._catalog.fit({"model": model, "observations": observations, **fields}, None)[0]


@pytest.mark.parametrize(
    "data",
    [
        pd.Series([1, 2, 3, 4], MARCH_TO_JUNE),
        pd.Series([4, 3, 2, 1], MARCH_TO_JUNE[::-1], name="cases"),
        pd.Series([1, 2, 3, 4], pd.date_range("2019-03-01", periods=4, freq="MS", tz="Asia/Shanghai")),
        pd.Series([1, 2, 3, 4], pd.date_range("2019-03-31", periods=4, freq="ME"), dtype="Int64"),
        pd.DataFrame({"month": MARCH_TO_JUNE.astype(str), "Cases": [1, 2, 3, 4]}),
        pd.DataFrame({"Date": MARCH_TO_JUNE.to_timestamp().date, "cases": [1, 2, 3, 4]}),
        pd.DataFrame({"date": MARCH_TO_JUNE.strftime("%Y-%m-01 00:00:00"), "cases": [1, 2, 3, 4]}),
        pd.DataFrame({"reported": MARCH_TO_JUNE.to_timestamp(), "cases": [1, 2, 3, 4]}),
        pd.DataFrame({"year": 2019, "month": [3, 4, 5, 6], "cases": [1, 2, 3, 4]}),
        pd.DataFrame({"time": [3, 4, 5, 6], "cases": [1, 2, 3, 4]}),
    ],
)
def test_march_is_three(client: rubeola.Client, data: Any) -> None:
    (series,) = sent(client, data).observations
    assert (series.output, list(series.times), list(series.values)) == ("cases", [3, 4, 5, 6], [1, 2, 3, 4])


@pytest.mark.parametrize("model", ["seasonal_seir", "two_dose"])
@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (["2019-03", "2019-04", "2019-07", "2020-01"], {}),
        (["2018-12-31", "2019-01-07", "2019-01-28", "2019-02-04"], {}),
        (["2019-01-06", "2019-01-13", "2019-01-20"], {"dates_mark": "end"}),
        (["2019-03-31", "2019-06-30", "2019-12-31"], {}),
        (["2019-02-15", "2019-03-15", "2019-04-15"], {}),
        (["2020-02-27", "2020-02-28", "2020-02-29", "2020-03-02"], {}),
        (["2019-01-01", "2019-01-15", "2019-01-25", "2019-02-08"], {"period": "fortnight"}),
        (["2019-01-31", "2019-02-28", "2019-03-29", "2019-04-30"], {}),
        (["1990", "1991", "1993"], {}),
    ],
)
def test_times_are_the_commands(
    client: rubeola.Client, tmp_path: Path, model: str, dates: list[str], options: dict[str, str]
) -> None:
    table = pd.DataFrame({"date": dates, "cases": range(10, 10 + len(dates))})
    table.to_csv(tmp_path / "cases.csv", index=False)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    output = subprocess.check_output([BINARY, "data", tmp_path / "cases.csv", "-m", model, "-f", "json", *flags])
    expected = json.loads(output)
    (series,) = sent(client, {"data": table, "output": "cases", **options}, model).observations
    assert list(series.times) == pytest.approx(expected["times"], rel=1e-12)
    assert (list(series.intervals) or series.interval) == pytest.approx(
        expected.get("intervals") or expected["interval"]
    )


def test_series_share_an_origin(client: rubeola.Client) -> None:
    late = pd.DataFrame({"cases": [1, None], "I": [2, 3]}, pd.period_range("2020-01", periods=2, freq="M"))
    request = sent(client, [late, {"data": pd.Series(1, MARCH_TO_JUNE), "output": "E", "noise": "poisson"}])
    assert [(series.output, series.times[0]) for series in request.observations] == [("cases", 13), ("I", 13), ("E", 3)]
    assert [series.HasField("interval") for series in request.observations] == [True, False, False]
    assert np.isnan(request.observations[0].values[1])


def test_origin_and_start(client: rubeola.Client) -> None:
    data = pd.Series(1, MARCH_TO_JUNE)
    assert sent(client, data, origin=2018).observations[0].times[0] == 15
    assert sent(client, data, origin="first-period").observations[0].times[0] == 1
    # A seasonal model starts with its year, and any other with the data.
    assert [sent(client, data, model).start_time for model in ("seasonal_seir", DECAY)] == [0, 2]
    assert sent(client, data, DECAY, start_time=0).start_time == 0


def test_an_assumed_output_is_announced(client: rubeola.Client) -> None:
    with pytest.warns(rubeola.RubeolaWarning, match="'count'.*taken as cases"):
        assert sent(client, pd.Series(1, MARCH_TO_JUNE, name="count")).observations[0].output == "cases"


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (pd.Series([1, 2]), "need dates"),
        (pd.Series([1, 2], [2019, 2020]), "'year' for whole years"),
        (pd.DataFrame({"time": [1944.02, 1944.05], "cases": 1}), "looks like years"),
        (pd.Series([1, 2], ["03/04/2020", "03/05/2020"]), "not a date"),
        (pd.Series([1, 2], ["2020-01", "2020-01"]), "more than one row"),
        (pd.Series([1, 2], pd.to_datetime(["2020-01-01", "NaT"])), "no date"),
        (pd.Series([1], pd.to_datetime(["2020-01-01"])), "give period"),
        (pd.DataFrame({"country": "Chad", "cases": 1}, MARCH_TO_JUNE), "'country' is not numbers"),
        (pd.DataFrame({"year": [2020], "date": ["2020-01-01"], "cases": 1}), "keep one"),
        ({"data": [1, 2]}, "must be a pandas"),
    ],
)
def test_unclear_data_are_refused(client: rubeola.Client, data: Any, problem: str) -> None:
    with pytest.raises(rubeola.InvalidRequestError, match=rf"observations\[0\]: .*{problem}"):
        sent(client, data)


def test_dates_need_a_unit(client: rubeola.Client) -> None:
    with pytest.raises(rubeola.InvalidRequestError, match=r"model\.custom\.time_unit"):
        sent(client, pd.Series(1, MARCH_TO_JUNE), DECAY | {"custom": DECAY["custom"] | {"time_unit": None}})


def test_a_dated_fit_finds_the_truth_and_keeps_its_dates(client: rubeola.Client) -> None:
    cases = pd.Series(-np.diff(100 * np.exp(-0.3 * np.arange(5))) + np.array([1, -1, 1, -1]) / 1000, MARCH_TO_JUNE)
    fit = client.fit(DECAY, cases.drop(MARCH_TO_JUNE[2]), "rate", forecast=1)
    assert fit["rate"] == pytest.approx(0.3, rel=1e-3)
    assert list(fit.to_pandas("series")["date"].astype(str)) == ["2019-03-31", "2019-04-30", "2019-06-30", "2019-07-31"]
    assert fit.plot()[0].get_xlabel() == "End of period"
    plt.close("all")
