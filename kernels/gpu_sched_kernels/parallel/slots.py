"""A chain's queues as rows of slots: one for each job, and after each queue one for its end.

The desk's rows go by slot. Its `earliest` and `latest` are the first and the end slot of the queue.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import all_tiles, each, offset, sync
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    filled,
    lanes,
    load,
    pack_min,
    smaller,
    where,
    wide_sum,
)
from gpu_sched_kernels.jobs import Jobs, ruled_jobs, terms_of
from gpu_sched_kernels.objectives import has_deadlines, has_peak, job_cost, job_peak
from gpu_sched_kernels.parallel.costing import duration_on, free_from, setup_at
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Desk, terms_at

MOST_OFFERS = 64
_SLOT_ROWS, _MACHINE_ROWS, _OFFER_ROWS = 8, 5, 6
_MARK_MASK = (1 << 29) - 1


class Slots(NamedTuple):
    machine: Pointer
    previous: Pointer
    """The job before, as `setup_place` takes it."""
    setup: Pointer
    release: Pointer
    free: Pointer
    """When the machine is done with the jobs before."""
    packed: Pointer
    """The finish, if no job of the queue waited."""
    mark: Pointer
    """Of the job's surroundings. It gets a turn when the chain remembers another."""
    is_gone: Pointer
    first: Pointer
    """This and the next four go by machine. Its first slot."""
    total: Pointer
    peak: Pointer
    chosen: Pointer
    """The offer that changes its queue, or -1."""
    position: Pointer
    """Where its queue will start in the order."""
    movers: Pointer
    """This and the next go by offer."""
    offers: Pointer
    spare: Pointer


def slot_words(shape: Shape) -> int:
    by_machine = _MACHINE_ROWS * at.stride_for(shape.queues + 2)
    return int(_SLOT_ROWS * shape.stride + by_machine + _OFFER_ROWS * MOST_OFFERS)


@inlined
def slots_of(desk: Desk) -> Slots:
    rows, stride = desk.spare, desk.stride
    first = offset(rows, _SLOT_ROWS * stride)
    words = ((desk.shape.queues + 2) // at.CPU_LANES + 1) * at.CPU_LANES + at.WARP_LANES
    return Slots(
        rows, offset(rows, stride), offset(rows, 2 * stride), offset(rows, 3 * stride),
        offset(rows, 4 * stride), offset(rows, 5 * stride), offset(rows, 6 * stride),
        offset(rows, 7 * stride), first, offset(first, words), offset(first, 2 * words),
        offset(first, 3 * words), offset(first, 4 * words), offset(first, 5 * words),
        offset(first, 5 * words + MOST_OFFERS),
        offset(first, 5 * words + _OFFER_ROWS * MOST_OFFERS),
    )  # fmt: skip


@inlined
def given_jobs(desk: Desk) -> Jobs:
    """Of several scenarios, the last stands for all."""
    return ruled_jobs(desk.data, desk.shape, desk.shape.scenarios + desk.shape.keeps_starts - 1)


@inlined
def pool_start(desk: Desk) -> int:
    return int(slots_of(desk).first[desk.shape.queues])


@inlined
def pool_size(desk: Desk) -> int:
    return int(desk.size + desk.shape.queues - pool_start(desk))


@inlined
def slot_near(desk: Desk, machine: int, time: int) -> int:
    """The last one before which the machine is free by then, or its first."""
    slots = slots_of(desk)
    low, high = slots.first[machine] + 0, slots.first[machine + 1] - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if slots.free[middle] <= time else (low, middle - 1)
    return int(low)


@inlined
def fill_slots(desk: Desk) -> None:
    """With what follows from the order alone. A job in the pool counts as on the first machine."""
    slots, jobs, size, pool = slots_of(desk), given_jobs(desk), desk.size, desk.shape.queues
    sync()
    for position in each(0, size):
        entry = desk.order[position]
        before = desk.order[position - 1] if position else -1
        after = desk.order[position + 1] if position + 1 < size else (pool + 1) << at.JOB_BITS
        job, machine = entry & at.JOB_MASK, entry >> at.JOB_BITS
        for later in span(machine + 1 if position else 0, (after >> at.JOB_BITS) + 1, 1):
            slots.first[later] = position + later + (later > machine)
        previous = before & at.JOB_MASK if before >> at.JOB_BITS == machine else size
        following = after if after >> at.JOB_BITS == machine else -1 - machine
        slot, served_by = position + machine, machine if machine < pool else 0
        desk.job[slot], desk.place[job], slots.previous[slot] = job, slot, previous
        desk.duration[slot] = duration_on(jobs, served_by, job)
        slots.setup[slot] = setup_at(jobs, served_by, previous, job)
        slots.release[slot] = jobs.release[job]
        slots.mark[slot] = (previous * 2053 + following * 7 & _MARK_MASK) + 1
        desk.due[slot], desk.weight[slot], desk.extra[slot], deadline, _ = terms_of(jobs, job)
        if has_deadlines(desk.objective):
            desk.deadline[slot] = deadline
    for slot in each(size + pool + 1, desk.stride):
        slots.machine[slot] = slots.previous[slot] = 0  # lanes past the end look these up
    sync()


@inlined
def time_slots(desk: Desk) -> None:
    """A thread for each queue. Under a peak, it also leaves the queue's own and its other costs."""
    slots, pool, objective = slots_of(desk), desk.shape.queues, desk.objective
    for machine in each(0, pool + 1):
        first, end = slots.first[machine] + 0, slots.first[machine + 1] - 1
        now = free_from(desk.data, desk.shape, machine)
        packed = peak = total = 0
        for slot in span(first, end, 1):
            slots.machine[slot], desk.earliest[slot], desk.latest[slot] = machine, first, end
            slots.free[slot], slots.is_gone[slot] = now, 0
            setup, length = slots.setup[slot], max(0, desk.duration[slot])
            now, packed = max(now + setup, slots.release[slot]) + length, packed + setup + length
            desk.finish[slot], slots.packed[slot] = now, packed
            if has_peak(objective):
                terms = terms_at(desk, slot)
                peak = max(peak, job_peak(terms, now))
                total += job_cost(objective, terms, now) + setup * desk.shape.setup_weight
        slots.machine[end], desk.earliest[end], desk.latest[end] = machine, first, end
        slots.previous[end] = desk.job[end - 1] if end > first else desk.size
        desk.job[end] = desk.duration[end] = slots.setup[end] = slots.release[end] = 0
        slots.free[end] = desk.finish[end] = now
        slots.peak[machine], slots.total[machine] = peak, total
    sync()


@inlined
def stir_marks(desk: Desk, machine: int, by: int) -> None:
    """Every job of the queue then gets a turn whenever `by` changes."""
    slots = slots_of(desk)
    for slot in span(slots.first[machine], slots.first[machine + 1] - 1, 1):
        slots.mark[slot] = (slots.mark[slot] + (by & _MARK_MASK) * 3 & _MARK_MASK) + 1


@inlined
def machines_sum(desk: Desk, by_machine: Pointer) -> int:
    total, count = 0, desk.shape.queues
    for first in all_tiles(0, count):
        total += wide_sum(where(first + lanes(by_machine) < count, load(by_machine, first), 0))
    return total


@inlined
def greatest_peak(desk: Desk) -> int:
    peaks, count = slots_of(desk).peak, desk.shape.queues
    least = filled(lanes(peaks), 0)
    for first in all_tiles(0, count):
        least = smaller(least, where(first + lanes(peaks) < count, 0 - load(peaks, first), 0))
    return -pack_min(least)
