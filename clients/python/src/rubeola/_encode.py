"""Fills messages from dicts, lists and arrays, and names every value that does not fit."""

import difflib
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from rubeola._errors import InvalidRequestError
from rubeola._record import Record
from rubeola._schema import enum_prefix, is_map, is_repeated, short_name

M = TypeVar("M", bound=Message)

# Messages that may be written as the bare content of one field.
SHORTHAND = {"Vector": "values", "Matrix": "rows", "TimeGrid": "points", "Unknown": "name", "Burden": "output"}


def encode(kind: type[M], value: Any, path: str = "") -> M:
    """Returns the message that `value` describes, or raises InvalidRequestError."""
    message, encoder = kind(), _Encoder()
    encoder.message(message, value, path)
    if encoder.faults:
        raise InvalidRequestError(encoder.faults)
    return message


def join_path(path: str, name: object) -> str:
    return f"{path}.{name}" if path else str(name)


def is_list(value: object) -> bool:
    """Says whether a value holds items in order."""
    scalar = isinstance(value, np.ndarray) and value.ndim == 0
    return isinstance(value, Iterable) and not scalar and not isinstance(value, str | bytes | Mapping | set)


def is_missing(value: object) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value))


class _Encoder:
    def __init__(self) -> None:
        self.faults: list[tuple[str, str]] = []

    def refuse(self, path: str, expected: str, value: object) -> None:
        self.faults.append((path or "request", f"must be {expected}, not {reprlib.repr(value)}"))

    def message(self, message: Any, value: Any, path: str) -> None:
        schema = message.DESCRIPTOR
        message.SetInParent()
        if isinstance(value, Record):
            value = value.message
        if isinstance(value, type(message)):
            message.CopyFrom(value)
            return
        if isinstance(value, str) and schema.name == "Model":
            value = {value: {}}
        elif schema.name in SHORTHAND:
            field = schema.fields_by_name[SHORTHAND[schema.name]]
            if is_list(value) if is_repeated(field) else isinstance(value, str):
                value = {field.name: value}
        if not isinstance(value, Mapping):
            self.refuse(path, f"a dict or a v1.{schema.name}", value)
            return
        for name, item in value.items():
            self.member(message, name, item, join_path(path, name))

    def member(self, message: Any, name: str, value: Any, path: str) -> None:
        schema = message.DESCRIPTOR
        field = schema.fields_by_name.get(name) or schema.fields_by_camelcase_name.get(name)
        if field is None:
            self.faults.append((path, "unknown field; " + _suggest(name, list(schema.fields_by_name))))
            return
        choice = field.containing_oneof
        if value is None:
            if choice is None or schema.name != "Model":
                return
            value = {}  # YAML reads `logistic_seir:` so, and it still chooses the model.
        if choice is not None and (other := message.WhichOneof(choice.name)):
            self.faults.append((path, f"cannot be given with {other}; choose one"))
        elif is_map(field):
            self.entries(getattr(message, field.name), field.message_type.fields_by_name["value"], value, path)
        elif is_repeated(field):
            self.items(getattr(message, field.name), field, value, path)
        elif field.message_type is not None:
            self.message(getattr(message, field.name), value, path)
        elif (scalar := self.scalar(field, value, path)) is not None:
            setattr(message, field.name, scalar)

    def entries(self, entries: Any, field: Any, value: Any, path: str) -> None:
        if not isinstance(value, Mapping | pd.Series) or not all(isinstance(key, str) for key, _ in value.items()):
            self.refuse(path, "a dict of values by name", value)
            return
        for key, item in value.items():
            if field.message_type is not None:
                self.message(entries[key], item, join_path(path, key))
            elif (scalar := self.scalar(field, item, join_path(path, key))) is not None:
                entries[key] = scalar

    def items(self, items: Any, field: Any, value: Any, path: str) -> None:
        if isinstance(value, pd.DataFrame):
            value = _rows(value, field)
        elif isinstance(value, set):
            self.refuse(path, "a list, which has an order", value)
            return
        elif not is_list(value):
            value = [value]
        if field.type == FieldDescriptor.TYPE_DOUBLE and _is_numeric_vector(value):
            items.extend(np.asarray(value, dtype=float).tolist())
            return
        for i, item in enumerate(value):
            if field.message_type is not None:
                self.message(items.add(), item, f"{path}[{i}]")
            elif field.full_name == "rubeola.v1.Observations.values" and is_missing(item):
                items.append(np.nan)
            elif (scalar := self.scalar(field, item, f"{path}[{i}]")) is not None:
                items.append(scalar)

    def scalar(self, field: Any, value: Any, path: str) -> Any:
        """Returns the value as the field's type, or None after noting why it is not one."""
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 and value.dtype.kind in "biufU":
            value = value.item()
        if field.enum_type is not None:
            return self.choice(field.enum_type, value, path)
        number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if field.type == FieldDescriptor.TYPE_DOUBLE:
            expected, result = "a number", float(value) if number else None
        elif field.type == FieldDescriptor.TYPE_UINT32:
            whole = number and 0 <= value < 2**32 and value == int(value)
            expected, result = f"a whole number from 0 to {2**32 - 1}", int(value) if whole else None
        elif field.type == FieldDescriptor.TYPE_BOOL:
            expected, result = "True or False", value if isinstance(value, bool) else None
        else:  # An expression or a group's name may be a bare number.
            expected, result = "text", value if isinstance(value, str) else str(value) if number else None  # type: ignore[assignment]
        if result is None:
            self.refuse(path, expected, value)
        return result

    def choice(self, enum: Any, value: Any, path: str) -> int | None:
        names = {short_name(enum, number): number for number in enum.values_by_number}
        if type(value) is int and value in enum.values_by_number:
            return value
        word = str(value).lower().replace("-", "_").replace(" ", "_").removeprefix(enum_prefix(enum))
        if word not in names:
            self.faults.append((path, f"unknown choice {value!r}; " + _suggest(word, list(names)[1:])))
        return names.get(word)


def _is_numeric_vector(value: Any) -> bool:
    if not isinstance(value, np.ndarray | pd.Series | pd.Index) or isinstance(value, np.ma.MaskedArray):
        return False
    return isinstance(value.dtype, np.dtype) and value.dtype.kind in "iuf" and value.ndim == 1


def _rows(frame: pd.DataFrame, field: Any) -> Any:
    """Reads a table as a matrix's rows, or as one message a row in which empty cells are unset."""
    if field.message_type is None or field.message_type.name == "Vector":
        return frame.iloc[:, 0] if field.message_type is None and frame.shape[1] == 1 else frame.to_numpy()
    return [{name: cell for name, cell in row.items() if not is_missing(cell)} for row in frame.to_dict("records")]


def _suggest(word: object, names: list[str]) -> str:
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1, cutoff=0.7)
    return f"did you mean {nearest[0]}?" if nearest else f"expected one of {', '.join(names)}"
