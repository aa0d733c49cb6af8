"""What is left to do of orders that are partly made."""

from fractions import Fraction
from typing import Any

from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.numbers import amount
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.columns import Columns, checked
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.time_scale import as_written


def holds_shares(table: Table, index: int) -> bool:
    return "%" in table.full_title(index) or any("%" in str(one) for one in table.sample(index))


def _whole_share(table: Table, column: int) -> int:
    """A workbook holds 100% as 1."""
    cells = [cell for cell in table.column(column) if not is_blank(cell)]
    return 1 if all(type(cell) is float and cell <= 1 for cell in cells) else 100


def finished_rows(table: Table, rows: list[int]) -> list[int]:
    """By a first look at the figures. `shares_left` names any cell that cannot be read."""
    if (done := table.first("done")) is None:
        return []
    ordered, whole = table.first("ordered"), _whole_share(table, done)

    def is_finished(row: list[Any]) -> bool:
        made = rough_amount(as_text(row[done]).rstrip("% "))
        wanted = rough_amount(whole if ordered is None else row[ordered])
        return bool(made and wanted and made.value >= wanted.value > 0)

    return [row for row in rows if is_finished(table.rows[row])]


def shares_left(columns: Columns) -> list[Fraction]:
    """By job."""
    table = columns.table

    def figures(column: int) -> list[Fraction]:
        def read(cell: Any) -> Fraction:
            if is_blank(cell):
                return Fraction(0)
            found = amount(
                cell.rstrip("% ") if isinstance(cell, str) else cell, columns.mark_for(cell)
            )
            if found.unit.time and not found.unit.measure:
                raise CellError(f"{as_text(cell)} is a time, not a quantity or a share")
            return Fraction(as_written(checked(cell, found.value)))

        return columns.by_job(column, columns.each(column, read))

    (done,) = table.roles["done"]
    made = figures(done)
    if holds_shares(table, done):
        whole = _whole_share(table, done)
        return [max(Fraction(0), 1 - part / whole) for part in made]
    pairs = zip(made, figures(table.roles["ordered"][0]), strict=True)
    return [max(Fraction(0), 1 - part / whole) if whole else Fraction(1) for part, whole in pairs]
