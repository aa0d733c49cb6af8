"""A list's parallel machines: what each can run, and when each comes free."""

from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells import dates
from gpu_sched.formats.lists.cells.numbers import amount
from gpu_sched.formats.lists.cells.text import CellError
from gpu_sched.formats.lists.doubts import doubt, listing
from gpu_sched.formats.lists.settings import ListSettings, moment_from
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.columns import checked
from gpu_sched.formats.lists.values.machine_names import all_names, key_of_machine, machines_of
from gpu_sched.formats.lists.values.times import Values


def allowed_machines(
    table: Table, values: Values, count: int, cells: dict[str, list[int]]
) -> np.ndarray:
    """rows × machines; or one column, if nothing bars any."""
    allowed = np.ones((len(table.rows), 1), bool)
    if (column := table.first("machine")) is not None:
        rows = {text: np.isin(np.arange(count), own) | (not own) for text, own in cells.items()}
        allowed = np.array([rows[text] for text in table.texts(column)])
    if len(table.stages) > 1:
        allowed = allowed & np.array([values.has_time(stage) for stage in table.stages]).T
    for job in np.flatnonzero(~allowed.any(axis=1))[:1]:
        raise InputError(
            f"{table.line(table.numbers[job])}: the job has a time on no machine that may run it"
        )
    return allowed


def add_machines(
    fields: dict[str, Any], table: Table, values: Values, settings: ListSettings
) -> list[str]:
    """`duration` has a column for each stage. Returns the names, which parallel machines keep."""
    column, duration = table.first("machine"), fields["duration"]
    if len(table.stages) > 1 and settings.shop != "parallel":
        _check_flow_shop(table, settings)
        return all_names(table, settings, [])
    names, cells = machines_of(table, settings)
    if len(names) > 1 and settings.shop == "flow":
        raise InputError("--shop flow needs a column of durations for each machine")
    allowed = allowed_machines(table, values, len(names), cells)
    if len(table.stages) > 1:
        _note_zeros(table, duration, allowed)
    if settings.available:
        fields["available"] = free_times(settings, names, values)
    if len(names) == 1:
        table.roles.pop("machine", None)
        return names
    table.machines, table.can_run = names, np.broadcast_to(allowed, (len(duration), len(names)))
    duration = duration if allowed.all() else np.where(allowed, duration, np.nan)
    is_alike = duration.shape[1] == 1
    fields |= {
        "duration": duration[:, 0] if is_alike else duration,
        "machines": names,
        "shop": "parallel",
    }
    free = sum(not cells[text] for text in table.texts(column)) if column is not None else 0
    table.notes.append(
        f"Each job runs on one of {len(names):,} machines: {listing(names, 12)}."
        + f" {free:,} job(s) name none, and may run on any." * bool(free)
    )
    return names


def _check_flow_shop(table: Table, settings: ListSettings) -> None:
    if settings.available or (settings.machines and settings.shop is None):
        flag = "available" if settings.available else "machines"
        raise doubt(
            f"{table.titles(stage[0] for stage in table.stages)} are read as machines that every "
            f"job passes in turn, which take no --{flag}",
            ["if each job runs on one of them: --shop parallel"]
            + ["if they pass all in turn: --shop job"] * bool(settings.available),
        )


def _note_zeros(table: Table, duration: np.ndarray, allowed: np.ndarray) -> None:
    is_zero = allowed & (duration == 0) & duration.any(axis=1, keepdims=True)
    for job, stage in np.argwhere(is_zero)[:1]:
        table.notes.append(
            f"A time of 0, as in {table.place(job, table.stages[stage][0])}, means that the job "
            "takes no time there. Leave the cell empty if it cannot run there."
        )


def free_times(settings: ListSettings, names: list[str], values: Values) -> list[int | float]:
    keys, times = list(map(key_of_machine, names)), [0.0] * len(names)
    for name, cell in settings.free_times(names).items():
        if key_of_machine(name) not in keys:
            raise InputError(
                f"--available: {quoted(name)} is none of {listing(map(quoted, names), 8)}"
            )
        try:
            times[keys.index(key_of_machine(name))] = _free_time(cell, values)
        except CellError as error:
            raise InputError(f"--available {name}: {error}") from None
    return times


def _free_time(cell: Any, values: Values) -> int | float:
    if dates.date_parts(cell) is None:
        found = amount(cell, ".")
        if found.on_clock and values.calendar:
            raise CellError(
                f"{quoted(cell)} can be a time of day or a length of time: write the date too"
            )
        time = values.scale.converted(found.value, found.unit.time or values.duration_unit)
        return values.on_the_clock([checked(cell, time)], ending=False)[0]
    if values.calendar is None:
        raise CellError("a date needs --start, the time at which work begins")
    return max(0, values.calendar.hours_until(moment_from(cell, "--available")))
