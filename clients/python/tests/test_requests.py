"""Requests written as dicts, arrays and tables become the right messages, or errors that name the field."""

import pickle
from typing import Any

import numpy as np
import pandas as pd
import pytest
from google.protobuf import json_format
from support import DECAY, REQUESTS, request

import rubeola
from rubeola import v1
from rubeola._encode import encode


@pytest.mark.parametrize("name", [name for name, case in REQUESTS.items() if case["command"] in ("simulate", "fit")])
def test_agrees_with_protobufs_own_parser(name: str) -> None:
    kind = v1.FitRequest if name == "fit" else v1.SimulateRequest
    assert encode(kind, request(name)) == json_format.ParseDict(request(name), kind())


def test_zero_differs_from_unset() -> None:
    model = encode(v1.Model, {"seasonal_seir": {"vaccine_coverage": 0, "births": None}})
    assert [field.name for field, _ in model.seasonal_seir.ListFields()] == ["vaccine_coverage"]


def test_numpy_and_pandas_values() -> None:
    doses = pd.DataFrame({"age": [9, 18], "coverage": [0.9, 0.8], "efficacy": [0.85, None]})
    ages = {
        "contacts": np.array([[1, 2], [3, 4]]),
        "band_ages": range(0, 24, 12),
        "doses": doses,
        "mass_action": np.True_,
    }
    assert encode(v1.Model, {"age_structured": ages, "initial_state": pd.Series({"S": 5})}) == v1.Model(
        age_structured=v1.AgeStructured(
            contacts=v1.Matrix(rows=[v1.Vector(values=[1, 2]), v1.Vector(values=[3, 4])]),
            band_ages=[0, 12],
            doses=[v1.RoutineDose(age=9, coverage=0.9, efficacy=0.85), v1.RoutineDose(age=18, coverage=0.8)],
            mass_action=True,
        ),
        initial_state={"S": 5},
    )


def test_shorthand() -> None:
    short = {"model": "two_dose", "estimate": "births", "observations": {"values": [1, None], "noise": "log-normal"}}
    fit = encode(v1.FitRequest, short | {"starts": 1e2})
    assert fit.model.HasField("two_dose")
    assert (fit.estimate[0].name, fit.starts, fit.observations[0].noise) == ("births", 100, v1.NOISE_LOG_NORMAL)
    assert np.isnan(fit.observations[0].values[1])


@pytest.mark.parametrize(
    ("fields", "field", "problem"),
    [
        ({"model": {"two_dose": {"recovry_rate": 1}}}, "model.two_dose.recovry_rate", "did you mean recovery_rate?"),
        ({"model": {"two_dose": {"births": "82%"}}}, "model.two_dose.births", "must be a number, not '82%'"),
        ({"model": {"two_dose": {"births": True}}}, "model.two_dose.births", "must be a number"),
        ({"model": {"two_dose": {}, "custom": {}}}, "model.custom", "cannot be given with two_dose"),
        ({"model": {"initial_state": [1]}}, "model.initial_state", "by name"),
        ({"model": v1.TwoDose()}, "model", "must be a dict or a v1.Model"),
        ({"times": [1, None]}, "times.points[1]", "must be a number"),
        ({"times": pd.date_range("2020", periods=1)}, "times.points[0]", "must be a number"),
        ({"outputs": {"I", "S"}}, "outputs", "has an order"),
        ({"stochastic": {"seed": 1.5}}, "stochastic.seed", "whole number"),
        ({"stochastic": {"seed": -1}}, "stochastic.seed", "whole number"),
        ({"solver": {"method": "stif"}}, "solver.method", "did you mean stiff?"),
    ],
)
def test_faults_name_the_field(fields: dict[str, Any], field: str, problem: str) -> None:
    with pytest.raises(rubeola.InvalidRequestError) as caught:
        encode(v1.SimulateRequest, fields)
    assert caught.value.field == field
    assert problem in str(caught.value)


def test_the_server_names_every_fault(client: rubeola.Client) -> None:
    with pytest.raises(ValueError, match="vaccine_coverage") as caught:
        client.compute_r0({"seasonal_seir": {"vaccine_coverage": 82, "births": -1}})
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.code == "INVALID_ARGUMENT"
    assert sorted(dict(error.faults)) == ["model.seasonal_seir.births", "model.seasonal_seir.vaccine_coverage"]


def test_a_request_without_an_answer(client: rubeola.Client) -> None:
    explosive = {
        "custom": {"compartments": ["I"], "flows": [{"target": "I", "rate": "I^2"}]},
        "initial_state": {"I": 1},
    }
    with pytest.raises(rubeola.RubeolaError) as caught:
        client.simulate(explosive, [0.5, 2])
    assert caught.value.code == "FAILED_PRECONDITION"


def test_every_form_of_a_request_gives_one_answer(client: rubeola.Client) -> None:
    model = v1.Model(waning_immunity=v1.WaningImmunity())
    forms: list[Any] = [
        "waning_immunity",
        {"model": {"waning_immunity": None}},
        model,
        v1.ComputeR0Request(model=model),
    ]
    expected = client.compute_r0({"waning_immunity": {}})
    assert [client.compute_r0(form) for form in forms] == [expected] * 4


def test_fields_amend_a_whole_request(client: rubeola.Client) -> None:
    whole = encode(v1.SimulateRequest, {"model": DECAY, "times": [1, 2], "outputs": ["I"]})
    run = client.simulate(whole, outputs="cases")
    assert (list(run.times), list(run.series), list(whole.outputs)) == ([1, 2], ["cases"], ["I"])
