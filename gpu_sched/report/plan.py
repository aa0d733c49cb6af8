"""A sequence with its times, as rows and as JSON."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import Schedule, setups_along
from gpu_sched.report.text import number
from gpu_sched.result import Result


def plan_columns(
    instance: Instance, sequence: Sequence[int], schedule: Schedule
) -> dict[str, list[Any]]:
    """By position."""
    order = np.array(sequence)
    columns: dict[str, list[Any]] = {
        "position": list(range(1, len(order) + 1)),
        "job": [instance.names[job] for job in sequence],
    }
    if instance.has_setups:
        columns["setup"] = setups_along(instance, order)
    columns |= {"start": schedule.start[order].tolist(), "finish": schedule.finish[order].tolist()}
    if instance.due is not None:
        late = np.maximum(schedule.finish - instance.due, 0).round(9)
        columns |= {"due": instance.due[order].tolist(), "late by": late[order].tolist()}
    return columns | {"cost": schedule.job_cost[order].tolist()}


def schedule_json(
    instance: Instance, sequence: Sequence[int], schedule: Schedule
) -> list[dict[str, Any]]:
    columns = plan_columns(instance, sequence, schedule)
    if instance.machines > 1:
        columns["machine start"] = schedule.machine_start[list(sequence)].tolist()
        columns["machine finish"] = schedule.machine_finish[list(sequence)].tolist()
    keys = [name.replace(" ", "_") for name in columns]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def result_json(instance: Instance, result: Result) -> dict[str, Any]:
    values = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {"instance": instance.name} | values | {
        "sequence": [instance.names[job] for job in result.sequence],
        "schedule": result.schedule and schedule_json(instance, result.sequence, result.schedule),
        "history": [step._asdict() for step in result.history],
    }  # fmt: skip


def verdict(result: Result) -> str:
    """The cost, and what is known about how good it is."""
    if result.cost is None:
        return "No solution was found in time."
    if "fresh_scenarios" in (found := result.details):
        return (
            f"Mean cost {result.cost:.6g} ± {found['mean_cost_margin']:.2g} over "
            f"{found['fresh_scenarios']:,} fresh scenarios; {number(found['nominal_cost'])} if nothing varies"
        )
    if result.status == "optimal":
        known = "proved optimal"
    elif result.bound and result.bound > 0:
        known = f"gap {result.gap:.2%}: no order costs less than {number(result.bound)}"
    else:
        known = "the best found, not proved optimal"
    return (
        f"Cost {number(result.cost)} ({'interrupted; ' * (result.status == 'interrupted')}{known})"
    )
