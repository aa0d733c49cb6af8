"""Taillard's acceleration: all inserts of a job in O(jobs × machines), for a peak alone.

The peak is the longest path from a release, through the machines and the jobs, to a due date. With
the mover taken out, a path is a head before its new place, the mover itself, and a tail after it.
On each side of the old place one of the two is as stored, and scans of the lanes give the other.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    crew,
    crew_count,
    is_crew_leader,
    is_leader,
    offset,
    sync,
    tiles,
    tiles_backwards,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pack,
    Pointer,
    ballot,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    pack_min,
    pack_sum,
    remaining_max,
    running_max,
    running_sum,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.backend.votes import team_sum
from gpu_sched_kernels.jobs import Jobs, setup_cost, setup_on, setup_place, terms_of
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.objectives import peak_lead
from gpu_sched_kernels.permutation.descent import descend, take_out_jobs
from gpu_sched_kernels.permutation.turns import targets_of
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Desk, index_order, jobs_at, jobs_before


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
    """By position, in rows that the desk lends."""

    release: Pointer
    lead: Pointer
    """From the job's finish to its peak."""
    before: Pointer
    after: Pointer
    """The longest path that ends before the position, and that begins at it or later."""


class Trials(NamedTuple):
    """A crew's scratch, by target, as far as the machines have been passed."""

    others: Pointer
    """The head or the tail of the job there, without the mover."""
    mover: Pointer
    longest: Pointer
    total: Pointer
    """The greatest and the sum of the paths that pass the mover. The sum breaks ties."""


_MACHINE_ROWS, _CREW_ROWS = len(Lengths._fields), len(Trials._fields)


class Paths(NamedTuple):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return int((_MACHINE_ROWS * shape.machines + _CREW_ROWS * team.crews) * shape.stride)

    def refresh(self, desk: Desk, size: int) -> None:
        _refresh(desk, size)

    def sweep(self, desk: Desk) -> None:
        descend(self, desk)

    def kick(self, desk: Desk, key: int) -> None:
        take_out_jobs(desk, key)

    def take_turn(
        self, desk: Desk, size: int, gap: int, kinds: tuple[int, int], crews: int
    ) -> tuple[int, int, int, int]:
        if crew() & crews - 1:
            return 0, 0, gap, 0
        return _best_insert(desk, size, gap)


@inlined
def _lengths(desk: Desk, machine: int) -> Lengths:
    stride = desk.stride
    rows = offset(desk.spare, _MACHINE_ROWS * machine * stride)
    return Lengths(rows, offset(rows, stride), offset(rows, 2 * stride), offset(rows, 3 * stride))


@inlined
def _ends(desk: Desk) -> Ends:
    return Ends(desk.duration, desk.due, desk.finish, desk.cost)


@inlined
def _trials(desk: Desk) -> Trials:
    stride = desk.stride
    rows = offset(desk.spare, (_MACHINE_ROWS * desk.shape.machines + _CREW_ROWS * crew()) * stride)
    return Trials(rows, offset(rows, stride), offset(rows, 2 * stride), offset(rows, 3 * stride))


@inlined
def _no_path(desk: Desk) -> int:
    """With any path added, it is still below 0."""
    return int(-desk.shape.unreached)


@routine
def _refresh(desk: Desk, size: int) -> None:
    index_order(desk, size)
    jobs, ends, setups = jobs_at(desk, 0), _ends(desk), filled(lanes(desk.job), 0)
    for first in tiles(0, size + 1):
        job, exists = load(desk.job, first), first + lanes(desk.job) < size
        store(ends.release, first, fetch(jobs.release, job))
        store(ends.lead, first, where(exists, peak_lead(terms_of(jobs, job)), _no_path(desk)))
        setups += where(exists, setup_cost(jobs, jobs_before(desk, first), job), 0)
    for machine in span(crew(), jobs.machines, crew_count()):
        _pack_machine(desk, jobs, size, machine)
    sync()
    if crew() == 0:
        _store_heads(desk, size)
    if crew() == crew_count() - 1:
        _store_tails(desk, size)
    sync()
    cost = team_sum(desk.votes, pack_sum(setups)) + ends.before[size] * desk.shape.peak_weight
    if is_leader():
        desk.state.cost = cost
    sync()


