"""Numbers and lengths of time as people write them."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.headers import UNITS
from gpu_sched.formats.lists.table import as_text

_GAP = "[ \u00a0\u202f\u2009'’]"
_CURRENCY = re.compile(r"^(?:[$€£¥]|USD|EUR|GBP|PLN)\s*|\s*(?:[$€£¥]|zł|USD|EUR|GBP|PLN)$")
_UNSURE = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
SIMPLE_DECIMAL = re.compile(r"-?\d{1,15}\.(\d\d?|\d{4,20})", re.ASCII)
"""It can be read only one way. Most cells are, so it is tried first."""
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    rf"([-+]?[1-9]\d{{0,2}}(?P<mark>[.,]|{_GAP})\d{{3}}(?:(?P=mark)\d{{3}})*)(?:(?!(?P=mark))([.,])(\d+))?",
    re.ASCII,
)
_CLOCK = re.compile(r"(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")
_HOURS_AND_MINUTES = re.compile(
    r"(\d{1,9})\s*h(?:ours?|rs?)?\s*([0-5]?\d)\s*(?:m|mins?|minutes?)?", re.IGNORECASE
)
_WITH_UNIT = re.compile(r"(.*\d)\s*([a-zA-Z]+)\.?")
_EXCEL_DAY_ZERO = datetime(1899, 12, 31)
_LONGEST = 400


class CellError(Exception):
    """What is wrong with a cell. The caller knows where it is."""


class Amount(NamedTuple):
    value: int | float
    unit: str | None = None
    on_clock: bool = False


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """What the cells that can be read only one way show, if they agree."""
    marks: set[str | None] = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and len(cell) < _LONGEST:
            if SIMPLE_DECIMAL.fullmatch(cell):
                marks.add(".")
                continue
            text = re.sub(r"^[^\d.,]+|\D+$", "", cell)
            if _UNSURE.fullmatch(text):
                continue
            if grouped := _GROUPED.fullmatch(text):
                marks.add(grouped[3] or {".": ",", ",": "."}.get(grouped["mark"]))
            elif _PLAIN.fullmatch(text):
                marks.add("." if "." in text else "," if "," in text else None)
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


def number(cell: Any, decimal: str | None) -> int | float:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        value = cell
    elif isinstance(cell, str) and SIMPLE_DECIMAL.fullmatch(cell):
        return float(cell)
    elif cell == "":
        raise CellError("the cell is empty")
    elif isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) < 19:
        return int(cell)
    else:
        value = _from_text(as_text(cell), decimal)
    if not math.isfinite(value):
        raise CellError(f"{quoted(cell)} is not a finite number")
    return value


def _from_text(cell: str, decimal: str | None) -> int | float:
    text = _CURRENCY.sub("", cell[:_LONGEST].lstrip("'").replace("−", "-"))
    if _UNSURE.fullmatch(text):
        if decimal is None:
            whole = re.sub("[.,]", "", text)
            raise CellError(
                f"{quoted(cell)} can be a decimal or {whole}: "
                "give the decimal mark with --decimal . or --decimal ,"
            )
        text = text if decimal in text else re.sub("[.,]", "", text)
    elif grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped["mark"], "") + (f".{grouped[4]}" if grouped[4] else "")
    if not _PLAIN.fullmatch(text) or len(cell) > _LONGEST:
        raise CellError(f"{quoted(cell)} is not a number")
    return int(text) if re.fullmatch(r"[-+]?\d{1,19}", text) else float(text.replace(",", "."))


def amount(cell: Any, decimal: str | None) -> Amount:
    """A length of time: a number, perhaps with its unit, or h:mm."""
    if isinstance(cell, time):
        cell = datetime.combine(_EXCEL_DAY_ZERO, cell)
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell -= _EXCEL_DAY_ZERO
    if isinstance(cell, timedelta):
        return Amount(round(cell.total_seconds()), "seconds", on_clock=True)
    if isinstance(cell, str) and not cell.isdigit() and len(cell) < _LONGEST:
        if clock := _CLOCK.fullmatch(cell):
            seconds = 3600 * int(clock[2]) + 60 * int(clock[3]) + int(clock[4] or 0)
            return Amount(-seconds if clock[1] else seconds, "seconds", on_clock=True)
        if both := _HOURS_AND_MINUTES.fullmatch(cell):
            return Amount(60 * int(both[1]) + int(both[2]), "minutes", on_clock=True)
        if (found := _WITH_UNIT.fullmatch(cell)) and found[2].lower() in UNITS:
            return Amount(number(found[1], decimal), UNITS[found[2].lower()])
    return Amount(number(cell, decimal))
