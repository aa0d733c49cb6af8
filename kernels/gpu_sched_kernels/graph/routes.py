"""An instance with routes as kernels see it, and the timing of its plans by one thread."""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, Vector
from gpu_sched_kernels.jobs import Jobs, ruled_jobs, setup_on, setup_place, terms_of
from gpu_sched_kernels.objectives import Objective, job_cost, job_lateness, takes_shop_rules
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
        shape.lateness_weight * has_rules, offset(data, sections.duration + scenario * modes),
        offset(data, sections.available), offset(data, sections.predecessors),
        offset(data, sections.successors), own, offset(own, size + 1), by_operation,
        offset(by_operation, operations), by_mode, offset(by_mode, modes),
        offset(by_mode, 2 * modes),
    )  # fmt: skip


@inlined
def setup_before(routes: Routes, machine: int, previous: Vector, job: int) -> Vector:
    """`previous` is the machine's last job, or the number of jobs if it has had none."""
    return setup_on(routes.jobs, machine, setup_place(routes.jobs, previous, job))


class Clocks(NamedTuple):
    """How far a plan has been timed."""

    ready: Pointer
    """By job."""
    free: Pointer
    last_job: Pointer
    """Both by machine."""
    start: Pointer
    finish: Pointer
    """Both by operation, masked with:"""
    kept: int
    """-1, or 0 where those times are not wanted."""


@inlined
def clock_words(size: int, machines: int, operations: int) -> int:
    return size + 2 * machines + 2 * max(operations, 1)


@inlined
def clocks_in(words: Pointer, size: int, machines: int, operations: int) -> Clocks:
    """With 0 `operations`, their times are not kept."""
    start = offset(words, size + 2 * machines)
    finish, kept = offset(start, max(operations, 1)), -1 if operations else 0
    return Clocks(words, offset(words, size), offset(words, size + machines), start, finish, kept)


@inlined
def reset(routes: Routes, clocks: Clocks) -> None:
    for job in span(0, routes.size, 1):
        clocks.ready[job] = routes.jobs.release[job]
    for machine in span(0, routes.machines, 1):
        clocks.free[machine], clocks.last_job[machine] = routes.available[machine], routes.size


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
def run_next(routes: Routes, clocks: Clocks, mode: int) -> int:
    """Returns the time of its setup."""
    operation, machine = routes.operation[mode], routes.machine[mode]
    job = routes.job[operation]
    setup = next_setup(routes, clocks, machine, job)
    start = max(ready_time(routes, clocks, operation), clocks.free[machine] + setup)
    clocks.ready[job] = clocks.free[machine] = finish = start + routes.duration[mode]
    clocks.start[operation & clocks.kept], clocks.finish[operation & clocks.kept] = start, finish
    clocks.last_job[machine] = job
    return setup


@routine
def run_stretch(routes: Routes, clocks: Clocks, plan: Pointer, start: int, stop: int) -> int:
    """Returns the time of its setups."""
    setups = 0
    for position in span(start, stop, 1):
        setups += run_next(routes, clocks, plan[position])
    return setups


@routine
def cost_of(objective: Objective, routes: Routes, finishes: Pointer, setups: int) -> int:
    total, lateness = setups * routes.jobs.setup_weight, 0
    for job in span(0, routes.size, 1):
        terms = terms_of(routes.jobs, job)
        total += job_cost(objective, terms, finishes[job] + 0)
        lateness = max(lateness, job_lateness(terms, finishes[job]))
    return int(total + lateness * routes.lateness_weight)


@inlined
def plan_cost(objective: Objective, routes: Routes, clocks: Clocks, plan: Pointer) -> int:
    reset(routes, clocks)
    setups = run_stretch(routes, clocks, plan, 0, routes.operations)
    return cost_of(objective, routes, clocks.ready, setups)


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
