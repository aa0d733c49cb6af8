"""A table's columns as numbers, with all times in one unit."""

from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists import dates
from gpu_sched.formats.lists.numbers import (
    SIMPLE_DECIMAL,
    Amount,
    CellError,
    amount,
    decimal_mark,
    number,
)
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table, as_text
from gpu_sched.limits import LARGEST_NUMBER
from gpu_sched.model.calendar import working_day_hours

Value = TypeVar("Value")
_TIME_ROLES = ("duration", "due", "release", "setup", "initial_setup")
_MAY_BE_EMPTY = ("release", "setup", "initial_setup")
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK_PARTS = 360_000
"""Hundredths of a second in an hour."""
_DATE_SERIALS = (40_000, 60_000)
"""Days since 1900, as a spreadsheet writes a date whose format was lost."""


def _as_written(value: int | float) -> Fraction:
    """Keeps a cell's noise, which costing sees through, so that the instance keeps its digest."""
    written, parts = Fraction(Decimal(repr(value))), round(value * _CLOCK_PARTS)
    on_clock = written.denominator > 10**9 and parts / _CLOCK_PARTS == value
    return Fraction(parts, _CLOCK_PARTS) if on_clock else written


class Values:
    """Cells repeat a lot, so each distinct one is worked out once."""

    def __init__(self, table: Table, settings: ListSettings, separator: str) -> None:
        self._table, self.calendar = table, settings.calendar()
        self._roles = {index: role for role in _TIME_ROLES for index in table.roles.get(role, ())}
        weights = [
            index for role in ("weight", "early_weight") for index in table.roles.get(role, ())
        ]
        self._cells = {
            index: dict.fromkeys(table.column(index)) for index in (*self._roles, *weights)
        }
        shown = settings.decimal or decimal_mark(
            cell for cells in self._cells.values() for cell in cells
        )
        # With commas between cells the point is the decimal mark; "1,234" stays doubtful.
        self.decimal, self._point_assumed = shown, shown is None and separator != ";"
        moments = {
            index: {cell: dates.date_parts(cell) for cell in self._cells[index]}
            for index, role in self._roles.items()
            if role in ("due", "release")
        }
        self._dates = {index: own for index, own in moments.items() if any(own.values())}
        self._day_first = settings.day_first
        if self._day_first is None:
            self._day_first = dates.day_comes_first(
                one for own in self._dates.values() for one in own.values()
            )
            if self._day_first is not None:
                table.notes.append(
                    f"Dates have the {'day' if self._day_first else 'month'} first, "
                    "as some of them show."
                )
        self._amounts = {
            index: self._each(index, self._amount_reader(index))
            for index in self._roles
            if index not in self._dates
        }
        self.unit, self.duration_unit = self._choose_unit()
        self.due_dates: list[date] | None = None

    def _each(self, column: int, read: Callable[[Any], Value]) -> dict[Any, Value]:
        found = {}
        for cell in self._cells[column]:
            try:
                found[cell] = read(cell)
            except CellError as error:
                job = self._table.column(column).index(cell)
                raise InputError(f"{self._table.place(job, column)}: {error}") from None
        return found

    def mark_for(self, cell: Any) -> str | None:
        return "." if self._point_assumed and "," not in str(cell) else self.decimal

    def _amount_reader(self, column: int) -> Callable[[Any], Amount]:
        unit = self._table.units[column]

        def read(cell: Any) -> Amount:
            if isinstance(cell, str) and SIMPLE_DECIMAL.fullmatch(cell):
                return Amount(float(cell), unit)
            if cell in ("", "-") and self._roles[column] in _MAY_BE_EMPTY:
                return Amount(0)
            found = amount(cell, self.mark_for(cell))
            if found.on_clock and self.calendar and self._roles[column] in ("due", "release"):
                raise CellError(
                    f"{quoted(as_text(cell))} can be a time of day or a length of time: "
                    "write the date too"
                )
            return Amount(found.value, found.unit or unit, found.on_clock)

        return read

    def _choose_unit(self) -> tuple[str, str]:
        """The instance's unit, and the one that a bare duration has."""
        stated: dict[int, set[str]] = {
            index: {"hours" if one.on_clock else one.unit for one in own.values() if one.unit}
            for index, own in self._amounts.items()
        }
        units = set[str]().union(*stated.values())
        unit = "hours" if self.calendar or len(units) > 1 else min(units, default="")
        of_durations = set[str]().union(*(stated[index] for index in self._table.roles["duration"]))
        for index, own in self._amounts.items():
            bare = next((cell for cell, one in own.items() if one.unit is None and one.value), None)
            if bare is not None and (
                len(units) > 1 and len(stated[index]) != 1 and len(of_durations) != 1
            ):
                place = self._table.place(self._table.column(index).index(bare), index)
                raise InputError(
                    f"{place}: {quoted(bare)} has no unit, "
                    f"and the list mixes {' and '.join(sorted(units))}"
                )
        self._stated = stated
        return unit, min(of_durations) if len(of_durations) == 1 else unit

    def _seconds_in(self, unit: str) -> Fraction:
        if unit in _SECONDS:
            return Fraction(_SECONDS[unit])
        day = working_day_hours(self.calendar.week) if self.calendar else None
        if day is None or self.calendar is None:
            raise CellError(
                f"how many working hours are in its {unit}? Use one unit throughout, "
                "or give --start and --hours with days of equal length"
            )
        return Fraction(round(day * 3600)) * (
            sum(map(bool, self.calendar.week)) if unit == "weeks" else 1
        )

    def in_unit(self, found: Amount, bare_unit: str) -> int | float:
        unit = found.unit or bare_unit
        if unit == self.unit or not found.value or not self.unit:
            if unit != self.unit and found.value:
                raise CellError(
                    f"it is in {unit}, but the job list names no unit: "
                    "put one in its duration header"
                )
            return found.value
        return float(
            _as_written(found.value) * self._seconds_in(unit) / self._seconds_in(self.unit)
        )

    def _by_job(
        self, column: int, read: Callable[[Any], int | float], signed: bool = False
    ) -> list[int | float]:
        def checked(cell: Any) -> int | float:
            value = read(cell)
            if value < 0 and not signed:
                raise CellError(f"{as_text(cell)} is negative")
            if abs(value) > LARGEST_NUMBER:
                raise CellError(f"{quoted(cell)} is too large for 64-bit integers")
            return value

        known = self._each(column, checked)
        return [known[cell] for cell in self._table.column(column)]

    def weights(self, column: int) -> list[int | float]:
        return self._by_job(column, lambda cell: number(cell, self.mark_for(cell)))

    def times(self, column: int) -> list[int | float]:
        role = self._roles[column]
        if column in self._dates:
            return self._hours_from_dates(column, role == "due")
        own, stated = self._amounts[column], self._stated[column]
        bare_unit = min(stated) if len(stated) == 1 else self.duration_unit
        if (
            self.calendar
            and role == "due"
            and all(
                _DATE_SERIALS[0] < one.value < _DATE_SERIALS[1] and not one.unit
                for one in own.values()
            )
        ):
            raise InputError(
                f"{self._table.place(0, column)}: these numbers look like dates that lost their "
                "format: save them as dates"
            )
        return self._by_job(
            column, lambda cell: self.in_unit(own[cell], bare_unit), signed=role == "due"
        )

    def _hours_from_dates(self, column: int, is_due: bool) -> list[int | float]:
        def read(cell: Any) -> date | None:
            if (parts := self._dates[column][cell]) is not None:
                return dates.to_date(parts, self._day_first)
            if cell in ("", "-") and not is_due:
                return None
            raise CellError(
                "the cell is empty"
                if cell == ""
                else f"{quoted(as_text(cell))} is not a date, as others in the column are"
            )

        days, calendar = self._each(column, read), self.calendar
        if calendar is None:
            title = quoted(self._table.header[column])
            raise InputError(
                f"the column {title} holds dates: say when work begins, "
                "as in --start 2027-03-01T08:00"
            )
        if is_due:
            self.due_dates = [days[cell] or date.max for cell in self._table.column(column)]
            if not all(isinstance(day, datetime) for day in days.values()):
                self._table.notes.append("A date with no time is due at the end of that day.")
            elif all(isinstance(day, datetime) and day.time() == time() for day in days.values()):
                self._table.notes.append(
                    "Every due time is 00:00, the start of its day. "
                    "Remove the times to mean the end."
                )

        def hours(cell: Any) -> float:
            found = calendar.hours_until(dates.moment_of(day, is_due)) if (day := days[cell]) else 0
            return found if is_due else max(found, 0)

        return self._by_job(column, hours, signed=True)
