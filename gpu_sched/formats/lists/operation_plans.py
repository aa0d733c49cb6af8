"""A plan file with a row for each operation."""

import re
from collections import Counter
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.layout.header import GOOD
from gpu_sched.formats.lists.layout.sheets import sheets_of
from gpu_sched.formats.lists.plans import JOB_NUMBER, machine_named
from gpu_sched.formats.source import Source
from gpu_sched.model.instance import Instance

_HEADER_ROWS = 20


def _header(rows: list[list[Any]]) -> int | None:
    for number, row in enumerate(rows[:_HEADER_ROWS]):
        if {"job", "machine"} <= set(_titles(row)):
            return number
    return None


def _titles(row: list[Any]) -> list[str]:
    return [as_text(cell).strip().casefold() for cell in row]


def _tables(source: Source) -> list[tuple[list[list[Any]], int]]:
    sheets = sheets_of(source, lambda rows: GOOD * len(rows) * (_header(rows) is not None))
    return [(one.rows, first) for one in sheets if (first := _header(one.rows)) is not None]


def has_operations(source: Source) -> bool:
    return any("step" in _titles(rows[first]) for rows, first in _tables(source))


def plan_operations(source: Source, instance: Instance) -> list[dict[str, Any]]:
    """In the order of its rows. With no column of steps, a job's rows are its steps in turn."""
    if not (found := _tables(source)):
        raise InputError(
            "a plan for routes has a row for each operation, under the titles job, step and machine"
        )
    rows, first = found[0]
    titles, operations, seen = _titles(rows[first]), [], Counter[int]()
    jobs, machines = {name: job for job, name in enumerate(instance.names)}, dict[str, Any]()
    left_out = instance.origin.other_names if instance.origin else {}
    job_title = JOB_NUMBER if JOB_NUMBER in titles else "job"
    if job_title == JOB_NUMBER:
        jobs = {str(job + 1): job for job in jobs.values()}
    for number, row in enumerate(rows[first + 1 :], first + 2):
        cells = dict(zip(titles, map(as_text, row), strict=False))
        name, step, machine = (cells.get(one, "") for one in (job_title, "step", "machine"))
        if not machine and name.casefold() in ("", "total"):
            continue
        if name in left_out:
            continue
        if name not in jobs:
            raise InputError(f"row {number}: there is no job {quoted(name)}")
        if machine not in machines:
            machines[machine] = machine_named(machine, instance)
        if machines[machine] is None:
            raise InputError(
                f"row {number}: job {quoted(name)} is on {quoted(machine)}, "
                f"which is none of {listing(map(quoted, instance.machine_names), 8)}"
            )
        seen[jobs[name]] += 1
        step = step if "step" in titles else str(seen[jobs[name]])
        if not (whole := re.fullmatch(r"(\d{1,9})([.,]0*)?", step)):
            raise InputError(f"row {number}: the step {quoted(step)} is not a whole number")
        operations.append({"job": jobs[name], "step": int(whole[1]), "machine": machines[machine]})
    if not operations:
        raise InputError("the plan has no rows under its titles")
    least = min(one["step"] for one in operations)
    return [one | {"step": one["step"] - min(least, 1)} for one in operations]
