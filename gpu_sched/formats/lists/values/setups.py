"""Setups: each job's own, and the changeovers of a table in another file or sheet."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.cells.evidence import is_value
from gpu_sched.formats.lists.choices import CHANGE_ROLES, Chosen
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.language.words import compact
from gpu_sched.formats.lists.layout.header import GOOD
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.changeover_tables import (
    ANY_OTHER,
    Entry,
    entries_of,
    families_in,
    key_of,
)
from gpu_sched.formats.lists.values.changeovers import changeover_times
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.limits import MOST_JOBS_WITH_SETUPS


class _Changeovers(NamedTuple):
    label: str
    sheet: Sheet
    beside: list[Sheet]
    """All that could have been it, as there may be one for each machine."""
    families: list[str]
    entries: list[Entry] | None = None
    """If they are read already."""


class Sources(NamedTuple):
    """Of a changeover table."""

    chosen: Chosen
    settings: ListSettings
    books: Books
    beside: list[Sheet]


def keys_of(families: list[str]) -> set[str]:
    return set(map(key_of, set(families)))


def likeness(sheet: Sheet, families: set[str]) -> int:
    """In a changeover table, a row or two columns name the families, and there are times."""
    rows = sheet.rows[:1000]
    has_pairs = any(sum(key_of(cell) in families for cell in row) > 1 for row in rows)
    has_times = any(is_value(cell) for row in rows for cell in row)
    return families_in(rows, families) * (has_times and (has_pairs or len(families) == 1))


def likeliest(sheets: list[Sheet], families: set[str]) -> Sheet:
    return max(sheets, key=lambda one: (likeness(one, families), families_in(one.rows, families)))


def changeover_sheets(
    setups: Any, books: Books, beside: list[Sheet], families: set[str]
) -> tuple[str, list[Sheet]]:
    """Where they are in words, and the sheets: some of those `beside` the list, or of a file."""
    names = setups if isinstance(setups, list | tuple) else [setups]
    if own := [one for one in beside if one.name in names]:
        return f"in sheet {quoted(likeliest(own, families).name)}", own
    try:
        if len(names) != 1:
            raise InputError("there are no such sheets")
        fit = lambda rows: GOOD * families_in(rows, families)  # noqa: E731
        return str(names[0]), books.sheets(os.fspath(names[0]), fit)
    except InputError as error:
        raise InputError(f"changeover table {listing(map(str, names))}: {error}") from None


def _machine_titles(table: Table) -> list[str]:
    return table.machines or [table.header[stage[0]] for stage in table.stages]


def _machines_for(label: str, table: Table) -> list[int]:
    """By a name or a column's title, or else by the start of that or by number."""
    titles = list(map(key_of, _machine_titles(table)))
    if label in titles:
        return [titles.index(label)]
    numbered = [
        (str(number), f"m{number}", f"machine{number}") for number in range(1, len(titles) + 1)
    ]
    return [
        machine
        for machine, (title, numbers) in enumerate(zip(titles, numbered, strict=True))
        if re.match(rf"{re.escape(label)}(?!\w)", title) or compact(label) in numbers
    ]


def _entries_by_machine(
    found: _Changeovers, table: Table, chosen: Chosen, settings: ListSettings
) -> list[list[Entry]]:
    """A single list if all machines share it."""
    titles, keys = _machine_titles(table), keys_of(found.families)
    machines = range(len(titles))

    def read(sheet: Sheet) -> list[Entry]:
        return entries_of(sheet.rows, keys, chosen, settings.conditions())

    if found.entries is not None:
        return [found.entries]
    if len(machines) == 1:
        return [read(found.sheet)]
    served = [(one, _machines_for(key_of(one.name), table)) for one in found.beside if one.name]
    named = [[one for one, own in served if machine in own] for machine in machines]
    if any(found.sheet in own for own in named):
        return [read(own[0]) if own else [] for own in named]
    entries, owners = read(found.sheet), {"": list(machines)}
    for entry in (entry for entry in entries if entry.machine not in owners):
        owners[entry.machine] = _machines_for(entry.machine, table)
        # A machine column need not name every machine of the shop.
        is_wrong = not owners[entry.machine] and "machine" not in table.roles
        if is_wrong or (len(owners[entry.machine]) > 1 and not table.machines):
            raise InputError(
                f"row {entry.row + 1}: {quoted(entry.machine)} does not name one of the machines "
                f"{_in_words(titles)}"
            )
    if len(owners) == 1:
        return [entries]
    return [[entry for entry in entries if one in owners[entry.machine]] for one in machines]


