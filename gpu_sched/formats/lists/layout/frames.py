"""A pandas DataFrame as a sheet."""

import numbers
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.limits import MOST_CELLS


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, pd.Timestamp):
        return value.round("s").to_pydatetime()
    if isinstance(value, pd.Timedelta):
        return timedelta(seconds=value.total_seconds())
    if isinstance(value, list | tuple | set | np.ndarray):
        return ";".join(map(as_text, value))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, numbers.Number) and not isinstance(value, int | float | complex):
        return float(value)  # type: ignore[arg-type]
    return (
        value
        if isinstance(value, numbers.Real | timedelta | time) or hasattr(value, "year")
        else str(value)
    )


def _cells(column: pd.Series) -> list[Any]:
    if column.dtype == np.float32:
        column = column.astype(str).astype(float)  # a float32 0.1 means 0.1
    missing = column.isna().tolist()
    cells = [
        "" if gone else _cell(value) for value, gone in zip(column.tolist(), missing, strict=True)
    ]
    moments = [cell for cell in cells if isinstance(cell, datetime)]
    if any(moment.tzinfo for moment in moments):
        return [cell.isoformat() if isinstance(cell, datetime) else cell for cell in cells]
    # pandas holds a date as its midnight.
    if all(moment.time() == time() for moment in moments):
        return [cell.date() if isinstance(cell, datetime) else cell for cell in cells]
    return cells


def sheet_of(frame: pd.DataFrame) -> Sheet:
    """An index that has a name, or holds text, is a column too."""
    if frame.size > MOST_CELLS:
        raise InputError(f"it has more than the limit of {MOST_CELLS:,} cells")
    has_titles = not pd.api.types.is_integer_dtype(frame.columns)
    if any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index):
        frame = frame.reset_index(
            allow_duplicates=True, names=[name or "" for name in frame.index.names]
        )
    titles = [
        " ".join(map(as_text, title)).strip()
        if isinstance(title, tuple)
        else as_text(title).strip()
        for title in frame.columns
    ]
    titles = ["" if title.startswith("Unnamed: ") else title for title in titles]
    columns = [_cells(frame.iloc[:, at]) for at in range(len(titles))]
    rows = [titles] * has_titles + list(map(list, zip(*columns, strict=True)))
    return Sheet("", rows, has_header=has_titles and all(titles[1:]))
