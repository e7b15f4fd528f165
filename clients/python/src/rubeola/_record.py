"""A read-only view of a message in Python's own types."""

from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from rubeola import _tables
from rubeola._calendar import Clock
from rubeola._schema import is_map, is_repeated, short_name

M = TypeVar("M", bound=Message)

UNKNOWN_CLOCK = Clock()


class Record(Generic[M]):
    """An answer, or a part of one. Its attributes are the fields of `message`:

    - a list of numbers is a NumPy array, and named columns are a dict of arrays;
    - a field that is unset is None;
    - an enum is its short name, such as "converged";
    - a message is a Record, which any request accepts in the message's place.
    """

    _views: ClassVar[dict[str, type["Record[Any]"]]] = {}

    def __init_subclass__(cls, of: type[Message] | None = None) -> None:
        super().__init_subclass__()
        if of is not None:
            Record._views[of.DESCRIPTOR.name] = cls

    def __init__(self, message: M, clock: Clock = UNKNOWN_CLOCK) -> None:
        self.message = message
        self._clock = clock

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks for attributes before there is a message.
        field = None if name == "message" or name.startswith("_") else self.message.DESCRIPTOR.fields_by_name.get(name)
        if field is None:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}", name=name, obj=self)
        value = self.__dict__[name] = _read(self.message, field, self._clock)
        return value

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.message.DESCRIPTOR.fields_by_name})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and bool(self.message == other.message)

    def __repr__(self) -> str:
        fields = ", ".join(
            f"{field.name}={_brief(getattr(self, field.name))}" for field, _ in self.message.ListFields()
        )
        return f"{self.message.DESCRIPTOR.name}({fields})"

    def to_dict(self) -> dict[str, Any]:
        """Returns the message as the JSON that the HTTP port and the command give."""
        return json_format.MessageToDict(
            self.message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
        )

    def to_pandas(self, field: str | None = None) -> pd.DataFrame:
        """Returns the main table, or the named field as one, such as "elasticities" or "bands"."""
        if field is None:
            return self._table()
        value = getattr(self, field)
        if isinstance(value, Record):
            return value.to_pandas()
        schema: Any = self.message.DESCRIPTOR.fields_by_name[field]
        if schema.message_type is not None and schema.message_type.name == "Series":
            return _tables.columns(value, self.times, "time")
        if isinstance(value, dict):
            rows = [_cells(item) if isinstance(item, Record) else {"value": item} for item in value.values()]
            return pd.DataFrame(rows, index=pd.Index(list(value), name="name"))
        if isinstance(value, list) and schema.message_type is not None:
            return _tables.rows([_cells(item) for item in value])
        return pd.DataFrame(value if isinstance(value, np.ndarray) and value.ndim == 2 else {field: value})

    def _table(self) -> pd.DataFrame:
        if self.message.DESCRIPTOR.name == "Trajectory":
            return self.to_pandas("series")
        return _tables.rows([_cells(self)])


def view(message: Message, clock: Clock = UNKNOWN_CLOCK) -> Any:
    """Returns the richest view that a message has."""
    return Record._views.get(message.DESCRIPTOR.name, Record)(message, clock)


def _read(message: Message, field: Any, clock: Clock) -> Any:
    value = getattr(message, field.name)
    if is_map(field):
        return {key: _item(value[key], field.message_type.fields_by_name["value"], clock) for key in sorted(value)}
    if not is_repeated(field):
        return None if field.has_presence and not message.HasField(field.name) else _item(value, field, clock)
    if field.type in (FieldDescriptor.TYPE_DOUBLE, FieldDescriptor.TYPE_UINT32):
        return np.array(value, dtype=np.float64 if field.type == FieldDescriptor.TYPE_DOUBLE else np.int64)
    kind = field.message_type and field.message_type.name
    if kind == "Series":
        return {series.name: np.array(series.values, dtype=np.float64) for series in value}
    items = [_item(item, field, clock) for item in value]
    return np.array(items, dtype=np.complex128) if kind == "Complex" else items


def _item(value: Any, field: Any, clock: Clock) -> Any:
    if field.enum_type is not None:
        return short_name(field.enum_type, value)
    match field.message_type and field.message_type.name:
        case None:
            return value
        case "Vector":
            return np.array(value.values, dtype=np.float64)
        case "Matrix":
            return np.array([list(row.values) for row in value.rows], dtype=np.float64)
        case "Complex":
            return complex(value.real, value.imaginary)
    return view(value, clock)


def _cells(record: Record[Any]) -> dict[str, Any]:
    """Returns a record's fields as a table's cells, with each interval as two."""
    cells: dict[str, Any] = {}
    for field in record.message.DESCRIPTOR.fields:
        value = getattr(record, field.name)
        if field.message_type is not None and field.message_type.name == "Interval" and not is_repeated(field):
            cells[f"{field.name}_lower"] = np.nan if value is None else value.lower
            cells[f"{field.name}_upper"] = np.nan if value is None else value.upper
        else:
            cells[field.name] = np.nan if value is None and field.type == FieldDescriptor.TYPE_DOUBLE else value
    return cells


def _brief(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray | list | Mapping) and (len(value) > 8 or len(repr(value)) > 200):
        return f"<{len(value)} items>"
    return repr(value)
