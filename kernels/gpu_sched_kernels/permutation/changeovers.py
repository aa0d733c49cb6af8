"""Scoring block moves on one machine with setups and no release dates.

A move cuts the order into runs that each shift in time. The lanes find the shifts, drop the moves
that add much setup time or whose bound shows no gain, and only the rest are scored in full.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import Array, all_tiles, each, is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pack,
    Pointer,
    ballot,
    filled,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    pack_min,
    pack_sum,
    smaller,
    where,
)
from gpu_sched_kernels.backend.votes import team_min, team_sum
from gpu_sched_kernels.jobs import Jobs, setup_between
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.objectives import (
    has_deadlines,
    has_peak,
    is_convex,
    job_cost,
    job_peak,
    least_fine,
    takes_shop_rules,
)
from gpu_sched_kernels.permutation.descent import descend, remember_neighbours
from gpu_sched_kernels.permutation.setup_kicks import kick_by_setups
from gpu_sched_kernels.permutation.timeline import lay_out, own_positions, shift_change
from gpu_sched_kernels.permutation.turns import Tile, note_movers
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Desk, index_order, jobs_at, terms_at, terms_from

_LONG_RUN = 64
Four = tuple[Pack, Pack, Pack, Pack]


class Gaps(NamedTuple):
    """The search's own rows, by position: what lies before each job."""

    before: Pointer
    """The job."""
    free: Pointer
    """When that finishes."""
    start: Pointer
    """When the setup ends."""


@inlined
def _gaps(desk: Desk) -> Gaps:
    rows = desk.spare
    return Gaps(rows, offset(rows, desk.stride), offset(rows, 2 * desk.stride))


class Changeovers(NamedTuple):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return len(Gaps._fields) * shape.stride

    def refresh(self, desk: Desk, size: int) -> None:
        _refresh(desk)

    def sweep(self, desk: Desk) -> None:
        descend(self, desk)

    def kick(self, desk: Desk, key: int) -> None:
        remember_neighbours(desk)
        kick_by_setups(desk, key)

    def is_worth_moving(self, desk: Desk, origin: int, length: int) -> bool:
        end = origin + length
        if length <= desk.settings.plain_block or end == desk.size:
            return True
        jobs, (before, free, start) = jobs_at(desk, 0), _gaps(desk)
        replaced = max(start[origin] - free[origin], start[end] - free[end])
        closing = setup_between(jobs, before[origin], desk.job[end])
        return bool(closing <= replaced + desk.settings.closing_rise)

    def score_tile(self, desk: Desk, tile: Tile, to_beat: int) -> Pack:
        jobs = jobs_at(desk, 0)
        runs = (
            _swap_runs(desk, jobs, tile)
            if tile.length == at.SWAP
            else _block_runs(desk, jobs, tile)
        )
        return _score_runs(desk, tile, runs, to_beat)

    def score_movers(self, desk: Desk, start: int, stop: int, swaps: bool, scores: Array) -> None:
        note_movers(self, desk, start, stop, swaps, scores)


class Runs(NamedTuple):
    """Four runs of the present order, each from its cut to the next, and their shifts."""

    cuts: Four
    shifts: Four
    mover_shift: Pack
    added_setup: Pack
    others_floor: Pack
    """For a convex cost, a lower bound on the change in cost of all but the moving block."""


@routine
def _refresh(desk: Desk) -> None:
    index_order(desk, desk.size)
    jobs, (before, free, start) = jobs_at(desk, 0), _gaps(desk)
    for position in each(0, desk.stride):
        job = desk.job[position]
        before[position] = previous = desk.job[position - 1] if position else desk.size
        length = jobs.duration[job] + setup_between(jobs, previous, job)
        desk.duration[position] = length if position < desk.size else 0
    sync()
    lay_out(desk)
    for position in each(0, desk.stride):
        free[position] = (
            desk.finish[position - 1] if position else desk.finish[0] - desk.duration[0]
        )
        start[position] = desk.finish[position] - jobs.duration[desk.job[position]]
    sync()
    if jobs_at(desk, 0).setup_weight:
        _add_setup_cost(desk)
    if has_peak(desk.objective):
        _add_peak(desk)


@inlined
def _add_setup_cost(desk: Desk) -> None:
    (_, free, start), time = _gaps(desk), filled(lanes(desk.job), 0)
    for first in own_positions(desk):
        time += where(
            first + lanes(desk.job) < desk.size, load(start, first) - load(free, first), 0
        )
    total = team_sum(desk.votes, pack_sum(time))
    if is_leader():
        desk.state.cost += total * jobs_at(desk, 0).setup_weight
    sync()


