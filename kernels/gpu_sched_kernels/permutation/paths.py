"""Taillard's acceleration: all inserts of a job in O(jobs × machines), for a maximum alone.

That is the longest path from a release, through the machines and the jobs, to a due date. With
the mover taken out, a path is a head before its new place, the mover itself, and a tail after it.
On each side of the old place one of the two is as stored, and scans of the lanes give the other.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    is_leader,
    is_warp_leader,
    offset,
    sync,
    tiles,
    tiles_backwards,
    warp,
    warp_count,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    ballot,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    remaining_max,
    running_max,
    running_sum,
    smaller,
    store,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.backend.votes import block_sum
from gpu_sched_kernels.jobs import Jobs, setup_cost, setup_on, setup_place, terms_of
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import lateness_lead
from gpu_sched_kernels.permutation.descent import descend, take_out_jobs
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.turns import targets_of
from gpu_sched_kernels.search.workspace import Workspace, index_order, jobs_at, jobs_before


class Lengths(NamedTuple):
    """One machine's rows, by position."""

    start: Pointer
    end: Pointer
    """Of the job, if no job waited."""
    head: Pointer
    """When the job before it finishes."""
    tail: Pointer
    """The longest path on from the job's start."""


class Ends(NamedTuple):
    """By position, in rows that the workspace lends."""

    release: Pointer
    lead: Pointer
    """From the job's finish to its lateness."""
    before: Pointer
    after: Pointer
    """The longest path that ends before the position, and that begins at it or later."""


class Trials(NamedTuple):
    """A warp's scratch, by target, as far as the machines have been passed."""

    others: Pointer
    """The head or the tail of the job there, without the mover."""
    mover: Pointer
    longest: Pointer
    total: Pointer
    """The greatest and the sum of the paths that pass the mover. The sum breaks ties."""


_MACHINE_ROWS, _WARP_ROWS = len(Lengths._fields), len(Trials._fields)


