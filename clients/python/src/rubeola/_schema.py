"""Questions about message descriptors."""

import re
from typing import Any


def is_repeated(field: Any) -> bool:
    # Protobuf 6 added is_repeated, and 7 removed label.
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def is_map(field: Any) -> bool:
    return field.message_type is not None and bool(field.message_type.GetOptions().map_entry)


def enum_prefix(enum: Any) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", enum.name).lower() + "_"


def short_name(enum: Any, number: int) -> str:
    """Returns an enum value without its type's prefix: log_normal for NOISE_LOG_NORMAL."""
    if number not in enum.values_by_number:  # A newer server's.
        return str(number)
    return str(enum.values_by_number[number].name).lower().removeprefix(enum_prefix(enum))
