"""Scoring block moves on one machine with setups and no release dates.

A move cuts the order into runs that each shift in time. The lanes find the shifts, drop the moves
that add much setup time or whose bound shows no gain, and only the rest are scored in full.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import all_tiles, each, is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    ballot,
    filled,
    lane_value,
    lanes,
    larger,
    load,
    lowest_lane,
    smaller,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.backend.votes import block_min, block_sum
from gpu_sched_kernels.jobs import Jobs, setup_between
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import (
    has_deadlines,
    is_convex,
    job_cost,
    job_lateness,
    least_penalty,
    takes_greatest,
    takes_shop_rules,
)
from gpu_sched_kernels.permutation.descent import descend, remember_neighbours
from gpu_sched_kernels.permutation.setup_kicks import kick_by_setups
from gpu_sched_kernels.permutation.timeline import lay_out, own_positions, shift_change
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.turns import Tile
from gpu_sched_kernels.search.workspace import Workspace, index_order, jobs_at, terms_at, terms_from

_LONG_RUN = 64
Four = tuple[Vector, Vector, Vector, Vector]


class Gaps(NamedTuple):
    """The search's own rows, by position: what lies before each job."""

    before: Pointer
    """The job."""
    free: Pointer
    """When that finishes."""
    start: Pointer
    """When the setup ends."""


@inlined
def _gaps(workspace: Workspace) -> Gaps:
    rows = workspace.spare
    return Gaps(rows, offset(rows, workspace.stride), offset(rows, 2 * workspace.stride))


