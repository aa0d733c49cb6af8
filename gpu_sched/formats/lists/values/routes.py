"""Routes from a list: each order's steps, and for each step the machines with their times."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.machine_names import (
    has_column_for_each,
    machines_of,
    names_of_titles,
    numbered,
)
from gpu_sched.formats.lists.values.machines import allowed_machines
from gpu_sched.formats.lists.values.operations import steps_of_rows
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.limits import MOST_CELLS, MOST_MACHINES, MOST_MODES
from gpu_sched.model.routes import Routing, routing_of


class Modes(NamedTuple):
    """An entry for each pair of a step and a machine that can do it."""

    row: np.ndarray
    stage: np.ndarray
    """Which of the duration columns has its time."""
    machine: np.ndarray
    order: np.ndarray
    step: np.ndarray
    """It only rises along a route, with gaps."""

    def taken(self, places: np.ndarray) -> "Modes":
        return Modes(*(column[places] for column in self))


def _check_count(modes: int) -> None:
    if modes > MOST_MODES:
        raise InputError(
            f"{modes:,} pairs of an operation and a machine: the limit is {MOST_MODES:,}"
        )


def _in_stages(table: Table, values: Values, settings: ListSettings) -> tuple[list[str], Any]:
    """The machines' names, and the row, stage and machine of each mode."""
    columns, given = [stage[0] for stage in table.stages], settings.machine_list()
    counts = settings.stage_counts() or [1] * len(columns)
    if len(counts) != len(columns):
        raise InputError(
            f"--stages gives {len(counts)} stages, but the durations are {table.titles(columns)}"
        )
    if sum(counts) > MOST_MACHINES:
        raise InputError(f"--stages gives {sum(counts):,} machines: the limit is {MOST_MACHINES:,}")
    titles = names_of_titles(table, columns) if len(columns) > 1 else ["Machine"]
    names = [name for pair in zip(titles, counts, strict=True) for name in numbered(*pair)]
    names = given if isinstance(given, list) else names
    if {len(names), given if isinstance(given, int) else len(names)} != {sum(counts)}:
        raise InputError(f"--machines does not agree with the {sum(counts)} machines of the stages")
    _check_count(len(table.rows) * len(names))
    stages = np.arange(len(counts)).repeat(counts)
    row, machine = np.nonzero(np.array([values.has_time(one) for one in table.stages]).T[:, stages])
    return names, (row, stages[machine], machine)


def _in_pairs(table: Table, values: Values, count: int, cells: dict[str, list[int]]) -> Any:
    """The row, stage and machine of each mode, where each duration has its column of machines."""
    columns: list[Any] = table.roles.get("machine", [None])
    if len(columns) != len(table.stages):
        raise InputError(
            f"--column machine names {len(columns)} columns, and there are {len(table.stages)} "
            "of durations: give one of each for every step"
        )
    every, found = list(range(count)), []
    for stage, (column, parts) in enumerate(zip(columns, table.stages, strict=True)):
        texts = ["*"] * len(table.rows) if column is None else table.texts(column)
        times = table.texts(parts[0])
        for row, (text, has_time) in enumerate(zip(texts, values.has_time(parts), strict=True)):
            if is_blank(text) and not cells[text] and table.has_routes:
                if has_time and (len(columns) == 1 or times[row] != "0"):
                    raise InputError(f"{table.place(row, column)}: the step has no machine")
            elif has_time:
                found.append((row, stage, cells.get(text) or every))
            elif cells.get(text):
                raise InputError(f"{table.place(row, parts[0])}: {quoted(text)} has no time")
    counts = [len(own) for *_, own in found]
    _check_count(sum(counts))
    row, stage = np.repeat(np.array([one[:2] for one in found], int).reshape(-1, 2), counts, 0).T
    return row, stage, np.fromiter(itertools.chain(*(own for *_, own in found)), int)


def is_in_stages(table: Table, settings: ListSettings) -> bool:
    if settings.stages and (table.has_routes or "machine" in table.roles):
        raise InputError("--stages needs a column for each stage, and none of machines or steps")
    is_a_line = has_column_for_each(table) and not table.has_routes
    return bool(settings.stages) or (settings.shop == "job" and is_a_line)


def modes_of(
    table: Table, values: Values, settings: ListSettings, orders: list[list[int]]
) -> tuple[list[str], Modes]:
    """The machines' names, and the modes by order, step and machine. `orders` lists their rows."""
    if is_by_stage := is_in_stages(table, settings):
        names, (row, stage, machine) = _in_stages(table, values, settings)
    else:
        names, cells = machines_of(table, settings)
        if has_column_for_each(table):
            row, machine = np.nonzero(allowed_machines(table, values, len(names), cells))
            stage = machine
        else:
            row, stage, machine = _in_pairs(table, values, len(names), cells)
    order = np.empty(len(table.rows), int)
    order[list(itertools.chain(*orders))] = np.arange(len(orders)).repeat([*map(len, orders)])
    if "operation" in table.roles:
        step = np.array(steps_of_rows(table, orders))[row]
    else:
        step = stage * (is_by_stage or table.has_routes)
    for empty in np.flatnonzero(np.bincount(row, minlength=len(order)) == 0)[:1]:
        raise InputError(f"{table.line(table.numbers[empty])}: it has no time on any machine")
    modes = Modes(row, stage, machine, order[row], step)
    return names, modes.taken(np.lexsort((machine, step, modes.order)))


def repeats_in(modes: Modes) -> np.ndarray:
    """The modes that have the step and the machine of the one before."""
    keys = np.column_stack([modes.order, modes.step, modes.machine])
    return np.flatnonzero(~np.diff(keys, axis=0).any(axis=1)) + 1


def warn_of_unvisited(table: Table, times: np.ndarray, modes: Modes, names: list[str]) -> None:
    """`times` is by stage and row."""
    if "route" not in table.roles or not has_column_for_each(table):
        return
    is_visited = np.zeros((modes.order[-1] + 1, len(names)), bool)
    is_visited[modes.order, modes.machine] = True
    for mode, machine in np.argwhere((times.T[modes.row] > 0) & ~is_visited[modes.order])[:1]:
        table.warn(
            f"{table.place(modes.row[mode], table.stages[machine][0])} has a time, but the route "
            f"does not pass {names[machine]}. The time is not planned"
        )


def routing_from(modes: Modes, times: np.ndarray) -> Routing:
    """`times` is by mode."""
    is_first = np.r_[True, (np.diff(modes.order) != 0) | (np.diff(modes.step) != 0)]
    choices = np.diff(np.r_[np.flatnonzero(is_first), len(is_first)])
    return routing_of(np.bincount(modes.order[is_first]), choices, modes.machine, times)


def as_matrix(modes: Modes, values: np.ndarray, machines: int, absent: Any) -> np.ndarray:
    """orders × machines"""
    if (count := (modes.order[-1] + 1) * machines) > MOST_CELLS:
        raise InputError(f"{count:,} jobs times machines: the limit is {MOST_CELLS:,}")
    matrix = np.full((modes.order[-1] + 1, machines), absent, np.result_type(values, absent))
    matrix[modes.order, modes.machine] = values
    return matrix


def in_words(routing: Routing, names: list[str]) -> str:
    machines = f"{len(names):,} machines: {listing(names, 12)}."
    if routing.operations == routing.jobs:
        return f"Each job runs on one of {machines}"
    choices = int((np.diff(routing.first_mode) > 1).sum())
    return f"The jobs have {routing.operations:,} operations, on {machines}" + (
        f" {choices:,} of them can run on one of several." * bool(choices)
    )
