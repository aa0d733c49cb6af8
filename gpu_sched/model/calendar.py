"""Real time: dates as working hours since a start, and back. Clocks never change for summer."""

import bisect
import itertools
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.stops import Stops, merged

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = 24 * 3600
_SHIFT = re.compile(r"(\d\d?)(?::(\d\d))?\s*-\s*(\d\d?)(?::(\d\d))?")
_WORD = re.compile(
    rf"(?P<days>[a-z]+(?:\s*-\s*[a-z]+)?)|(?P<shift>{_SHIFT.pattern})|(?P<other>[^\s,;])"
)
Shifts = list[tuple[int, int]]
"""Those that begin on one day, in seconds since its midnight. A night shift ends past 24 hours."""


Stop = tuple[datetime, datetime]


def _weekdays(text: str) -> list[int]:
    ends = [
        next(
            (index for index, name in enumerate(_DAYS) if len(word) > 1 and name.startswith(word)),
            -1,
        )
        for word in re.split(r"\s*-\s*", text)
    ]
    if -1 in ends:
        raise ValueError(f"{quoted(text)} is not a day or a range of days")
    return [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]


def _add_shift(week: list[Shifts], days: list[int], text: str) -> None:
    hour, minute, last_hour, last_minute = (int(part or 0) for part in _SHIFT.findall(text)[0])
    begin, end = 60 * (60 * hour + minute), 60 * (60 * last_hour + last_minute)
    if max(minute, last_minute) > 59 or begin >= _DAY or end > _DAY or begin == end:
        raise ValueError(f"{quoted(text)} is not a shift")
    for day in days:
        week[day].append((begin, end if end > begin else end + _DAY))


def _overlap(week: list[Shifts]) -> bool:
    shifts = sorted(
        (day * _DAY + begin, day * _DAY + end)
        for day, own in enumerate([*week, week[0]])
        for begin, end in own
    )
    return any(one[1] > other[0] for one, other in itertools.pairwise(shifts))


def weekly_shifts(hours: str) -> list[Shifts]:
    """From text like "Mon-Fri 08:00-12:00, 13:00-17:00; Sat 08:00-12:00"."""
    week: list[Shifts] = [[] for _ in _DAYS]
    days, have_shift = list[int](), True
    try:
        for word in _WORD.finditer(hours.lower().replace("–", "-")):
            if word["days"]:
                days, have_shift = ([] if have_shift else days) + _weekdays(word["days"]), False
            elif word["shift"]:
                _add_shift(week, days or list(range(7)), word["shift"])
                have_shift = True
            else:
                raise ValueError(f"{quoted(word[0])} is out of place")
        if not have_shift or not any(week):
            raise ValueError("times are missing")
        if _overlap(week):
            raise ValueError("two shifts overlap")
    except ValueError as error:
        raise InputError(
            f"working hours {quoted(hours)}: {error}; write them like 'Mon-Fri 08:00-16:00'"
        ) from None
    return [sorted(day) for day in week]


def working_day_hours(week: list[Shifts]) -> float | None:
    """None if working days differ in length."""
    lengths = {sum(end - begin for begin, end in day) for day in week if day}
    return lengths.pop() / 3600 if len(lengths) == 1 else None