@inlined
def _pack_machine(desk: Desk, jobs: Jobs, size: int, machine: int) -> None:
    own, now = _lengths(desk, machine), 0
    for first in all_tiles(0, size + 1):
        job, exists = load(desk.job, first), first + lanes(desk.job) < size
        length = busy = where(exists, fetch(jobs.duration, job * jobs.machines + machine), 0)
        if jobs.has_setup:
            place = setup_place(jobs, jobs_before(desk, first), job)
            busy += where(exists, setup_on(jobs, machine, place), 0)
        end = now + running_sum(busy)
        now = lane_value(end, lane_count() - 1)
        store(own.start, first, end - length)
        store(own.end, first, end)


@inlined
def _store_heads(desk: Desk, size: int) -> None:
    ends, peak = _ends(desk), 0
    arrivals = ends.release
    for machine in span(0, desk.shape.machines, 1):
        own, waited = _lengths(desk, machine), 0
        for first in all_tiles(0, size + 1):
            waits = larger(running_max(load(arrivals, first) - load(own.start, first)), waited)
            waited = lane_value(waits, lane_count() - 1)
            store(own.head, first + 1, waits + load(own.end, first))
        if is_crew_leader():
            own.head[0] = 0
        arrivals = offset(own.head, 1)
    for first in all_tiles(0, size + 1):
        peaks = larger(running_max(load(arrivals, first) + load(ends.lead, first)), peak)
        peak = lane_value(peaks, lane_count() - 1)
        store(ends.before, first + 1, peaks)
    if is_crew_leader():
        ends.before[0] = 0


@inlined
def _store_tails(desk: Desk, size: int) -> None:
    ends, peak = _ends(desk), 0
    onward = ends.lead
    for machine in range(desk.shape.machines - 1, -1, -1):
        own, later = _lengths(desk, machine), _no_path(desk)
        for first in tiles_backwards(size + 1):
            paths = larger(remaining_max(load(onward, first) + load(own.end, first)), later)
            later = lane_value(paths, 0)
            store(own.tail, first, paths - load(own.start, first))
        onward = own.tail
    for first in tiles_backwards(size + 1):
        peaks = larger(remaining_max(load(onward, first) + load(ends.release, first)), peak)
        peak = lane_value(peaks, 0)
        store(ends.after, first, peaks)


@inlined
def _setup(jobs: Jobs, machine: int, previous: Pack, job: Pack) -> Pack:
    return setup_on(jobs, machine, setup_place(jobs, previous, job))


@inlined
def _closing_setup(desk: Desk, jobs: Jobs, machine: int, origin: int) -> int:
    """Between the mover's neighbours, once it has left."""
    if not jobs.has_setup:
        return 0
    previous = desk.job[origin - 1] if origin else desk.size
    return _setup(jobs, machine, previous, desk.job[origin + 1]) + 0


@inlined
def _try_ahead(desk: Desk, jobs: Jobs, origin: int, stop: int) -> None:
    """The mover goes after the job at each target."""
    ends, trials, mover, start = _ends(desk), _trials(desk), desk.job[origin], origin + 1
    zero, arrivals = filled(lanes(desk.job), 0), offset(ends.release, start)
    for first in all_tiles(0, stop - start):
        store(trials.mover, first, zero + ends.release[origin])
        store(trials.longest, first, load(ends.after, start + first + 1))
        store(trials.total, first, zero)
    for machine in span(0, jobs.machines, 1):
        own, length = _lengths(desk, machine), jobs.duration[mover * jobs.machines + machine]
        closed = own.head[origin] + _closing_setup(desk, jobs, machine, origin)
        waited = zero + (closed - own.start[start])
        for first in all_tiles(0, stop - start):
            target = start + first
            waits = running_max(load(arrivals, first) - load(own.start, target))
            free = larger(waits, waited) + load(own.end, target)
            waited = larger(waited, lane_value(waits, lane_count() - 1))
            store(trials.others, first, free)
            tail = load(own.tail, target + 1)
            if jobs.has_setup:
                free += _setup(jobs, machine, load(desk.job, target), mover)
                tail += _setup(jobs, machine, mover, load(desk.job, target + 1))
            finish = larger(load(trials.mover, first), free) + length
            _note_path(trials, first, finish, finish + tail)
        arrivals = trials.others
    peak = ends.before[origin] + 0
    for first in all_tiles(0, stop - start):
        peaks = larger(running_max(load(arrivals, first) + load(ends.lead, start + first)), peak)
        peak = lane_value(peaks, lane_count() - 1)
        peaks = larger(peaks, load(trials.mover, first) + ends.lead[origin])
        store(trials.longest, first, larger(load(trials.longest, first), peaks))


