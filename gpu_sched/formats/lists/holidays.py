"""Days off, and stops for part of a day."""

import os
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import TypeAlias

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.source import Source
from gpu_sched.model.calendar import Stop

Holidays: TypeAlias = str | Iterable[str | date | Stop | list[str]]
_LONGEST = timedelta(days=3660)
_ONE_DAY = timedelta(days=1)
_TIME = re.compile(r"(?:(?P<day>[\d-]+)T)?(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?")


def extra_hours_in(given: Holidays) -> list[Stop]:
    """They are written as stops are."""
    days, periods = days_and_stops(given, is_extra=True)
    if days:
        raise InputError(f"extra hours need their times, as in {days[0]}T06:00..14:00")
    return periods


def days_and_stops(given: Holidays, is_extra: bool = False) -> tuple[list[date], list[Stop]]:
    """From dates, ranges written first..last, pairs of moments, and files of those."""
    days, stops = list[date](), list[Stop]()
    for item in [given] if isinstance(given, str | date | os.PathLike) else given:
        if isinstance(item, date):
            days.append(item)
            continue
        if isinstance(item, tuple | list):
            text = "..".join(map(str, item))
        else:
            text = _in_file(item) if os.path.isfile(item) else str(item)
        text = re.sub(r"(?<=\d) +(?=\d\d?:)", "T", re.sub(r" *\.\. *", "..", text))
        for word in re.findall(r"[^\s,;]+", text):
            try:
                if ":" in word:
                    stops.append(_stop(*word.split("..")))
                else:
                    days += _days(*word.split(".."))
            except (ValueError, TypeError, OverflowError):
                if is_extra:
                    raise InputError(
                        f"the extra hours {quoted(word)} are not like 2027-04-10T06:00..14:00"
                    ) from None
                raise InputError(
                    f"the holiday {quoted(word)} is not a date like 2027-12-24, a range like "
                    "2027-12-24..2027-12-31, a stop like 2027-04-05T02:00..2027-04-05T04:00, "
                    "or a file of those"
                ) from None
    return days, stops


def _in_file(path: str) -> str:
    return re.sub("#.*", "", Source(path, has_option=False).text)


def _days(first: str, last: str | None = None) -> list[date]:
    begin, end = date.fromisoformat(first), date.fromisoformat(first if last is None else last)
    if not timedelta() <= end - begin <= _LONGEST:
        raise ValueError
    return [begin + timedelta(step) for step in range((end - begin).days + 1)]


def _stop(first: str, last: str) -> Stop:
    """An end with no date is the next such time. A date with no time counts whole."""
    begin = _moment(first, None)
    end = _moment(last, begin.date())
    if ":" not in last or ("T" not in last and end < begin):
        end += _ONE_DAY
    if not timedelta() < end - begin <= _LONGEST:
        raise ValueError
    return begin, end


def _moment(text: str, day: date | None) -> datetime:
    if not (found := _TIME.fullmatch(text)):
        return datetime.combine(date.fromisoformat(text), time())
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    own_day = date.fromisoformat(found["day"] or "") if found["day"] or not day else day
    if (hour, minute, second) == (24, 0, 0):
        return datetime.combine(own_day, time()) + _ONE_DAY
    return datetime.combine(own_day, time(hour, minute, second))
