"""Where pieces can be exchanged exactly, each chain's best order takes others' cheaper ones.

Chains take only from their own island, which starts afresh as one. The first island also takes from
all the others, so it gathers their gains and they keep their own basins.
"""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    block_index,
    copy,
    each,
    is_leader,
    offset,
    row,
    sync,
    tiles,
)
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, fetch, lanes, smaller, where, wide_sum
from gpu_sched_kernels.backend.votes import wide_block_sum
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.permutation.pieces import Cuts, Timed, kept_timed, take_cheaper_pieces
from gpu_sched_kernels.records import post_in
from gpu_sched_kernels.search.migration import (
    Board,
    Seat,
    is_due,
    island_of,
    order_of,
    post_of,
    take_seat,
)
from gpu_sched_kernels.search.workspace import Chains

_OWN, _STRANGER, _FIRST_MATE = range(3)
"""Where pieces come from, in turn: the current order, another island, and a few of the own."""
_MOST_MATES = 3


def merge(first: int, chains: Chains, board: Board) -> None:
    if not is_due(chains, first + block_index()):
        return
    seat = take_seat(chains, board, first + block_index())
    size, state, cuts = seat.size, seat.state, _cuts(seat)
    current = kept_timed(seat.orders, size, at.WORKING)
    restart_best = kept_timed(seat.orders, size, at.RESTART_BEST)
    # In the first descent there is no kick to undo and no basin to keep: all share at once.
    is_unkicked = state.current_cost == at.NO_COST
    if is_unkicked or state.restart_best_cost == at.NO_COST:
        _copy_timed(current, restart_best, size)
    for position in each(0, size):
        cuts.place[restart_best.order[position]] = position
    island = board.each if is_unkicked else seat.settings.island
    has_taken, restarts = _take_from_all(seat, board, island, current, restart_best)
    cost = _total(restart_best.cost, size, cuts.votes)
    _copy_timed(restart_best, _timed(row(board.orders, seat.own_row), size), size)
    if is_unkicked and has_taken:
        copy(restart_best.order, current.order, size)
    sync()
    if is_leader():
        post = post_in(board.posts, seat.own_row)
        post.cost, post.restarts, state.restart_best_cost = cost, state.restarts, cost
        if has_taken:
            state.stale, state.is_merged, state.has_migrated = 0, 0, 1
        if has_taken and is_unkicked:
            state.quiet = state.far = state.settled_front = state.settled_back = 0
        if restarts > state.restarts:
            state.stale = seat.settings.restart_after


@inlined
def _take_from_all(
    seat: Seat, board: Board, island: int, current: Timed, restart_best: Timed
) -> tuple[bool, int]:
    """Returns whether RESTART_BEST changed, and the most restarts on the island."""
    (first, count), own_restarts = island_of(seat, board, island), seat.state.restarts
    has_taken, restarts = False, own_restarts
    for turn in span(_OWN, _FIRST_MATE + min(_MOST_MATES, count - 1), 1):
        other, is_wanted = current, True
        if turn != _OWN:
            number = below(seat.key, turn, board.each)
            is_wanted = first == 0 and number >= count
            if turn != _STRANGER:
                number = below(seat.key, turn, count - 1) + first
                number += number >= seat.number
                is_wanted = post_of(seat, board, number).restarts == own_restarts
                restarts = max(restarts, post_of(seat, board, number).restarts)
            is_wanted &= post_of(seat, board, number).cost < at.NO_COST
            other = _timed(order_of(seat, board, number), seat.size)
        if is_wanted:
            has_taken |= take_cheaper_pieces(restart_best, other, seat.size, _cuts(seat))
    return has_taken, restarts


@inlined
def _cuts(seat: Seat) -> Cuts:
    rows, stride = seat.scratch, seat.stride
    return Cuts(
        rows,
        offset(rows, stride),
        offset(rows, 2 * stride),
        offset(rows, 3 * stride),
        offset(rows, 4 * stride),
    )


@inlined
def _timed(posted: Pointer, size: int) -> Timed:
    return Timed(posted, offset(posted, size), offset(posted, 2 * size))


@inlined
def _copy_timed(source: Timed, target: Timed, size: int) -> None:
    copy(source.order, target.order, size)
    copy(source.finish, target.finish, size)
    copy(source.cost, target.cost, size)


@inlined
def _total(costs: Pointer, size: int, votes: Pointer) -> int:
    total = 0
    for first in tiles(0, size):
        position = first + lanes(costs)
        total += wide_sum(where(position < size, fetch(costs, smaller(position, size - 1)), 0))
    return wide_block_sum(votes, total)
