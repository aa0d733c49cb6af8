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
    Pointer,
    Vector,
    ballot,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    running_max,
    smaller,
    store,
    vector_sum,
    where,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import (
    Terms,
    is_convex,
    is_rising,
    takes_greatest,
)
from gpu_sched_kernels.parallel.costing import duration_on, setup_at
from gpu_sched_kernels.parallel.moves import RUNS, TAILS, Move, Targets, move_in_lane, run_of
from gpu_sched_kernels.parallel.slots import (
    fill_slots,
    given_jobs,
    greatest_lateness,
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
from gpu_sched_kernels.search.workspace import Workspace, terms_at, terms_from

_PIECES = 4
_PAID, _STRETCH_END, _SAVED, _BASES = range(4)
"""Rows by slot: what the job adds to the surrogate, the slot after its busy stretch, and sums."""
_SLOPES = _BASES + _PIECES
_ROWS = _SLOPES + _PIECES


class Queues(QueueSearch):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return slot_words(shape) + _ROWS * int(shape.stride) + split_words(shape)

    def refresh(self, workspace: Workspace, size: int) -> None:
        _refresh(workspace)

    def split_pair(self, workspace: Workspace) -> None:
        split_anew(workspace, _row(workspace, _ROWS))

    def best_target(self, workspace: Workspace, targets: Targets, to_beat: int) -> tuple[int, Move]:
        floor, best = _floors(workspace, targets), targets.move
        hopeful = ballot(targets.allowed & (floor < to_beat))
        while hopeful:
            lane = lowest_lane(hopeful)
            move = move_in_lane(workspace, targets.move, lane)
            # A floor that is too high counts too, or the order of trying would matter.
            change = max(_change(workspace, move), lane_value(floor, lane))
            if change < to_beat:
                to_beat, best = change, move
            hopeful &= hopeful - 1 & ballot(floor < to_beat)
        return to_beat, best


class Walk(NamedTuple):
    """A machine, as it takes one job after another. It serves one move or a vector of them."""

    machine: Vector
    clock: Vector
    previous: Vector
    change: Vector
    shortest: Vector
    """Negative once it has met a job that it cannot run."""


class Placed(NamedTuple):
    job: Vector
    duration: Vector
    release: Vector
    setup: Vector
    finish: Vector
    paid: Vector
    terms: Terms


@inlined
def _row(workspace: Workspace, number: int) -> Pointer:
    return offset(slots_of(workspace).spare, number * workspace.stride)


@inlined
def _placed_at(workspace: Workspace, slot: int) -> Placed:
    slots = slots_of(workspace)
    return Placed(
        workspace.job[slot], workspace.duration[slot], slots.release[slot], slots.setup[slot],
        workspace.finish[slot], _row(workspace, _PAID)[slot], terms_at(workspace, slot),
    )  # fmt: skip


@inlined
def _placed_from(workspace: Workspace, first: int) -> Placed:
    slots = slots_of(workspace)
    return Placed(
        load(workspace.job, first), load(workspace.duration, first), load(slots.release, first),
        load(slots.setup, first), load(workspace.finish, first),
        load(_row(workspace, _PAID), first),
        terms_from(workspace, first),
    )  # fmt: skip


@inlined
def _probe(workspace: Workspace, piece: int) -> int:
    """The shift at which a piece touches."""
    return int(((1 << piece) >> 1) * workspace.settings.probe - workspace.settings.probe)


@routine
def _refresh(workspace: Workspace) -> None:
    state, slots, count = workspace.state, slots_of(workspace), workspace.shape.queues
    fill_slots(workspace)
    time_slots(workspace)
    is_whole, cost = pool_size(workspace) == 0, 0
    if takes_greatest(workspace.objective):
        max_lateness = greatest_lateness(workspace)
        cost = machines_sum(workspace, slots.total) + max_lateness * workspace.shape.lateness_weight
        if is_leader():
            state.max_lateness = max_lateness
            if is_whole and cost < state.aimed_cost:
                state.aimed_cost, state.aim = cost, max_lateness - 1
                state.current_cost = state.restart_best_cost = at.NO_COST
        sync()
    for first in tiles(0, workspace.size + count + 1):
        _cost_tile(workspace, first)
    sync()
    for machine in each(0, count):
        _add_up(workspace, machine)
    sync()
    surrogate = machines_sum(workspace, slots.total)
    if is_leader():
        cost = cost if takes_greatest(workspace.objective) else surrogate
        state.cost = cost if is_whole else at.NO_COST
        is_mixed = takes_greatest(workspace.objective) and workspace.shape.setup_weight != 0
        state.surrogate = cost * workspace.settings.strain if is_mixed else surrogate
    sync()


@inlined
def _cost_tile(workspace: Workspace, first: int) -> None:
    slot, terms = first + lanes(workspace.job), terms_from(workspace, first)
    counts = (slot < load(workspace.latest, first)) & (slot < pool_start(workspace))
    finish = where(counts, load(workspace.finish, first), 0)
    cost = where(counts, strained_cost(workspace, terms, finish), 0)
    setup = where(counts, load(slots_of(workspace).setup, first), 0)
    paid = cost + upkeep(workspace, setup, where(counts, load(workspace.duration, first), 0))
    store(workspace.cost, first, cost)
    store(_row(workspace, _PAID), first, paid)
    soonest, saved = filled(finish, 0), 0 - cost
    if is_rising(workspace.objective):  # no shift brings a job before its release
        soonest = where(
            counts, load(slots_of(workspace).release, first) + load(workspace.duration, first), 0
        )
        saved += where(counts, strained_cost(workspace, terms, soonest), 0)
    store(_row(workspace, _SAVED), first, saved)
    for piece in range(_PIECES):
        shifted = finish + _probe(workspace, piece)
        probed = smaller(larger(shifted, soonest), workspace.shape.horizon)
        slope = strained_slope(workspace, terms, probed)
        slope = where(shifted < soonest, 0, slope) if is_rising(workspace.objective) else slope
        base = strained_cost(workspace, terms, probed) - cost - slope * (probed - finish)
        store(_row(workspace, _BASES + piece), first, where(counts, base, 0))
        store(_row(workspace, _SLOPES + piece), first, where(counts, slope, 0))


@inlined
def _add_up(workspace: Workspace, machine: int) -> None:
    """A job that waits for its release begins a stretch, and a shift before it may die there."""
    slots, stride, sums = slots_of(workspace), workspace.stride, _row(workspace, _SAVED)
    first, end = slots.first[machine] + 0, slots.first[machine + 1] - 1
    total, stretch_end = 0, end
    _row(workspace, _STRETCH_END)[end] = end
    for back in span(1, end - first + 1, 1):
        slot = end - back
        if slots.release[slot + 1] > workspace.finish[slot] + slots.setup[slot + 1]:
            stretch_end = slot + 1
        else:
            for number in range(_ROWS - _SAVED):
                sums[number * stride + slot] += sums[number * stride + slot + 1]
        total += _row(workspace, _PAID)[slot]
        _row(workspace, _STRETCH_END)[slot] = stretch_end
    slots.total[machine] = total
    is_critical = (
        takes_greatest(workspace.objective) and slots.max_lateness[machine] > workspace.state.aim
    )
    if is_critical or not workspace.settings.focused:
        stir_marks(workspace, machine, slots.free[end] + is_critical * workspace.state.aim)


@inlined
def _appended(workspace: Workspace, walk: Walk, placed: Placed) -> Walk:
    jobs, duration = given_jobs(workspace), filled(walk.clock, 0) + placed.duration
    if jobs.machines > 1:
        duration = filled(duration, 0) + duration_on(jobs, walk.machine, placed.job)
    setup = setup_at(jobs, walk.machine, walk.previous, placed.job)
    finish = larger(walk.clock + setup, placed.release) + larger(duration, 0)
    paid = strained_cost(workspace, placed.terms, smaller(finish, workspace.shape.horizon))
    change = walk.change + paid + upkeep(workspace, setup, duration) - placed.paid
    job = filled(walk.previous, 0) + placed.job
    return Walk(walk.machine, finish, job, change, smaller(walk.shortest, duration))


@inlined
def _joined(
    workspace: Workspace, walk: Walk, placed: Placed, exists: Mask
) -> tuple[Vector, Vector]:
    """The walk's change with the setup for this job, which keeps its duration, and its shift."""
    setup = setup_at(given_jobs(workspace), walk.machine, walk.previous, placed.job)
    shift = larger(walk.clock + setup, placed.release) + placed.duration - placed.finish
    change = walk.change + where(exists, upkeep(workspace, setup - placed.setup, 0), 0)
    return change, shift


@inlined
def _floors(workspace: Workspace, targets: Targets) -> Vector:
    """Not above the changes, if the cost is convex and never falls."""
    slots, (origin, length, first, other_length) = slots_of(workspace), targets.move
    target, nothing = first + lanes(workspace.job), filled(targets.end, 0)
    here = Walk(
        nothing + slots.machine[origin], nothing + slots.free[origin],
        nothing + slots.previous[origin], nothing, nothing,
    )  # fmt: skip
    own_next = origin + length
    other_next = first + other_length
    ends = _row(workspace, _STRETCH_END)
    if length == TAILS:
        own_next, other_next = origin, first
    # Where both blocks are in one busy stretch, the first one's shift runs up to the second.
    is_ahead = targets.is_own & (target > origin) & (target <= ends[own_next])
    is_behind = targets.is_own & (target < origin) & (load(ends, other_next) > origin)
    own_change = own_shift = nothing
    has_next = nothing + own_next < workspace.latest[origin]
    other_has_next = target + (other_next - first) < targets.end
    is_served = origin < pool_start(workspace)
    for member in span(0, other_length, 1):
        here = _appended(workspace, here, _placed_from(workspace, first + member))
    if is_served and length != TAILS:
        own_change, own_shift = _joined(workspace, here, _placed_at(workspace, own_next), has_next)
    there = Walk(
        load(slots.machine, first), load(slots.free, first) + where(is_ahead, own_shift, 0),
        load(slots.previous, first), nothing, nothing,
    )  # fmt: skip
    there = _within_the_shop(workspace, there, targets.allowed)
    for member in span(0, length, 1):
        there = _appended(workspace, there, _placed_at(workspace, origin + member))
    joining = here if length == TAILS else there
    change, shift = _joined(workspace, joining, _placed_from(workspace, other_next), other_has_next)
    if length == TAILS:
        own_change, own_shift = _joined(workspace, there, _placed_at(workspace, own_next), has_next)
    own_shift += where(is_behind, shift, 0)
    is_ahead &= target < ends[own_next]
    own_floor = other_floor = nothing - (workspace.shape.unreached >> 2)
    has_pieces = is_convex(workspace.objective) or is_rising(workspace.objective)
    for number in range(_SAVED, _SLOPES if has_pieces else _SAVED):
        bases, piece = _row(workspace, number), number - _BASES
        own = bases[own_next] - where(is_ahead, load(bases, first), 0)
        other = load(bases, other_next) - where(is_behind, nothing + bases[origin], 0)
        if number != _SAVED and is_convex(workspace.objective):
            slopes = _row(workspace, _SLOPES + piece)
            own += own_shift * (slopes[own_next] - where(is_ahead, load(slopes, first), 0))
            passed = where(is_behind, nothing + slopes[origin], 0)
            other += shift * (load(slopes, other_next) - passed)
        elif number != _SAVED:
            own = where(own_shift >= _probe(workspace, piece), own, own_floor)
            other = where(shift >= _probe(workspace, piece), other, other_floor)
        own_floor, other_floor = larger(own_floor, own), larger(other_floor, other)
    floor = change + other_floor + (own_change + own_floor if is_served else nothing)
    return where(smaller(here.shortest, there.shortest) < 0, workspace.shape.unreached, floor)


@inlined
def _within_the_shop(workspace: Workspace, walk: Walk, allowed: Mask) -> Walk:
    """Lanes that are masked out may stand in the pool, which has no times to look up."""
    machine, clock = where(allowed, walk.machine, 0), where(allowed, walk.clock, 0)
    return Walk(machine, clock, walk.previous, walk.change, walk.shortest)


@routine
def _change(workspace: Workspace, move: Move) -> int:
    """Exact. The whole warp works it out together."""
    slots, change = slots_of(workspace), 0
    source, target = slots.machine[move.origin] + 0, slots.machine[move.target] + 0
    for side in span(0, 1 + (source != target and source < workspace.shape.queues), 1):
        machine = source if side else target
        start = run_of(workspace, move, machine, 0)[1]
        walk = Walk(machine, slots.free[start] + 0, slots.previous[start] + 0, change, 0)
        for run in span(1, RUNS if source == target else 3, 1):
            start, stop = run_of(workspace, move, machine, run)
            keeps_times = workspace.shape.are_alike or slots.machine[start] == machine
            for slot in span(start, min(stop, start + 1) if keeps_times else stop, 1):
                walk = _appended(workspace, walk, _placed_at(workspace, slot))
            if keeps_times and start + 1 < stop:
                walk = _shifted(workspace, walk, start + 1, stop)
        change = walk.change
    return int(change)


@inlined
def _shifted(workspace: Workspace, walk: Walk, start: int, stop: int) -> Walk:
    """On through jobs that keep their durations and their setups."""
    slots, change = slots_of(workspace), filled(lanes(workspace.job), 0)
    delay, clock = walk.clock - slots.packed[start - 1], workspace.finish[stop - 1] + 0
    for first in all_tiles(start, stop):
        if delay == workspace.finish[first - 1] - slots.packed[first - 1]:
            break
        packed, exists = load(slots.packed, first), lanes(workspace.job) < stop - first
        delays = filled(packed, delay)
        if workspace.shape.has_release:
            forced = load(slots.release, first) + load(workspace.duration, first) - packed
            delays = larger(running_max(where(exists, forced, delays)), delay)
            delay = lane_value(delays, lane_count() - 1)
        cost = strained_cost(
            workspace, terms_from(workspace, first), where(exists, packed + delays, 0)
        )
        change += where(exists, cost - load(workspace.cost, first), 0)
        if first + lane_count() >= stop:
            clock = slots.packed[stop - 1] + delay
    last = workspace.job[stop - 1] + 0
    return Walk(walk.machine, clock, last, walk.change + vector_sum(change), walk.shortest)
