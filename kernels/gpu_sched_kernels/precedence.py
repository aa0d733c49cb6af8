"""Making an order respect precedence and deadlines, and passing times along precedence."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import pointer_to
from gpu_sched_kernels.heaps import Heap, pop, push

_RANK, _WAITING, _KEYS, _VALUES, _LATE_KEYS, _LATE_VALUES, SCRATCH_ROWS = range(7)


def repair(_: int, successors: Long1D, order: Long1D, scratch: Long2D) -> None:
    """Take the jobs in their order, each as soon as its predecessors are done."""
    size, count = len(order), 0
    rank, waiting = scratch[_RANK], scratch[_WAITING]
    ready = Heap(pointer_to(scratch[_KEYS]), pointer_to(scratch[_VALUES]))
    for position in range(size):
        rank[order[position]], waiting[order[position]] = position, 0
    for arc in range(size + 1, len(successors)):
        waiting[successors[arc]] += 1
    for job in range(size):
        if waiting[job] == 0:
            push(ready, count, -rank[job], job)
            count += 1
    for position in range(size):
        job = order[position] = ready.values[0]
        count -= 1
        pop(ready, count)
        for arc in range(successors[job], successors[job + 1]):
            after = successors[arc]
            waiting[after] -= 1
            if waiting[after] == 0:
                push(ready, count, -rank[after], after)
                count += 1


class Limits(NamedTuple):
    """By job, on one machine."""

    length: Long1D
    deadline: Long1D


def fill_from_the_end(
    _: int, predecessors: Long1D, limits: Limits, order: Long1D, scratch: Long2D
) -> None:
    """Of the jobs that may finish last, take the latest in the order; else the nearest to it."""
    (length, deadline), size = limits, len(order)
    rank, waiting, now, allowed_count, late_count = scratch[_RANK], scratch[_WAITING], 0, 0, 0
    allowed = Heap(pointer_to(scratch[_KEYS]), pointer_to(scratch[_VALUES]))
    too_late = Heap(pointer_to(scratch[_LATE_KEYS]), pointer_to(scratch[_LATE_VALUES]))
    for position in range(size):
        rank[order[position]], waiting[order[position]] = position, 0
        now += length[position]
    for arc in range(size + 1, len(predecessors)):
        waiting[predecessors[arc]] += 1
    for job in range(size):
        if waiting[job] == 0:
            push(too_late, late_count, deadline[job], job)
            late_count += 1
    for position in range(size - 1, -1, -1):
        while late_count and (allowed_count == 0 or too_late.keys[0] >= now):
            push(allowed, allowed_count, rank[too_late.values[0]], too_late.values[0])
            allowed_count, late_count = allowed_count + 1, late_count - 1
            pop(too_late, late_count)
        job = order[position] = allowed.values[0]
        allowed_count, now = allowed_count - 1, now - length[job]
        pop(allowed, allowed_count)
        if len(predecessors) == 0:
            continue
        for arc in range(predecessors[job], predecessors[job + 1]):
            before = predecessors[arc]
            waiting[before] -= 1
            if waiting[before] == 0:
                push(too_late, late_count, deadline[before], before)
                late_count += 1


def pass_on(_: int, later: Long1D, order: Long1D, length: Long1D, times: Long1D) -> None:
    """In this order, each job's time plus its length is the least for those that are `later`."""
    for job in order:
        for arc in range(later[job], later[job + 1]):
            times[later[arc]] = max(times[later[arc]], times[job] + length[job])
