"""Branch and bound for small shops, on the host.

It appends operations in the order of their starts, so that it meets each plan once. With costs that
never fall, no setups and no change cost, it makes only active schedules (Giffler and Thompson,
1960).
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import pointer_to, row
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.exact.tree_records import status_in
from gpu_sched_kernels.graph.floor import copies_of, first_free, fixed_start, lag_after
from gpu_sched_kernels.graph.routes import (
    Clocks,
    Routes,
    clocks_in,
    cost_of,
    counted,
    earliest_start,
    fixed_penalty,
    held_up,
    next_setup,
    ready_time,
    reset,
    routes_of,
    run_from,
    run_next,
)
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.layout import NO_COST
from gpu_sched_kernels.objectives import (
    EARLINESS_TARDINESS,
    Objective,
    cost_without_penalty,
    is_rising,
    job_cost,
    job_lateness,
    lateness_lead,
)
from gpu_sched_kernels.records import shape_in

MODE, READY, FREE, LAST_JOB, SPENT, START, COPY, COPY_FREE, HELD_UP, LEVEL_WORDS = range(10)
"""Of a level: its mode, -1 at first, and what that changed."""


class Tree(NamedTuple):
    status: Long2D
    levels: Long2D
    best: Long1D
    clocks: Long1D
    next_operation: Long1D
    least: Long1D
    """By operation, its shortest time."""
    loads: Long2D
    """By machine, of the operations left that have no other: the least head, work, least tail."""
    takes_time: bool
    """Whether every mode does."""


def explore_routes(_: int, objective: Objective, data: Long1D, shapes: Long2D, tree: Tree) -> None:
    """Depth first, until the tree is exhausted or the status has no steps left."""
    routes = routes_of(objective, pointer_to(data), shape_in(shapes, 0), 0)
    clocks = clocks_in(pointer_to(tree.clocks), shape_in(shapes, 0), 0)
    status, following = status_in(tree.status, 0), pointer_to(tree.next_operation)
    if status.nodes == 0:
        reset(routes, clocks)
    while status.depth >= 0 and status.steps > 0:
        depth, status.steps = status.depth, status.steps - 8 * routes.operations
        level = row(tree.levels, depth)
        if level[MODE] >= 0:
            _take_back(routes, clocks, following, level)
        level[MODE] = mode = _next_mode(objective, routes, clocks, tree, depth)
        if mode < 0:
            status.depth -= 1
            continue
        machine, job = routes.machine[mode], routes.job[routes.operation[mode]]
        level[READY], level[FREE] = clocks.ready[job], clocks.free[machine]
        level[LAST_JOB], following[job] = clocks.last_job[machine], following[job] + 1
        if routes.has_floor:
            level[COPY] = first_free(routes.floor, clocks.free, routes.operation[mode])
            level[COPY_FREE] = clocks.free[level[COPY]]
            level[HELD_UP] = clocks.free[held_up(routes)]
        level[SPENT] = run_next(routes, clocks, mode) + (
            tree.levels[depth - 1, SPENT] if depth else 0
        )
        level[START], status.nodes = clocks.start[0], status.nodes + 1
        if depth + 1 < routes.operations:
            status.depth += _bound(objective, routes, clocks, tree, level) < status.to_beat
            continue
        cost = cost_of(objective, routes, clocks, level[SPENT])
        if cost < status.to_beat:
            status.to_beat = cost
            for position in span(0, routes.operations, 1):
                tree.best[position] = tree.levels[position, MODE]


@inlined
def _take_back(routes: Routes, clocks: Clocks, following: Pointer, level: Pointer) -> None:
    machine, job = routes.machine[level[MODE]], routes.job[routes.operation[level[MODE]]]
    if routes.has_floor:
        clocks.free[level[COPY]] = level[COPY_FREE]
        if routes.floor.shape.has_fixed:
            clocks.free[held_up(routes)] = level[HELD_UP]
    clocks.ready[job], clocks.free[machine] = level[READY], level[FREE]
    clocks.last_job[machine], following[job] = level[LAST_JOB], following[job] - 1


@inlined
def _may_start(routes: Routes, following: Long1D, job: int) -> bool:
    first = routes.first_operation
    if following[job] == first[job + 1]:
        return False
    if routes.has_precedence:
        for arc in span(routes.predecessors[job], routes.predecessors[job + 1], 1):
            if following[routes.predecessors[arc]] < first[routes.predecessors[arc] + 1]:
                return False
    return True


@inlined
def _times(routes: Routes, clocks: Clocks, mode: int) -> tuple[int, int]:
    setup = next_setup(routes, clocks, routes.machine[mode], routes.job[routes.operation[mode]])
    return run_from(routes, mode, earliest_start(routes, clocks, mode, setup))


@inlined
def _has_pools(routes: Routes) -> bool:
    """A tool's copies are handed out in a plan's order, which need not be that of its starts."""
    return bool(routes.has_floor and routes.floor.shape.has_pools)


@inlined
def _are_apart(routes: Routes, one: int, other: int) -> bool:
    """Whether two modes in a row may change places, with no effect."""
    first, second = routes.operation[one], routes.operation[other]
    tool = copies_of(routes.floor, first)[0]
    if routes.has_precedence or (tool and tool == copies_of(routes.floor, second)[0]):
        return False
    return bool(
        routes.machine[one] != routes.machine[other] and routes.job[first] != routes.job[second]
    )


@inlined
def _next_mode(objective: Objective, routes: Routes, clocks: Clocks, tree: Tree, depth: int) -> int:
    """The branch that follows the level's last, by start and then by number; -1 after all."""
    tried, last = tree.levels[depth, MODE], tree.levels[depth - 1, MODE] if depth else -1
    now = tree.levels[depth - 1, START] if depth and not _has_pools(routes) else 0
    least = tree.levels[depth, START] if tried >= 0 else now
    best, best_start, first_finish = -1, NO_COST, NO_COST
    for job in span(0, routes.size, 1):
        if not _may_start(routes, tree.next_operation, job):
            continue
        operation = tree.next_operation[job]
        for mode in span(routes.first_mode[operation], routes.first_mode[operation + 1], 1):
            start, finish = _times(routes, clocks, mode)
            first_finish = min(first_finish, finish)
            is_new = start > least or (start == least and mode > tried)
            # Of two that start together, the later job goes second, unless the order may count.
            is_swapped = start == now and mode < last and not _may_hold_up(routes, last, mode)
            if _has_pools(routes):
                is_swapped = mode < last and _are_apart(routes, last, mode)
            if is_new and not is_swapped and start < best_start:
                best, best_start = mode + 0, start
    leaves_a_gap = best_start > first_finish - tree.takes_time and not _has_pools(routes)
    depends_on_place = routes.has_setup or routes.has_change_cost
    return -1 if leaves_a_gap and is_rising(objective) and not depends_on_place else best


