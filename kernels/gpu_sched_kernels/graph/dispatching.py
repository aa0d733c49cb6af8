"""Building a plan by a priority rule: of the operations with the earliest targets, the one whose
start plus a share of its target is least goes next. With a small share no machine waits while it
has work (non-delay dispatching)."""

from typing import NamedTuple

from gpu_sched_kernels import heaps
from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import offset, pointer_to
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.graph.floor import NOT_FIXED, copies_of, fixed_start, run_on
from gpu_sched_kernels.graph.routes import (
    Clocks,
    Routes,
    change_cost,
    clock_words,
    clocks_in,
    cost_of,
    earliest_start,
    next_setup,
    reset,
    resources_of,
    routes_of,
    run_from,
    run_next,
    setup_before,
)
from gpu_sched_kernels.layout import NO_COST
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.records import shape_in

MOST_CANDIDATES = 256
NON_DELAY = 62
_ALL = -2
"""In place of the machine whose clock has changed: fixed work may have barred any mode."""


class Rule(NamedTuple):
    shift: int
    """A target counts 2 to the power of minus this."""
    thrift: int
    """A mode is chosen by its finish plus so many times its duration."""
    candidates: int


@inlined
def dispatch_words(size: int) -> int:
    return 3 * size + 3 * min(size, MOST_CANDIDATES)


@routine
def _is_in_the_way(routes: Routes, clocks: Clocks, mode: int, finish: int) -> bool:
    """Whether it would hold up the next fixed work of its machine or its tool."""
    floor, operation, own = routes.floor, routes.operation[mode], routes.machine[mode] + 0
    if fixed_start(floor, operation) != NOT_FIXED:
        return False
    listed, copy = offset(floor.data, floor.shape.fixed_modes), copies_of(floor, operation)[0]
    for resource in (own, copy if copy else own):
        for index in span(listed[resource], listed[resource + 1], 1):
            other, machine = routes.operation[listed[index]], routes.machine[listed[index]]
            start, job = fixed_start(floor, other), routes.job[other]
            if start >= clocks.free[machine] and job != routes.job[operation]:
                last = routes.job[operation] + 0 if machine == own else clocks.last_job[machine] + 0
                setup = setup_before(routes, machine, last, job) if routes.has_setup else 0
                if run_on(floor, machine, finish, setup + 0, True)[1] > start:
                    return True
                break
    return False


@inlined
def _best_mode(routes: Routes, clocks: Clocks, operation: int, thrift: int) -> tuple[int, int]:
    """Also returns its start."""
    best, best_start, least = 0, 0, 2 * (NO_COST - 1)
    for mode in span(routes.first_mode[operation], routes.first_mode[operation + 1], 1):
        machine = routes.machine[mode]
        setup = next_setup(routes, clocks, machine, routes.job[operation])
        start, finish = run_from(routes, mode, earliest_start(routes, clocks, mode, setup))
        if (
            routes.has_floor
            and routes.floor.shape.has_fixed
            and _is_in_the_way(routes, clocks, mode, finish)
        ):
            start, finish = start + routes.floor.shape.never, finish + routes.floor.shape.never
        score = finish + routes.duration[mode] * thrift
        if change_cost(routes, mode):
            score += routes.floor.shape.change_time
        if score < least:
            best, best_start, least = mode + 0, start, score
    return best, best_start


@routine
def dispatch(
    routes: Routes, clocks: Clocks, rule: Rule, targets: Pointer, scratch: Pointer, plan: Pointer
) -> int:
    """By one thread. Returns the sum of the placing costs."""
    size, room = routes.size, min(routes.size, rule.candidates)
    heap, waits_for = heaps.Heap(scratch, offset(scratch, size)), offset(scratch, 2 * size)
    candidates = offset(scratch, 3 * size)
    modes, scores = offset(candidates, room), offset(candidates, 2 * room)
    queued = count = spent = 0
    reset(routes, clocks)
    for job in span(0, size, 1):
        arcs = routes.predecessors
        waits_for[job] = arcs[job + 1] - arcs[job] if routes.has_precedence else 0
        if waits_for[job] == 0:
            queued = _queue(heap, queued, targets, routes.first_operation[job])
    changed, tool = -1, 0
    for position in span(0, routes.operations, 1):
        while count < room and queued:
            candidates[count], modes[count], count, queued = (
                heap.values[0],
                -1,
                count + 1,
                queued - 1,
            )
            heaps.pop(heap, queued)
        best = 0
        for index in span(0, count, 1):
            operation = candidates[index]
            has_waited = tool != 0 and copies_of(routes.floor, operation)[0] == tool
            has_waited |= changed == _ALL
            if modes[index] < 0 or routes.machine[modes[index]] == changed or has_waited:
                modes[index], start = _best_mode(routes, clocks, operation, rule.thrift)
                scores[index] = start + (targets[operation] >> rule.shift)
            is_tied = scores[index] == scores[best]
            if scores[index] < scores[best] or (
                is_tied and targets[operation] < targets[candidates[best]]
            ):
                best = index + 0
        operation, mode, count = candidates[best], modes[best], count - 1
        candidates[best], modes[best], scores[best] = candidates[count], modes[count], scores[count]
        plan[position], changed, job = mode, routes.machine[mode] + 0, routes.job[operation]
        spent += run_next(routes, clocks, mode)
        if routes.has_floor:
            tool = copies_of(routes.floor, operation)[0]
            changed = changed if fixed_start(routes.floor, operation) == NOT_FIXED else _ALL
        if operation + 1 < routes.first_operation[job + 1]:
            queued = _queue(heap, queued, targets, operation + 1)
        elif routes.has_precedence:
            for arc in span(routes.successors[job], routes.successors[job + 1], 1):
                later = routes.successors[arc]
                waits_for[later] -= 1
                if waits_for[later] == 0:
                    queued = _queue(heap, queued, targets, routes.first_operation[later])
    return spent


@inlined
def _queue(heap: heaps.Heap, queued: int, targets: Pointer, operation: int) -> int:
    heaps.push(heap, queued, 0 - targets[operation], operation)
    return queued + 1


class Dispatch(NamedTuple):
    targets: Long1D
    scratch: Long1D
    """It begins with the clocks."""
    plan: Long1D
    """Its cost follows it."""


def dispatch_plan(
    _: int, objective: Objective, data: Long1D, shapes: Long2D, rule: Rule, arrays: Dispatch
) -> None:
    """On the host, by the times of the last scenario."""
    shape, words = shape_in(shapes, 0), pointer_to(arrays.scratch)
    routes = routes_of(objective, pointer_to(data), shape, shape.scenarios - 1)
    clocks = clocks_in(words, shape, 0)
    scratch = offset(words, clock_words(routes.size, resources_of(shape), 0))
    targets, plan = pointer_to(arrays.targets), pointer_to(arrays.plan)
    spent = dispatch(routes, clocks, rule, targets, scratch, plan)
    plan[routes.operations] = cost_of(objective, routes, clocks, spent)
