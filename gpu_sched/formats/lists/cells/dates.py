"""Dates as people write them."""

import functools
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import CellError, narrow
from gpu_sched.formats.lists.language.words import compact, vocabulary

_TIME = (
    r"(?:(?:t|,?\s+(?:at\s+)?)(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]))"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>z|utc|[-+]\d\d:?\d\d)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+)?"
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME, re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})年 ?(?P<month>\d\d?)月 ?(?P<day>\d\d?)日",
        r"(?P<year>[12]\d{3})(?P<month>\d\d)(?P<day>\d\d)(?=[t ])",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<one>\d\d?)[-/](?P<two>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?(?: de |[- /]?)(?P<name>[^\W\d_]{3,12})\.?"
        r"(?: de |[- /,]*)(?P<year>\d{4}|\d\d)",
        r"(?P<name>[^\W\d_]{3,12})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]
_COMMONEST = re.compile(r"[2-8]\d{3}-\d\d-\d\d[ T]([01]\d|2[0-3]):\d\d(:\d\d)?", re.ASCII)
Parts = dict[str, Any]


def date_parts(cell: Any) -> Parts | date | None:
    """None if the cell is no date."""
    if isinstance(cell, date):
        return cell if cell.year > 1900 else None
    if isinstance(cell, str) and 6 <= len(cell) < 60 and not cell.replace(".", "", 1).isdigit():
        if _COMMONEST.fullmatch(cell):
            try:
                return datetime.fromisoformat(cell)
            except ValueError:
                pass  # the long way names what is wrong with it
        text = re.sub(r" ?\(.\)", "", narrow(cell))  # a weekday, as in 2027/4/5(月)
        for form in _FORMS:
            if found := form.fullmatch(text):
                return found.groupdict() | {"text": cell}
    return None


def day_comes_first(dates: Iterable[Parts | date | None]) -> bool | None:
    """What the dates that can be read only one way show, if they agree."""
    pairs = [
        (int(one["one"]), int(one["two"]))
        for one in dates
        if isinstance(one, dict) and "one" in one
    ]
    shown = {first > 12 for first, second in pairs if max(first, second) > 12}
    return shown.pop() if len(shown) == 1 else None


@functools.lru_cache(maxsize=256)
def _month(name: str) -> int:
    """0 unless the name, or its start, is that of one month in all languages that have it."""
    start = compact(name)
    months = {month for whole, month in vocabulary().months.items() if whole.startswith(start)}
    return months.pop() if len(months) == 1 else 0


def to_date(parts: Parts | date, day_first: bool | None) -> date:
    """A datetime if there is a time of day."""
    if isinstance(parts, datetime) and parts.microsecond:  # workbooks hold 08:00 as 07:59:59.999
        return (min(parts, datetime.max - timedelta(1)) + timedelta(seconds=0.5)).replace(
            microsecond=0
        )
    if isinstance(parts, date):
        return parts
    text, day, month = quoted(parts["text"]), parts.get("day"), parts.get("month")
    if parts["zone"]:
        raise CellError(f"{text} has a time zone: write the shop's local time")
    if "one" in parts:
        if day_first is None and int(parts["one"]) != int(parts["two"]):
            raise CellError(
                f"in {text}, which comes first, the day or the month?",
                "--day-first",
                "--month-first",
            )
        day, month = (parts["one"], parts["two"]) if day_first else (parts["two"], parts["one"])
    if "name" in parts:
        month = _month(parts["name"])
    try:
        found = date(
            int(parts["year"]) + 2000 * (len(parts["year"]) == 2), int(month or 0), int(day or 0)
        )
        if parts["hour"] is None:
            return found
        hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
        if parts["half"] and hour <= 12:
            hour = hour % 12 + 12 * (parts["half"][0] in "pP")
        if (hour, minute, second) == (24, 0, 0):
            return found
        return datetime.combine(found, time(hour, minute, second))
    except ValueError:
        raise CellError(f"{text} is not a date that exists") from None


def moment_of(day: date, at_end: bool) -> datetime:
    """A date with no time means the end of that day, or its start."""
    if isinstance(day, datetime):
        return day
    return datetime.combine(day, time()) + timedelta(days=at_end and day < date.max)