class Changeovers(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return len(Gaps._fields) * shape.stride

    def refresh(self, workspace: Workspace, size: int) -> None:
        _refresh(workspace)

    def sweep(self, workspace: Workspace) -> None:
        descend(self, workspace)

    def kick(self, workspace: Workspace, key: int) -> None:
        remember_neighbours(workspace)
        kick_by_setups(workspace, key)

    def is_worth_moving(self, workspace: Workspace, origin: int, length: int) -> bool:
        end = origin + length
        if length <= workspace.settings.plain_block or end == workspace.size:
            return True
        jobs, (before, free, start) = jobs_at(workspace, 0), _gaps(workspace)
        replaced = max(start[origin] - free[origin], start[end] - free[end])
        closing = setup_between(jobs, before[origin], workspace.job[end])
        return bool(closing <= replaced + workspace.settings.closing_rise)

    def score_tile(self, workspace: Workspace, tile: Tile, to_beat: int) -> Vector:
        jobs = jobs_at(workspace, 0)
        runs = (
            _swap_runs(workspace, jobs, tile)
            if tile.length == at.SWAP
            else _block_runs(workspace, jobs, tile)
        )
        return _score_runs(workspace, tile, runs, to_beat)


class Runs(NamedTuple):
    """Four runs of the present order, each from its cut to the next, and their shifts."""

    cuts: Four
    shifts: Four
    mover_shift: Vector
    added_setup: Vector
    others_floor: Vector
    """For a convex cost, a lower bound on the change in cost of all but the moving block."""


@routine
def _refresh(workspace: Workspace) -> None:
    index_order(workspace, workspace.size)
    jobs, (before, free, start) = jobs_at(workspace, 0), _gaps(workspace)
    for position in each(0, workspace.stride):
        job = workspace.job[position]
        before[position] = previous = workspace.job[position - 1] if position else jobs.size
        length = jobs.duration[job] + setup_between(jobs, previous, job)
        workspace.duration[position] = length if position < workspace.size else 0
    sync()
    lay_out(workspace)
    for position in each(0, workspace.stride):
        free[position] = (
            workspace.finish[position - 1]
            if position
            else workspace.finish[0] - workspace.duration[0]
        )
        start[position] = workspace.finish[position] - jobs.duration[workspace.job[position]]
    sync()
    if jobs_at(workspace, 0).setup_weight:
        _add_setup_cost(workspace)
    if takes_greatest(workspace.objective):
        _add_lateness(workspace)


@inlined
def _add_setup_cost(workspace: Workspace) -> None:
    (_, free, start), time = _gaps(workspace), filled(lanes(workspace.job), 0)
    for first in own_positions(workspace):
        time += where(
            first + lanes(workspace.job) < workspace.size, load(start, first) - load(free, first), 0
        )
    total = block_sum(workspace.votes, vector_sum(time))
    if is_leader():
        workspace.state.cost += total * jobs_at(workspace, 0).setup_weight
    sync()


@inlined
def _add_lateness(workspace: Workspace) -> None:
    highest = critical = filled(lanes(workspace.job), 0)
    for first in own_positions(workspace):
        position = first + lanes(workspace.job)
        own = job_lateness(terms_from(workspace, first), load(workspace.finish, first))
        is_higher = (position < workspace.size) & (own >= highest)
        highest, critical = where(is_higher, own, highest), where(is_higher, position, critical)
    max_lateness = -block_min(workspace.votes, vector_min(0 - highest))
    last = -block_min(workspace.votes, vector_min(where(highest == max_lateness, 0 - critical, 0)))
    if is_leader():
        workspace.state.max_lateness, workspace.state.critical = max_lateness, last
        workspace.state.cost += max_lateness * workspace.shape.lateness_weight
    sync()


@inlined
def _block_runs(workspace: Workspace, jobs: Jobs, tile: Tile) -> Runs:
    size, origin, length, first, _ = tile
    before, free, start = _gaps(workspace)
    target, end = first + lanes(workspace.job), origin + length
    head, tail, follower = workspace.job[origin], workspace.job[end - 1], workspace.job[end]
    # The block goes into the gap before position `slot`.
    ahead = target > origin
    slot = where(ahead, target + length, target)
    left = where(ahead, load(before, first + length), load(before, first))
    right = where(ahead, load(workspace.job, first + length), load(workspace.job, first))
    gap_free = where(ahead, load(free, first + length), load(free, first))
    gap_start = where(ahead, load(start, first + length), load(start, first))
    closed = free[origin] + setup_between(jobs, before[origin], follower) - start[end]
    block = gap_free + setup_between(jobs, left, head) - start[origin]
    opened = block + free[end] + setup_between(jobs, tail, right) - gap_start
    last = where(where(ahead, slot, end) < size, opened + closed, 0)
    low, middle = smaller(slot, origin), where(ahead, filled(slot, end), origin)
    high = larger(slot, end)
    from_low, from_middle = where(ahead, block + closed, opened), where(ahead, closed, block)
    slope = workspace.slope
    at_slot = where(ahead, load(workspace.slope, first + length), load(workspace.slope, first))
    floor = where(ahead, closed * (at_slot - slope[end]), opened * (slope[origin] - at_slot))
    floor += last * (slope[size] - where(ahead, at_slot, slope[end]))
    mover_shift = where(ahead, block + closed, block)
    at_end = where(ahead, block + closed + free[end], opened + free[origin]) - free[size]
    added = where(high < size, last, at_end)
    shifts = from_low, from_middle, last, last
    return Runs((low, middle, high, high), shifts, mover_shift, added, floor)


@inlined
def _swap_runs(workspace: Workspace, jobs: Jobs, tile: Tile) -> Runs:
    size, origin, _, first, _ = tile
    before, free, start = _gaps(workspace)
    target = first + lanes(workspace.job)
    mover = workspace.job[origin]
    partner = load(workspace.job, first)
    back = free[origin] + setup_between(jobs, before[origin], partner) - load(start, first)
    partner_end = load(workspace.finish, first) + back
    middle = (
        partner_end + setup_between(jobs, partner, workspace.job[origin + 1]) - start[origin + 1]
    )
    adjacent = target == origin + 1
    left = where(adjacent, partner, load(before, first))
    left_end = where(adjacent, partner_end, load(free, first) + middle)
    forth = left_end + setup_between(jobs, left, mover) - start[origin]
    last = (
        forth
        + workspace.finish[origin]
        + setup_between(jobs, mover, load(workspace.job, first + 1))
    )
    last = where(target + 1 < size, last - load(start, first + 1), 0)
    cuts = filled(target, origin), filled(target, origin + 1), target, target + 1
    floor = job_cost(workspace.objective, terms_from(workspace, first), partner_end)
    floor -= load(workspace.cost, first)
    floor += middle * (load(workspace.slope, first) - workspace.slope[origin + 1])
    floor += last * (workspace.slope[size] - load(workspace.slope, first + 1))
    added = where(target + 1 < size, last, forth + workspace.finish[origin] - free[size])
    return Runs(cuts, (forth, middle, back, last), forth, added, floor)


@inlined
def _shift_at(position: Vector, cuts: Four, shifts: Four) -> Vector:
    """For a position from the first cut on."""
    (_, b, c, d), (from_a, from_b, from_c, from_d) = cuts, shifts
    shift = where(position < b, filled(position, 0) + from_a, from_b)
    return where(position < c, shift, where(position < d, filled(position, 0) + from_c, from_d))


@inlined
def _of_lane(vectors: Four, lane: int) -> Four:
    a, b, c, d = vectors
    return lane_value(a, lane), lane_value(b, lane), lane_value(c, lane), lane_value(d, lane)


@inlined
def _floor(workspace: Workspace, tile: Tile, runs: Runs) -> Vector:
    """For a convex cost, or by penalties. A maximum is at least a mover's, or its holder's."""
    floor = max_lateness = runs.others_floor
    if jobs_at(workspace, 0).setup_weight:
        floor += runs.added_setup * jobs_at(workspace, 0).setup_weight
    if not is_convex(workspace.objective):
        floor -= least_penalty(workspace.objective)
    if takes_greatest(workspace.objective):
        critical = filled(floor, workspace.state.critical)
        max_lateness = where(
            critical < runs.cuts[0], 0, _shift_at(critical, runs.cuts, runs.shifts)
        )
    for member in span(tile.origin, tile.origin + max(tile.length, 1), 1):
        terms, finish = terms_at(workspace, member), workspace.finish[member] + runs.mover_shift
        floor += job_cost(workspace.objective, terms, finish) - workspace.cost[member]
        max_lateness = larger(
            max_lateness, job_lateness(terms, finish) - workspace.state.max_lateness
        )
    return (
        floor + max_lateness * workspace.shape.lateness_weight
        if takes_greatest(workspace.objective)
        else floor
    )


@inlined
def _change_by_runs(
    workspace: Workspace, positions: tuple[int, int], cuts: Four, shifts: Four, may_stop: bool
) -> int:
    """If it `may_stop`, a move that breaks a deadline is not costed further."""
    total = max_lateness = filled(lanes(workspace.job), 0)
    start, stop = positions
    for first in all_tiles(start, stop):
        position, terms = first + lanes(workspace.job), terms_from(workspace, first)
        shift = _shift_at(position, cuts, shifts)
        if takes_greatest(workspace.objective):
            shift = where(position < cuts[0], 0, shift)
        finish = load(workspace.finish, first) + shift
        if may_stop and ballot((finish > terms.deadline) & (position < stop)):
            return least_penalty(workspace.objective)
        change = job_cost(workspace.objective, terms, finish) - load(workspace.cost, first)
        total += where(position < stop, change, 0)
        max_lateness = larger(max_lateness, where(position < stop, job_lateness(terms, finish), 0))
    fall = (
        vector_min(0 - max_lateness) + workspace.state.max_lateness
        if takes_greatest(workspace.objective)
        else 0
    )
    return vector_sum(total) - fall * workspace.shape.lateness_weight


@inlined
def _change_of(
    workspace: Workspace, size: int, cuts: Four, shifts: Four, to_beat: int, may_stop: bool
) -> int:
    """With families, the last run often stays put, or its bound settles the matter."""
    last, shift = cuts[3], shifts[3]
    if takes_greatest(workspace.objective) or not takes_shop_rules(workspace.objective):
        start = 0 if takes_greatest(workspace.objective) else cuts[0]
        return _change_by_runs(workspace, (start, size), cuts, shifts, may_stop)
    is_apart = shift == 0 or (size - last >= _LONG_RUN and is_convex(workspace.objective))
    change = _change_by_runs(
        workspace, (cuts[0], last if is_apart else size), cuts, shifts, may_stop
    )
    if shift == 0 or not is_apart:
        return change
    floor = change + shift * (workspace.slope[size] - workspace.slope[last])
    if floor >= to_beat or (may_stop and change == least_penalty(workspace.objective)):
        return max(floor, to_beat)
    return change + shift_change(workspace, last, size, shift)


@inlined
def _score_runs(workspace: Workspace, tile: Tile, runs: Runs, to_beat: int) -> Vector:
    change, floor = filled(runs.others_floor, to_beat), runs.others_floor
    # The last run shifts by the setup time that the move adds.
    worth_scoring = tile.allowed & (runs.shifts[3] <= workspace.settings.setup_rise)
    prunes_by_penalties = has_deadlines(workspace.objective) and to_beat < workspace.shape.unreached
    has_floor = is_convex(workspace.objective) or prunes_by_penalties
    may_stop = prunes_by_penalties and workspace.state.cost < least_penalty(workspace.objective)
    if has_floor and ballot(worth_scoring):
        floor = _floor(workspace, tile, runs)
        worth_scoring &= floor < to_beat
    hopeful = ballot(worth_scoring)
    while hopeful:
        lane = lowest_lane(hopeful)
        hopeful &= hopeful - 1
        cuts, shifts = _of_lane(runs.cuts, lane), _of_lane(runs.shifts, lane)
        price = lane_value(runs.added_setup, lane) * jobs_at(workspace, 0).setup_weight
        own = price + _change_of(workspace, tile.size, cuts, shifts, to_beat - price, may_stop)
        change = where(lanes(workspace.job) == lane, own, change)
        if has_floor and own < to_beat < workspace.shape.unreached:
            hopeful &= ballot(floor < own)
    return change
