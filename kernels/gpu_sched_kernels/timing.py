"""The least cost of a fixed order when the machine may wait by choice.

Without chosen waits or release dates, position k would finish at `packed[k]`. A timing gives it a
delay that never falls along the order, and that release dates keep at or above `least[k]`.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Pointer
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.jobs import Jobs, terms_of
from gpu_sched_kernels.objectives import (
    Objective,
    corner,
    corner_count,
    is_convex,
    job_cost,
    job_slope,
)


class Line(NamedTuple):
    """One thread's scratch. The last two rows hold `candidate_count` words each."""

    job: Pointer
    packed: Pointer
    least: Pointer
    keys: Pointer
    values: Pointer


@inlined
def candidate_count(size: int, corners: int) -> int:
    return size * (corners + 1) + 1


@routine
def timed_cost(objective: Objective, jobs: Jobs, line: Line, settings: Pointer) -> int:
    if is_convex(objective):
        if settings[at.IDLE] == at.IDLE_FREE:
            return _free_convex(objective, jobs, line)
        if not settings[at.HAS_RELEASE]:
            return _start_convex(objective, jobs, line, settings[at.HORIZON])
    return _over_candidates(objective, jobs, line, settings[at.IDLE] == at.IDLE_FREE)


@inlined
def _push(line: Line, count: int, key: int, value: int) -> None:
    """Add to a max-heap of `count` entries."""
    keys, values, hole = line.keys, line.values, count
    while hole > 0 and keys[(hole - 1) >> 1] < key:
        parent = (hole - 1) >> 1
        keys[hole], values[hole], hole = keys[parent], values[parent], parent
    keys[hole], values[hole] = key, value


@inlined
def _pop(line: Line, count: int) -> None:
    """Drop the top, leaving `count` entries."""
    keys, values = line.keys, line.values
    key, value, hole, child = keys[count], values[count], 0, 1
    while child < count:
        child += (child + 1 < count) & (keys[child + 1] > keys[child])
        if keys[child] <= key:
            break
        keys[hole], values[hole], hole, child = keys[child], values[child], child, 2 * child + 1
    keys[hole], values[hole] = key, value


@inlined
def _free_convex(objective: Objective, jobs: Jobs, line: Line) -> int:
    """For a V-shaped cost. The heap holds the bends of the least cost so far, by delay."""
    total = count = 0
    for position in range(jobs.size):
        terms = terms_of(jobs, line.job[position])
        due = corner(objective, terms, 0)
        rise, fall = job_slope(objective, terms, due), -job_slope(objective, terms, due - 1)
        bend = max(due - line.packed[position], line.least[position])
        total += job_cost(objective, terms, line.packed[position] + bend)
        strength = fall
        while rise > 0 and count > 0 and line.keys[0] > bend:
            taken = min(rise, line.values[0])
            total += taken * (line.keys[0] - bend)
            rise, strength = rise - taken, strength + taken
            line.values[0] -= taken
            if line.values[0] == 0:
                count -= 1
                _pop(line, count)
        if strength > 0 and bend > line.least[position]:
            _push(line, count, bend, strength)
            count += 1
    return total


@inlined
def _start_convex(objective: Objective, jobs: Jobs, line: Line, horizon: int) -> int:
    low, high = 0, horizon
    while low < high:
        delay, slope = (low + high) >> 1, 0
        for position in range(jobs.size):
            terms = terms_of(jobs, line.job[position])
            slope += job_slope(objective, terms, line.packed[position] + delay)
        low, high = (delay + 1, high) if slope < 0 else (low, delay)
    total = 0
    for position in range(jobs.size):
        total += job_cost(
            objective, terms_of(jobs, line.job[position]), line.packed[position] + low
        )
    return total


@inlined
def _over_candidates(objective: Objective, jobs: Jobs, line: Line, free: bool) -> int:
    """For any piecewise-linear cost: some best timing has only delays at a corner or bound."""
    delays, costs = line.keys, line.values
    _push(line, 0, 0, 0)
    count = 1
    for position in range(jobs.size):
        terms, least = terms_of(jobs, line.job[position]), line.least[position]
        for index in range(corner_count(objective) + 1):
            delay = least
            if index > 0:
                delay = corner(objective, terms, index - 1) - line.packed[position]
            if delay > least or (index == 0 and least > 0):
                _push(line, count, delay, 0)
                count += 1
    for last in range(count - 1, 0, -1):
        top = delays[0]
        _pop(line, last)
        delays[last] = top
    first = 0
    for position in range(jobs.size):
        terms, least = terms_of(jobs, line.job[position]), line.least[position]
        while free and delays[first] < least:
            first += 1
        for index in range(first, count):
            finish = line.packed[position] + max(delays[index], least)
            costs[index] += job_cost(objective, terms, finish)
            if free and index > first:
                costs[index] = min(costs[index], costs[index - 1])
    total = costs[first] + 0
    for index in range(first, count):
        total = min(total, costs[index])
    return total
