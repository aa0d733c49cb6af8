"""Where pieces seldom match, an island's worst chains go on from copies or crossings of the best.

So does a chain whose cost another already has. It crosses with any island, which keeps them varied.
"""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import block_index, copy, each, is_leader, offset, row, sync
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.records import post_in
from gpu_sched_kernels.search.migration import (
    Board,
    Seat,
    better_of_two,
    is_due,
    island_of,
    order_of,
    post_of,
    take_seat,
)
from gpu_sched_kernels.search.workspace import Chains

_REPLACED = 4
"""One chain in so many."""
_COPIES, _LOW_CUT, _HIGH_CUT, _PARENT, _OTHER_PARENT = 0, 1, 2, 3, 5
"""What each draw is for. A parent takes two."""


def cross(first: int, chains: Chains, board: Board) -> None:
    if not is_due(chains, first + block_index()):
        return
    seat = take_seat(chains, board, first + block_index())
    size, state, cost = seat.size, seat.state, seat.state.current_cost
    copy(offset(seat.orders, at.CURRENT * size), row(board.orders, seat.own_row), size)
    if is_leader():
        post_in(board.posts, seat.own_row).cost = cost
    (start, count), better, has_twin = island_of(seat, board, seat.settings.island), 0, False
    for mate in span(start, start + count, 1):
        better += post_of(seat, board, mate).cost < cost and mate != seat.number
        has_twin |= post_of(seat, board, mate).cost == cost and mate < seat.number
    if cost == at.NO_COST or not (has_twin or better >= count - max(1, count // _REPLACED)):
        return
    parent = better_of_two(seat, board, _PARENT, start, count)
    other = better_of_two(
        seat, board, _OTHER_PARENT, 0 if has_twin else start, board.each if has_twin else count
    )
    cost = post_of(seat, board, parent).cost
    if max(cost, post_of(seat, board, other).cost) == at.NO_COST:
        return
    sync()
    if below(seat.key, _COPIES, 2):
        copy(order_of(seat, board, parent), offset(seat.orders, at.CURRENT * size), size)
        copy(order_of(seat, board, parent), offset(seat.orders, at.RESTART_BEST * size), size)
    else:
        _make_child(seat, order_of(seat, board, parent), order_of(seat, board, other))
        cost = at.NO_COST
    if is_leader():
        state.current_cost = state.restart_best_cost = cost


@inlined
def _make_child(seat: Seat, parent: Pointer, other: Pointer) -> None:
    """The parent, with a stretch of its jobs in the other's order. That respects precedence."""
    size, place = seat.size, seat.scratch
    child = offset(seat.orders, at.WORKING * size)
    neighbours = offset(seat.orders, at.ORDER_COUNT * size)  # as `remember_neighbours` has them
    for position in each(0, size):
        child[position] = job = parent[position]
        place[job], neighbours[job] = position, 1 + (parent[position - 1] if position else size)
    sync()
    if is_leader():
        cuts = below(seat.key, _LOW_CUT, size + 1), below(seat.key, _HIGH_CUT, size + 1)
        filled = low = min(cuts[0], cuts[1])
        for position in span(0, size, 1):
            if low <= place[other[position]] < max(cuts[0], cuts[1]):
                child[filled], filled = other[position], filled + 1
        seat.state.quiet = seat.state.far = seat.state.stale = 0
