"""What cells seem to hold, before any is read for good."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from gpu_sched.formats.lists.cells.dates import date_parts
from gpu_sched.formats.lists.cells.numbers import CURRENCY, Amount, amount
from gpu_sched.formats.lists.cells.text import CellError, Row, as_text

TIMES, COUNTS = ("number", "time"), ("number", "count")
_SAMPLE = 60
_DIGIT = re.compile(r"\d")


def rough_amount(cell: Any) -> Amount | None:
    try:
        return amount(cell, "," if isinstance(cell, str) and "." not in cell else ".")
    except CellError:
        return None


@functools.lru_cache(maxsize=4096, typed=True)
def kind_of(cell: Any) -> str:
    """One of blank, text, date, money, number, time (with its unit) and count (of kg or pieces)."""
    if isinstance(cell, str) and (cell.isdecimal() or not _DIGIT.search(cell)):
        return "blank" if cell in ("", "-") else "number" if cell.isdecimal() else "text"
    if date_parts(cell) is not None:
        return "date"
    if (found := rough_amount(cell)) is None:
        return "text"
    if CURRENCY.search(as_text(cell)):
        return "money"
    return "time" if found.unit.time else "count" if found.unit.measure else "number"


def is_value(cell: Any) -> bool:
    return kind_of(cell) not in ("blank", "text")


def has_values(row: Row) -> bool:
    return any(map(is_value, row))


def sample_of(cells: Iterable[Any]) -> list[Any]:
    return list(itertools.islice((cell for cell in cells if cell not in ("", "-")), _SAMPLE))


def usual_kind(sample: list[Any]) -> str:
    """Text counts for half, as totals, remarks and mistakes stand among values."""
    kinds = Counter(map(kind_of, sample))
    return max(kinds, key=lambda kind: kinds[kind] * (2 - (kind == "text")), default="blank")
