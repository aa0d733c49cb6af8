"""Orders that are on a machine as the plan starts. What is left of each is fixed there."""

import dataclasses
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import doubt, listing
from gpu_sched.formats.lists.floor.plant import Plant
from gpu_sched.formats.lists.selecting.statuses import answer_in, progress_in, state_of
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.progress import shares_left


class _Mark(NamedTuple):
    row: int
    column: int
    is_sure: bool
    """An order that is only "in progress" may well lie between two machines."""
    machines: list[int]
    """Those that its cell names."""


def _marks(plant: Plant) -> dict[int, _Mark]:
    """By row. Without a column of their own, they are taken from the statuses."""
    table, marks, is_stated = plant.table, dict[int, _Mark](), "running" in plant.chosen
    for column in table.roles.get("running" if is_stated else "status", ()):
        kinds: dict[Any, Any] = {}
        for cell in (one for one in dict.fromkeys(table.column(column)) if not is_blank(one)):
            text = as_text(cell)
            machines = plant.machinery.called(text) if is_stated else []
            if machines or (is_stated and answer_in(cell)) or progress_in(text):
                kinds[cell] = is_stated or progress_in(text) == "running", machines
            elif is_stated and answer_in(cell) is None and state_of(text) == "unknown":
                table.warn(
                    f"{table.place(table.column(column).index(cell), column)}: {quoted(text)} "
                    "is no machine, status, yes or no. The order is taken not to be running"
                )
        for row, cell in enumerate(table.column(column) if kinds else ()):
            marks |= {row: _Mark(row, column, *kinds[cell])} if cell in kinds else {}
    if not all(one.is_sure for one in marks.values()):
        left = shares_left(plant.values.columns) if "done" in table.roles else [1] * len(table.rows)
        return {row: one for row, one in marks.items() if one.is_sure or left[row] < 1}
    return marks


def _candidates(plant: Plant, marks: dict[int, _Mark]) -> list[tuple[int, _Mark, list[int]]]:
    """Each running job, with the modes that its first step may be in."""
    routing, table, by_job = plant.routing, plant.table, defaultdict(list)
    for mode in np.flatnonzero(np.isin(plant.mode_rows, list(marks))).tolist():
        by_job[routing.job.item(routing.operation[mode])].append(mode)
    found, waiting = [], set(plant.instance.precedence[:, 1].tolist())
    for job, modes in by_job.items():
        first, stop = routing.first_operation[job : job + 2]
        steps, mark = set(routing.operation[modes].tolist()), marks[plant.mode_rows[modes[0]]]
        if len(steps) == stop - first > 1 and "running" not in plant.chosen:
            continue  # the status is that of the whole order
        if first not in steps or job in waiting:
            if mark.is_sure:
                table.warn(
                    f"{table.place(mark.row, mark.column)}: {quoted(plant.instance.names[job])} "
                    "is running, but work that comes before it is still open. It is planned like "
                    "any other"
                )
            continue
        modes = [one for one in modes if routing.operation[one] == first]
        named = [one for one in modes if routing.machine[one] in mark.machines]
        if mark.machines and not named:
            machine = quoted(plant.machinery.shop.machines[mark.machines[0]])
            raise doubt(f"{table.place(mark.row, mark.column)}: it cannot run on {machine}", [])
        found.append((job, mark, named or modes))
    return found


def _placed(plant: Plant, rules: dict[str, Any]) -> dict[int, tuple[int, int]]:
    """By machine, the job and its mode. Of machines that are all alike, any will do."""
    table, instance, routing = plant.table, plant.instance, plant.routing
    candidates = _candidates(plant, marks) if (marks := _marks(plant)) else []
    hours = list(rules.get("downtime", {}).values())
    are_alike = instance.shop == "parallel" and instance.duration.ndim == 1
    are_alike &= instance.available is None and all(own == hours[0] for own in hours)
    are_alike &= not instance.setups or len(instance.setups.table) == 1
    claims: dict[int, list[tuple[int, _Mark, int]]] = defaultdict(list)
    for job, mark, modes in sorted(candidates, key=lambda one: (not one[1].is_sure, len(one[2]))):
        if len(modes) > 1 and not are_alike:
            table.warn(
                f"{table.place(mark.row, mark.column)}: {quoted(instance.names[job])} has begun, "
                "but the list does not say on which machine. It is planned like any other",
                "if a column names that machine: --column running=TITLE",
                f"to plan all orders afresh: {table.naming('running')}",
            )
            continue
        mode = min(modes, key=lambda one: len(claims[routing.machine.item(one)]))
        claims[routing.machine.item(mode)].append((job, mark, mode))
    placed = {}
    for machine, own in claims.items():
        own = [one for one in own if one[1].is_sure] or own
        if len(own) == 1:
            placed[machine] = own[0][0], own[0][2]
        elif own and own[0][1].is_sure:
            names = plant.machinery.shop.machines
            where = f"{quoted(names[machine])}" if len(names) > 1 else "the one machine"
            raise doubt(
                f"{table.place(own[1][1].row, own[1][1].column)}: "
                f"{listing(quoted(instance.names[one[0]]) for one in own)} are all running on "
                f"{where}",
                [f"to plan all orders afresh: {table.naming('running')}"],
            )
    return placed


def fix_running(plant: Plant, rules: dict[str, Any]) -> dict[str, Any]:
    if not (placed := _placed(plant, rules)):
        return {}
    instance, fixed, jobs = plant.instance, [], [job for job, _ in placed.values()]
    for machine, (job, _) in placed.items():
        name = instance.machine_names[machine]
        free = 0 if instance.available is None else instance.available.item(machine)
        stops = rules.get("downtime", {}).get(name, ())
        start = next((end for begin, end in stops if begin <= free < end), free)
        fixed.append((job, 0, name, start))
    is_running, found = np.isin(np.arange(len(instance)), jobs), dict[str, Any](fixed=fixed)
    if instance.release is not None:
        found["release"] = instance.release * ~is_running
    if "may_pause" in rules:
        found["may_pause"] = (is_running | rules["may_pause"]).tolist()
    if (modes := plant.machinery.shop.modes) and instance.shop == "job":
        own, times = [mode for _, mode in placed.values()], plant.routing.time.astype(float)
        without_setups = np.array(plant.values.durations())
        times[own] = without_setups[modes.stage[own], modes.row[own]]
        found["routes"] = dataclasses.replace(plant.routing, time=times)
    shown = (
        instance.names[job] + f" on {plant.machinery.shop.machines[at]}" * (instance.machines > 1)
        for at, (job, _) in sorted(placed.items())
    )
    plant.table.notes.append(
        f"Running orders go on first, with no setup: {listing(shown)}. "
        f"{plant.table.naming('running')} plans them afresh."
    )
    return found
