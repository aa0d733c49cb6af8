"""Shop-floor rules as kernels see them: calendars, tools, lags and fixed starts.

A stop is three words: its beginning, its end, and the time lost before it. A first one is empty,
and a last one never comes. A calendar's index gives, for each bucket of time, the first stop that
has not ended by then.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pointer,
    Vector,
    ballot,
    fetch,
    larger,
    smaller,
    where,
)
from gpu_sched_kernels.records import FloorShape

STOP_WORDS = 3
NOT_FIXED = -1


class Floor(NamedTuple):
    data: Pointer
    shape: FloorShape


@inlined
def first_stop(floor: Floor, machine: int, time: int) -> int:
    bucket = min(time >> floor.shape.bucket_bits, floor.shape.last_bucket)
    return int(floor.data[floor.data[floor.shape.calendar + machine] + bucket])


@inlined
def may_pause(floor: Floor, mode: int, length: int) -> bool:
    """A drawn time that fits between no two stops pauses too."""
    return bool(length > floor.data[floor.shape.unbroken + mode])


@inlined
def run_on(floor: Floor, machine: int, start: int, length: int, pauses: bool) -> tuple[int, int]:
    """The start and the finish of work that may start then."""
    data, stop, finish = floor.data, first_stop(floor, machine, start), start + length
    while finish > data[stop] and length:
        begin, end = data[stop] + 0, data[stop + 1] + 0
        if start < end:
            if pauses and start < begin:
                finish += end - begin
            else:
                start, finish = end, end + length
        stop += STOP_WORDS
    return int(start), int(finish)


@inlined
def finish_in_lanes(
    floor: Floor, stop: int, start: Vector, length: Vector, pauses: bool, counts: Mask
) -> Vector:
    """Of the lanes that count. Their times lie close, so all go through the few stops near this."""
    data, finish, counts = floor.data, start + length, counts & (length > 0)
    while ballot(counts & (start < data[stop + 1 - STOP_WORDS])):
        stop -= STOP_WORDS
    while ballot(counts & (finish > data[stop])):
        begin, end = data[stop], data[stop + 1]
        later = finish + end - larger(start, begin) if pauses else length + end
        is_held = counts & (finish > begin) & ((start if pauses else finish - length) < end)
        finish, stop = where(is_held, later, finish), stop + STOP_WORDS
    return finish


@inlined
def _closed_before(floor: Floor, time: Vector) -> Vector:
    data, shape = floor.data, floor.shape
    bucket = smaller(larger(time, 0) >> shape.bucket_bits, shape.last_bucket)
    stop = fetch(data, bucket + shape.closed) + 0
    for _ in span(0, shape.stops_in_bucket, 1):
        stop = where(fetch(data, stop + 1) <= time, stop + STOP_WORDS, stop)
    return fetch(data, stop + 2) + larger(time - fetch(data, stop), 0)


@inlined
def closed_between(floor: Floor, due: int, finish: Vector) -> Vector:
    return _closed_before(floor, finish) - _closed_before(floor, due)


@inlined
def lag_after(floor: Floor, operation: int) -> int:
    return int(floor.data[floor.shape.lag + operation])


@inlined
def fixed_start(floor: Floor, operation: int) -> int:
    return int(floor.data[floor.shape.fixed + operation])


@inlined
def not_before(floor: Floor, mode: int) -> int:
    return int(floor.data[floor.shape.not_before + mode])


@inlined
def copies_of(floor: Floor, operation: int) -> tuple[int, int]:
    """The first of its tool's copies, among the clocks of the machines; and how many there are."""
    tool = floor.shape.tool + 2 * operation
    return int(floor.data[tool]), int(floor.data[tool + 1])


@inlined
def first_free(floor: Floor, free: Pointer, operation: int) -> int:
    """The copy of its tool that it takes; 0 if it needs none."""
    first, count = copies_of(floor, operation)
    best = first
    for copy in span(first + 1, first + count, 1):
        best = copy + 0 if free[copy] < free[best] else best
    return best
