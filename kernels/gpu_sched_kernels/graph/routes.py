"""An instance with routes as kernels see it, and the timing of its plans by one thread."""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.named_words import pointing_to
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, Vector, where
from gpu_sched_kernels.graph.floor import (
    Floor,
    closed_between,
    first_free,
    fixed_start,
    lag_after,
    may_pause,
    not_before,
    run_on,
)
from gpu_sched_kernels.jobs import Jobs, ruled_jobs, setup_on, setup_place, terms_of
from gpu_sched_kernels.objectives import (
    Objective,
    Terms,
    job_cost,
    job_lateness,
    takes_floor_rules,
    takes_shop_rules,
)
from gpu_sched_kernels.records import Shape

_SORTING_REACH = 256
"""So that sorting takes linear time. An order that is only partly sorted is as valid."""


class Routes(NamedTuple):
    """One scenario's numbers. The last seven are the section `own`, in this order."""

    jobs: Jobs
    size: int
    operations: int
    machines: int
    has_setup: bool
    has_precedence: bool
    has_floor: bool
    has_change_cost: bool
    keeps_fixed: bool
    """In a drawn scenario, fixed work may be held up."""
    floor: Floor
    lateness_weight: int
    duration: Pointer
    """By mode."""
    available: Pointer
    predecessors: Pointer
    successors: Pointer
    first_operation: Pointer
    first_mode: Pointer
    job: Pointer
    target: Pointer
    """By operation: about when it should start."""
    operation: Pointer
    machine: Pointer
    component: Pointer
    """By job: the first of those that precedence ties it to."""


@inlined
def routes_of(objective: Objective, data: Pointer, shape: Shape, scenario: int) -> Routes:
    size, operations, modes, sections = shape.size, shape.entries, shape.modes, shape.sections
    has_rules, own = takes_shop_rules(objective), offset(data, sections.own)
    by_operation = offset(own, size + operations + 2)
    by_mode = offset(by_operation, 2 * operations)
    return Routes(
        ruled_jobs(data, shape, scenario), size, operations, shape.queues,
        has_rules and shape.has_setup != 0, has_rules and shape.has_precedence != 0,
        takes_floor_rules(objective), has_rules and shape.floor.change_cost != 0,
        scenario >= shape.drawn_scenarios,
        Floor(data, pointing_to(shape.floor)), shape.lateness_weight * has_rules,
        offset(data, sections.duration + scenario * modes),
        offset(data, sections.available), offset(data, sections.predecessors),
        offset(data, sections.successors), own, offset(own, size + 1), by_operation,
        offset(by_operation, operations), by_mode, offset(by_mode, modes),
        offset(by_mode, 2 * modes),
    )  # fmt: skip


@inlined
def setup_before(routes: Routes, machine: int, previous: Vector, job: int) -> Vector:
    """`previous` is the machine's last job, or the number of jobs if it has had none."""
    return setup_on(routes.jobs, machine, setup_place(routes.jobs, previous, job))


@inlined
def change_cost(routes: Routes, mode: int) -> int:
    """For leaving the machine that an earlier plan gave its operation."""
    floor = routes.floor
    return int(floor.data[floor.shape.change_cost + mode]) if routes.has_change_cost else 0


@inlined
def placing_cost(routes: Routes, mode: int, setup: int) -> int:
    return int(setup * routes.jobs.setup_weight + change_cost(routes, mode))


class Clocks(NamedTuple):
    """How far a plan has been timed."""

    ready: Pointer
    """By job."""
    free: Pointer
    last_job: Pointer
    """Both by machine. In `free` the tools' copies follow, and then the delay of fixed work."""
    start: Pointer
    finish: Pointer
    """Both by operation, masked with:"""
    kept: int
    """-1, or 0 where those times are not wanted."""


@inlined
def resources_of(shape: Shape) -> int:
    return int(shape.queues + shape.floor.copies + (shape.floor.has_fixed > 0))


@inlined
def clock_words(size: int, resources: int, operations: int) -> int:
    return size + 2 * resources + 2 * max(operations, 1)


@inlined
def clocks_in(words: Pointer, shape: Shape, operations: int) -> Clocks:
    """With 0 `operations`, their times are not kept."""
    size, resources = shape.size, resources_of(shape)
    start = offset(words, size + 2 * resources)
    finish, kept = offset(start, max(operations, 1)), -1 if operations else 0
    return Clocks(words, offset(words, size), offset(words, size + resources), start, finish, kept)


@inlined
def reset(routes: Routes, clocks: Clocks) -> None:
    for job in span(0, routes.size, 1):
        clocks.ready[job] = routes.jobs.release[job]
    for machine in span(0, routes.machines, 1):
        clocks.free[machine], clocks.last_job[machine] = routes.available[machine], routes.size
    if routes.has_floor:
        for copy in span(routes.machines, held_up(routes) + (routes.floor.shape.has_fixed > 0), 1):
            clocks.free[copy] = 0


@inlined
def held_up(routes: Routes) -> int:
    """The place in the clocks' `free` that says how long fixed work was."""
    return int(routes.machines + routes.floor.shape.copies)


@inlined
def ready_time(routes: Routes, clocks: Clocks, operation: int) -> int:
    job = routes.job[operation]
    ready = clocks.ready[job] + 0
    if routes.has_precedence and operation == routes.first_operation[job]:
        for arc in span(routes.predecessors[job], routes.predecessors[job + 1], 1):
            ready = max(ready, clocks.ready[routes.predecessors[arc]])
    return int(ready)


