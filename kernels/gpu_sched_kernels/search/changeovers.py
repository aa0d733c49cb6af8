"""Scoring block moves on one machine with setups and no release dates.

A move cuts the order into runs that each shift in time. The lanes find the shifts, drop the moves
that add much setup time or whose bound shows no gain, and only the rest are scored in full.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import (
    Pack,
    Pointer,
    ballot,
    filled,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    pack_sum,
    smaller,
    where,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.team import Array, all_tiles, each, offset, sync
from gpu_sched_kernels.jobs import Jobs, jobs_of, setup_between
from gpu_sched_kernels.objectives import is_convex, job_cost
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.descent import (
    Tile,
    descend,
    note_movers,
    remember_neighbours,
)
from gpu_sched_kernels.search.desk import Desk, index_order, terms_at, terms_from
from gpu_sched_kernels.search.setup_kicks import kick_by_setups
from gpu_sched_kernels.search.timeline import lay_out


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
    def spare_words(self, shape: Shape, threads: int, lanes: int) -> int:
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
        jobs, (before, free, start) = jobs_of(desk.data, desk.shape, 0), _gaps(desk)
        replaced = max(start[origin] - free[origin], start[end] - free[end])
        closing = setup_between(jobs, before[origin], desk.job[end])
        return bool(closing <= replaced + desk.settings.closing_rise)

    def score_tile(self, desk: Desk, tile: Tile, to_beat: int) -> Pack:
        jobs = jobs_of(desk.data, desk.shape, 0)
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

    cuts: tuple[Pack, Pack, Pack, Pack]
    shifts: tuple[Pack, Pack, Pack, Pack]
    mover_shift: Pack
    others_floor: Pack
    """For a convex cost, a lower bound on the change in cost of all but the moving block."""


@routine
def _refresh(desk: Desk) -> None:
    index_order(desk, desk.size)
    jobs, (before, free, start) = jobs_of(desk.data, desk.shape, 0), _gaps(desk)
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
    return Runs((low, middle, high, high), (from_low, from_middle, last, last), mover_shift, floor)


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
    return Runs(cuts, (forth, middle, back, last), forth, floor)


@inlined
def _score_runs(desk: Desk, tile: Tile, runs: Runs, to_beat: int) -> Pack:
    (cut_a, cut_b, cut_c, cut_d), (shift_a, shift_b, shift_c, shift_d), mover_shift, floor = runs
    change = filled(cut_a, to_beat)
    # The last run shifts by the setup time that the move adds.
    worth_scoring = tile.allowed & (shift_d <= desk.settings.setup_rise)
    if is_convex(desk.objective) and ballot(worth_scoring):
        for member in span(tile.origin, tile.origin + max(tile.length, 1), 1):
            finish = desk.finish[member] + mover_shift
            floor += job_cost(desk.objective, terms_at(desk, member), finish) - desk.cost[member]
        worth_scoring &= floor < to_beat
    hopeful = ballot(worth_scoring)
    while hopeful:
        lane = lowest_lane(hopeful)
        hopeful &= hopeful - 1
        a, b = lane_value(cut_a, lane), lane_value(cut_b, lane)
        c, d = lane_value(cut_c, lane), lane_value(cut_d, lane)
        from_a, from_b = lane_value(shift_a, lane), lane_value(shift_b, lane)
        from_c, from_d = lane_value(shift_c, lane), lane_value(shift_d, lane)
        total = filled(change, 0)
        for first in all_tiles(a, tile.size):
            position = first + lanes(desk.job)
            shift = where(position < b, filled(change, from_a), from_b)
            shift = where(position < c, shift, where(position < d, filled(change, from_c), from_d))
            cost = job_cost(
                desk.objective, terms_from(desk, first), load(desk.finish, first) + shift
            )
            total += where(position < tile.size, cost - load(desk.cost, first), 0)
        own = pack_sum(total)
        change = where(lanes(desk.job) == lane, own, change)
        if is_convex(desk.objective) and own < to_beat < desk.shape.unreached:
            hopeful &= ballot(floor < own)
    return change
