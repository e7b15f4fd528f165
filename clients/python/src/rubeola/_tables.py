"""Lays columns and rows out as DataFrames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def columns(series: Mapping[str, Any], index: Any, name: str) -> pd.DataFrame:
    return pd.DataFrame(dict(series), index=pd.Index(index, name=name))


def rows(cells: list[dict[str, Any]]) -> pd.DataFrame:
    """Returns a row for each item or, where the items run over time, for each time of each."""
    if not cells or "times" not in cells[0]:
        return pd.DataFrame(cells)
    return pd.concat([_over_time(item) for item in cells], ignore_index=True)


def _over_time(cells: dict[str, Any]) -> pd.DataFrame:
    length = len(cells["times"])
    kept = {
        {"times": "time", "values": "value"}.get(name, name): value
        for name, value in cells.items()
        if np.isscalar(value) or (isinstance(value, np.ndarray) and len(value) == length)
    }
    return pd.DataFrame(kept)
