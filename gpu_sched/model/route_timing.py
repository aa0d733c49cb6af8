"""The times and the cost of a packed plan for routes, exact from the user's own numbers."""

import numpy as np

from gpu_sched.model.evaluator import priced, times_in_units
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import NO_MACHINE, Steps
from gpu_sched.model.precedence import neighbours
from gpu_sched.model.schedule import Schedule
from gpu_sched.model.timing import Times, costs_on_grid, whole_times


def route_schedule(instance: Instance, goal: Goal, modes: np.ndarray) -> Schedule:
    routing = instance.routing
    assert routing
    operations, machines = routing.operation[modes], routing.machine[modes]
    jobs, setups = routing.job[operations], np.zeros(len(modes), int)
    if instance.setups:
        setups = instance.setups.on_machines(jobs, machines)
    times = whole_times(instance, goal, routing.time[modes], setups)
    ends = _earliest_ends(times, jobs, machines, instance.precedence)
    # Past the end of a shorter route, its last operation stands in.
    firsts = routing.first_operation
    cells = firsts[:-1, None] + np.arange(routing.longest_route)
    exists, place = cells < firsts[1:, None], np.argsort(operations)
    rank = place[np.minimum(cells, firsts[1:, None] - 1)]
    finish, setup = ends[rank], times.setups[rank, 0] * exists
    start = finish - times.lengths[rank, 0] * exists
    cost, job_cost, overrun = priced(
        instance, goal, times, costs_on_grid(instance, goal, times), finish[:, -1].tolist(),
        np.argsort(rank[:, -1]), setup.sum(axis=1),
    )  # fmt: skip
    setup_start, setup, start, finish = (
        times_in_units(values, times.steps) for values in (start - setup, setup, start, finish)
    )
    steps = Steps(np.where(exists, machines[rank], NO_MACHINE), setup_start, setup, rank)
    return Schedule(cost, job_cost, start, finish, overrun, steps=steps)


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