@inlined
def _may_hold_up(routes: Routes, first: int, second: int) -> bool:
    shares_machine = routes.machine[first] == routes.machine[second]
    may_be_tied = shares_machine or routes.has_precedence or routes.has_floor
    return bool(routes.duration[first] == 0 and may_be_tied)


@inlined
def _bound(objective: Objective, routes: Routes, clocks: Clocks, tree: Tree, level: Pointer) -> int:
    """From each job's path through the machines as they are now, and from each machine's load."""
    total, lateness, loads = level[SPENT] + 0, 0, tree.loads
    now, delay = 0 if _has_pools(routes) else level[START], 0
    if routes.has_floor and routes.floor.shape.has_fixed:
        delay += clocks.free[held_up(routes)]
    for machine in span(0, routes.machines, 1):
        loads[machine, 0], loads[machine, 1], loads[machine, 2] = NO_COST, 0, NO_COST
    for job in span(0, routes.size, 1):
        first, stop = tree.next_operation[job], routes.first_operation[job + 1]
        time, tail = clocks.ready[job] + 0, lateness_lead(terms_of(routes.jobs, job))
        if first < stop:
            time = max(ready_time(routes, clocks, first), now)
        for operation in span(first, stop, 1):
            tail += tree.least[operation]
        for operation in span(first, stop, 1):
            mode, modes = routes.first_mode[operation], routes.first_mode[operation + 1]
            start, finish, tail = time, NO_COST, tail - tree.least[operation]
            for other in span(mode, modes, 1):
                start = max(time, clocks.free[routes.machine[other]])
                finish = min(finish, run_from(routes, other, start)[1])
            if routes.has_floor and 0 <= fixed_start(routes.floor, operation) < start:
                delay = max(delay, start - fixed_start(routes.floor, operation))
            time = finish
            if modes == mode + 1:
                load = row(loads, routes.machine[mode])
                load[0], load[2] = min(load[0], start), min(load[2], tail)
                load[1] += routes.duration[mode]
            time += lag_after(routes.floor, operation) if routes.has_floor else 0
        terms, time = counted(routes, job, time)
        lateness = max(lateness, job_lateness(terms, time))
        total += job_cost(objective, terms, time)
        is_late = objective.formula == EARLINESS_TARDINESS and time >= terms.due
        if first < stop and not (is_rising(objective) or is_late):  # only a penalty is sure
            total -= cost_without_penalty(objective, terms, time)
    for machine in span(0, routes.machines, 1):
        if loads[machine, 0] < NO_COST and not (routes.has_floor and routes.floor.shape.closed):
            lateness = max(lateness, loads[machine, 0] + loads[machine, 1] + loads[machine, 2])
    return int(total + lateness * routes.lateness_weight + fixed_penalty(objective, routes, delay))