@inlined
def _add_peak(desk: Desk) -> None:
    highest = critical = filled(lanes(desk.job), 0)
    for first in own_positions(desk):
        position = first + lanes(desk.job)
        own = job_peak(terms_from(desk, first), load(desk.finish, first))
        is_higher = (position < desk.size) & (own >= highest)
        highest, critical = where(is_higher, own, highest), where(is_higher, position, critical)
    peak = -team_min(desk.votes, pack_min(0 - highest))
    last = -team_min(desk.votes, pack_min(where(highest == peak, 0 - critical, 0)))
    if is_leader():
        desk.state.peak, desk.state.critical = peak, last
        desk.state.cost += peak * desk.shape.peak_weight
    sync()


@inlined
def _block_runs(desk: Desk, jobs: Jobs, tile: Tile) -> Runs:
    size, origin, length, first, _ = tile
    before, free, start = _gaps(desk)
    target, end = first + lanes(desk.job), origin + length
    head, tail, follower = desk.job[origin], desk.job[end - 1], desk.job[end]
    # The block goes into the gap before position `slot`.
    ahead = target > origin
    slot = where(ahead, target + length, target)
    left = where(ahead, load(before, first + length), load(before, first))
    right = where(ahead, load(desk.job, first + length), load(desk.job, first))
    gap_free = where(ahead, load(free, first + length), load(free, first))
    gap_start = where(ahead, load(start, first + length), load(start, first))
    closed = free[origin] + setup_between(jobs, before[origin], follower) - start[end]
    block = gap_free + setup_between(jobs, left, head) - start[origin]
    opened = block + free[end] + setup_between(jobs, tail, right) - gap_start
    last = where(where(ahead, slot, end) < size, opened + closed, 0)
    low, middle = smaller(slot, origin), where(ahead, filled(slot, end), origin)
    high = larger(slot, end)
    from_low, from_middle = where(ahead, block + closed, opened), where(ahead, closed, block)
    slope, at_slot = (
        desk.slope,
        where(ahead, load(desk.slope, first + length), load(desk.slope, first)),
    )
    floor = where(ahead, closed * (at_slot - slope[end]), opened * (slope[origin] - at_slot))
    floor += last * (slope[size] - where(ahead, at_slot, slope[end]))
    mover_shift = where(ahead, block + closed, block)
    at_end = where(ahead, block + closed + free[end], opened + free[origin]) - free[size]
    added = where(high < size, last, at_end)
    shifts = from_low, from_middle, last, last
    return Runs((low, middle, high, high), shifts, mover_shift, added, floor)


@inlined
def _swap_runs(desk: Desk, jobs: Jobs, tile: Tile) -> Runs:
    size, origin, _, first, _ = tile
    before, free, start = _gaps(desk)
    target, mover, partner = first + lanes(desk.job), desk.job[origin], load(desk.job, first)
    back = free[origin] + setup_between(jobs, before[origin], partner) - load(start, first)
    partner_end = load(desk.finish, first) + back
    middle = partner_end + setup_between(jobs, partner, desk.job[origin + 1]) - start[origin + 1]
    adjacent = target == origin + 1
    left = where(adjacent, partner, load(before, first))
    left_end = where(adjacent, partner_end, load(free, first) + middle)
    forth = left_end + setup_between(jobs, left, mover) - start[origin]
    last = forth + desk.finish[origin] + setup_between(jobs, mover, load(desk.job, first + 1))
    last = where(target + 1 < size, last - load(start, first + 1), 0)
    cuts = filled(target, origin), filled(target, origin + 1), target, target + 1
    floor = job_cost(desk.objective, terms_from(desk, first), partner_end) - load(desk.cost, first)
    floor += middle * (load(desk.slope, first) - desk.slope[origin + 1])
    floor += last * (desk.slope[size] - load(desk.slope, first + 1))
    added = where(target + 1 < size, last, forth + desk.finish[origin] - free[size])
    return Runs(cuts, (forth, middle, back, last), forth, added, floor)


@inlined
def _shift_at(position: Pack, cuts: Four, shifts: Four) -> Pack:
    """For a position from the first cut on."""
    (_, b, c, d), (from_a, from_b, from_c, from_d) = cuts, shifts
    shift = where(position < b, filled(position, 0) + from_a, from_b)
    return where(position < c, shift, where(position < d, filled(position, 0) + from_c, from_d))


@inlined
def _of_lane(packs: Four, lane: int) -> Four:
    a, b, c, d = packs
    return lane_value(a, lane), lane_value(b, lane), lane_value(c, lane), lane_value(d, lane)