class Calendar:
    """A shift belongs to the day on which it begins, so a holiday takes a night shift whole."""

    def __init__(
        self,
        start: datetime,
        hours: str | None = None,
        holidays: Iterable[date] = (),
        stops: Iterable[Stop] = (),
    ) -> None:
        self.start, self.hours = start, hours
        self.week = [[(0, _DAY)]] * 7 if hours is None else weekly_shifts(hours)
        lengths = [sum(end - begin for begin, end in day) for day in self.week]
        self._before_weekday = [0, *itertools.accumulate(lengths)]
        self._days_off = {day.toordinal() for day in holidays}
        self._holidays = sorted(self._days_off)
        self._lost = [0, *itertools.accumulate(lengths[(day - 1) % 7] for day in self._holidays)]
        self._stops = list(stops)
        self._in_shifts = Stops([self._seconds_before(one) for one in stop] for stop in self._stops)
        """The stops, in seconds of the shifts."""
        self._origin = self._work_before(start)

    def _work_before(self, moment: datetime) -> int:
        return int(self._in_shifts.work_before(self._seconds_before(moment)))

    @property
    def stop_hours(self) -> list[float]:
        """When each stop pauses the work, from the start."""
        return [(pause - self._origin) / 3600 for pause in self._in_shifts.pauses]

    @property
    def weekly_hours(self) -> float:
        return self._before_weekday[7] / 3600

    @property
    def breaks(self) -> int:
        """Its holidays and stops."""
        return len(self._holidays) + len(self._stops)

    @property
    def days_lost(self) -> int:
        """At most, to those."""
        return len(self._holidays) + sum((end - begin).days + 1 for begin, end in self._stops)

    def seconds_to(self, moment: datetime) -> int:
        """From the start, around the clock."""
        return round((moment - self.start).total_seconds())

    def working_periods(self, days: int) -> list[list[int]]:
        """In such seconds, from the day before the start to so many days after it."""
        today = self.start.toordinal()
        midnight = self.seconds_to(datetime.fromordinal(today))
        shifts = [
            (midnight + day * _DAY + begin, midnight + day * _DAY + end)
            for day in range(-1, days + 1)
            if today + day not in self._days_off
            for begin, end in self.week[(today + day - 1) % 7]
        ]
        borders = [-3 * _DAY, *itertools.chain(*merged(shifts)), (days + 3) * _DAY]
        stops = ([self.seconds_to(one) for one in stop] for stop in self._stops)
        closed = merged([*zip(borders[::2], borders[1::2], strict=True), *stops])
        pairs = ([before[1], after[0]] for before, after in itertools.pairwise(closed))
        return [pair for pair in pairs if -2 * _DAY <= pair[0] < (days + 2) * _DAY]

    def _before_day(self, ordinal: int) -> int:
        """The seconds in all shifts of earlier days."""
        weeks, weekday = divmod(ordinal - 1, 7)
        lost = self._lost[bisect.bisect_left(self._holidays, ordinal)]
        return weeks * self._before_weekday[7] + self._before_weekday[weekday] - lost

    def _seconds_before(self, moment: datetime) -> int:
        day, now = moment.toordinal(), 3600 * moment.hour + 60 * moment.minute + moment.second
        return (
            self._before_day(day - 1) + self._worked(day - 1, now + _DAY) + self._worked(day, now)
        )

    def _worked(self, ordinal: int, until: int) -> int:
        """Of one day's shifts, up to so many seconds after its midnight."""
        worked = 0
        for begin, end in () if ordinal in self._days_off else self.week[(ordinal - 1) % 7]:
            if begin < until:
                worked += min(until, end) - begin
        return worked

    def hours_until(self, moment: datetime) -> float:
        """Negative for a moment before the start."""
        return (self._work_before(moment) - self._origin) / 3600

    def moment(self, hours: float, ending: bool) -> datetime:
        """At a break, work that is `ending` does so before it, and other work starts after it."""
        wanted = self._origin + round(hours * 3600)
        ending = ending and wanted != self._origin
        find = bisect.bisect_left if ending else bisect.bisect_right
        wanted = self._in_shifts.moment(wanted, ending)
        day = find(range(1, date.max.toordinal()), wanted, key=self._before_day)
        rest = wanted - self._before_day(day)
        for begin, end in self.week[(day - 1) % 7] if day else ():
            if rest < end - begin + ending:
                return datetime.fromordinal(day) + timedelta(seconds=begin + rest)
            rest -= end - begin
        raise InputError(f"{hours:g} hours from the start is outside the years 1 to 9999")
