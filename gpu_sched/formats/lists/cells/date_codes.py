"""Dates that are written as numbers: yyyymmdd, and a spreadsheet's count of days."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import Literal

_DAY_ZERO = datetime(1899, 12, 30)
_DAY_NUMBERS = range(36_526, 62_094)
"""The years 2000 to 2069."""
_YEARS = range(1990, 2100)
_NO_DATE = 0, 99_991_231, 99_999_999
"""What business systems write for none."""
_USUAL_SPREAD_DAYS, _FARTHEST_DAYS = 1100, 7300
Number = int | float


def _from_digits(value: Number) -> date | None:
    text = "" if value % 1 else str(int(value))
    if len(text) not in (8, 12, 14) or int(text[:4]) not in _YEARS:
        return None
    try:
        return (
            datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
            if text[8:]
            else date.fromisoformat(text)
        )
    except ValueError:
        return None


def _from_day_number(value: Number) -> date:
    moment = _DAY_ZERO + timedelta(seconds=round(value * 86_400))
    return moment if value % 1 else moment.date()


def coded_date(value: Number) -> date | None:
    if value < _DAY_NUMBERS.start:
        return None
    return _from_day_number(value) if value < _DAY_NUMBERS.stop else _from_digits(value)


def is_no_date(value: Number) -> bool:
    return value in _NO_DATE


def is_far_off(least: Number, work: float) -> bool:
    """As dates are in other codes: 270405, 202714, or seconds since 1970."""
    return least > max(10_000, 1000 * work)


def verdict(
    values: Collection[Number], work: float, says_date: bool, start: datetime | None
) -> Literal["numbers", "dates", "either"]:
    """What a column holds, by job. `work` is the time that all jobs take, in the column's unit.

    Due times that are numbers are about as large as the work, and spread over it. Dates are not.
    """
    given = [value for value in values if value not in _NO_DATE]
    sample = given[:: len(given) // 200 + 1]
    days = [day.toordinal() for value in sample if (day := coded_date(value))]
    in_digits = bool(given) and max(given) > _DAY_NUMBERS.stop
    # Few numbers of eight digits are dates by chance, so the rest are then mistyped dates.
    if not days or (2 * len(days) <= len(sample) if in_digits else len(days) < len(sample)):
        return "numbers"
    distance = None if start is None else abs(min(days) - start.toordinal())
    if 4 * work < min(given):
        return "either" if distance and distance > _FARTHEST_DAYS else "dates"
    if max(days) - min(days) > _USUAL_SPREAD_DAYS:
        return "either" if in_digits else "numbers"
    if distance is not None and distance < _USUAL_SPREAD_DAYS:
        return "dates"
    return "either" if says_date or in_digits or len(set(given)) > 1 else "numbers"
