"""Working a formula out for each row, exactly, as a column of its own."""

import functools
from fractions import Fraction
from typing import Any, NamedTuple

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.applying.roles import Pending
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.choices import TIME_ROLES
from gpu_sched.formats.lists.doubts import doubt, listing
from gpu_sched.formats.lists.language.units import Unit
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.columns import Columns, checked
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.products import figure
from gpu_sched.formats.lists.values.time_scale import TimeScale, as_written
from gpu_sched.formats.lists.values.times import TIMES_OF_ROLES, given_units
from gpu_sched.limits import LARGEST_NUMBER


class Failed(NamedTuple):
    """In place of a result. It counts only if its row is planned."""

    column: int | None
    """That of the cell at fault, if one is."""
    error: CellError


def work_out(table: Table, pending: list[Pending], settings: ListSettings) -> None:
    """Each formula's column takes the place of its stand-in."""
    if not pending:
        return
    columns = Columns(table, table.used, settings.decimal)
    for one in pending:
        role = "duration" if one.role in TIME_ROLES else one.role
        is_time = role in (*TIMES_OF_ROLES, "change_time")
        unit = _unit(table, one, role, settings) if is_time else None
        needs_result = role == "duration" and len(table.stages) == 1
        result = _Results(columns, one, TimeScale(unit or "", settings.calendar()), needs_result)
        cells = map(functools.cache(result), zip(*map(table.column, one.columns), strict=True))
        index = table.add_column(one.text, one.columns[0], Unit(unit), cells)
        table.roles[one.role][one.place] = index
        if one.role in TIME_ROLES:
            own = iter(table.roles[one.role])
            table.stages = [[next(own) for _ in stage] for stage in table.stages]


def _unit(table: Table, one: Pending, role: str, settings: ListSettings) -> str | None:
    """A formula takes figures as they stand. Its titles give its unit only if they agree."""
    given = given_units(settings).get(role)
    stated = {unit for at in one.columns if (unit := table.units[at].time)}
    if one.formula.has_factor:
        if stated and not given:
            table.warn(
                f"The unit of {quoted(one.text)} is not stated, and is taken for that of the list",
                *(f"--unit {role}={unit}" for unit in ("hours", "minutes", "seconds")),
            )
    elif len(units := stated | {given or min(stated, default="")}) > 1:
        table.warn(
            f"{quoted(one.text)} mixes {listing(sorted(units))}, and converts none. "
            "If that is wrong, multiply or divide by 60 in it"
        )
    elif stated:
        return min(stated)
    return given if given not in ("date", "number") else None


class _Results:
    def __init__(
        self, columns: Columns, pending: Pending, scale: TimeScale, needs_result: bool
    ) -> None:
        self._columns, self._pending, self._scale = columns, pending, scale
        self._needs_result, self._figure = needs_result, functools.cache(self._read)

    def _read(self, column: int, cell: Any) -> Fraction | None:
        """A cell with a unit of time is converted to that of its title, or else of the result."""
        if is_blank(cell):
            return None
        if isinstance(cell, str) and cell.endswith("%"):
            return figure(self._columns, cell)
        title = self._columns.table.units[column]
        value, unit, _ = self._columns.amount(cell)
        exact = Fraction(as_written(checked(cell, value, signed=True)))
        if unit.ratio or (unit.measure and title.measure not in (None, unit.measure)):
            raise CellError(f"{quoted(as_text(cell))} has a unit that a formula cannot convert")
        if unit.time and not unit.measure:
            return exact * TimeScale(title.time or self._scale.unit, self._scale.calendar).factor(
                unit.time
            )
        return exact

    def __call__(self, cells: tuple[Any, ...]) -> Any:
        figures = []
        for column, cell in zip(self._pending.columns, cells, strict=True):
            try:
                figures.append(self._figure(column, cell))
            except CellError as error:
                return Failed(column, error)
        try:
            result = self._pending.formula.result(figures)
        except ZeroDivisionError:
            return Failed(None, CellError("it divides by 0"))
        if result is None:
            blank = self._pending.columns[figures.index(None)]
            return Failed(blank, CellError("the cell is empty")) if self._needs_result else ""
        if abs(result) > LARGEST_NUMBER:
            return Failed(None, CellError("its result is too large for 64-bit integers"))
        return int(result) if result.denominator == 1 else float(result)


def refuse_failures(table: Table) -> None:
    for index in table.sources:
        for row, cell in enumerate(table.column(index)):
            if type(cell) is Failed:
                place = table.place(row, index if cell.column is None else cell.column)
                raise doubt(f"{place}: {cell.error}", cell.error.answers)