@inlined
def _floor(desk: Desk, tile: Tile, runs: Runs) -> Pack:
    """For a convex cost, or by the fines alone. A peak is at least a mover's, or its holder's."""
    floor = peak = runs.others_floor
    if jobs_at(desk, 0).setup_weight:
        floor += runs.added_setup * jobs_at(desk, 0).setup_weight
    if not is_convex(desk.objective):
        floor -= least_fine(desk.objective)
    if has_peak(desk.objective):
        critical = filled(floor, desk.state.critical)
        peak = where(critical < runs.cuts[0], 0, _shift_at(critical, runs.cuts, runs.shifts))
    for member in span(tile.origin, tile.origin + max(tile.length, 1), 1):
        terms, finish = terms_at(desk, member), desk.finish[member] + runs.mover_shift
        floor += job_cost(desk.objective, terms, finish) - desk.cost[member]
        peak = larger(peak, job_peak(terms, finish) - desk.state.peak)
    return floor + peak * desk.shape.peak_weight if has_peak(desk.objective) else floor


@inlined
def _change_by_runs(
    desk: Desk, positions: tuple[int, int], cuts: Four, shifts: Four, may_stop: bool
) -> int:
    """If it `may_stop`, a move that breaks a deadline is not costed further."""
    total = peak = filled(lanes(desk.job), 0)
    start, stop = positions
    for first in all_tiles(start, stop):
        position, terms = first + lanes(desk.job), terms_from(desk, first)
        shift = _shift_at(position, cuts, shifts)
        if has_peak(desk.objective):
            shift = where(position < cuts[0], 0, shift)
        finish = load(desk.finish, first) + shift
        if may_stop and ballot((finish > terms.deadline) & (position < stop)):
            return least_fine(desk.objective)
        change = job_cost(desk.objective, terms, finish) - load(desk.cost, first)
        total += where(position < stop, change, 0)
        peak = larger(peak, where(position < stop, job_peak(terms, finish), 0))
    fall = pack_min(0 - peak) + desk.state.peak if has_peak(desk.objective) else 0
    return pack_sum(total) - fall * desk.shape.peak_weight


@inlined
def _change_of(
    desk: Desk, size: int, cuts: Four, shifts: Four, to_beat: int, may_stop: bool
) -> int:
    """With families, the last run often stays put, or its bound settles the matter."""
    last, shift = cuts[3], shifts[3]
    if has_peak(desk.objective) or not takes_shop_rules(desk.objective):
        start = 0 if has_peak(desk.objective) else cuts[0]
        return _change_by_runs(desk, (start, size), cuts, shifts, may_stop)
    is_apart = shift == 0 or (size - last >= _LONG_RUN and is_convex(desk.objective))
    change = _change_by_runs(desk, (cuts[0], last if is_apart else size), cuts, shifts, may_stop)
    if shift == 0 or not is_apart:
        return change
    floor = change + shift * (desk.slope[size] - desk.slope[last])
    if floor >= to_beat or (may_stop and change == least_fine(desk.objective)):
        return max(floor, to_beat)
    return change + shift_change(desk, last, size, shift)


@inlined
def _score_runs(desk: Desk, tile: Tile, runs: Runs, to_beat: int) -> Pack:
    change, floor = filled(runs.others_floor, to_beat), runs.others_floor
    # The last run shifts by the setup time that the move adds.
    worth_scoring = tile.allowed & (runs.shifts[3] <= desk.settings.setup_rise)
    prunes_by_fines = has_deadlines(desk.objective) and to_beat < desk.shape.unreached
    has_floor = is_convex(desk.objective) or prunes_by_fines
    may_stop = prunes_by_fines and desk.state.cost < least_fine(desk.objective)
    if has_floor and ballot(worth_scoring):
        floor = _floor(desk, tile, runs)
        worth_scoring &= floor < to_beat
    hopeful = ballot(worth_scoring)
    while hopeful:
        lane = lowest_lane(hopeful)
        hopeful &= hopeful - 1
        cuts, shifts = _of_lane(runs.cuts, lane), _of_lane(runs.shifts, lane)
        price = lane_value(runs.added_setup, lane) * jobs_at(desk, 0).setup_weight
        own = price + _change_of(desk, tile.size, cuts, shifts, to_beat - price, may_stop)
        change = where(lanes(desk.job) == lane, own, change)
        if has_floor and own < to_beat < desk.shape.unreached:
            hopeful &= ballot(floor < own)
    return change
