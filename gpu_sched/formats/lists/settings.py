"""The options that settle how a job list is read."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.formats.source import Source
from gpu_sched.model.calendar import Calendar

_LONGEST_HOLIDAY_DAYS = 3660


@dataclass(frozen=True)
class ListSettings:
    """`read_all` documents them."""

    columns: Mapping[str, str | int | Sequence[str]] | None = None
    sheet: str | int | None = None
    day_first: bool | None = None
    decimal: str | None = None
    start: str | date | None = None
    hours: str | None = None
    holidays: str | Iterable[str | date] | None = None
    setups: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, ".,")

    def calendar(self) -> Calendar | None:
        if self.start is None:
            if self.hours is not None or self.holidays:
                raise InputError(
                    "working hours and holidays need --start, the time at which work begins"
                )
            return None
        return Calendar(_start(self.start), self.hours, _holidays(self.holidays or ()))


def _start(start: str | date) -> datetime:
    try:
        if start == "now":
            return datetime.now().replace(second=0, microsecond=0)
        moment = datetime.fromisoformat(start.strip()) if isinstance(start, str) else start
        moment = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    except (ValueError, TypeError):
        raise InputError(
            f"--start takes a time like 2027-03-01T08:00, or now, not {quoted(start)}"
        ) from None
    if moment.tzinfo:
        raise InputError("--start takes the shop's local time, with no time zone")
    return moment


def _holidays(given: str | Iterable[str | date]) -> list[date]:
    """Dates, ranges written first..last, and files of those."""
    days = []
    for item in [given] if isinstance(given, str | date | os.PathLike) else given:
        if isinstance(item, date):
            days.append(item)
            continue
        text = re.sub("#.*", "", Source(item).text) if os.path.isfile(item) else str(item)
        for word in re.findall(r"[^\s,;]+", text):
            try:
                first, last = (date.fromisoformat(end) for end in (word.split("..") * 2)[:2])
                if not 0 <= (last - first).days <= _LONGEST_HOLIDAY_DAYS:
                    raise ValueError
            except ValueError:
                raise InputError(
                    f"the holiday {quoted(word)} is not a date like 2027-12-24, a range like "
                    "2027-12-24..2027-12-31, or a file of those"
                ) from None
            days += [first + timedelta(step) for step in range((last - first).days + 1)]
    return days
