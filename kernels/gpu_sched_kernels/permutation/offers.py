"""A sweep in which every job offers its best move, and the best set that do not overlap is made."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    each,
    each_of_warp,
    is_leader,
    is_warp_leader,
    lower_to,
    offset,
    own_stretch,
    sync,
    thread_count,
    tiles,
    warp,
    warp_count,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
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
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.backend.votes import block_min, block_sum, max_before
from gpu_sched_kernels.jobs import source_of
from gpu_sched_kernels.search.workspace import Search, Workspace, refresh

_PAIRS_PER_POSITION = 16
"""What the rest of a sweep costs, beside its scoring."""
_FEWEST_TO_SHARE = 256
"""Positions. Among fewer, one warp chooses the moves sooner than all can find their parts."""


class Offers(NamedTuple):
    """Each position's best move in either direction, and the programme that combines them."""

    ahead_change: Pointer
    ahead_target: Pointer
    """Negated for a swap."""
    behind_change: Pointer
    behind_target: Pointer
    best_change: Pointer
    """Over the positions before this one."""
    last_move: Pointer
    """The last move of that set: 0 for none, else mover + 1, negated if it goes back."""


@inlined
def offers_of(workspace: Workspace) -> Offers:
    spare, stride = workspace.spare, workspace.stride
    return Offers(
        spare,
        offset(spare, stride),
        offset(spare, 2 * stride),
        offset(spare, 3 * stride),
        offset(spare, 4 * stride),
        offset(spare, 5 * stride),
    )


@inlined
def farthest_ahead(workspace: Workspace, first: int, stop: int, reach: int) -> Vector:
    position = first + lanes(workspace.job)
    return where(
        position < stop, smaller(load(workspace.latest, first), position + reach), position
    )


@inlined
def farthest_behind(workspace: Workspace, first: int, stop: int, reach: int) -> Vector:
    position = first + lanes(workspace.job)
    return where(
        position < stop, larger(load(workspace.earliest, first), position - reach), position
    )


@by_type
def scan_ahead(
    self: Search,
    workspace: Workspace,
    first: int,
    stop: int,
    reaches: tuple[int, int],
    settled: int,
) -> None:
    """Offer the best insert or swap that takes each job of one tile to a later position.

    `reaches` is for inserts and for swaps. No move to a position before `settled` gains.
    """
    raise NotImplementedError


@by_type
def scan_behind(self: Search, workspace: Workspace, first: int, stop: int, reach: int) -> None:
    """Offer the best insert that takes each job of one tile to an earlier position."""
    raise NotImplementedError


@by_type
def jobs_shifted(self: Search, workspace: Workspace, position: Vector, is_ahead: bool) -> Vector:
    """How many positions past its own span an offered move changes the times."""
    return filled(position, 0)


@routine
def sweep_offers(search: Search, workspace: Workspace) -> None:
    """A large instance tries short moves first, and sweeps only some of its movers at a time."""
    state, settings, size = workspace.state, workspace.settings, workspace.size
    far = state.far != 0 or state.stays_far != 0
    reach = settings.reach if far else settings.short_reach
    swap_reach = min(reach, settings.swap_reach)
    movers = settings.sweep_pairs // reach
    start = (state.far_cursor if far else state.cursor) if movers < size else 0
    stop = min(size, start + movers)
    front, back = state.settled_front, size - state.settled_back
    for first in tiles(start, stop):
        scan_ahead(
            search, workspace, first, stop if first < back else first, (reach, swap_reach), front
        )
    for first in _tiles_from_the_end(start, stop):
        scan_behind(
            search, workspace, first, stop if first + lane_count() > front else first, reach
        )
    sync()
    low, high, moves = _survey(search, workspace, start, stop, reach, swap_reach)
    gains = low < high
    if gains:
        _apply_best_set(search, workspace, max(start, low), min(stop, high), low, high)
        refresh(search, workspace, size)
    if is_leader():
        # Where the machine waits, a move changes the score of moves outside its span.
        waits = workspace.shape.idle != at.IDLE_NONE or workspace.shape.has_release != 0
        if gains and movers >= size and reach == size and not waits:
            state.settled_front, state.settled_back = low, size - high
        state.moves += moves
        if far:
            state.far_cursor = stop if stop < size else 0
        else:
            state.cursor = stop if stop < size else 0
        state.quiet = 0 if gains else state.quiet + stop - start
        if gains:
            state.far = 0
        elif state.quiet >= size and reach < settings.reach and not state.stays_near:
            state.quiet, state.far = 0, 1
        spent = state.spent + (stop - start) * reach + _PAIRS_PER_POSITION * size
        state.spent = spent if spent < settings.sweep_pairs and not far else 0


@inlined
def _tiles_from_the_end(start: int, stop: int) -> range:
    """The last tile goes to the last warp, which has had the least to scan ahead, or nothing."""
    count = (stop - start + lane_count() - 1) // lane_count()
    first = start + (count + warp() & warp_count() - 1) * lane_count()
    return span(first, stop, warp_count() * lane_count())


@inlined
def _survey(
    search: Search, workspace: Workspace, start: int, stop: int, reach: int, swap_reach: int
) -> tuple[int, int, int]:
    """The range of positions that the gaining moves span, and the distinct neighbours swept."""
    offers = offers_of(workspace)
    last = moves = filled(lanes(workspace.job), 0)
    low = filled(last, workspace.size)
    for first in tiles(start, stop):
        position = first + lanes(workspace.job)
        forth, back = load(offers.ahead_change, first) < 0, load(offers.behind_change, first) < 0
        target = load(offers.ahead_target, first)
        low = smaller(
            low, where(back, load(offers.behind_target, first), where(forth, position, low))
        )
        target = larger(target, 0 - target) + jobs_shifted(search, workspace, position, True)
        behind_last = position + jobs_shifted(search, workspace, position, False)
        last = larger(last, larger(where(forth, target, 0), where(back, behind_last, 0)))
        ahead = farthest_ahead(workspace, first, stop, reach) - position
        behind = position - farthest_behind(workspace, first, stop, reach)
        # Exchanging neighbours is an insert either way and a swap: it counts once.
        moves += ahead + larger(smaller(ahead, swap_reach) - 1, 0) + larger(behind - 1, 0)
    votes = workspace.votes
    lowest, highest = block_min(votes, vector_min(low)), -block_min(votes, vector_min(0 - last))
    return lowest, highest + 1, block_sum(votes, vector_sum(moves))


