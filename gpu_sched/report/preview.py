"""An instance's first jobs as they were understood, to check against the list."""

from typing import Any

import numpy as np

from gpu_sched.model.instance import Instance
from gpu_sched.report.text import number, table

_JOBS_SHOWN, _MOST_PARTS = 5, 8


def _some(parts: list[str], joint: str) -> str:
    return joint.join(parts[:_MOST_PARTS] + ["..."] * (len(parts) > _MOST_PARTS))


def _work(instance: Instance, job: int) -> str:
    names, routing = instance.machine_names, instance.routing

    def on_machines(machines: Any, times: Any) -> list[str]:
        return [
            f"{names[at]} ({number(float(time))})" for at, time in zip(machines, times, strict=True)
        ]

    if routing:
        steps = range(*routing.first_operation[job : job + 2])
        modes = [slice(*routing.first_mode[step : step + 2]) for step in steps]
        choices = (on_machines(routing.machine[own], routing.time[own]) for own in modes)
        return _some([_some(own, " or ") for own in choices], " > ")
    times = instance.duration[job]
    if not np.ndim(times):
        return number(float(times))
    machines = np.flatnonzero(instance.can_run[job])
    return _some(on_machines(machines, times[machines]), " > " if instance.has_steps else " or ")


def first_jobs(instance: Instance) -> str:
    origin, jobs = instance.origin, range(min(_JOBS_SHOWN, len(instance)))
    calendar, unit = (
        origin and origin.calendar,
        f" ({origin.unit})" if origin and origin.unit else "",
    )
    columns: dict[str, list[Any]] = {
        "job": [instance.names[job] for job in jobs],
        f"work{unit}": [_work(instance, job) for job in jobs],
    }
    for name, role in (("release", "release"), ("due", "due"), ("deadline", "hard_deadline")):
        if (times := getattr(instance, name)) is None:
            continue
        is_given = ~np.isnan(times) & (instance.is_dated | (name != "due"))
        own = [float(times[job]) if is_given[job] else None for job in jobs]
        if origin and role in origin.dates:
            columns[name] = origin.dates[role][: len(jobs)]
        elif calendar:
            columns[name] = [
                time if time is None else calendar.moment(time, name != "release") for time in own
            ]
        else:
            columns[name + unit] = own
    columns["weight"] = instance.weight[: len(jobs)].tolist()
    rest = len(instance) - len(jobs)
    return table(
        list(columns), list(zip(*columns.values(), strict=True))
    ) + f"\n... and {rest:,} more" * bool(rest)
