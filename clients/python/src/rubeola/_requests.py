"""Builds each call's request from its arguments, and finds the clock of its answer."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

from google.protobuf.message import Message

from rubeola import _observations, v1
from rubeola._calendar import Clock
from rubeola._encode import encode, join_path
from rubeola._errors import InvalidRequestError
from rubeola._record import Record
from rubeola._schema import short_name
from rubeola._transport import Transport

M = TypeVar("M", bound=Message)

ModelLike: TypeAlias = str | Mapping[str, Any] | v1.Model | Record[v1.Model]


def gather(kind: type[Message], first: Any, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Returns a request's fields. `first` is its model, or a whole request that the other fields amend."""
    if isinstance(first, Record):
        first = first.message
    if isinstance(first, kind):
        given = {field.name: value for field, value in first.ListFields()}
    else:
        given = dict(first) if isinstance(first, Mapping) and "model" in first else {"model": first}
    return given | {name: value for name, value in fields.items() if value is not None}


def build(kind: type[M], first: Any, fields: Mapping[str, Any]) -> M:
    return encode(kind, gather(kind, first, fields))


class Catalog:
    """What the server says about models, as far as dates and axes need it."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._units: dict[str, int] = {}

    def clock(self, model: v1.Model, timeout: float | None) -> Clock:
        kind = model.WhichOneof("kind")
        if kind is None or kind == "custom":
            unit: int = model.custom.time_unit
        else:
            if kind not in self._units:
                self._units[kind] = self._describe(v1.DescribeModelRequest(name=kind), timeout).time_unit
            unit = self._units[kind]
        return Clock(short_name(v1.TimeUnit.DESCRIPTOR, unit) if unit else None)

    def fit(self, fields: Mapping[str, Any], timeout: float | None, path: str = "") -> tuple[v1.FitRequest, Clock]:
        """Builds the request of a fit, whose observations may be pandas data."""

        def describe() -> v1.ModelDescription:
            try:
                return self._describe(encode(v1.DescribeModelRequest, {"model": fields.get("model", {})}), timeout)
            except InvalidRequestError as error:
                raise InvalidRequestError((join_path(path, field), why) for field, why in error.faults) from None

        resolved, clock = _observations.resolve(fields, describe, path)
        request = encode(v1.FitRequest, resolved, path)
        return request, clock or self.clock(request.model, timeout)

    def _describe(self, request: v1.DescribeModelRequest, timeout: float | None) -> v1.ModelDescription:
        response: v1.DescribeModelResponse = self._transport.unary("DescribeModel", request, timeout)
        return response.description
