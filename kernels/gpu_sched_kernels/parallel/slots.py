"""A chain's queues as rows of slots: one for each job, and after each queue one for its end.

Rows go by slot. The rows `earliest` and `latest` hold the first and the end slot of the queue.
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
    smaller,
    vector_min,
    where,
    wide_sum,
)
from gpu_sched_kernels.jobs import Jobs, ruled_jobs, terms_of
from gpu_sched_kernels.objectives import has_deadlines, job_cost, job_lateness, takes_greatest
from gpu_sched_kernels.parallel.costing import duration_on, free_from, setup_at
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Workspace, terms_at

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
    max_lateness: Pointer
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
def slots_of(workspace: Workspace) -> Slots:
    rows, stride = workspace.spare, workspace.stride
    first = offset(rows, _SLOT_ROWS * stride)
    words = ((workspace.shape.queues + 2) // at.CPU_LANES + 1) * at.CPU_LANES + at.WARP_LANES
    return Slots(
        rows, offset(rows, stride), offset(rows, 2 * stride), offset(rows, 3 * stride),
        offset(rows, 4 * stride), offset(rows, 5 * stride), offset(rows, 6 * stride),
        offset(rows, 7 * stride), first, offset(first, words), offset(first, 2 * words),
        offset(first, 3 * words), offset(first, 4 * words), offset(first, 5 * words),
        offset(first, 5 * words + MOST_OFFERS),
        offset(first, 5 * words + _OFFER_ROWS * MOST_OFFERS),
    )  # fmt: skip


@inlined
def given_jobs(workspace: Workspace) -> Jobs:
    """Of several scenarios, the last stands for all."""
    return ruled_jobs(
        workspace.data,
        workspace.shape,
        workspace.shape.scenarios + workspace.shape.keeps_starts - 1,
    )


@inlined
def pool_start(workspace: Workspace) -> int:
    return int(slots_of(workspace).first[workspace.shape.queues])


@inlined
def pool_size(workspace: Workspace) -> int:
    return int(workspace.size + workspace.shape.queues - pool_start(workspace))


@inlined
def slot_near(workspace: Workspace, machine: int, time: int) -> int:
    """The last one before which the machine is free by then, or its first."""
    slots = slots_of(workspace)
    low, high = slots.first[machine] + 0, slots.first[machine + 1] - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if slots.free[middle] <= time else (low, middle - 1)
    return int(low)


@inlined
def fill_slots(workspace: Workspace) -> None:
    """With what follows from the order alone. A job in the pool counts as on the first machine."""
    slots = slots_of(workspace)
    jobs = given_jobs(workspace)
    size = workspace.size
    pool = workspace.shape.queues
    sync()
    for position in each(0, size):
        entry = workspace.order[position]
        before = workspace.order[position - 1] if position else -1
        after = workspace.order[position + 1] if position + 1 < size else (pool + 1) << at.JOB_BITS
        job, machine = entry & at.JOB_MASK, entry >> at.JOB_BITS
        for later in span(machine + 1 if position else 0, (after >> at.JOB_BITS) + 1, 1):
            slots.first[later] = position + later + (later > machine)
        previous = before & at.JOB_MASK if before >> at.JOB_BITS == machine else size
        following = after if after >> at.JOB_BITS == machine else -1 - machine
        slot, served_by = position + machine, machine if machine < pool else 0
        workspace.job[slot], workspace.place[job], slots.previous[slot] = job, slot, previous
        workspace.duration[slot] = duration_on(jobs, served_by, job)
        slots.setup[slot] = setup_at(jobs, served_by, previous, job)
        slots.release[slot] = jobs.release[job]
        slots.mark[slot] = (previous * 2053 + following * 7 & _MARK_MASK) + 1
        due, weight, extra, deadline, _ = terms_of(jobs, job)
        workspace.due[slot], workspace.weight[slot], workspace.extra[slot] = due, weight, extra
        if has_deadlines(workspace.objective):
            workspace.deadline[slot] = deadline
    for slot in each(size + pool + 1, workspace.stride):
        slots.machine[slot] = slots.previous[slot] = 0  # lanes past the end look these up
    sync()


@inlined
def time_slots(workspace: Workspace) -> None:
    """A thread for each queue. Under a maximum, it also leaves the queue's own, and the rest."""
    slots, pool, objective = slots_of(workspace), workspace.shape.queues, workspace.objective
    for machine in each(0, pool + 1):
        first, end = slots.first[machine] + 0, slots.first[machine + 1] - 1
        now = free_from(workspace.data, workspace.shape, machine)
        packed = max_lateness = total = 0
        for slot in span(first, end, 1):
            slots.machine[slot] = machine
            workspace.earliest[slot] = first
            workspace.latest[slot] = end
            slots.free[slot], slots.is_gone[slot] = now, 0
            setup, length = slots.setup[slot], max(0, workspace.duration[slot])
            now, packed = max(now + setup, slots.release[slot]) + length, packed + setup + length
            workspace.finish[slot], slots.packed[slot] = now, packed
            if takes_greatest(objective):
                terms = terms_at(workspace, slot)
                max_lateness = max(max_lateness, job_lateness(terms, now))
                total += job_cost(objective, terms, now) + setup * workspace.shape.setup_weight
        slots.machine[end], workspace.earliest[end], workspace.latest[end] = machine, first, end
        slots.previous[end] = workspace.job[end - 1] if end > first else workspace.size
        workspace.job[end] = workspace.duration[end] = slots.setup[end] = slots.release[end] = 0
        slots.free[end] = workspace.finish[end] = now
        slots.max_lateness[machine], slots.total[machine] = max_lateness, total
    sync()


@inlined
def stir_marks(workspace: Workspace, machine: int, by: int) -> None:
    """Every job of the queue then gets a turn whenever `by` changes."""
    slots = slots_of(workspace)
    for slot in span(slots.first[machine], slots.first[machine + 1] - 1, 1):
        slots.mark[slot] = (slots.mark[slot] + (by & _MARK_MASK) * 3 & _MARK_MASK) + 1


@inlined
def machines_sum(workspace: Workspace, by_machine: Pointer) -> int:
    total, count = 0, workspace.shape.queues
    for first in all_tiles(0, count):
        total += wide_sum(where(first + lanes(by_machine) < count, load(by_machine, first), 0))
    return total


@inlined
def greatest_lateness(workspace: Workspace) -> int:
    latenesses, count = slots_of(workspace).max_lateness, workspace.shape.queues
    least = filled(lanes(latenesses), 0)
    for first in all_tiles(0, count):
        least = smaller(
            least, where(first + lanes(latenesses) < count, 0 - load(latenesses, first), 0)
        )
    return -vector_min(least)
