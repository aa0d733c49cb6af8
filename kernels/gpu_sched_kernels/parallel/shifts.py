"""Queues that do not wait by choice or for each other: a move only shifts runs of jobs in time.

Sums over the rest of each busy stretch give straight pieces that lie under the cost of a shift.
They bound a whole tile of moves at once, and only hopeful moves are run in full.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import all_tiles, each, is_leader, offset, sync, tiles
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pack,
    Pointer,
    ballot,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    pack_sum,
    running_max,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.objectives import (
    Terms,
    has_peak,
    is_convex,
    is_rising,
)
from gpu_sched_kernels.parallel.costing import duration_on, setup_at
from gpu_sched_kernels.parallel.moves import RUNS, TAILS, Move, Targets, move_in_lane, run_of
from gpu_sched_kernels.parallel.slots import (
    fill_slots,
    given_jobs,
    greatest_peak,
    machines_sum,
    pool_size,
    pool_start,
    slot_words,
    slots_of,
    stir_marks,
    time_slots,
)
from gpu_sched_kernels.parallel.splitting import split_anew, split_words
from gpu_sched_kernels.parallel.surrogate import strained_cost, strained_slope, upkeep
from gpu_sched_kernels.parallel.sweeping import QueueSearch
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Desk, terms_at, terms_from

_PIECES = 4
_PAID, _STRETCH_END, _SAVED, _BASES = range(4)
"""Rows by slot: all that the job adds to the merit, the slot after its busy stretch, and sums."""
_SLOPES = _BASES + _PIECES
_ROWS = _SLOPES + _PIECES


class Queues(QueueSearch):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return slot_words(shape) + _ROWS * int(shape.stride) + split_words(shape)

    def refresh(self, desk: Desk, size: int) -> None:
        _refresh(desk)

    def split_pair(self, desk: Desk) -> None:
        split_anew(desk, _row(desk, _ROWS))

    def best_target(self, desk: Desk, targets: Targets, to_beat: int) -> tuple[int, Move]:
        floor, best = _floors(desk, targets), targets.move
        hopeful = ballot(targets.allowed & (floor < to_beat))
        while hopeful:
            lane = lowest_lane(hopeful)
            move = move_in_lane(desk, targets.move, lane)
            # A floor that is too high counts too, or the order of trying would matter.
            change = max(_change(desk, move), lane_value(floor, lane))
            if change < to_beat:
                to_beat, best = change, move
            hopeful &= hopeful - 1 & ballot(floor < to_beat)
        return to_beat, best


class Walk(NamedTuple):
    """A machine, as it takes one job after another. It serves one move or a pack of them."""

    machine: Pack
    clock: Pack
    previous: Pack
    change: Pack
    shortest: Pack
    """Negative once it has met a job that it cannot run."""


class Placed(NamedTuple):
    job: Pack
    duration: Pack
    release: Pack
    setup: Pack
    finish: Pack
    paid: Pack
    terms: Terms


@inlined
def _row(desk: Desk, number: int) -> Pointer:
    return offset(slots_of(desk).spare, number * desk.stride)


@inlined
def _placed_at(desk: Desk, slot: int) -> Placed:
    slots = slots_of(desk)
    return Placed(
        desk.job[slot], desk.duration[slot], slots.release[slot], slots.setup[slot],
        desk.finish[slot], _row(desk, _PAID)[slot], terms_at(desk, slot),
    )  # fmt: skip


@inlined
def _placed_from(desk: Desk, first: int) -> Placed:
    slots = slots_of(desk)
    return Placed(
        load(desk.job, first), load(desk.duration, first), load(slots.release, first),
        load(slots.setup, first), load(desk.finish, first), load(_row(desk, _PAID), first),
        terms_from(desk, first),
    )  # fmt: skip


@inlined
def _probe(desk: Desk, piece: int) -> int:
    """The shift at which a piece touches."""
    return int(((1 << piece) >> 1) * desk.settings.probe - desk.settings.probe)


@routine
def _refresh(desk: Desk) -> None:
    state, slots, count = desk.state, slots_of(desk), desk.shape.queues
    fill_slots(desk)
    time_slots(desk)
    is_whole, cost = pool_size(desk) == 0, 0
    if has_peak(desk.objective):
        peak = greatest_peak(desk)
        cost = machines_sum(desk, slots.total) + peak * desk.shape.peak_weight
        if is_leader():
            state.peak = peak
            if is_whole and cost < state.aimed_cost:
                state.aimed_cost, state.aim = cost, peak - 1
                state.home_cost = state.champion_cost = at.NO_COST
        sync()
    for first in tiles(0, desk.size + count + 1):
        _cost_tile(desk, first)
    sync()
    for machine in each(0, count):
        _add_up(desk, machine)
    sync()
    merit = machines_sum(desk, slots.total)
    if is_leader():
        cost = cost if has_peak(desk.objective) else merit
        state.cost = cost if is_whole else at.NO_COST
        is_mixed = has_peak(desk.objective) and desk.shape.setup_weight != 0
        state.merit = cost * desk.settings.strain if is_mixed else merit
    sync()


@inlined
def _cost_tile(desk: Desk, first: int) -> None:
    slot, terms = first + lanes(desk.job), terms_from(desk, first)
    counts = (slot < load(desk.latest, first)) & (slot < pool_start(desk))
    finish = where(counts, load(desk.finish, first), 0)
    cost = where(counts, strained_cost(desk, terms, finish), 0)
    setup = where(counts, load(slots_of(desk).setup, first), 0)
    paid = cost + upkeep(desk, setup, where(counts, load(desk.duration, first), 0))
    store(desk.cost, first, cost)
    store(_row(desk, _PAID), first, paid)
    soonest, saved = filled(finish, 0), 0 - cost
    if is_rising(desk.objective):  # no shift brings a job before its release
        soonest = where(counts, load(slots_of(desk).release, first) + load(desk.duration, first), 0)
        saved += where(counts, strained_cost(desk, terms, soonest), 0)
    store(_row(desk, _SAVED), first, saved)
    for piece in range(_PIECES):
        shifted = finish + _probe(desk, piece)
        probed = smaller(larger(shifted, soonest), desk.shape.horizon)
        slope = strained_slope(desk, terms, probed)
        slope = where(shifted < soonest, 0, slope) if is_rising(desk.objective) else slope
        base = strained_cost(desk, terms, probed) - cost - slope * (probed - finish)
        store(_row(desk, _BASES + piece), first, where(counts, base, 0))
        store(_row(desk, _SLOPES + piece), first, where(counts, slope, 0))


@inlined
def _add_up(desk: Desk, machine: int) -> None:
    """A job that waits for its release begins a stretch, and a shift before it may die there."""
    slots, stride, sums = slots_of(desk), desk.stride, _row(desk, _SAVED)
    first, end = slots.first[machine] + 0, slots.first[machine + 1] - 1
    total, stretch_end = 0, end
    _row(desk, _STRETCH_END)[end] = end
    for back in span(1, end - first + 1, 1):
        slot = end - back
        if slots.release[slot + 1] > desk.finish[slot] + slots.setup[slot + 1]:
            stretch_end = slot + 1
        else:
            for number in range(_ROWS - _SAVED):
                sums[number * stride + slot] += sums[number * stride + slot + 1]
        total += _row(desk, _PAID)[slot]
        _row(desk, _STRETCH_END)[slot] = stretch_end
    slots.total[machine] = total
    is_critical = has_peak(desk.objective) and slots.peak[machine] > desk.state.aim
    if is_critical or not desk.settings.focused:
        stir_marks(desk, machine, slots.free[end] + is_critical * desk.state.aim)


@inlined
def _appended(desk: Desk, walk: Walk, placed: Placed) -> Walk:
    jobs, duration = given_jobs(desk), filled(walk.clock, 0) + placed.duration
    if jobs.machines > 1:
        duration = filled(duration, 0) + duration_on(jobs, walk.machine, placed.job)
    setup = setup_at(jobs, walk.machine, walk.previous, placed.job)
    finish = larger(walk.clock + setup, placed.release) + larger(duration, 0)
    paid = strained_cost(desk, placed.terms, smaller(finish, desk.shape.horizon))
    change = walk.change + paid + upkeep(desk, setup, duration) - placed.paid
    job = filled(walk.previous, 0) + placed.job
    return Walk(walk.machine, finish, job, change, smaller(walk.shortest, duration))


@inlined
def _joined(desk: Desk, walk: Walk, placed: Placed, exists: Mask) -> tuple[Pack, Pack]:
    """The walk's change with the setup for this job, which keeps its duration, and its shift."""
    setup = setup_at(given_jobs(desk), walk.machine, walk.previous, placed.job)
    shift = larger(walk.clock + setup, placed.release) + placed.duration - placed.finish
    change = walk.change + where(exists, upkeep(desk, setup - placed.setup, 0), 0)
    return change, shift


