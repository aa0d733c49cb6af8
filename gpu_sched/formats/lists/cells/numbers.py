"""Numbers and lengths of time as people write them."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import CellError, as_text, narrow
from gpu_sched.formats.lists.language.units import NO_UNIT, Unit, unit_of

_GAP = "[ \u00a0\u202f\u2009'’]"
_MONEY = r"(?:R?\$|[€£¥￥₺元円]|zł|USD|EUR|GBP|PLN|CHF|TL)"
CURRENCY = re.compile(rf"^{_MONEY}\s*|\s*{_MONEY}$")
_UNSURE = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
SIMPLE_DECIMAL = re.compile(r"-?\d{1,15}\.(?:\d\d?|\d{4,20})", re.ASCII)
"""It can be read only one way. Most cells are, so it is tried first."""
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    rf"([-+]?[1-9]\d{{0,2}}(?P<mark>[.,]|{_GAP})\d{{3}}(?:(?P=mark)\d{{3}})*)(?:(?!(?P=mark))([.,])(\d+))?",
    re.ASCII,
)
_CLOCK = re.compile(r"(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")
_TWO_PARTS = re.compile(r"(\d{1,9})\s*([^\W\d]+)\.?\s*([0-5]?\d)\s*([^\W\d]*)\.?")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,'’\s]*\d)\s*((?:[^\W\d]|/).*)")
_SMALLER = {"hours": "minutes", "minutes": "seconds"}
_EXCEL_DAY_ZERO = datetime(1899, 12, 31)
_LONGEST = 400
_ON_CLOCK = Unit("seconds")


class Amount(NamedTuple):
    value: int | float
    unit: Unit = NO_UNIT
    on_clock: bool = False


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """What the cells that can be read only one way show, if they agree."""
    marks: set[str | None] = set()
    for cell in cells:
        if not isinstance(cell, str) or len(cell) >= _LONGEST:
            continue
        if SIMPLE_DECIMAL.fullmatch(cell):
            marks.add(".")
        elif "." in (text := narrow(cell)) or "," in text:
            text = re.sub(r"^[^\d.,]+|\D+$", "", text)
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
    text = CURRENCY.sub("", narrow(cell[:_LONGEST]).lstrip("'").replace("−", "-"))
    if _UNSURE.fullmatch(text):
        if decimal is None:
            whole = re.sub("[.,]", "", text)
            mark, other = ".," if "." in text else ",."
            raise CellError(
                f"{quoted(cell)} can be a decimal or {whole}",
                f"if it is a decimal: --decimal {mark}",
                f"if it is {whole}: --decimal {other}",
            )
        text = text if decimal in text else re.sub("[.,]", "", text)
    elif grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped["mark"], "") + (f".{grouped[4]}" if grouped[4] else "")
    if not _PLAIN.fullmatch(text) or len(cell) > _LONGEST:
        raise CellError(f"{quoted(cell)} is not a number")
    return int(text) if re.fullmatch(r"[-+]?\d{1,19}", text) else float(text.replace(",", "."))


def amount(cell: Any, decimal: str | None, clock_unit: str = "hours") -> Amount:
    """A number, perhaps with its unit, or a length of time. 2:30 begins with the `clock_unit`."""
    if isinstance(cell, time):
        cell = datetime.combine(_EXCEL_DAY_ZERO, cell)
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell -= _EXCEL_DAY_ZERO
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds(), 3)
        return Amount(seconds if seconds % 1 and seconds < 60 else round(seconds), _ON_CLOCK, True)
    if isinstance(cell, str) and not cell.isdigit() and len(cell) < _LONGEST:
        text = narrow(cell)
        if clock := _CLOCK.fullmatch(text):
            seconds = 60 * int(clock[2]) + int(clock[3])
            if clock[4] or clock_unit == "hours":
                seconds = 60 * seconds + int(clock[4] or 0)
            return Amount(-seconds if clock[1] else seconds, _ON_CLOCK, on_clock=True)
        if (both := _TWO_PARTS.fullmatch(text)) and (larger := unit_of(both[2])):
            smaller = _SMALLER.get(larger.time or "")
            if smaller and (not both[4] or (unit_of(both[4]) or NO_UNIT).time == smaller):
                return Amount(60 * int(both[1]) + int(both[3]), Unit(smaller), on_clock=True)
        if (found := _WITH_UNIT.fullmatch(text)) and (unit := unit_of(found[2])):
            return Amount(number(found[1], decimal), unit)
    return Amount(number(cell, decimal))
