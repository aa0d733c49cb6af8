"""The order of the jobs in a plan file, and their machines."""

from collections.abc import Callable
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.text import as_text, cell_at
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.language.titles import names_only
from gpu_sched.formats.lists.layout.header import GOOD
from gpu_sched.formats.lists.layout.sheets import Sheet, sheets_of
from gpu_sched.formats.lists.values.machine_names import key_of_machine
from gpu_sched.formats.source import Source
from gpu_sched.model.instance import Instance

_MOST_COLUMNS = 100
"""That may hold the names."""
JOB_NUMBER = "job number in the instance"
"""A plan has this column if a cell cannot hold some job's name as it is."""


def survives_a_cell(name: str) -> bool:
    return name == as_read(name) and name.isprintable() and 0 < len(name) < 1000


def _columns(rows: list[list[Any]], most: int | None = _MOST_COLUMNS) -> list[list[str]]:
    return [
        [as_text(row[index]) if index < len(row) else "" for row in rows]
        for index in range(max(map(len, rows), default=0))[:most]
    ]


def _fit(rows: list[list[Any]], found: Callable[[list[str]], int]) -> int:
    if rows and JOB_NUMBER in rows[0]:
        return len(rows)
    return max((found(own) for own in (*_columns(rows), *rows[:1])), default=0)


def plan_names(source: Source, instance: Instance) -> list[Any]:
    """The job names of a plan file in the order of its rows; by machine, if it names those."""
    names, machines = _names_and_machines(source, instance)
    queues: list[list[str]] = [[] for _ in range(instance.machines)]
    for name, machine in zip(names, machines, strict=False):
        queues[machine].append(name)
    return queues if machines else names


def plan_rows(source: Source, instance: Instance) -> list[tuple[str, int]]:
    """Each row's job and machine; none if it names no machines."""
    return list(zip(*_names_and_machines(source, instance), strict=False))


def _is_title(name: str, instance: Instance) -> bool:
    origin, titles = instance.origin, ["job"]
    if origin and origin.name_column is not None:
        titles.append(origin.header[origin.name_column].casefold())
    return name.casefold() in titles


def _plan_sheets(source: Source, known: set[str]) -> list[Sheet]:
    return sheets_of(source, lambda rows: GOOD * _fit(rows, lambda own: len(known & set(own))))


def _names_and_machines(source: Source, instance: Instance) -> tuple[list[str], list[int]]:
    sheets = _plan_sheets(source, known := set(instance.names))
    for rows in (one.rows for one in sheets if one.rows and JOB_NUMBER in one.rows[0]):
        return _by_number(instance, rows)
    names, rows, first = _name_column(sheets, instance, known)
    places = _named_rows(names, first, known)
    return [names[row] for row in places], _machines(instance, names, rows, places)


def earlier_columns(source: Source, instance: Instance) -> tuple[list[int], dict[str, list[Any]]]:
    """Of a plan that was made for another list: its rows from 0, and their cells by field."""
    known = {*instance.names, *map(as_read, instance.names)}
    names, rows, first = _name_column(_plan_sheets(source, known), instance, known)
    above = (
        row for row in range(first) if _is_header(rows, row) or _is_title(names[row], instance)
    )
    top = max(above, default=first - 1)
    places = _named_rows(names, top + 1, known)
    found: dict[str, list[Any]] = {"job": [names[row] for row in places]}
    titles = [as_text(cell).casefold() for cell in rows[top]] if rows and top >= 0 else []
    for field in ("start", "finish", *["step"] * instance.has_steps):
        for title in (one for one in (field, f"planned {field}") if one in titles):
            found[field] = [cell_at(rows[row], titles.index(title)) for row in places]
    if instance.queue_count > 1 or instance.has_routes or "step" in found:
        others = [cells for cells in _columns(rows, None) if cells != names]
        for cells in _machine_columns(instance, others, places[0])[:1]:
            found["machine"] = [cells[row] for row in places]
    return places, found


def _name_column(
    sheets: list[Sheet], instance: Instance, known: set[str]
) -> tuple[list[str], list[list[Any]], int]:
    """Its cells, the rows of its sheet, and the first of those that names one of the jobs."""

    def found(names: list[str]) -> int:
        return len(known.intersection(names))

    def is_titled(names: list[str]) -> bool:
        return any(_is_title(name, instance) for name in names[:20])

    candidates = [(own, sheet.rows) for sheet in sheets for own in _columns(sheet.rows)]
    candidates += [(list(map(as_text, one.rows[0])), []) for one in sheets if len(one.rows) == 1]
    names, rows = max(
        candidates,
        key=lambda one: (found(one[0]) > 0 and is_titled(one[0]), found(one[0])),
        default=([], []),
    )
    listed = (row for row, name in enumerate(names) if name in known)
    first = next((row for row in listed if not _is_header(rows, row)), None)
    if first is None:
        raise InputError("no column of it holds the names of these jobs")
    return names, rows, first


