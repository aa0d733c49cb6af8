"""Setups: each job's own, and the changeovers of a table in another file or sheet."""

from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import is_value
from gpu_sched.formats.lists.choices import CHANGE_ROLES, Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.layout.header import GOOD, best_header
from gpu_sched.formats.lists.layout.sheets import Sheet, sheets_of
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.changeover_tables import entries_of, families_in, key_of
from gpu_sched.formats.lists.values.changeovers import changeover_times
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.formats.source import Source
from gpu_sched.limits import MOST_JOBS_WITH_SETUPS


class _Changeovers(NamedTuple):
    label: str
    sheet: Sheet
    families: list[str]


def _keys(families: list[str]) -> set[str]:
    return set(map(key_of, set(families)))


def _likeness(sheet: Sheet, families: set[str]) -> int:
    """In a changeover table, a row or two columns name the families, and there are times."""
    rows = sheet.rows[:1000]
    has_pairs = any(sum(key_of(cell) in families for cell in row) > 1 for row in rows)
    has_times = any(is_value(cell) for row in rows for cell in row)
    return families_in(rows, families) * (has_times and (has_pairs or len(families) == 1))


def _find(
    table: Table,
    names: list[str],
    settings: ListSettings,
    others: list[Sheet],
    encoding: str | None,
) -> _Changeovers | None:
    column = table.first("family")
    families = names if column is None else table.texts(column)
    if settings.setups is None:
        sheets = [
            one for one in others if column is not None and best_header(one.rows, {}).merit < GOOD
        ]
        best = max(sheets, key=lambda one: _likeness(one, _keys(families)), default=None)
        if best is None or not _likeness(best, _keys(families)):
            return None
        return _Changeovers(f"in sheet {quoted(best.name)}", best, families)
    ways = {column: families}
    if column is None:
        ways |= {at: table.texts(at) for at in table.unused if table.holds(at) == "text"}
    known = set[str]().union(*map(_keys, ways.values()))
    sheets = [one for one in others if one.name == settings.setups] or sheets_of(
        Source(settings.setups, encoding), None, lambda rows: GOOD * families_in(rows, known)
    )
    best = max(sheets, key=lambda one: (_likeness(one, known), families_in(one.rows, known)))
    column = max(
        ways, key=lambda at: families_in(best.rows, _keys(ways[at])) / len(_keys(ways[at]))
    )
    table.roles |= {} if column is None else {"family": [column]}
    return _Changeovers(str(settings.setups), best, ways[column])


def _own_setups(
    fields: dict[str, Any], table: Table, has_changeovers: bool
) -> list[tuple[np.ndarray, np.ndarray]]:
    own = fields.pop("setup", None)
    if not own:
        return []
    if len(table.stages) > 1 and any(own):
        raise doubt(
            f"{table.title(table.roles['setup'][0])}: setups in a flow shop are not supported",
            [f"to pass over them: {table.naming('setup')}"],
        )
    if len(own) <= MOST_JOBS_WITH_SETUPS:
        return [(np.tile(own, (len(own), 1)), np.array(own))]
    if has_changeovers or fields.keys() & {"release", "initial_setup"}:
        raise _too_many(len(own))
    fields["duration"] = fields["duration"] + np.array(own)[:, None]
    table.notes.append("In so long a list, each setup counts as a part of its job's duration.")
    return []


def _too_many(jobs: int) -> InputError:
    return InputError(f"{jobs:,} jobs: the limit with setups is {MOST_JOBS_WITH_SETUPS:,}")


def add_setups(
    fields: dict[str, Any],
    table: Table,
    values: Values,
    chosen: Chosen,
    settings: ListSettings,
    others: list[Sheet],
    encoding: str | None,
) -> None:
    """A job's own setup time adds to any changeover before it."""
    try:
        found = _find(table, fields["names"], settings, others, encoding)
    except InputError as error:
        raise InputError(f"changeover table {settings.setups}: {error}") from None
    parts, column = _own_setups(fields, table, found is not None), table.first("family")
    if found is None and chosen.keys() & set(CHANGE_ROLES):
        raise InputError("--column change_... is for a changeover table, and there is none")
    if found is None and column is not None:
        table.notes.append(
            "There is no changeover table (--setups), so the families have no effect."
        )
    if found is not None:
        if len(found.families) > MOST_JOBS_WITH_SETUPS:
            raise _too_many(len(found.families))
        if column is not None and "" in found.families:
            raise InputError(f"{table.place(found.families.index(''), column)}: the cell is empty")
        try:
            keys, conditions = _keys(found.families), settings.conditions()
            entries = entries_of(found.sheet.rows, keys, chosen, conditions)
            parts.append(changeover_times(entries, found.families, values))
        except InputError as error:
            raise InputError(f"changeover table {found.label}: {error}") from None
        table.notes.append(f"Changeovers from the table {found.label}.")
    if parts:
        fields["setup"] = sum(matrix for matrix, _ in parts)
        fields.setdefault("initial_setup", sum(first for _, first in parts))