@inlined
def _try_behind(desk: Desk, jobs: Jobs, origin: int, start: int) -> None:
    """The mover goes before the job at each target."""
    ends, trials, mover, count = _ends(desk), _trials(desk), desk.job[origin], origin - start
    zero, no_path = filled(lanes(desk.job), 0), _no_path(desk)
    for first in all_tiles(0, count):
        store(trials.others, first, load(ends.lead, start + first))
        store(trials.mover, first, zero + ends.lead[origin])
        store(trials.longest, first, load(ends.before, start + first))
        store(trials.total, first, zero)
    for machine in range(jobs.machines - 1, -1, -1):
        own, length = _lengths(desk, machine), jobs.duration[mover * jobs.machines + machine]
        closed = own.tail[origin + 1] + _closing_setup(desk, jobs, machine, origin)
        later = zero + (closed + own.end[origin - 1])
        for first in tiles_backwards(count):
            target = start + first
            paths = load(trials.others, first) + load(own.end, target)
            paths = remaining_max(where(lanes(desk.job) < count - first, paths, no_path))
            tail = larger(paths, later) - load(own.start, target)
            later = larger(later, lane_value(paths, 0))
            store(trials.others, first, tail)
            head = load(own.head, target)
            if jobs.has_setup:
                tail += _setup(jobs, machine, mover, load(desk.job, target))
                head += _setup(jobs, machine, jobs_before(desk, target), mover)
            onward = larger(load(trials.mover, first), tail) + length
            _note_path(trials, first, onward, head + onward)
    peak = ends.after[origin + 1] + 0
    for first in tiles_backwards(count):
        peaks = load(trials.others, first) + load(ends.release, start + first)
        peaks = larger(remaining_max(where(lanes(desk.job) < count - first, peaks, 0)), peak)
        peak = lane_value(peaks, 0)
        peaks = larger(peaks, load(trials.mover, first) + ends.release[origin])
        store(trials.longest, first, larger(load(trials.longest, first), peaks))


@inlined
def _note_path(trials: Trials, first: int, mover: Pack, path: Pack) -> None:
    store(trials.mover, first, mover)
    store(trials.longest, first, larger(load(trials.longest, first), path))
    store(trials.total, first, load(trials.total, first) + larger(path, 0))


@inlined
def _setups_around(desk: Desk, jobs: Jobs, size: int, mover: int, slots: tuple[int, int]) -> Pack:
    """What the mover's setups cost between two positions, which step on in each lane."""
    left, right = jobs_before(desk, slots[0] + 1), load(desk.job, slots[1])
    closing = setup_cost(jobs, mover, right) - setup_cost(jobs, left, right)
    return setup_cost(jobs, left, mover) + where(slots[1] + lanes(desk.job) < size, closing, 0)


@routine
def _best_insert(desk: Desk, size: int, origin: int) -> tuple[int, int, int, int]:
    jobs, trials, mover = jobs_at(desk, 0), _trials(desk), desk.job[origin]
    low, high = targets_of(desk, origin, 1, desk.settings.reach)
    present, unreached = _ends(desk).before[size] * desk.shape.peak_weight, desk.shape.unreached
    if jobs.setup_weight:
        present += lane_value(_setups_around(desk, jobs, size, mover, (origin - 1, origin + 1)), 0)
    best, best_total, best_target = unreached, unreached, origin
    for is_ahead in span(0, 2, 1):
        start, stop = (origin + 1, high) if is_ahead else (low, origin)
        if start == stop:
            continue
        if is_ahead:
            _try_ahead(desk, jobs, origin, stop)
        else:
            _try_behind(desk, jobs, origin, start)
        for first in all_tiles(0, stop - start):
            cost, slot = load(trials.longest, first), start + first + is_ahead
            if jobs.setup_weight:
                cost = cost * desk.shape.peak_weight
                cost += _setups_around(desk, jobs, size, mover, (slot - 1, slot))
            cost = where(lanes(desk.job) < stop - start - first, cost, unreached)
            if ballot(cost <= min(best, present)):
                least = pack_min(cost)
                total = where(
                    cost == least, smaller(load(trials.total, first), unreached - 1), unreached
                )
                if least < best or pack_min(total) < best_total:
                    best, best_total = least, pack_min(total)
                    best_target = start + first + lowest_lane(ballot(total == best_total))
    return min(0, best - present), 1, best_target, high - low - 1
