"""A table's columns as numbers, with all times in one unit."""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.formats.lists.cells import date_codes
from gpu_sched.formats.lists.cells.numbers import CURRENCY, SIMPLE_DECIMAL, Amount, number
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.choices import IN_FORMULA, OF_THE_HOURS, TIME_ROLES, role_named
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.units import NO_UNIT, RATE, TIME_UNITS, unit_of
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.columns import Columns, checked
from gpu_sched.formats.lists.values.due_dates import is_blank, no_due_date
from gpu_sched.formats.lists.values.moments import Moments, asking_for_start
from gpu_sched.formats.lists.values.products import (
    NO_TIME,
    Ratio,
    exact_sum,
    exact_times,
    product,
    rounded,
    slowness,
)
from gpu_sched.formats.lists.values.progress import shares_left
from gpu_sched.formats.lists.values.time_scale import TimeScale
from gpu_sched.model.calendar import Calendar

Number = int | float
TIMES_OF_ROLES = ("duration", "due", "release", "hard_deadline", "setup", "initial_setup", "lag")
_FIGURES = (
    "weight", "early_weight", "quantity", "base_quantity", "per_cycle", "done", "ordered", "speed",
    "efficiency", IN_FORMULA,
)  # fmt: skip
_MOMENTS = ("due", "release", "hard_deadline")
_NOTHING = Amount(0)
_GAPS = ("–", "—", "--", "NaN", "nan")


def given_units(settings: ListSettings) -> dict[str, str]:
    """The user's `--unit` choices, by role."""
    units = {}
    for name, text in (settings.units or {}).items():
        role = "duration" if role_named(name) in TIME_ROLES else role_named(name)
        check_choice("role for a unit", role, (*TIMES_OF_ROLES, "change_time"))
        units[role] = (unit_of(str(text)) or NO_UNIT).time or text
        check_choice("unit", units[role], (*TIME_UNITS, *("date", "number") * (role in _MOMENTS)))
    return units


def _time_roles(table: Table) -> dict[int, str]:
    roles: dict[int, str] = {}
    for role in TIMES_OF_ROLES:
        for index in table.roles.get(role, ()):
            if index in roles and (role in _MOMENTS) != (roles[index] in _MOMENTS):
                raise InputError(f"{table.title(index)} cannot be both {roles[index]} and {role}")
            roles[index] = role
    return roles


def _is_around_the_clock(table: Table, settings: ListSettings, shared: Calendar | None) -> bool:
    """Working time alone will do while all machines stop together and nothing goes on meanwhile."""
    columns = [at for role in OF_THE_HOURS for at in table.roles.get(role, ())]
    if shared is None:
        if columns:
            raise doubt(
                f"{table.title(columns[0])} gives machines their hours: when does work begin?",
                ["with your own time, or now: --start now"],
            )
        return False
    if columns or settings.has_own_hours:
        return True
    feels_stops = settings.lateness == "calendar" or table.roles.keys() & {"lag", "may_pause"}
    return bool(feels_stops and (shared.hours or shared.breaks))


