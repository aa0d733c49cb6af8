"""From a job list to an instance."""

import functools
import logging
import re
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists import changeovers
from gpu_sched.formats.lists.headers import Chosen, chosen_columns, titles_of
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.sheets import Sheet, sheets_of
from gpu_sched.formats.lists.table import Table, as_text, find_table, merit
from gpu_sched.formats.lists.values import Values
from gpu_sched.formats.source import Source
from gpu_sched.limits import MOST_JOBS_WITH_SETUPS
from gpu_sched.model.instance import Instance
from gpu_sched.model.origin import Origin

log = logging.getLogger("gpu_sched")
_BOTH_NEEDED = 6
"""The merit of a header with a duration and a due date."""
_OPTIONAL = (
    "weight",
    "early_weight",
    "release",
    "predecessors",
    "family",
    "setup",
    "initial_setup",
)


def read_list(source: Source, settings: ListSettings) -> Instance:
    chosen = chosen_columns(settings.columns)
    sheets = sheets_of(source, settings.sheet, functools.partial(merit, chosen=chosen))
    sheet = sheets[0] if settings.sheet is not None else _job_sheet(sheets, chosen)
    try:
        table = find_table(sheet, chosen)
        for role in _OPTIONAL:
            if role in table.roles and all(
                cell == "" for cell in table.column(table.roles[role][0])
            ):
                del table.roles[role]
        values, names = Values(table, settings, sheet.separator), _names(table, "job" in chosen)
        fields = _fields(table, values, names)
    except InputError as error:
        raise InputError(
            f"sheet {quoted(sheet.name)}: {error}" if sheet.name else str(error)
        ) from None
    others = [other for other in sheets if other is not sheet]
    _add_setups(fields, table, values, names, settings, others, source)
    instance = Instance(**fields, names=names, name=source.stem)
    notes = [
        *_how_understood(table, values, sheet if others else None),
        *source.notes,
        *table.notes,
    ]
    instance.origin = Origin(
        table.header,
        table.rows,
        table.roles.get("job", [None])[0],
        notes,
        values.unit,
        values.calendar,
        values.due_dates,
        sheet.separator if sheet.separator in (";", "\t") else ",",
        values.decimal or ".",
    )
    for note in notes:
        log.info("%s", note)
    return instance


def _job_sheet(sheets: list[Sheet], chosen: Chosen) -> Sheet:
    merits = [merit(sheet.rows, chosen) if len(sheets) > 1 else 0 for sheet in sheets]
    lists = [
        quoted(sheet.name) for sheet, own in zip(sheets, merits, strict=True) if own >= _BOTH_NEEDED
    ]
    if len(lists) > 1:
        raise InputError(
            f"the sheets {', '.join(lists)} each hold a job list: choose one with --sheet"
        )
    return max(zip(merits, sheets, strict=True), key=lambda pair: (pair[0], bool(pair[1].rows)))[1]


def _names(table: Table, is_chosen: bool) -> list[str]:
    """From the first candidate column that tells the jobs apart."""
    candidates = {
        index: list(map(as_text, table.column(index))) for index in table.roles.pop("job", [])
    }
    candidates = {index: names for index, names in candidates.items() if any(names) or is_chosen}
    for index, names in candidates.items():
        if all(names) and len(set(names)) == len(names):
            table.roles["job"] = [index]
            return names
    for index, names in candidates.items():
        seen: dict[str, int] = {}
        for job, name in enumerate(names):
            if not name or name in seen:
                fault = (
                    f"{quoted(name)} is also the name in {table.line(table.numbers[seen[name]])}"
                    if name
                    else "the cell is empty"
                )
                raise InputError(
                    f"{table.place(job, index)}: {fault}. Each job needs a name of its own; "
                    "--column job=NAME takes another column, and --column job= numbers the jobs"
                )
            seen[name] = job
    return [str(number) for number in range(1, len(table.rows) + 1)]


def _fields(table: Table, values: Values, names: list[str]) -> dict[str, Any]:
    roles = table.roles
    fields: dict[str, Any] = {
        "duration": np.array([values.times(index) for index in roles["duration"]]).T
    }
    fields |= {
        role: values.times(roles[role][0])
        for role in ("due", "release", "setup", "initial_setup")
        if role in roles
    }
    fields |= {
        role: values.weights(roles[role][0]) for role in ("weight", "early_weight") if role in roles
    }
    if "predecessors" in roles:
        fields["precedence"] = _precedence(table, roles["predecessors"][0], names)
    return fields


def _precedence(table: Table, column: int, names: list[str]) -> list[tuple[int, int]]:
    places, pairs = {name: job for job, name in enumerate(names)}, []
    for job, cell in enumerate(table.column(column)):
        words = [as_text(cell)]
        for marks in (r"[;|\n]", ","):  # a name may itself hold one of them
            words = [
                part.strip()
                for word in words
                for part in ([word] if word in places else re.split(marks, word))
            ]
        if len(words) == 1 and words[0] not in places and places.keys() >= set(words[0].split()):
            words = words[0].split()
        for word in words:
            if word in places:
                pairs.append((places[word], job))
            elif word.lower() not in ("", "-", "none", "n/a"):
                raise InputError(
                    f"{table.place(job, column)}: there is no job named {quoted(word)}"
                )
    return pairs


