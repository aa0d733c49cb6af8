"""What the page's Gantt chart draws, as JSON for timeline.js."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from gpu_sched.model.wall_clock import WallClock
from gpu_sched.report.plan import Plan
from gpu_sched.report.rows import Column, Rows
from gpu_sched.report.text import cell_text, printable

MOST_BARS = 200_000
_EPOCH = datetime(1970, 1, 1)
_OWN_COLUMNS = "due", "late by", "hard deadline", "change", "earlier finish"


def _column(column: Column, count: int | None) -> dict[str, Any]:
    """Each text stands once. With a `count` it is by operation, and else by job."""
    title, cells = column
    codes: dict[Any, int] = {}
    places = [codes.setdefault(cell, len(codes)) for cell in cells[:count]]
    return {
        "title": printable(title), "byOperation": count is not None, "places": places,
        "texts": list(map(cell_text, codes)),
    }  # fmt: skip


def timeline(plan: Plan, rows: Rows) -> dict[str, Any]:
    """Times are on the wall clock. With dates they are hours from `origin`, in milliseconds."""
    instance, table, end = plan.instance, rows.table, plan.schedule.finish.max().item()
    clock, origin = WallClock(instance, end), instance.origin

    def shown(times: np.ndarray, ending: bool) -> list[Any]:
        return [round(clock.time(time, ending), 6) for time in times[:MOST_BARS].tolist()]

    starts, last = shown(table.start, False), clock.time(end, True)
    due: list[Any] = [None] * len(instance)
    if instance.due is not None:
        times = shown(instance.due.clip(0, 2 * end + 1), True)
        is_near = instance.is_dated & (instance.due >= 0) & (instance.due <= 2 * end + 1)
        due = [time if near else None for time, near in zip(times, is_near, strict=True)]
    state = (plan.late_by > 0).astype(int)
    state[plan.schedule.broken_deadlines] = 2
    own = [(name, rows.by_job[name]) for name in _OWN_COLUMNS if name in rows.by_job]
    columns = [_column(one, None) for one in own + rows.users_by_job]
    columns += [_column(one, MOST_BARS) for one in rows.users_by_operation]
    calendars: dict[Any, int] = {}
    stops = [clock.stops(machine) for machine in range(instance.machines)]
    calendar_of = [calendars.setdefault(one, len(calendars)) for one in stops]
    free = np.zeros(0) if instance.available is None else instance.available
    return {
        "origin": clock.calendar and (clock.calendar.start - _EPOCH) / timedelta(milliseconds=1),
        "unit": plan.unit, "end": last, "hasSteps": instance.has_steps,
        "machines": [printable(instance.all_machines.title(at)) for at in range(instance.machines)],
        "free": shown(free, False), "calendarOf": calendar_of,
        "stops": [
            [pair for pair in zip(one.begins, one.ends, strict=True) if pair[0] < 1.1 * last]
            for one in calendars
        ],
        "names": list(map(printable, instance.names)), "due": due, "state": state.tolist(),
        "sequence": list(plan.sequence), "columns": columns,
        "family": printable("".join(origin.titles.get("family", ()))) if origin else "family",
        **{name: getattr(table, name)[:MOST_BARS].tolist() for name in ("job", "step", "machine")},
        "setupStart": shown(table.setup_start, False), "start": starts,
        "finish": list(map(max, starts, shown(table.finish, True))),
    }  # fmt: skip