@inlined
def _floors(desk: Desk, targets: Targets) -> Pack:
    """Not above the changes, if the cost is convex and never falls."""
    slots, (origin, length, first, other_length) = slots_of(desk), targets.move
    target, nothing = first + lanes(desk.job), filled(targets.end, 0)
    here = Walk(
        nothing + slots.machine[origin], nothing + slots.free[origin],
        nothing + slots.previous[origin], nothing, nothing,
    )  # fmt: skip
    own_next, other_next, ends = origin + length, first + other_length, _row(desk, _STRETCH_END)
    if length == TAILS:
        own_next, other_next = origin, first
    # Where both blocks are in one busy stretch, the first one's shift runs up to the second.
    is_ahead = targets.is_own & (target > origin) & (target <= ends[own_next])
    is_behind = targets.is_own & (target < origin) & (load(ends, other_next) > origin)
    own_change = own_shift = nothing
    has_next = nothing + own_next < desk.latest[origin]
    other_has_next = target + (other_next - first) < targets.end
    is_served = origin < pool_start(desk)
    for member in span(0, other_length, 1):
        here = _appended(desk, here, _placed_from(desk, first + member))
    if is_served and length != TAILS:
        own_change, own_shift = _joined(desk, here, _placed_at(desk, own_next), has_next)
    there = Walk(
        load(slots.machine, first), load(slots.free, first) + where(is_ahead, own_shift, 0),
        load(slots.previous, first), nothing, nothing,
    )  # fmt: skip
    there = _within_the_shop(desk, there, targets.allowed)
    for member in span(0, length, 1):
        there = _appended(desk, there, _placed_at(desk, origin + member))
    joining = here if length == TAILS else there
    change, shift = _joined(desk, joining, _placed_from(desk, other_next), other_has_next)
    if length == TAILS:
        own_change, own_shift = _joined(desk, there, _placed_at(desk, own_next), has_next)
    own_shift += where(is_behind, shift, 0)
    is_ahead &= target < ends[own_next]
    own_floor = other_floor = nothing - (desk.shape.unreached >> 2)
    has_pieces = is_convex(desk.objective) or is_rising(desk.objective)
    for number in range(_SAVED, _SLOPES if has_pieces else _SAVED):
        bases, piece = _row(desk, number), number - _BASES
        own = bases[own_next] - where(is_ahead, load(bases, first), 0)
        other = load(bases, other_next) - where(is_behind, nothing + bases[origin], 0)
        if number != _SAVED and is_convex(desk.objective):
            slopes = _row(desk, _SLOPES + piece)
            own += own_shift * (slopes[own_next] - where(is_ahead, load(slopes, first), 0))
            passed = where(is_behind, nothing + slopes[origin], 0)
            other += shift * (load(slopes, other_next) - passed)
        elif number != _SAVED:
            own = where(own_shift >= _probe(desk, piece), own, own_floor)
            other = where(shift >= _probe(desk, piece), other, other_floor)
        own_floor, other_floor = larger(own_floor, own), larger(other_floor, other)
    floor = change + other_floor + (own_change + own_floor if is_served else nothing)
    return where(smaller(here.shortest, there.shortest) < 0, desk.shape.unreached, floor)