@inlined
def _apply_best_set(
    search: Search, workspace: Workspace, start: int, stop: int, low: int, high: int
) -> None:
    """Movers lie in range(start, stop), and their targets in range(low, high).

    Where no gaining move crosses, the choice falls into parts, which the warps share.
    """
    offers = offers_of(workspace)
    _mark_moves(search, workspace, start, stop, low, high)
    begin, end = _own_parts(workspace, low, high)
    move = _choose_set(search, workspace, start, stop, begin, end)
    sync()
    while move != 0:
        mover = abs(move) - 1
        signed = offers.ahead_target[mover] if move > 0 else offers.behind_target[mover]
        target, length = abs(signed), at.SWAP if signed < 0 else 1
        for position in each_of_warp(min(mover, target), max(mover, target) + 1):
            workspace.order[position] = workspace.job[source_of(mover, target, length, position)]
        move = offers.last_move[min(mover, target)]


@inlined
def _ends(search: Search, workspace: Workspace, mover: int) -> tuple[int, int]:
    """Of what its two moves change."""
    ahead = abs(offers_of(workspace).ahead_target[mover])
    ahead += jobs_shifted(search, workspace, mover, True)
    return ahead + 1, mover + 1 + jobs_shifted(search, workspace, mover, False)


@inlined
def _marks(workspace: Workspace) -> Pointer:
    """At a gaining move's mover and its first and last position: minus the farthest such end."""
    return workspace.slope  # which the refresh will fill again


@inlined
def _mark_moves(
    search: Search, workspace: Workspace, start: int, stop: int, low: int, high: int
) -> None:
    offers, marks = offers_of(workspace), _marks(workspace)
    for position in each(low, high):
        offers.best_change[position] = offers.last_move[position] = marks[position] = 0
    sync()
    for mover in each(start, stop):
        ahead_end, behind_end = _ends(search, workspace, mover)
        if offers.ahead_change[mover] < 0:
            lower_to(marks, mover, -ahead_end)
            lower_to(marks, ahead_end - 1, -ahead_end)
        if offers.behind_change[mover] < 0:
            lower_to(marks, offers.behind_target[mover], -behind_end)
            lower_to(marks, mover, -behind_end)
            lower_to(marks, behind_end - 1, -behind_end)
    sync()


@inlined
def _own_parts(workspace: Workspace, low: int, high: int) -> tuple[int, int]:
    """The positions of the parts that end in this warp's stretch."""
    if thread_count() == 1 or high - low < _FEWEST_TO_SHARE:
        return low, high if warp() == 0 else low
    start, stop = own_stretch(high - low)
    least = filled(lanes(workspace.job), 0)
    for first in all_tiles(low + start, low + stop):
        least = smaller(least, load(_marks(workspace), first))
    crossed, last_cut = max_before(workspace.votes, -vector_min(least)), filled(least, 0)
    for first in all_tiles(low + start, low + stop):
        ends = larger(running_max(0 - load(_marks(workspace), first)), crossed)
        crossed, cut = lane_value(ends, lane_count() - 1), first + 1 + lanes(workspace.job)
        last_cut = where((ends <= cut) & (cut <= high), cut, last_cut)
    end = -vector_min(0 - last_cut)
    return max(low, max_before(workspace.votes, end)), end


@inlined
def _choose_set(
    search: Search, workspace: Workspace, start: int, stop: int, begin: int, end: int
) -> int:
    """A dynamic programme over the marked positions. Returns the best set's last move.

    Until a position is visited, its entries are those of the best set that ends on it.
    """
    offers, marks, unreached = offers_of(workspace), _marks(workspace), workspace.shape.unreached
    best_change, last_move = offers.best_change, offers.last_move
    so_far = chosen = crossed = 0
    for first in all_tiles(begin, end):
        visits = ballot((load(marks, first) < 0) & (lanes(workspace.job) < end - first))
        while visits and is_warp_leader():
            position, visits = first + lowest_lane(visits), visits & visits - 1
            # Sums stop at -unreached to fit the integer width, so each part must start from 0.
            so_far, crossed = so_far if position < crossed else 0, max(crossed, -marks[position])
            if start <= position < stop:
                ahead_end, behind_end = _ends(search, workspace, position)
                if offers.ahead_change[position] < 0:
                    change = max(so_far + offers.ahead_change[position], -unreached)
                    _end_set(offers, ahead_end - 1, change, position + 1)
                if offers.behind_change[position] < 0:
                    before = best_change[offers.behind_target[position]]
                    change = max(before + offers.behind_change[position], -unreached)
                    _end_set(offers, behind_end - 1, change, -position - 1)
            ending_change, ending_move = best_change[position], last_move[position]
            best_change[position], last_move[position] = so_far, chosen
            if ending_change < so_far:
                so_far, chosen = ending_change, ending_move
    return lane_value(filled(lanes(workspace.job), chosen), 0)


@inlined
def _end_set(offers: Offers, position: int, change: int, move: int) -> None:
    if change < offers.best_change[position]:
        offers.best_change[position], offers.last_move[position] = change, move
