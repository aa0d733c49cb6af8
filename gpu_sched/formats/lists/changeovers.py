"""Changeover times between product families."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.headers import column_letters, heading
from gpu_sched.formats.lists.numbers import CellError, amount, decimal_mark
from gpu_sched.formats.lists.sheets import Row
from gpu_sched.formats.lists.table import as_text
from gpu_sched.formats.lists.values import Values

_FIRST = ("start", "initial", "(start)", "none", "idle", "first")
"""Names for the state of the machine before the first job."""
Cells = dict[tuple[str, str], tuple[Any, int, int]]
"""(from, to) -> the cell, its row and its column"""


def _key(cell: Any) -> str:
    return as_text(cell).casefold()


def _header(rows: list[Row], families: set[str]) -> tuple[int, int]:
    def merit(row: Row) -> int:
        keys = set(map(_key, row))
        named = len(keys & families)
        is_list = not named and {"from", "to"} <= {key.split(" ")[0] for key in keys}
        return len(families) + 1 if is_list else named

    return max(((merit(row), -number) for number, row in enumerate(rows[:50])), default=(0, 0))


def table_merit(rows: list[Row], families: Sequence[str]) -> int:
    return min(_header(rows, set(map(_key, families)))[0], len(set(map(_key, families))))


def _cells(rows: list[Row], families: set[str]) -> tuple[Cells, str | None]:
    """A matrix with a row for each family changed from, or the columns from, to and a time."""
    merit, top = _header(rows, families)
    if not merit:
        raise InputError(
            f"no row lists the families, such as {quoted(min(families))}, "
            "or has the columns from and to"
        )
    header, top, found = list(map(_key, rows[-top])), -top, Cells()
    unit = next(
        (
            unit
            for row in rows[: top + 1]
            for cell in row
            if (unit := heading(cell).unit) and _key(cell) not in families
        ),
        None,
    )
    words = [title.split(" ")[0] for title in header]
    for number in range(top + 1, len(rows)):
        row = rows[number] + [""] * (len(header) - len(rows[number]))
        if merit > len(families):
            times = [index for index, word in enumerate(words) if word not in ("from", "to", "")]
            if not times:
                raise InputError("there is no column of times beside from and to")
            entries = [(_key(row[words.index("from")]), _key(row[words.index("to")]), times[0])]
        else:
            side = max(0, min(index for index, title in enumerate(header) if title in families) - 1)
            label = next((_key(cell) for cell in row[: side + 1] if cell != ""), "?")
            entries = [
                (label, title, index) for index, title in enumerate(header) if title in families
            ]
        for before, after, column in entries:
            before = before if before in families or before not in (*_FIRST, "") else ""
            if after in families and (before, after) in found and before != "?":
                raise InputError(
                    f"row {number + 1}: the change from {quoted(before)} to {quoted(after)} "
                    "appears twice"
                )
            found[before, after] = row[column], number, column
    return found, unit


def changeover_times(
    rows: list[Row], families: Sequence[str], values: Values
) -> tuple[np.ndarray, np.ndarray]:
    """The setup matrix and the initial setups, by job."""
    shown = {_key(family): family for family in families}
    cells, unit = _cells(rows, set(shown))
    mark = decimal_mark(cell for cell, _, _ in cells.values())

    def time(before: str, after: str) -> float:
        cell, row, column = cells.get((before, after), ("", -1, -1))
        if cell in ("", "-"):
            if before in (after, ""):
                return 0
            raise InputError(
                f"the time to change from {quoted(shown[before])} to {quoted(shown[after])} is "
                "missing"
            )
        try:
            value = values.in_unit(
                amount(cell, mark or values.mark_for(cell)), unit or values.duration_unit
            )
            if value < 0:
                raise CellError(f"{as_text(cell)} is negative")
        except CellError as error:
            raise InputError(f"row {row + 1}, column {column_letters(column)}: {error}") from None
        return value

    matrix = np.array([[time(before, after) for after in shown] for before in (*shown, "")])
    places = {key: index for index, key in enumerate(shown)}
    jobs = np.array([places[_key(family)] for family in families])
    return matrix[np.ix_(jobs, jobs)], matrix[-1, jobs]