def _add_setups(
    fields: dict[str, Any],
    table: Table,
    values: Values,
    names: list[str],
    settings: ListSettings,
    others: list[Sheet],
    source: Source,
) -> None:
    """A job's own setup time adds to any changeover before it."""
    own, by_family = fields.pop("setup", None), table.roles.get("family")
    families = list(map(as_text, table.column(by_family[0]))) if by_family else names
    label, rows = "", None
    if settings.setups is not None:
        named = [sheet for sheet in others if sheet.name == settings.setups]
        label = str(settings.setups)
        try:
            others = named or sheets_of(
                Source(settings.setups, source.encoding),
                None,
                lambda rows: changeovers.table_merit(rows, families),
            )
        except InputError as error:
            raise InputError(f"changeover table {label}: {error}") from None
    if settings.setups is not None or (by_family and others):
        best = max(others, key=lambda sheet: changeovers.table_merit(sheet.rows, families))
        if label or changeovers.table_merit(best.rows, families):
            label, rows = label or f"in sheet {quoted(best.name)}", best.rows
    if rows is None and by_family:
        table.notes.append(
            "There is no changeover table (--setups), so the families have no effect."
        )
    if (rows is not None or own) and len(names) > MOST_JOBS_WITH_SETUPS:
        raise InputError(f"{len(names):,} jobs: the limit with setups is {MOST_JOBS_WITH_SETUPS:,}")
    parts = [(np.tile(own, (len(own), 1)), np.array(own))] if own else []
    if rows is not None:
        if by_family and "" in families:
            raise InputError(f"{table.place(families.index(''), by_family[0])}: the cell is empty")
        try:
            parts.append(changeovers.changeover_times(rows, families, values))
        except InputError as error:
            raise InputError(f"changeover table {label}: {error}") from None
        table.notes.append(
            f"Changeovers from the table {label}: from the row's family to the column's."
        )
    if parts:
        fields["setup"] = sum(matrix for matrix, _ in parts)
        fields.setdefault("initial_setup", sum(first for _, first in parts))


def _how_understood(table: Table, values: Values, sheet: Sheet | None) -> list[str]:
    def titles(columns: list[int]) -> str:
        return " then ".join(
            quoted(table.header[index]) if table.header[index] else f"column {index + 1}"
            for index in columns
        )

    used = {index for columns in table.roles.values() for index in columns}
    roles = ", ".join(
        f"{role.replace('_', ' ')} = {titles(columns)}"
        for role, columns in sorted(table.roles.items(), key=lambda pair: pair[1])
    )
    where = f" from sheet {quoted(sheet.name)}" if sheet else ""
    notes = [f"Read {len(table.rows):,} jobs{where}{', one per column' * table.across}: {roles}."]
    if ignored := [
        title for index, title in enumerate(table.header) if title and index not in used
    ]:
        notes.append(f"Ignored columns: {titles_of(ignored)}.")
    for index, title in enumerate(table.header):
        if (
            index not in used
            and title.casefold() in ("machine", "line", "resource")
            and len(set(table.column(index))) > 1
        ):
            notes.append(
                f"The column {quoted(title)} names several machines, "
                "but all jobs are planned in one order."
            )
    if "weight" not in table.roles:
        notes.append("There are no weights, so every job has weight 1.")
    elif table.header[table.roles["weight"][0]].casefold().startswith("prio"):
        notes.append("Priority is used as a weight: a higher number matters more.")
    if values.calendar:
        hours = values.calendar.hours
        notes.append(
            f"Times are {f'working hours ({hours})' if hours else 'hours, around the clock,'} "
            f"from {as_text(values.calendar.start)}; a bare duration is in {values.duration_unit}."
        )
    elif values.unit:
        notes.append(
            f"Times are in {values.unit}; a number with no unit is in {values.duration_unit}."
        )
    return notes + ["The decimal mark is a comma."] * (values.decimal == ",")


def plan_names(source: Source, instance: Instance) -> list[str]:
    """The job names of a plan file, in the order of its rows."""
    known = set(instance.names)

    def columns(rows: list[list[Any]]) -> list[list[str]]:
        return [
            [as_text(row[index]) if index < len(row) else "" for row in rows]
            for index in range(min(100, max(map(len, rows), default=0)))
        ]

    def found(names: list[str]) -> int:
        return len(known.intersection(names))

    def is_titled(names: list[str]) -> bool:
        origin = instance.origin
        title = (
            "job"
            if origin is None or origin.name_column is None
            else origin.header[origin.name_column]
        )
        return any(name.casefold() in (title.casefold(), "job") for name in names[:20])

    sheets = sheets_of(
        source,
        None,
        lambda rows: max((found(own) for own in (*columns(rows), *rows[:1])), default=0),
    )
    candidates = [own for sheet in sheets for own in columns(sheet.rows)]
    candidates += [list(map(as_text, sheet.rows[0])) for sheet in sheets if len(sheet.rows) == 1]
    names = [
        name
        for name in max(
            candidates, key=lambda own: (found(own) > 0 and is_titled(own), found(own)), default=[]
        )
        if name
    ]
    first = next((index for index, name in enumerate(names) if name in known), None)
    if first is None:
        raise InputError("no column of it holds the names of these jobs")
    return names[first : -1 if names[-1].casefold() == "total" and names[-1] not in known else None]