class Values:
    def __init__(self, table: Table, settings: ListSettings) -> None:
        self._table, self.given_units = table, given_units(settings)
        self._roles = _time_roles(table)
        self._due_may_be_blank, shared = settings.due_may_be_blank, settings.calendar()
        self.is_around_the_clock = _is_around_the_clock(table, settings, shared)
        """Whether the instance's times leave out no closed hours, and machines have downtime."""
        self.shared_calendar = shared
        self.calendar = Calendar(shared.start) if shared and self.is_around_the_clock else shared
        """That of the instance's times."""
        self._has_gaps = len(table.stages) > 1 and bool(
            table.has_routes or settings.stages or settings.shop in ("parallel", "job")
        )
        for index, role in self._roles.items():
            if self.given_units.get(role) in TIME_UNITS:
                table.units[index] = table.units[index]._replace(time=self.given_units[role])
        figures = [index for role in _FIGURES for index in table.roles.get(role, ())]
        self.columns = Columns(table, [*self._roles, *figures], settings.decimal)
        candidates = [index for index, role in self._roles.items() if role in _MOMENTS]
        candidates = [index for index in candidates if index not in self.columns.plain]
        self.moments = Moments(self.columns, candidates, settings.day_first, self.calendar)
        self._amounts = {
            index: self.columns.each(index, self._reader(index))
            for index in self._roles
            if index not in self.moments.written
        }
        self._stated = {
            index: {
                "hours" if one.on_clock else one.unit.time for one in own.values() if one.unit.time
            }
            for index, own in self._amounts.items()
        }
        self._units = set[Any]().union(*self._stated.values())
        is_mixed = self.calendar or len(self._units) > 1
        self.scale = TimeScale("hours" if is_mixed else min(self._units, default=""), shared)
        self._of_durations = set[Any]().union(*(self._stated[at] for at in table.roles["duration"]))
        is_one = len(self._of_durations) == 1
        self.duration_unit: str = min(self._of_durations) if is_one else self.scale.unit
        """That of a time which has none."""
        self.is_worked_out = any(table.units[index].ratio for index in table.roles["duration"])

    def _reader(self, column: int) -> Callable[[Any], Amount]:
        role, title = self._roles[column], self._table.units[column]
        has_seconds = ":ss" in self._table.full_title(column).lower()
        is_told = self.given_units.get(role) == "minutes" and not has_seconds
        clock_unit = "minutes" if is_told or (has_seconds and title.time == "minutes") else "hours"
        in_cell = next((one.unit.ratio for one in self._table.amounts(column, 1)), None)
        ratio = title.ratio or in_cell

        def read(cell: Any) -> Amount:
            if type(cell) is float and 0 < cell < math.inf:
                return Amount(cell, title)
            if isinstance(cell, str):
                if SIMPLE_DECIMAL.fullmatch(cell):
                    return Amount(float(cell), title)
                if cell.isdecimal() and len(cell) < 19 and int(cell):
                    return Amount(int(cell), title)
                if role == "duration" and (is_blank(cell) or cell in _GAPS):
                    if self._has_gaps:
                        return NO_TIME
                    if len(self._table.stages) > 1:
                        cause = f"{quoted(cell)} is no time" if cell else "the cell is empty"
                        raise CellError(
                            cause,
                            "if each job runs on one machine: --shop parallel",
                            "if the job skips that machine: --shop job",
                        )
                if role != "duration" and is_blank(cell):
                    if role == "due" and not self._due_may_be_blank:
                        raise no_due_date(cell)
                    return _NOTHING
                if CURRENCY.search(cell):
                    raise CellError(f"{quoted(cell)} is a price, not a time")
            found = self.columns.amount(cell, clock_unit)
            is_count = found.unit.measure and not found.unit.time and ratio != RATE
            if is_count or found.unit.ratio not in (None, ratio):
                raise CellError(f"{quoted(as_text(cell))} is not a time like the others")
            if found.on_clock and self.calendar and role in _MOMENTS:
                raise CellError(
                    f"{quoted(as_text(cell))} can be a time of day or a length of time: "
                    "write the date too"
                )
            if is_told and found.on_clock and isinstance(cell, str):
                return Amount(found.value / 60, title)
            return Amount(found.value, found.unit.over(title), found.on_clock)

        return read

    def is_bare(self, role: str) -> bool:
        """Whether it has times that name no unit."""
        columns = [at for at in self._table.roles.get(role, ()) if at in self._stated]
        return any(not self._stated[at] for at in columns) and role not in self.given_units

    @property
    def bare_setups_are_doubtful(self) -> bool:
        """The unit of one piece's time says little about that of a setup."""
        return self.is_worked_out and (
            self.duration_unit != self.scale.unit or self.scale.unit == "seconds"
        )

    def _bare_unit(self, column: int) -> str:
        stated, role = self._stated[column], self._roles[column]
        if len(stated) == 1:
            return str(min(map(str, stated)))
        is_open = len(self._units) > 1 and len(self._of_durations) != 1
        if is_open or ("setup" in role and self.bare_setups_are_doubtful):
            for cell, one in self._amounts[column].items():
                if one.value and not one.unit.time:
                    answers = (f"--unit {role}={unit}" for unit in ("minutes", "hours", "seconds"))
                    units = " and ".join(sorted({*self._units, self.scale.unit}))
                    error = CellError(
                        f"{quoted(cell)} has no unit, and the list has {units}", *answers
                    )
                    raise self.columns.fault(column, cell, error)
        return self.duration_unit

    def numbers(self, column: int) -> list[Number]:
        columns = self.columns
        known = columns.each(
            column, lambda cell: checked(cell, number(cell, columns.mark_for(cell)))
        )
        return columns.by_job(column, known)

    def times(self, column: int) -> list[Number]:
        if self._table.units[column].ratio:
            return rounded(self._sum([column]))
        own, unit = self._amounts[column], self._bare_unit(column)
        signed = self._roles[column] in ("due", "hard_deadline")
        is_wait = self._roles[column] == "lag"  # which runs through the night
        convert = (self.scale.around_the_clock if is_wait else self.scale).converted

        def read(cell: Any) -> Number:
            value, stated, _ = own[cell]
            return checked(cell, convert(value, stated.time or unit), signed)

        return self.columns.by_job(column, self.columns.each(column, read))

    def durations(self, setups: Sequence[int | None] = ()) -> list[list[Number]]:
        """By stage. `setups` has a column for each, if those are to be added."""
        shares = shares_left(self.columns) if "done" in self._table.roles else []
        factors = slowness(self.columns)

        def total(parts: list[int], setup: int | None) -> list[Number]:
            if len(parts) == 1 and setup is None and not (shares or factors):
                return self.times(parts[0])
            run = product(self._sum(parts, shares), factors)
            return rounded(run if setup is None else exact_sum(run, self._sum([setup])))

        return list(itertools.starmap(total, itertools.zip_longest(self._table.stages, setups)))

    def has_time(self, parts: list[int]) -> list[bool]:
        """By job, whether any of these columns is filled."""
        cells = (self.columns.by_job(column, self._amounts[column]) for column in parts)
        return [any(one is not NO_TIME for one in own) for own in zip(*cells, strict=True)]

    def _sum(self, parts: list[int], shares: Sequence[Fraction] = ()) -> list[Ratio]:
        exact = (
            exact_times(
                self.columns, at, self._amounts[at], self.scale, self._bare_unit(at), shares
            )
            for at in parts
        )
        return exact_sum(*exact)

    def on_the_clock(self, times: list[Number], ending: bool) -> list[Number]:
        """A number counts the shared working hours from the start, so it stays the same moment."""
        if not (self.is_around_the_clock and (shared := self.shared_calendar)):
            return times
        hours = {
            one: shared.seconds_to(shared.moment(one, ending)) / 3600 for one in set(times) if one
        }
        return [hours.get(one, 0) for one in times]

    def moments_of(self, role: str, work: float) -> list[Any]:
        """Due times, deadlines or releases, which may be dates. A blank release is 0, else None."""
        column, is_end = self._table.roles[role][0], role != "release"
        may_be_blank = self._due_may_be_blank or role != "due"
        as_numbers = f"if they are plain numbers: --unit {role}=number"
        if column in self.moments.written or self._holds_date_codes(column, work, as_numbers):
            others = [as_numbers] * (column not in self.moments.written)
            hours = self.moments.hours(column, role, may_be_blank, *others)
            self._stated.pop(column, None)
            return hours if is_end else [max(hour or 0, 0) for hour in hours]
        times: list[Any] = self.on_the_clock(self.times(column), is_end)
        if is_end and may_be_blank:
            cells = self._table.column(column)
            return [
                None if is_blank(cell) else time for cell, time in zip(cells, times, strict=True)
            ]
        return times

    def _holds_date_codes(self, column: int, work: float, as_numbers: str) -> bool:
        table, role, own = self._table, self._roles[column], self._amounts[column]
        given, stated = self.given_units.get(role), self._stated[column]
        if given or stated - {"hours", "days"}:
            return given == "date"
        days = (date_codes.coded_date(one.value) for one in own.values())
        work /= 1 if stated else float(self.scale.factor(self.duration_unit))
        if (first := next(filter(None, days), None)) is None:
            least = min((one.value for one in own.values() if one.value), default=0)
            if table.says(column, "date") and not stated and date_codes.is_far_off(least, work):
                raise doubt(
                    f"{table.title(column)} holds numbers far beyond the end of the work, such as "
                    f"{as_text(least)}. If they are dates, write them as 2027-03-01",
                    [as_numbers],
                )
            return False
        values = [one.value for one in self.columns.by_job(column, own)]
        start = self.calendar.start if self.calendar else None
        verdict = date_codes.verdict(values, work, table.says(column, "date"), start)
        if verdict == "either" or (verdict == "dates" and "hours" in stated):
            as_dates = f"--unit {role}=date" + f" {asking_for_start(first)}" * (start is None)
            raise doubt(
                f"{table.title(column)} may hold numbers, or dates such as {first:%Y-%m-%d} "
                "that lost their format",
                [f"if they are dates: {as_dates}", as_numbers],
            )
        return verdict == "dates"