def _named_rows(names: list[str], first: int, known: set[str]) -> list[int]:
    places = [row for row in range(first, len(names)) if names[row]]
    if names[places[-1]].casefold() == "total" and names[places[-1]] not in known:
        places.pop()
    return places


def _is_header(rows: list[list[Any]], row: int) -> bool:
    """A job may have its column's title for a name."""
    titles = {str(cell).removeprefix("planned ") for cell in rows[row]} if rows else set()
    return titles >= {"start", "finish", "cost"}


def _by_number(instance: Instance, rows: list[list[Any]]) -> tuple[list[str], list[int]]:
    numbers = _columns(rows, None)[rows[0].index(JOB_NUMBER)]
    jobs = {str(number): name for number, name in enumerate(instance.names, 1)}
    places = [row for row in range(1, len(rows)) if numbers[row]]
    for row in (row for row in places if numbers[row] not in jobs):
        raise InputError(f"row {row + 1}: there is no job number {quoted(numbers[row])}")
    names = [jobs.get(number, "") for number in numbers]
    return [names[row] for row in places], _machines(instance, names, rows, places)


def machine_named(text: str, instance: Instance) -> int | None:
    """As it is spelt, or else in another letter case. None unless just one machine fits."""
    shielded = text.strip().removeprefix("'")
    for spelt in (as_read, key_of_machine):
        names = list(map(spelt, instance.machine_names))
        for name in (spelt(text), spelt(text).removeprefix("machine "), spelt(shielded)):
            if name in names:
                return names.index(name) if names.count(name) == 1 else None
    return None


def as_read(name: str) -> str:
    """Without what a cell loses on its way through a file."""
    while name != (bare := as_text(name).strip()):
        name = bare
    return name


def _machine_columns(instance: Instance, others: list[list[str]], first: int) -> list[list[str]]:
    """The plan's own comes first. It is the last of those with its title."""
    origin = instance.origin
    own = (
        origin.header[origin.machine_column]
        if origin and origin.machine_column is not None
        else None
    )

    def rank(cells: list[str]) -> int:
        titles = [title.casefold() for title in cells[:first] if title]
        is_titled = any(names_only(title, "machine", "line", "equipment") for title in titles)
        ranks = "planned machine" in titles, "machine" in titles, own in cells[:first] or is_titled
        has_names = not first and all(
            machine_named(cell, instance) is not None for cell in set(cells)
        )
        return (*ranks, has_names, True).index(True)

    from_the_right = others[::-1]
    return [cells for cells in sorted(from_the_right, key=rank) if rank(cells) < 4]


def _machines(
    instance: Instance, names: list[str], rows: list[list[Any]], places: list[int]
) -> list[int]:
    if instance.queue_count == 1 or not places:
        return []
    others = [cells for cells in _columns(rows, None) if cells != names]
    if not (columns := _machine_columns(instance, others, places[0])):
        return []
    machines = {cell: machine_named(cell, instance) for cell in set(columns[0])}
    found = list[int]()
    left_out = instance.origin.other_names if instance.origin else {}
    keys = set(map(key_of_machine, instance.machine_names))
    for row in places:
        machine = 0 if left_out.get(names[row], 0) is None else machines[columns[0][row]]
        if machine is None and len(columns) == 1 and not instance.has_choice:
            return []
        if machine is None and key_of_machine(columns[0][row]) in keys:
            raise InputError(
                f"row {row + 1}: {quoted(columns[0][row])} fits several machines, whose names "
                "differ too little: use a JSON plan"
            )
        if machine is None:
            raise InputError(
                f"row {row + 1}: job {quoted(names[row])} is on {quoted(columns[0][row])}, "
                f"which is none of {listing(map(quoted, instance.machine_names), 8)}"
            )
        found.append(machine)
    _check_agreement(instance, columns, names, places)
    return found


def _check_agreement(
    instance: Instance, columns: list[list[str]], names: list[str], places: list[int]
) -> None:
    """A move that was typed into the list's own machine column must not go unseen."""
    origin = instance.origin
    if origin is None or origin.machine_column is None:
        return
    listed = {
        name: as_text(row[origin.machine_column])
        for name, row in zip(instance.names, origin.rows, strict=True)
    }
    for own in (
        cells for cells in columns[1:] if origin.header[origin.machine_column] in cells[: places[0]]
    ):
        for row in (row for row in places if own[row] != listed.get(names[row], own[row])):
            if machine_named(own[row], instance) not in (
                None,
                machine_named(columns[0][row], instance),
            ):
                raise InputError(
                    f"row {row + 1}: job {quoted(names[row])} is on {quoted(own[row])} in "
                    f"one column and {quoted(columns[0][row])} in another: make them the same"
                )