@inlined
def _within_the_shop(desk: Desk, walk: Walk, allowed: Mask) -> Walk:
    """Lanes that are masked out may stand in the pool, which has no times to look up."""
    machine, clock = where(allowed, walk.machine, 0), where(allowed, walk.clock, 0)
    return Walk(machine, clock, walk.previous, walk.change, walk.shortest)


@routine
def _change(desk: Desk, move: Move) -> int:
    """Exact. The whole crew works it out together."""
    slots, change = slots_of(desk), 0
    source, target = slots.machine[move.origin] + 0, slots.machine[move.target] + 0
    for side in span(0, 1 + (source != target and source < desk.shape.queues), 1):
        machine = source if side else target
        start = run_of(desk, move, machine, 0)[1]
        walk = Walk(machine, slots.free[start] + 0, slots.previous[start] + 0, change, 0)
        for run in span(1, RUNS if source == target else 3, 1):
            start, stop = run_of(desk, move, machine, run)
            keeps_times = desk.shape.are_alike or slots.machine[start] == machine
            for slot in span(start, min(stop, start + 1) if keeps_times else stop, 1):
                walk = _appended(desk, walk, _placed_at(desk, slot))
            if keeps_times and start + 1 < stop:
                walk = _shifted(desk, walk, start + 1, stop)
        change = walk.change
    return int(change)


@inlined
def _shifted(desk: Desk, walk: Walk, start: int, stop: int) -> Walk:
    """On through jobs that keep their durations and their setups."""
    slots, change = slots_of(desk), filled(lanes(desk.job), 0)
    delay, clock = walk.clock - slots.packed[start - 1], desk.finish[stop - 1] + 0
    for first in all_tiles(start, stop):
        if delay == desk.finish[first - 1] - slots.packed[first - 1]:
            break
        packed, exists = load(slots.packed, first), lanes(desk.job) < stop - first
        delays = filled(packed, delay)
        if desk.shape.has_release:
            forced = load(slots.release, first) + load(desk.duration, first) - packed
            delays = larger(running_max(where(exists, forced, delays)), delay)
            delay = lane_value(delays, lane_count() - 1)
        cost = strained_cost(desk, terms_from(desk, first), where(exists, packed + delays, 0))
        change += where(exists, cost - load(desk.cost, first), 0)
        if first + lane_count() >= stop:
            clock = slots.packed[stop - 1] + delay
    last = desk.job[stop - 1] + 0
    return Walk(walk.machine, clock, last, walk.change + pack_sum(change), walk.shortest)
