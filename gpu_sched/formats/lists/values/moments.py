"""Columns of dates, as hours from the start of work."""

from datetime import date, datetime, time
from typing import Any

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells import dates
from gpu_sched.formats.lists.cells.date_codes import coded_date, is_no_date
from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.values.columns import Columns
from gpu_sched.formats.lists.values.due_dates import is_blank, no_due_date
from gpu_sched.model.calendar import Calendar


def asking_for_start(first: date) -> str:
    return f"--start {first:%Y-%m-%d}T08:00"


class Moments:
    def __init__(
        self,
        columns: Columns,
        candidates: list[int],
        day_first: bool | None,
        calendar: Calendar | None,
    ) -> None:
        self._columns, self._table, self._calendar = columns, columns.table, calendar
        parts = {
            index: {cell: dates.date_parts(cell) for cell in columns.distinct[index]}
            for index in candidates
        }
        self.written = {
            index: own
            for index, own in parts.items()
            if any(found and not is_blank(cell) for cell, found in own.items())
        }
        """The columns in which some cell is plainly a date."""
        self.day_first = day_first
        if day_first is None:
            found = (one for own in self.written.values() for one in own.values())
            self.day_first = dates.day_comes_first(found)
            if self.day_first is not None:
                first = "day" if self.day_first else "month"
                self._table.notes.append(f"Dates have the {first} first, as some of them show.")
        self.dates: dict[str, list[date | None]] = {}
        """The due dates and the hard deadlines, as written."""

    def _day(self, column: int, cell: Any) -> date | None:
        parts = self.written.get(column, {}).get(cell)
        if type(parts) is datetime and not parts.microsecond:
            return parts
        if is_blank(cell):
            return None
        if parts is not None:
            return dates.to_date(parts, self.day_first)
        if (code := rough_amount(cell)) and not code.unit.time:
            if is_no_date(code.value):
                return None
            if day := coded_date(code.value):
                return day
        raise CellError(f"{quoted(as_text(cell))} is not a date, as others in the column are")

    def hours(
        self, column: int, role: str, may_be_blank: bool, *other_readings: str
    ) -> list[float | None]:
        """None for a job that has no date."""
        columns, calendar = self._columns, self._calendar
        days = columns.each(column, lambda cell: self._day(column, cell))
        given = [day for day in days.values() if day]
        if len(given) < len(days) and not may_be_blank:
            cell = next(cell for cell, day in days.items() if not day)
            raise columns.fault(column, cell, no_due_date(cell))
        if calendar is None:
            first = min(dates.moment_of(day, False) for day in given)
            raise doubt(
                f"the column {self._table.title(column)} holds dates: when does work begin?",
                [f"with your own time, or now: {asking_for_start(first)}", *other_readings],
            )
        is_end = role != "release"
        if is_end:
            if not self.dates:
                self._explain(given)
            self.dates[role] = columns.by_job(column, days)
        hours = {
            cell: calendar.hours_until(dates.moment_of(day, is_end)) if day else None
            for cell, day in days.items()
        }
        return columns.by_job(column, hours)

    def _explain(self, due: list[date]) -> None:
        if not all(isinstance(day, datetime) for day in due):
            self._table.notes.append("A date with no time is due at the end of that day.")
        elif all(isinstance(day, datetime) and day.time() == time() for day in due):
            self._table.notes.append(
                "Every due time is 00:00, the start of its day. Remove the times to mean the end."
            )