@inlined
def next_setup(routes: Routes, clocks: Clocks, machine: int, job: int) -> int:
    return (
        int(setup_before(routes, machine, clocks.last_job[machine], job)) if routes.has_setup else 0
    )


@inlined
def earliest_start(routes: Routes, clocks: Clocks, mode: int, setup: int) -> int:
    """If not for the stops that the operation itself would meet."""
    operation, machine = routes.operation[mode], routes.machine[mode]
    ready, free = ready_time(routes, clocks, operation), clocks.free[machine] + 0
    if not routes.has_floor:
        return int(max(ready, free + setup))
    copy = first_free(routes.floor, clocks.free, operation)
    if copy:
        free = max(free, clocks.free[copy])
    free = run_on(routes.floor, machine, free, setup, True)[1] if setup else free
    return int(max(ready, free, not_before(routes.floor, mode)))


@inlined
def run_from(routes: Routes, mode: int, start: int) -> tuple[int, int]:
    """Its start and its finish."""
    length = routes.duration[mode] + 0
    if not routes.has_floor:
        return start, int(start + length)
    pauses = may_pause(routes.floor, mode, length)
    return run_on(routes.floor, routes.machine[mode], start, length, pauses)


@inlined
def run_next(routes: Routes, clocks: Clocks, mode: int) -> int:
    """Returns its `placing_cost`."""
    operation, machine = routes.operation[mode], routes.machine[mode]
    job = routes.job[operation]
    setup = next_setup(routes, clocks, machine, job)
    earliest = earliest_start(routes, clocks, mode, setup)
    start, finish = run_from(routes, mode, earliest)
    clocks.ready[job] = clocks.free[machine] = finish
    if routes.has_floor:
        clocks.ready[job] += lag_after(routes.floor, operation)
        copy = first_free(routes.floor, clocks.free, operation)
        if copy:
            clocks.free[copy] = finish
        fixed = fixed_start(routes.floor, operation)
        if 0 <= fixed < earliest:
            clocks.free[held_up(routes)] = max(clocks.free[held_up(routes)], earliest - fixed)
    clocks.start[operation & clocks.kept], clocks.finish[operation & clocks.kept] = start, finish
    clocks.last_job[machine] = job
    return placing_cost(routes, mode, setup)


@routine
def run_stretch(routes: Routes, clocks: Clocks, plan: Pointer, start: int, stop: int) -> int:
    """Returns the sum of its placing costs."""
    spent = 0
    for position in span(start, stop, 1):
        spent += run_next(routes, clocks, plan[position])
    return spent


@inlined
def counted(routes: Routes, job: int, finish: Vector) -> tuple[Terms, Vector]:
    """The job's terms and its finish as the cost takes them: closed hours count as no time."""
    due, weight, extra, deadline, table = terms_of(routes.jobs, job)
    closed = finish - finish
    if routes.has_floor and routes.floor.shape.closed:
        closed += closed_between(routes.floor, due, finish)
    return Terms(due, weight, extra, deadline - closed, table), finish - closed


@inlined
def fixed_penalty(objective: Objective, routes: Routes, delay: Vector) -> Vector:
    penalty = where(delay > 0, delay * objective.penalty_rate + objective.penalty_jump, 0)
    return penalty * routes.keeps_fixed


@inlined
def penalty_so_far(objective: Objective, routes: Routes, clocks: Clocks) -> int:
    if not (routes.has_floor and routes.floor.shape.has_fixed):
        return 0
    return int(fixed_penalty(objective, routes, clocks.free[held_up(routes)] + 0))


@inlined
def greatest_lateness(routes: Routes, finishes: Pointer) -> int:
    lateness = 0
    for job in span(0, routes.size, 1):
        terms, finish = counted(routes, job, finishes[job] + 0)
        lateness = max(lateness, job_lateness(terms, finish))
    return lateness


@routine
def cost_of(objective: Objective, routes: Routes, clocks: Clocks, spent: int) -> int:
    total = spent + penalty_so_far(objective, routes, clocks)
    for job in span(0, routes.size, 1):
        terms, finish = counted(routes, job, clocks.ready[job] + 0)
        total += job_cost(objective, terms, finish)
    lateness = greatest_lateness(routes, clocks.ready) if routes.lateness_weight else 0
    return int(total + lateness * routes.lateness_weight)


@inlined
def plan_cost(objective: Objective, routes: Routes, clocks: Clocks, plan: Pointer) -> int:
    reset(routes, clocks)
    spent = run_stretch(routes, clocks, plan, 0, routes.operations)
    return cost_of(objective, routes, clocks, spent)


@routine
def sort_by(keys: Pointer, entries: Pointer, count: int) -> None:
    """A stable insertion sort of both, by the keys."""
    _insertion_pass(keys, entries, count, 1)


@routine
def shell_sort_by(keys: Pointer, entries: Pointer, count: int) -> None:
    """For orders whose entries may be farther from their places than `sort_by` reaches."""
    gap = count // 8 if count > _SORTING_REACH else 0
    while gap > 1:
        _insertion_pass(keys, entries, count, gap)
        gap = gap // 3
    sort_by(keys, entries, count)


@inlined
def _insertion_pass(keys: Pointer, entries: Pointer, count: int, gap: int) -> None:
    for index in span(gap, count, 1):
        key = keys[index]
        if keys[index - gap] > key:
            entry, hole = entries[index], index + 0
            first = max(gap - 1, index - gap * _SORTING_REACH)
            while hole > first and keys[hole - gap] > key:
                keys[hole], entries[hole], hole = keys[hole - gap], entries[hole - gap], hole - gap
            keys[hole], entries[hole] = key, entry
