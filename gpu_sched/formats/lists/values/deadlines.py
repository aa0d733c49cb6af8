"""A column of hard deadlines. It may also just mark the due dates that are hard."""

from typing import Any

from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.language.words import cell_words, compact
from gpu_sched.formats.lists.table import Table

_TICKS = ("1", "✓", "✔", "○")


def _is_yes(cell: Any) -> bool:
    return as_text(cell) in _TICKS or compact(as_text(cell)) in cell_words("yes")


def _is_no(cell: Any) -> bool:
    return as_text(cell) in ("", "-", "0") or compact(as_text(cell)) in cell_words("no")


def tell_marks_from_times(table: Table) -> None:
    """Ones alone may be times, unless there are zeros too."""
    column = table.first("hard_deadline")
    cells = set() if column is None else set(table.column(column))
    is_plain = any(as_text(cell) not in ("", "-", "1") for cell in cells)
    if is_plain and all(_is_yes(cell) or _is_no(cell) for cell in cells):
        table.roles["hard_due_date"] = table.roles.pop("hard_deadline")


def marked_due_dates(table: Table, column: int, due: list[Any]) -> list[Any]:
    cells = table.column(column)
    return [time if _is_yes(cell) else None for cell, time in zip(cells, due, strict=True)]
