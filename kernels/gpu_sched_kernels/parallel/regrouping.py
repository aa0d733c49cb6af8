"""On parallel machines, an island's worst chains go on from its best plans.

Such a plan may take some whole queues from another. The jobs that those displace are put back anew.
"""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import block_index, copy, each, is_leader, offset, row, sync
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.records import post_in, shape_in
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
_MOST_DISPLACED = 32
_COPIES, _PARENT, _OTHER_PARENT, _FIRST_MACHINE = 0, 1, 3, 5
"""What each draw is for. A parent takes two."""


def regroup(first: int, chains: Chains, board: Board) -> None:
    if not is_due(chains, first + block_index()):
        return
    seat = take_seat(chains, board, first + block_index())
    size, state, cost = seat.size, seat.state, seat.state.best_cost
    copy(offset(seat.orders, at.BEST * size), row(board.orders, seat.own_row), size)
    if is_leader():
        post_in(board.posts, seat.own_row).cost = cost
    (start, count), better = island_of(seat, board, seat.settings.island), 0
    for mate in span(start, start + count, 1):
        better += post_of(seat, board, mate).cost < cost
    parent = better_of_two(seat, board, _PARENT, start, count)
    other = better_of_two(seat, board, _OTHER_PARENT, 0, board.each)
    parents_cost = post_of(seat, board, parent).cost
    if better < count - max(1, count // _REPLACED) or parents_cost >= cost:
        return
    sync()
    for which in span(at.WORKING, at.BEST + 1, 1):
        copy(order_of(seat, board, parent), offset(seat.orders, which * size), size)
    sync()
    mixes = seat.settings.reinserts and post_of(seat, board, other).cost < at.NO_COST
    if mixes and below(seat.key, _COPIES, 2):
        queues = shape_in(chains.shapes, state.instance).queues
        _mix(seat, order_of(seat, board, parent), order_of(seat, board, other), queues)
    if is_leader():
        state.best_cost, state.found_at = parents_cost, state.iteration
        state.current_cost = state.restart_best_cost = at.NO_COST
        state.quiet = state.far = state.stale = state.kicks = state.splits = 0


@inlined
def _is_taken(seat: Seat, entry: int) -> bool:
    """Whether its machine gets the other's queue."""
    return below(seat.key, _FIRST_MACHINE + (entry >> at.JOB_BITS), 3) == 0


@inlined
def _mix(seat: Seat, parent: Pointer, other: Pointer, queues: int) -> None:
    size, is_placed, child = seat.size, seat.scratch, seat.orders
    for position in each(0, size):
        is_placed[other[position] & at.JOB_MASK] = _is_taken(seat, other[position])
    sync()
    displaced = 0
    for position in span(0, size if is_leader() else 0, 1):
        entry = parent[position]
        displaced += _is_taken(seat, entry) and not is_placed[entry & at.JOB_MASK]
    if not is_leader() or displaced > _MOST_DISPLACED:
        return
    filled, pooled, read = 0, size - displaced, 0
    for position in span(0, size + 1, 1):
        entry = parent[position] + 0 if position < size else queues << at.JOB_BITS
        while read < size and other[read] >> at.JOB_BITS < entry >> at.JOB_BITS:
            if _is_taken(seat, other[read]):
                child[filled], filled = other[read], filled + 1
            read += 1
        if position == size or is_placed[entry & at.JOB_MASK]:
            continue
        if _is_taken(seat, entry):
            child[pooled], pooled = queues << at.JOB_BITS | entry & at.JOB_MASK, pooled + 1
        else:
            child[filled], filled = entry, filled + 1
