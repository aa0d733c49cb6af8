"""Where one job's time goes, from the start of a plan to its finish."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.model.changes import Moment
from gpu_sched.model.floor import NO_TOOL
from gpu_sched.model.goal import CostFunction
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import Operation
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.schedule import Schedule
from gpu_sched.model.wall_clock import WallClock
from gpu_sched.planning.given import whole_plan
from gpu_sched.shops.evaluating import evaluate

PARTS = ("release", "predecessors", "queue", "tool", "setup", "closed", "lag", "work")
_AWAY_FROM_MACHINES = ("release", "predecessors", "lag")
"""They take as long whether a machine works or not."""


class Stretch(NamedTuple):
    """A time in which the job does one thing, or waits for one."""

    part: str
    step: int
    machine: str
    begin: Moment
    end: Moment
    length: int | float
    """Without `closed`, in which the machine stands still."""
    closed: int | float
    jobs: list[str]
    """Those that it waits for. In a queue with none, the machine is not yet free or is held."""
    tool: str | None


@dataclasses.dataclass(frozen=True)
class Explanation:
    job: str
    finish: int | float
    """From the start of the plan. With dates it is in hours around the clock, as are the parts."""
    parts: dict[str, int | float]
    """They add up to `finish`."""
    finishes_at: Moment
    """A date, if the instance has dates."""
    due: Any
    late_by: int | float
    """As the cost counts it."""
    stretches: list[Stretch] = dataclasses.field(repr=False)
    """In turn."""


def explain(
    instance: Instance, plan: Any, job: int | str, objective: str | CostFunction = "tardiness",
    idle: str = "none",
) -> Explanation:  # fmt: skip
    """Split the time until a job finishes into what it waits for and what it does.

    A moment counts for the first cause that holds: the job's release, its predecessors or a lag;
    a machine that stands still; the machine's queue; the tool; the setup.

    Args:
        plan: A `Result`, a plan file, or a plan as `evaluate` takes it.
        job: Its name or its index.
        objective: As in `solve`. It matters only if `idle` lets machines wait by choice.
    """
    own = instance.job_index(job, "job")
    goal: tuple[Any, str] = ("makespan", idle) if idle == "none" else (objective, idle)
    schedule = evaluate(instance, whole_plan(plan, instance), *goal)
    clock = WallClock(instance, schedule.finish.item(own))
    stretches = list(_Walk(instance, schedule, own, clock).stretches())
    parts: dict[str, Any] = dict.fromkeys(PARTS, 0)
    for one in stretches:
        parts[one.part] += one.length
        parts["closed"] += one.closed
    row = PlanTable(instance, [own], schedule).columns
    finish = round(sum(parts.values()), 9)
    return Explanation(
        instance.names[own], finish, {name: round(time, 9) for name, time in parts.items()},
        row["finish"][0], row.get("due", [None])[0], row.get("late by", [0])[0], stretches,
    )  # fmt: skip


class _Cause(NamedTuple):
    part: str
    until: Any
    jobs: np.ndarray = np.zeros(0, int)


class _Walk:
    def __init__(self, instance: Instance, schedule: Schedule, job: int, clock: WallClock) -> None:
        self._instance, self._schedule, self._job, self._clock = instance, schedule, job, clock
        self._routing, self._table = routing_in(instance.with_routing()), schedule.operation_table
        numbers = self._routing.first_operation[self._table.job] + self._table.step
        floor = instance.floor
        self._tools = floor.tool[numbers] if floor else np.full(len(numbers), NO_TOOL)

    def stretches(self) -> Iterator[Stretch]:
        table, clock, names = self._table, self._clock, self._instance.names
        now: Any = 0
        shown: Any = 0
        places = np.flatnonzero(table.job == self._job)
        for place in places[np.argsort(table.step[places])].tolist():
            own = Operation(*(column.item(place) for column in table))
            stops, floor = clock.stops(own.machine), self._instance.floor
            for part, until, others in self._causes(place, own, now):
                if until <= now + 1e-9:
                    continue
                end = clock.time(until, ending=part != "release")
                length = end - shown
                if part not in _AWAY_FROM_MACHINES:
                    length = stops.work_before(end) - stops.work_before(shown)
                waited_for = [names[job] for job in table.job[others[table.finish[others] > now]]]
                tool = floor.tool_names[self._tools[place]] if floor and part == "tool" else None
                yield Stretch(
                    part, own.step, self._instance.machine_names[own.machine], clock.moment(shown),
                    clock.moment(end), length, end - shown - length, waited_for, tool,
                )  # fmt: skip
                now, shown = until, end
        if (first := clock.time(0, False)) > shown:  # it takes no time, and the shop opens later
            machine, begin = self._instance.machine_names[own.machine], clock.moment(0)
            yield Stretch(
                "closed", own.step, machine, begin, clock.moment(first), 0, first, [], None
            )

    def _causes(self, place: int, own: Operation, now: Any) -> Iterator[_Cause]:
        """`now` is the finish of the step before. Those of `jobs` are places in the table."""
        instance, table, floor = self._instance, self._table, self._instance.floor
        if own.step == 0:
            release = 0 if instance.release is None else instance.release.item(own.job)
            yield _Cause("release", min(release, own.start))
            before = np.isin(
                table.job, instance.precedence[instance.precedence[:, 1] == own.job, 0]
            )
            before &= table.step + 1 == np.bincount(table.job)[table.job]
            # In a flow shop, precedence only orders the queue.
            ready = min(table.finish[before].max(initial=0).item(), own.start)
            yield _Cause("predecessors", ready, np.flatnonzero(before))
        elif floor:
            lag = floor.lag.item(self._routing.first_operation[own.job] + own.step - 1)
            yield _Cause("lag", min(now + lag, own.start))
        ahead = np.flatnonzero(table.machine[:place] == own.machine)
        free = 0 if instance.available is None else instance.available.item(own.machine)
        yield _Cause("queue", max(free, table.finish[ahead].max(initial=0).item()), ahead)
        if floor and (tool := self._tools[place]) != NO_TOOL:
            users, count = np.flatnonzero(self._tools[:place] == tool), floor.tool_count[tool]
            if count <= len(users) and count < instance.machines:
                holders = users[np.argsort(table.finish[users], kind="stable")[-count:]]
                yield _Cause("tool", table.finish.item(holders[0]), holders)
        is_held = not floor or any(one[:2] == own[:2] for one in floor.fixed)
        # Else it waits for a shift, or for one that is long enough.
        yield _Cause("queue" if is_held else "closed", own.setup_start)
        yield _Cause("setup", own.start)
        yield _Cause("work", own.finish)
