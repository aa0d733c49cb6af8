"""Stored runs as a pandas DataFrame."""

import json
import os
from typing import Any

import numpy as np
import pandas as pd

from gpu_sched.model.operations import Steps
from gpu_sched.model.schedule import Schedule
from gpu_sched.result import Progress
from gpu_sched.runs.store import read_store
from gpu_sched.runs.table import NOT_WHOLE, TEXT_COLUMNS, Table
from gpu_sched.support.bulk import no_garbage_collection

SCENARIO_LISTS = ("scenario_cost", "scenario_reference")


def load_runs(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a store. A file of it that is damaged or too new is skipped with a warning.

    Args:
        path: The store's folder, or a file that `runs pack` made.

    Returns:
        A row for each run, oldest first, with the names of `Result` as columns.
    """
    with no_garbage_collection():
        return to_frame(read_store(path).warn_of_problems().table())


def _costs(columns: dict[str, np.ndarray]) -> np.ndarray:
    whole = columns["whole_cost"] != NOT_WHOLE
    if whole.all():
        return columns["whole_cost"]
    if (np.abs(columns["whole_cost"][whole]) > 2**53).any():
        return np.where(whole, columns["whole_cost"].astype(object), columns["cost"].astype(object))
    return columns["cost"]


def _schedule(cost: float, machines: int, *lists: np.ndarray) -> Schedule | None:
    job_cost, assignment, *by_step = lists
    if not (size := len(job_cost)):
        return None
    start, finish, machine, setup_start, rank = (one.reshape(size, -1) for one in by_step)
    chosen, queues = (assignment.astype(np.int64), machines) if len(assignment) else (None, 1)
    steps = Steps(machine, setup_start, start - setup_start, rank) if machine.size else None
    return Schedule(cost, job_cost, start, finish, None, chosen, queues, steps)


def _sequences(sequence: list[int], schedule: Schedule | None) -> list[list[int]]:
    if schedule is None:
        return []
    return [sequence] if schedule.assignment is None else schedule.queues(sequence)


def _history(flat: np.ndarray) -> list[Progress]:
    return [
        Progress(seconds, cost, int(iterations), None if bound != bound else bound)
        for seconds, cost, iterations, bound in flat.reshape(-1, 4).tolist()
    ]


def to_frame(table: Table) -> pd.DataFrame:
    columns: dict[str, Any] = {**table.columns, "cost": _costs(table.columns)}
    del columns["whole_cost"]
    for name in TEXT_COLUMNS:
        columns[name] = pd.Series([text.decode() for text in columns[name].tolist()], dtype="str")
    lists = table.lists
    about = json.loads(b"[" + b",".join(text.tobytes() for text in lists["about"]) + b"]")
    by_step = "machine_start", "machine_finish", "machine", "setup_start", "rank"
    times = (lists[name] for name in ("job_cost", "assignment", *by_step))
    objects: dict[str, list[Any]] = {
        "sequence": [order.tolist() for order in lists["sequence"]],
        "history": list(map(_history, lists["history"])),
        "schedule": list(
            map(_schedule, columns["cost"].tolist(), columns["machines"].tolist(), *times)
        ),
    }
    defaults: dict[str, Any] = {"device_name": "", "details": {}, "notes": []}
    for name in ("options", "versions", "error", "tags", *defaults):
        objects[name] = [entry.get(name, defaults.get(name)) for entry in about]
    objects["sequences"] = list(map(_sequences, objects["sequence"], objects["schedule"]))
    objects["settings"] = [entry.get("settings", {}) for entry in about]
    objects |= {name: [own.tolist() for own in lists[name]] for name in SCENARIO_LISTS}
    columns |= {name: pd.Series(values, dtype=object) for name, values in objects.items()}
    columns["cpu_seconds"] = columns.pop("cpu_seconds")  # earlier columns keep their places
    columns["created"] = pd.to_datetime(columns["created"], unit="s", utc=True)
    return pd.DataFrame(columns)


def as_json_objects(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """Without the schedules, which follow from the sequences. Plans for routes get `operations`."""
    plain = runs.drop(columns="schedule").assign(created=runs.created.astype(str))
    if any(needed := [bool(one and one.needs_operations) for one in runs.schedule]):
        plans = [
            [own._asdict() for own in one.operations] if is_needed else None
            for one, is_needed in zip(runs.schedule, needed, strict=True)
        ]
        plain["operations"] = pd.Series(plans, plain.index, object)
    if "history" in plain:
        plain["history"] = [[step._asdict() for step in history] for history in plain.history]
    rows = plain.to_dict("records")
    return [
        {str(name): None if value != value else value for name, value in row.items()}
        for row in rows
    ]
