"""Go, Python, R and HTTP give the same answers to one set of requests, to the last bit."""

import json
import math
import os
import subprocess
from pathlib import Path
from typing import Any

import pytest
from google.protobuf import json_format
from support import BINARY, HTTP, REQUESTS, Server, answer, request

import rubeola
from rubeola._schema import is_map, is_repeated, short_name

pytestmark = [pytest.mark.parametrize("name", REQUESTS), pytest.mark.filterwarnings("ignore::rubeola.RubeolaWarning")]


def assert_same(found: dict[str, Any], expected: rubeola.Record[Any]) -> None:
    # As JSON, NaN equals NaN.
    assert rubeola.Record(json_format.ParseDict(found, type(expected.message)())).to_dict() == expected.to_dict()


def test_go(name: str, client: rubeola.Client, server: Server, tmp_path: Path) -> None:
    """The command calls the server through the Go client."""
    file = tmp_path / "request.json"
    file.write_text(json.dumps(request(name)))
    output = subprocess.check_output(
        [BINARY, REQUESTS[name]["command"], file, "--server", server.address, "-f", "json"]
    )
    assert_same(json.loads(output), answer(client, name))


def test_http(name: str, client: rubeola.Client, server: Server) -> None:
    command = REQUESTS[name]["command"]
    with HTTP.open(f"{server.url}/v1/{command}", json.dumps(request(name)).encode()) as response:
        body = response.read()
    if command in ("r0", "equilibria", "thresholds"):
        found = json.loads(body)
    else:
        messages = [json.loads(line)["result"] for line in body.splitlines()]
        found = messages[-1]["result"] if command in ("fit", "control") else join(messages)
    assert_same(found, answer(client, name))


def join(chunks: list[dict[str, Any]]) -> dict[str, Any]:
    whole = {"summary": chunks[-1]["summary"]}
    for key in chunks[0].keys() & {"times", "replicates", "samples"}:
        whole[key] = [value for chunk in chunks for value in chunk[key]]
    for key in chunks[0].keys() & {"series", "factors", "measures"}:
        columns: dict[str, list[float]] = {}
        for column in (column for chunk in chunks for column in chunk[key] if column["values"]):
            columns.setdefault(column["name"], []).extend(column["values"])
        whole[key] = [{"name": name, "values": values} for name, values in columns.items()]
    return whole


def test_r(name: str, client: rubeola.Client, server: Server, r_library: Path) -> None:
    output = subprocess.check_output(
        ["Rscript", "answers.R", server.address, name],
        cwd=Path(__file__).parent,
        env=os.environ | {"R_LIBS": str(r_library)},
    )
    result = answer(client, name)
    if isinstance(result, rubeola.Simulation | rubeola.Sweep):
        table = result.to_pandas().reset_index().astype(float)
        expected = {"rows": {name: list(table[name]) for name in table}, "summary": as_r(result.message.summary)}
    else:
        expected = as_r(result.message)
    found = leaves(json.loads(output))
    assert found
    assert found == leaves(expected)


def leaves(value: Any, path: str = "") -> dict[str, Any]:
    """Returns every value by its path. R has no scalars, so a list of one is that one."""
    if isinstance(value, list) and len(value) == 1:
        return leaves(value[0], path)
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {place: leaf for key, item in items for place, leaf in leaves(item, f"{path}/{key}").items()}
    if isinstance(value, str) and value.lstrip("-").startswith(("0x", "Inf")):
        value = float.fromhex(value)
    missing = value in (None, "NA", "NaN") or (isinstance(value, float) and math.isnan(value))
    return {} if missing else {path: value}


def as_r(message: Any, sparse: bool = False) -> Any:
    """Lays a message out as the R package's manual says that it will be."""
    match message.DESCRIPTOR.name:
        case "Vector":
            return list(message.values)
        case "Matrix":
            return [value for row in message.rows for value in row.values]
        case "Trajectory":
            return {"time": list(message.times)} | {series.name: list(series.values) for series in message.series}
    sparse = sparse or message.DESCRIPTOR.name == "Model"
    present = [field for field, _ in message.ListFields()]
    fields = [field for field in message.DESCRIPTOR.fields if field in present or not (sparse or field.has_presence)]
    return {field.name: field_as_r(field, getattr(message, field.name), sparse) for field in fields}


def field_as_r(field: Any, value: Any, sparse: bool) -> Any:
    if is_map(field):
        return {key: as_r(item) if hasattr(item, "DESCRIPTOR") else item for key, item in value.items()}
    if field.message_type is None:
        return short_name(field.enum_type, value) if field.enum_type else list(value) if is_repeated(field) else value
    if not is_repeated(field):
        return as_r(value, sparse)
    kind = field.message_type.name
    if kind == "Series":
        return {series.name: list(series.values) for series in value}
    if kind == "Complex":
        return [part for number in value for part in (number.real, number.imaginary)]
    rows = [as_r(item, sparse) for item in value]
    if sparse or kind in ("FittedSeries", "Schedule"):
        return rows
    if kind == "Band":
        rows = [
            {"output": band.output, "probability": band.probability, "time": time, "value": level}
            for band in value
            for time, level in zip(band.times, band.values, strict=True)
        ]
    for row in rows:
        for name in [name for name in row if name.endswith("interval") or name == "cycle"]:
            row.update({f"{name}_{end}": number for end, number in row.pop(name).items()})
    return {name: [row.get(name) for row in rows] for name in {name for row in rows for name in row}}
