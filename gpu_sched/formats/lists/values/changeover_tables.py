"""The cells of a changeover table: a matrix, or a row for each pair of families or for each one."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import TIMES
from gpu_sched.formats.lists.cells.text import (
    Row,
    as_text,
    cell_at,
    is_filled,
    narrow,
    texts_of,
)
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.titles import meaning_of, names_only
from gpu_sched.formats.lists.language.units import TIME_WORDS, unit_of
from gpu_sched.formats.lists.language.words import terms_in
from gpu_sched.formats.lists.selecting.selection import rows_where
from gpu_sched.formats.lists.settings import Condition
from gpu_sched.formats.lists.table import Table, find_column

_SEARCHED = 50
"""The header is within so many rows."""


ANY_OTHER = "\0"
"""In place of the family before, where each family has one time."""


class Entry(NamedTuple):
    before: str
    after: str
    cell: Any
    row: int
    column: int
    unit: str | None
    machine: str = ""
    """As a key; empty for every machine."""
    place: str = ""
    """In words, unless the row and the column say it."""


def key_of(cell: Any) -> str:
    return narrow(as_text(cell)).casefold()


def families_in(rows: list[Row], families: set[str]) -> int:
    """How many of them, as keys, the table's first rows name."""
    return len(families & {key_of(cell) for row in rows[: 20 * _SEARCHED] for cell in row})


def _title_unit(rows: list[Row], families: set[str]) -> str | None:
    for cell in (cell for row in rows for cell in row if key_of(cell) not in families):
        alone = unit_of(as_text(cell)) if len(as_text(cell)) > 1 else None
        if unit := meaning_of(cell).unit.time or (alone and alone.time):
            return unit
    return None


def _matrix(rows: list[Row], families: set[str]) -> list[Entry]:
    """A column for each family changed to. Empty unless a column before them names the rows."""
    counts = [len(families & set(map(key_of, row))) for row in rows[:_SEARCHED]]
    if not any(counts):
        return []
    top = counts.index(max(counts))
    header, body = list(map(key_of, rows[top])), range(top + 1, len(rows))
    columns = [index for index, title in enumerate(header) if title in families]

    def named(index: int) -> int:
        return len(families & {key_of(cell_at(rows[number], index)) for number in body})

    above = [[key_of(cell_at(row, at)) for row in rows[:top]] for at in range(columns[0])]
    sides = [at for at, cells in enumerate(above) if families.isdisjoint(cells)]
    side = max(reversed(sides), key=named, default=None)
    if side is None or not named(side):
        return []
    unit = _title_unit(rows[: top + 1], families)
    labels = {number: texts_of(rows[number][: side + 1])[-1:] for number in body}
    return [
        Entry(key_of(label), header[index], cell_at(rows[number], index), number, index, unit)
        for number in body
        for label in labels[number]
        for index in columns
    ]


def leaning(title: str) -> int:
    """Above 0 for a title such as "From family", and below for "To"."""
    terms = terms_in(title[:100])
    sure = [term for term in terms if "filler" not in term.kinds or "to" in term.kinds]
    for own in (sure, terms):
        if total := sum(("from" in term.kinds) - ("to" in term.kinds) for term in own):
            return total
    return 0


def _pair_table(rows: list[Row], families: set[str]) -> Table | None:
    """Its header is the row over the first that names a family."""
    first = next((at for at, row in enumerate(rows) if families & set(map(key_of, row))), None)
    if first is None:
        return None
    above = [at for at in range(min(first, _SEARCHED)) if is_filled(rows[at])]
    titled = [
        at for at in above if {1, -1} <= {np.sign(leaning(as_text(cell))) for cell in rows[at]}
    ]
    top = titled[0] if titled else above[-1] if above else -1
    width = max(map(len, rows))
    header = [as_text(cell_at(rows[top], index)) if top >= 0 else "" for index in range(width)]
    numbers = [at for at in range(top + 1, len(rows)) if is_filled(rows[at])]
    body = [rows[at] + [""] * (width - len(rows[at])) for at in numbers]
    return Table(header, [""] * width, body, numbers)


def _side(table: Table, naming: list[int], chosen: Chosen, role: str, sign: int) -> list[int]:
    if role in chosen:
        return [table.found(chosen[role][0], f"--column {role}")]
    return [at for at in naming if sign * leaning(table.header[at]) > 0]


def _time_column(table: Table, sides: list[int], chosen: Chosen) -> int:
    if "change_time" in chosen:
        return table.found(chosen["change_time"][0], "--column change_time")
    figures = [
        at for at in table.places if at not in sides and table.holds(at) in (*TIMES, "money")
    ]
    others = table.titled("job", "measured", "weight")
    others += [at for at in figures if table.says(at, "money", "share", "quantity", "made")]
    free = [at for at in figures if table.holds(at) != "money" and at not in others]
    timed = [
        at
        for at in free
        if table.says(at, *TIME_WORDS, "setup") or table.units[at].time or table.holds(at) == "time"
    ]
    rivals = timed or free
    if len(rivals) == 1:
        return rivals[0]
    cause = (
        f"{table.titles(rivals)} could each be the time"
        if rivals
        else "there is no column of times beside the families"
    )
    raise doubt(cause, [table.naming("change_time", at) for at in rivals or figures])


def _pairs(
    table: Table, sides: list[int], chosen: Chosen, conditions: list[Condition], above: list[Row]
) -> list[Entry]:
    own = [one for one in conditions if find_column(table.header, one.column, False) is not None]
    column = _time_column(table, sides, chosen)
    unit = table.units[column].time or _title_unit([*above, [table.header[column]]], set())
    has_units = column + 1 in table.titled("unit")
    machines = [at for at in table.places if names_only(table.header[at], "machine", "operation")]
    machines = [at for at in machines if at not in (*sides, column)]
    entries = []
    for job in rows_where(table, own, None):
        row = table.rows[job]
        beside = unit_of(as_text(row[column + 1])) if has_units else None
        before, after = [ANY_OTHER, *(key_of(row[side]) for side in sides)][-2:]
        own_unit = (beside and beside.time) or unit
        machine = key_of(row[machines[0]]) if machines else ""
        place = table.numbers[job], column
        entries.append(Entry(before, after, row[column], *place, own_unit, machine))
    return entries


def entries_of(
    rows: list[Row], families: set[str], chosen: Chosen, conditions: list[Condition]
) -> list[Entry]:
    """`--where` also picks the rows of a table that has its column."""
    table = _pair_table(rows, families)
    if table is None:
        raise InputError(f"it names none of the families, such as {quoted(min(families))}")
    naming = [at for at in table.places if families & set(map(key_of, table.column(at)))]
    before = _side(table, naming, chosen, "change_from", 1)
    after = _side(table, naming, chosen, "change_to", -1)
    above = [row for row in rows[: table.numbers[0]] if len(texts_of(row)) == 1]
    if len(before) == len(after) == 1 and before != after:
        return _pairs(table, before + after, chosen, conditions, above)
    if entries := _matrix(rows, families):
        return entries
    if len(naming) == 1 and not before and max(map(leaning, table.header)) <= 0:
        return _pairs(table, naming, chosen, conditions, above)
    raise doubt(
        "it is no matrix with a row and a column for each family, "
        "and its titles do not say which column is from and which is to",
        (
            f"{table.naming('change_from', one)} {table.naming('change_to', other)}"
            for one, other in itertools.permutations(naming[:3], 2)
        ),
    )