class Paths(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return int((_MACHINE_ROWS * shape.machines + _WARP_ROWS * block.warps) * shape.stride)

    def refresh(self, workspace: Workspace, size: int) -> None:
        _refresh(workspace, size)

    def sweep(self, workspace: Workspace) -> None:
        descend(self, workspace)

    def kick(self, workspace: Workspace, key: int) -> None:
        take_out_jobs(workspace, key)

    def take_turn(
        self, workspace: Workspace, size: int, gap: int, kinds: tuple[int, int], warps: int
    ) -> tuple[int, int, int, int]:
        if warp() & warps - 1:
            return 0, 0, gap, 0
        return _best_insert(workspace, size, gap)


@inlined
def _lengths(workspace: Workspace, machine: int) -> Lengths:
    stride = workspace.stride
    rows = offset(workspace.spare, _MACHINE_ROWS * machine * stride)
    return Lengths(rows, offset(rows, stride), offset(rows, 2 * stride), offset(rows, 3 * stride))


@inlined
def _ends(workspace: Workspace) -> Ends:
    return Ends(workspace.duration, workspace.due, workspace.finish, workspace.cost)


@inlined
def _trials(workspace: Workspace) -> Trials:
    stride = workspace.stride
    rows = offset(
        workspace.spare, (_MACHINE_ROWS * workspace.shape.machines + _WARP_ROWS * warp()) * stride
    )
    return Trials(rows, offset(rows, stride), offset(rows, 2 * stride), offset(rows, 3 * stride))


@inlined
def _no_path(workspace: Workspace) -> int:
    """With any path added, it is still below 0."""
    return int(-workspace.shape.unreached)


@routine
def _refresh(workspace: Workspace, size: int) -> None:
    index_order(workspace, size)
    jobs, ends, setups = jobs_at(workspace, 0), _ends(workspace), filled(lanes(workspace.job), 0)
    for first in tiles(0, size + 1):
        job, exists = load(workspace.job, first), first + lanes(workspace.job) < size
        store(ends.release, first, fetch(jobs.release, job))
        store(
            ends.lead, first, where(exists, lateness_lead(terms_of(jobs, job)), _no_path(workspace))
        )
        setups += where(exists, setup_cost(jobs, jobs_before(workspace, first), job), 0)
    for machine in span(warp(), jobs.machines, warp_count()):
        _pack_machine(workspace, jobs, size, machine)
    sync()
    if warp() == 0:
        _store_heads(workspace, size)
    if warp() == warp_count() - 1:
        _store_tails(workspace, size)
    sync()
    cost = (
        block_sum(workspace.votes, vector_sum(setups))
        + ends.before[size] * workspace.shape.lateness_weight
    )
    if is_leader():
        workspace.state.cost = cost
    sync()


@inlined
def _pack_machine(workspace: Workspace, jobs: Jobs, size: int, machine: int) -> None:
    own, now = _lengths(workspace, machine), 0
    for first in all_tiles(0, size + 1):
        job, exists = load(workspace.job, first), first + lanes(workspace.job) < size
        length = busy = where(exists, fetch(jobs.duration, job * jobs.machines + machine), 0)
        if jobs.has_setup:
            place = setup_place(jobs, jobs_before(workspace, first), job)
            busy += where(exists, setup_on(jobs, machine, place), 0)
        end = now + running_sum(busy)
        now = lane_value(end, lane_count() - 1)
        store(own.start, first, end - length)
        store(own.end, first, end)


@inlined
def _store_heads(workspace: Workspace, size: int) -> None:
    ends, max_lateness = _ends(workspace), 0
    arrivals = ends.release
    for machine in span(0, workspace.shape.machines, 1):
        own, waited = _lengths(workspace, machine), 0
        for first in all_tiles(0, size + 1):
            waits = larger(running_max(load(arrivals, first) - load(own.start, first)), waited)
            waited = lane_value(waits, lane_count() - 1)
            store(own.head, first + 1, waits + load(own.end, first))
        if is_warp_leader():
            own.head[0] = 0
        arrivals = offset(own.head, 1)
    for first in all_tiles(0, size + 1):
        latenesses = larger(
            running_max(load(arrivals, first) + load(ends.lead, first)), max_lateness
        )
        max_lateness = lane_value(latenesses, lane_count() - 1)
        store(ends.before, first + 1, latenesses)
    if is_warp_leader():
        ends.before[0] = 0


@inlined
def _store_tails(workspace: Workspace, size: int) -> None:
    ends, max_lateness = _ends(workspace), 0
    onward = ends.lead
    for machine in range(workspace.shape.machines - 1, -1, -1):
        own, later = _lengths(workspace, machine), _no_path(workspace)
        for first in tiles_backwards(size + 1):
            paths = larger(remaining_max(load(onward, first) + load(own.end, first)), later)
            later = lane_value(paths, 0)
            store(own.tail, first, paths - load(own.start, first))
        onward = own.tail
    for first in tiles_backwards(size + 1):
        latenesses = larger(
            remaining_max(load(onward, first) + load(ends.release, first)), max_lateness
        )
        max_lateness = lane_value(latenesses, 0)
        store(ends.after, first, latenesses)


@inlined
def _setup(jobs: Jobs, machine: int, previous: Vector, job: Vector) -> Vector:
    return setup_on(jobs, machine, setup_place(jobs, previous, job))


@inlined
def _closing_setup(workspace: Workspace, jobs: Jobs, machine: int, origin: int) -> int:
    """Between the mover's neighbours, once it has left."""
    if not jobs.has_setup:
        return 0
    previous = workspace.job[origin - 1] if origin else workspace.size
    return _setup(jobs, machine, previous, workspace.job[origin + 1]) + 0


@inlined
def _try_ahead(workspace: Workspace, jobs: Jobs, origin: int, stop: int) -> None:
    """The mover goes after the job at each target."""
    ends = _ends(workspace)
    trials = _trials(workspace)
    mover = workspace.job[origin]
    start = origin + 1
    zero, arrivals = filled(lanes(workspace.job), 0), offset(ends.release, start)
    for first in all_tiles(0, stop - start):
        store(trials.mover, first, zero + ends.release[origin])
        store(trials.longest, first, load(ends.after, start + first + 1))
        store(trials.total, first, zero)
    for machine in span(0, jobs.machines, 1):
        own, length = _lengths(workspace, machine), jobs.duration[mover * jobs.machines + machine]
        closed = own.head[origin] + _closing_setup(workspace, jobs, machine, origin)
        waited = zero + (closed - own.start[start])
        for first in all_tiles(0, stop - start):
            target = start + first
            waits = running_max(load(arrivals, first) - load(own.start, target))
            free = larger(waits, waited) + load(own.end, target)
            waited = larger(waited, lane_value(waits, lane_count() - 1))
            store(trials.others, first, free)
            tail = load(own.tail, target + 1)
            if jobs.has_setup:
                free += _setup(jobs, machine, load(workspace.job, target), mover)
                tail += _setup(jobs, machine, mover, load(workspace.job, target + 1))
            finish = larger(load(trials.mover, first), free) + length
            _note_path(trials, first, finish, finish + tail)
        arrivals = trials.others
    max_lateness = ends.before[origin] + 0
    for first in all_tiles(0, stop - start):
        latenesses = larger(
            running_max(load(arrivals, first) + load(ends.lead, start + first)), max_lateness
        )
        max_lateness = lane_value(latenesses, lane_count() - 1)
        latenesses = larger(latenesses, load(trials.mover, first) + ends.lead[origin])
        store(trials.longest, first, larger(load(trials.longest, first), latenesses))


@inlined
def _try_behind(workspace: Workspace, jobs: Jobs, origin: int, start: int) -> None:
    """The mover goes before the job at each target."""
    ends = _ends(workspace)
    trials = _trials(workspace)
    mover = workspace.job[origin]
    count = origin - start
    zero, no_path = filled(lanes(workspace.job), 0), _no_path(workspace)
    for first in all_tiles(0, count):
        store(trials.others, first, load(ends.lead, start + first))
        store(trials.mover, first, zero + ends.lead[origin])
        store(trials.longest, first, load(ends.before, start + first))
        store(trials.total, first, zero)
    for machine in range(jobs.machines - 1, -1, -1):
        own, length = _lengths(workspace, machine), jobs.duration[mover * jobs.machines + machine]
        closed = own.tail[origin + 1] + _closing_setup(workspace, jobs, machine, origin)
        later = zero + (closed + own.end[origin - 1])
        for first in tiles_backwards(count):
            target = start + first
            paths = load(trials.others, first) + load(own.end, target)
            paths = remaining_max(where(lanes(workspace.job) < count - first, paths, no_path))
            tail = larger(paths, later) - load(own.start, target)
            later = larger(later, lane_value(paths, 0))
            store(trials.others, first, tail)
            head = load(own.head, target)
            if jobs.has_setup:
                tail += _setup(jobs, machine, mover, load(workspace.job, target))
                head += _setup(jobs, machine, jobs_before(workspace, target), mover)
            onward = larger(load(trials.mover, first), tail) + length
            _note_path(trials, first, onward, head + onward)
    max_lateness = ends.after[origin + 1] + 0
    for first in tiles_backwards(count):
        latenesses = load(trials.others, first) + load(ends.release, start + first)
        latenesses = larger(
            remaining_max(where(lanes(workspace.job) < count - first, latenesses, 0)), max_lateness
        )
        max_lateness = lane_value(latenesses, 0)
        latenesses = larger(latenesses, load(trials.mover, first) + ends.release[origin])
        store(trials.longest, first, larger(load(trials.longest, first), latenesses))


@inlined
def _note_path(trials: Trials, first: int, mover: Vector, path: Vector) -> None:
    store(trials.mover, first, mover)
    store(trials.longest, first, larger(load(trials.longest, first), path))
    store(trials.total, first, load(trials.total, first) + larger(path, 0))


@inlined
def _setups_around(
    workspace: Workspace, jobs: Jobs, size: int, mover: int, slots: tuple[int, int]
) -> Vector:
    """What the mover's setups cost between two positions, which step on in each lane."""
    left, right = jobs_before(workspace, slots[0] + 1), load(workspace.job, slots[1])
    closing = setup_cost(jobs, mover, right) - setup_cost(jobs, left, right)
    return setup_cost(jobs, left, mover) + where(slots[1] + lanes(workspace.job) < size, closing, 0)


@routine
def _best_insert(workspace: Workspace, size: int, origin: int) -> tuple[int, int, int, int]:
    jobs, trials, mover = jobs_at(workspace, 0), _trials(workspace), workspace.job[origin]
    low, high = targets_of(workspace, origin, 1, workspace.settings.reach)
    present = _ends(workspace).before[size] * workspace.shape.lateness_weight
    unreached = workspace.shape.unreached
    if jobs.setup_weight:
        present += lane_value(
            _setups_around(workspace, jobs, size, mover, (origin - 1, origin + 1)), 0
        )
    best, best_total, best_target = unreached, unreached, origin
    for is_ahead in span(0, 2, 1):
        start, stop = (origin + 1, high) if is_ahead else (low, origin)
        if start == stop:
            continue
        if is_ahead:
            _try_ahead(workspace, jobs, origin, stop)
        else:
            _try_behind(workspace, jobs, origin, start)
        for first in all_tiles(0, stop - start):
            cost, slot = load(trials.longest, first), start + first + is_ahead
            if jobs.setup_weight:
                cost = cost * workspace.shape.lateness_weight
                cost += _setups_around(workspace, jobs, size, mover, (slot - 1, slot))
            cost = where(lanes(workspace.job) < stop - start - first, cost, unreached)
            if ballot(cost <= min(best, present)):
                least = vector_min(cost)
                total = where(
                    cost == least, smaller(load(trials.total, first), unreached - 1), unreached
                )
                if least < best or vector_min(total) < best_total:
                    best, best_total = least, vector_min(total)
                    best_target = start + first + lowest_lane(ballot(total == best_total))
    return min(0, best - present), 1, best_target, high - low - 1
