"""The one unit of an instance's times."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from gpu_sched.formats.lists.cells.text import CellError
from gpu_sched.model.calendar import Calendar, working_day_hours

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK_PARTS = 360_000
"""Hundredths of a second in an hour."""


def as_written(value: int | float) -> Fraction | int:
    """Keeps a cell's noise, which costing sees through, so that the instance keeps its digest."""
    if isinstance(value, int):
        return value
    written, parts = Fraction(Decimal(repr(value))), round(value * _CLOCK_PARTS)
    on_clock = written.denominator > 10**9 and parts / _CLOCK_PARTS == value
    return Fraction(parts, _CLOCK_PARTS) if on_clock else written


@dataclass(frozen=True)
class TimeScale:
    unit: str
    """Empty if the list names none."""
    calendar: Calendar | None

    @property
    def around_the_clock(self) -> "TimeScale":
        return TimeScale(self.unit, Calendar(datetime.min))

    def _seconds_in(self, unit: str) -> int:
        if unit in _SECONDS:
            return _SECONDS[unit]
        day = working_day_hours(self.calendar.week) if self.calendar else None
        if day is None or self.calendar is None:
            raise CellError(
                f"how many working hours are in its {unit}? Use one unit throughout, "
                "or give working days of equal length",
                "with your own hours: "
                + "--start now " * (self.calendar is None)
                + '--hours "Mon-Fri 08:00-16:00"',
            )
        return round(day * 3600) * (sum(map(bool, self.calendar.week)) if unit == "weeks" else 1)

    def factor(self, unit: str) -> Fraction | int:
        if unit == self.unit:
            return 1
        if not self.unit:
            raise CellError(
                f"it is in {unit}, but the job list names no unit",
                *(
                    f"if its times are in {own}: --unit duration={own}"
                    for own in ("hours", "minutes")
                ),
            )
        return Fraction(self._seconds_in(unit), self._seconds_in(self.unit))

    def converted(self, value: int | float, unit: str) -> int | float:
        if unit == self.unit or not value:
            return value
        return float(as_written(value) * self.factor(unit))
