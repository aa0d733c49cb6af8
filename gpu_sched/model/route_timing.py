"""The times and the cost of a packed plan for routes, exact from the user's own numbers."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_sched.model.evaluator import priced, times_in_units
from gpu_sched.model.floor import NO_TOOL, FloorRules
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import NO_MACHINE, Steps
from gpu_sched.model.precedence import neighbours
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.schedule import Schedule
from gpu_sched.model.stops import Stops
from gpu_sched.model.timing import Times, costs_on_grid, whole_times


class _Timed(NamedTuple):
    """By position."""

    setup_start: np.ndarray
    start: np.ndarray
    finish: np.ndarray


def route_schedule(instance: Instance, goal: Goal, modes: np.ndarray) -> Schedule:
    routing, floor = routing_in(instance), instance.floor
    operations, machines = routing.operation[modes], routing.machine[modes]
    jobs, setups = routing.job[operations], np.zeros(len(modes), int)
    if instance.setups:
        setups = instance.setups.on_machines(jobs, machines)
    times = whole_times(instance, goal, routing.time[modes], setups)
    if floor:
        timed = _by_the_rules(instance, floor, times, operations, machines)
    else:
        ends = _earliest_ends(times, jobs, machines, instance.precedence)
        timed = _Timed(
            ends - times.lengths[:, 0] - times.setups[:, 0], ends - times.lengths[:, 0], ends
        )
    # Past the end of a shorter route, its last operation stands in.
    firsts = routing.first_operation
    cells = firsts[:-1, None] + np.arange(routing.longest_route)
    exists, place = cells < firsts[1:, None], np.argsort(operations)
    rank = place[np.minimum(cells, firsts[1:, None] - 1)]
    finish, setup = timed.finish[rank], times.setups[rank, 0] * exists
    setup_start, start = (np.where(exists, own[rank], finish) for own in timed[:2])
    ends, delays = finish[:, -1].tolist(), None
    if floor and floor.fixed:
        delays = [0] * len(ends)
        for one, fixed_start in zip(floor.fixed, times.floor[1], strict=True):
            delays[one.job] = max(delays[one.job], start.item(one.job, one.step) - fixed_start)
    changes = None
    if instance.change_cost:
        changes = np.bincount(jobs[instance.change_cost.by_mode[modes]], minlength=len(ends))
    cost, job_cost, overrun = priced(
        instance, goal, times, costs_on_grid(instance, goal, times), ends, np.argsort(rank[:, -1]),
        setup.sum(axis=1), _counted(instance, goal, times, ends), delays, changes,
    )  # fmt: skip
    setup_start, setup, start, finish = (
        times_in_units(values, times.steps) for values in (setup_start, setup, start, finish)
    )
    if floor and max(floor.tool_count, default=1) > 1:
        order = np.argsort(timed.start, kind="stable")
        by_start = times._replace(lengths=times.lengths[order], setups=times.setups[order])
        again = _by_the_rules(instance, floor, by_start, operations[order], machines[order])
        rank -= len(modes) * (again.start != timed.start[order]).any()
    steps = Steps(np.where(exists, machines[rank], NO_MACHINE), setup_start, setup, rank)
    assignment = steps.machine[:, 0] if instance.is_parallel else None
    return Schedule(cost, job_cost, start, finish, overrun, assignment, instance.queue_count, steps)


def _stops(flat: Sequence[int]) -> Stops:
    return Stops(zip(flat[::2], flat[1::2], strict=True))


def _counted(instance: Instance, goal: Goal, times: Times, ends: list[int]) -> list[int]:
    """Each finish, without the closed hours between it and the job's due date."""
    if not (instance.floor and instance.floor.closed):
        return ends
    work_before = _stops(times.floor[2]).work_before
    dues = [0] * len(ends) if goal.counts_from_zero or instance.due is None else times.due
    return [due + work_before(end) - work_before(due) for end, due in zip(ends, dues, strict=True)]


def _earliest_ends(
    times: Times, jobs: np.ndarray, machines: np.ndarray, precedence: np.ndarray
) -> np.ndarray:
    """By position. A setup may run while the job is still on its way."""
    ready, free, ends = times.release.tolist(), list(times.available), []
    predecessors = neighbours(len(ready), precedence[:, ::-1])
    columns = jobs, machines, times.setups[:, 0], times.lengths[:, 0]
    for job, machine, setup, length in zip(*(one.tolist() for one in columns), strict=True):
        while predecessors[job]:
            ready[job] = max(ready[job], ready[predecessors[job].pop()])
        ready[job] = free[machine] = max(free[machine] + setup, ready[job]) + length
        ends.append(ready[job])
    return np.array(ends, times.lengths.dtype)


def _by_the_rules(
    instance: Instance,
    floor: FloorRules,
    times: Times,
    operations: np.ndarray,
    machines: np.ndarray,
) -> _Timed:
    """Each takes the copy of its tool that is free first. Its setup ends as late as it can."""
    routing, (lags, fixed_starts, _, *calendars) = routing_in(instance), times.floor
    ready, free, rows = times.release.tolist(), list(times.available), []
    predecessors = neighbours(len(ready), instance.precedence[:, ::-1])
    different, tools = list(map(_stops, calendars)), floor.tool.tolist()
    copies: list[list[int]] = [[0] * min(one, instance.machines) for one in floor.tool_count]
    fixed = {
        routing.first_operation.item(one.job) + one.step: start
        for one, start in zip(floor.fixed, fixed_starts, strict=True)
    }
    columns = operations, routing.job[operations], machines, times.setups[:, 0], times.lengths[:, 0]
    for operation, job, machine, setup, length in zip(
        *(one.tolist() for one in columns), strict=True
    ):
        while predecessors[job]:
            ready[job] = max(ready[job], ready[predecessors[job].pop()])
        stops, tool, earliest = (
            different[floor.calendars[1][machine]],
            tools[operation],
            free[machine],
        )
        is_scarce = tool != NO_TOOL and len(copies[tool]) < instance.machines
        earliest = stops.run(max(earliest, copies[tool][0]) if is_scarce else earliest, setup)[1]
        earliest = max(earliest, ready[job], fixed.get(operation, 0))
        start, free[machine] = stops.run(earliest, length, floor.may_pause[job])
        ready[job] = free[machine] + lags[operation]
        if is_scarce:
            heapq.heapreplace(copies[tool], free[machine])
        setup_start = stops.moment(stops.work_before(start) - setup, False) if setup else start
        rows.append((setup_start, start, free[machine]))
    return _Timed(*np.array(rows, times.lengths.dtype).T)