def _in_words(titles: list[str]) -> str:
    *others, last = map(quoted, titles)
    return f"{listing(others)} and {last}" if others else last


def _can_meet(
    table: Table, family: np.ndarray, machine: int | None, mounted: dict[int, str]
) -> np.ndarray:
    """Families × families: whether one can come before the other on this machine, or on any.

    `family` is by job, and then has those that are mounted.
    """
    runs, jobs = np.zeros((family.max() + 1, len(table.machines) or 1), bool), len(table.rows)
    np.logical_or.at(runs, family[:jobs], True if table.can_run is None else table.can_run)
    before = runs.copy()
    before[family[jobs:], np.array(list(mounted), int) % runs.shape[1]] = True
    own = slice(None) if machine is None or not table.machines else [machine]
    return np.asarray(before[:, own] @ runs[:, own].T)


def _changeovers(
    found: _Changeovers, table: Table, values: Values, sources: Sources, mounted: dict[int, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each job's family, and for each machine or for all the times, with a last initial row."""
    column = table.first("family")
    keys = {one: key_of(one) for one in dict.fromkeys(found.families)}
    shown = {key: family for family, key in keys.items()}
    if len(shown) > MOST_JOBS_WITH_SETUPS:
        raise InputError(
            f"{len(shown):,} {'jobs' if column is None else 'families'}: the limit with setups "
            f"between them is {MOST_JOBS_WITH_SETUPS:,}"
        )
    if column is not None and "" in found.families:
        raise InputError(f"{table.place(found.families.index(''), column)}: the cell is empty")
    rows = {key: row for row, key in enumerate(shown)}
    family = np.array([rows[keys[family]] for family in found.families])
    try:
        lists = _entries_by_machine(found, table, sources.chosen, sources.settings)
        times = [
            changeover_times(
                entries,
                shown,
                values,
                _can_meet(table, family, machine if len(lists) > 1 else None, mounted),
            )
            if entries or len(lists) == 1
            else np.zeros((len(shown) + 1, len(shown)), int)
            for machine, entries in enumerate(lists)
        ]
    except InputError as error:
        where = "" if found.entries else f"changeover table {found.label}: "
        raise InputError(f"{where}{error}") from None
    titles = _machine_titles(table)
    where = ", on every machine" * (len(titles) > 1)
    if len(lists) > 1:
        served = [title for title, own in zip(titles, lists, strict=True) if own]
        where = (
            f", with times of their own for {_in_words(served) if served else 'no machine here'}"
        )
    table.notes.append(f"Changeovers from the table {found.label}{where}.")
    if any(entry.before == ANY_OTHER for own in lists for entry in own):
        table.notes.append(
            "A family's changeover comes after any other family, and before a machine's first job."
        )
    return family, np.array(times)


def _store(fields: dict[str, Any], family: np.ndarray, times: np.ndarray, own: list[Any]) -> None:
    """Jobs of one family whose own setups differ need rows of their own.

    `own` has a time for each job, or a list with one for each machine.
    """
    if own:
        kinds, family = np.unique(np.column_stack([family, own]), axis=0, return_inverse=True)
        if len(kinds) > MOST_JOBS_WITH_SETUPS:
            raise InputError(
                f"{len(kinds):,} different setups: the limit is {MOST_JOBS_WITH_SETUPS:,}"
            )
        family, rows = family.ravel(), kinds[:, 0].astype(int)
        times = times[:, np.append(rows, -1)][:, :, rows] + kinds[:, 1:].T[:, None, :]
    times = times[0] if len(times) == 1 else times
    fields.setdefault("initial_setup", times[..., -1, family])
    # Such a list has always given a matrix by job, and stored runs know it by that digest.
    is_as_ever = fields["duration"][0].size == 1 or (times.ndim == 2 and not times.any())
    if is_as_ever and "machines" not in fields and len(family) <= MOST_JOBS_WITH_SETUPS:
        fields["setup"] = times[np.ix_(family, family)]
    else:
        fields |= {"family": family, "family_setup": times[..., :-1, :]}


def _initial_setups(
    fields: dict[str, Any], family: np.ndarray, times: np.ndarray, own: list[Any],
    mounted: dict[int, int], machines: int,
) -> np.ndarray:  # fmt: skip
    """`mounted` has a row of the times for some machines."""
    shape = machines, len(family)
    initial = np.array(np.broadcast_to(fields["initial_setup"], shape), float)
    more = np.broadcast_to(np.array(own or 0).T, shape)
    for machine, row in mounted.items():
        initial[machine] = times[machine % len(times), row, family] + more[machine]
    return initial if machines > 1 else initial[0]


def _in_the_list(table: Table, families: list[str]) -> _Changeovers:
    """A column gives the time to change to each row's family."""
    if "family" not in table.roles:
        raise InputError("--column change_time needs the families: add --column family=TITLE")
    (column,), entries = table.roles["change_time"], dict[str, Entry]()
    for row, pair in enumerate(zip(families, table.column(column), strict=True)):
        key, cell = key_of(pair[0]), pair[1]
        if cell != "" and key not in entries:
            unit = table.units[column].time
            entries[key] = Entry(
                ANY_OTHER, key, cell, row, column, unit, "", table.place(row, column)
            )
        elif cell not in ("", entries[key].cell if key in entries else ""):
            raise InputError(
                f"{table.place(row, column)}: the family {quoted(pair[0])} has another time in "
                f"{table.row_name(entries[key].row, column)}"
            )
    label = f"in column {table.title(column)}"
    return _Changeovers(label, Sheet("", []), [], families, list(entries.values()))


def add_setups(
    fields: dict[str, Any], table: Table, values: Values, sources: Sources, mounted: dict[int, str]
) -> None:
    """A job's own setup time adds to any changeover before it. `mounted` is by machine."""
    chosen, settings, books, beside = sources
    own, column, found = fields.pop("setup", []), table.first("family"), None
    families = fields["names"] if column is None else table.texts(column)
    if settings.setups is not None:
        label, sheets = changeover_sheets(settings.setups, books, beside, keys_of(families))
        found = _Changeovers(label, likeliest(sheets, keys_of(families)), sheets, families)
    elif "change_time" in table.roles:
        found = _in_the_list(table, families)
    if found is None and chosen.keys() & set(CHANGE_ROLES):
        raise InputError("--column change_... is for a changeover table, and there is none")
    if found is None and mounted:
        raise InputError("--mounted needs changeover times between families, and there are none")
    if found is None and column is not None:
        table.notes.append(
            "There is no changeover table (--setups), so the families have no effect."
        )
    is_bare = len(table.stages) == 1 and not fields.keys() & {
        "release",
        "initial_setup",
        "machines",
        "stages",
    }
    if found is not None:
        found = found._replace(families=[*families, *mounted.values()])
        family, times = _changeovers(found, table, values, sources, mounted)
        family, rows = np.split(family, [len(families)])
        _store(fields, family, times, own)
        if mounted:
            rows_on, machines = dict(zip(mounted, rows, strict=True)), len(_machine_titles(table))
            fields["initial_setup"] = _initial_setups(fields, family, times, own, rows_on, machines)
            table.notes.append(f"{len(mounted):,} machine(s) begin with a family mounted.")
    elif is_bare and len(own) > MOST_JOBS_WITH_SETUPS:
        fields["duration"] = fields["duration"] + np.array(own)[:, None]
        table.notes.append("In so long a list, each setup counts as a part of its job's duration.")
    elif own:
        _store(fields, np.zeros(len(own), int), np.zeros((1, 2, 1), int), own)
