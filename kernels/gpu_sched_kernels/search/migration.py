"""Migration: chains share what they have found, at fixed iterations.

Each chain posts an order, and reads only what the others posted at the migration before. So one
launch holds a migration, and a CPU's chain need not wait until the others have come as far.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Fitted2D, Long2D
from gpu_sched_kernels.backend.blocks import block_scratch, is_leader, row
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.draws import below, next_key
from gpu_sched_kernels.records import (
    ChainState,
    Post,
    Settings,
    post_in,
    settings_in,
    shape_in,
    state_in,
)
from gpu_sched_kernels.search.workspace import Chains


class Board(NamedTuple):
    """Two rows for each chain, one for odd migrations and one for even."""

    posts: Long2D
    orders: Fitted2D
    each: int
    """Chains of an instance."""


class Seat(NamedTuple):
    size: int
    stride: int
    settings: Settings
    state: ChainState
    orders: Pointer
    scratch: Pointer
    key: int
    number: int
    """Among the chains of its instance."""
    own_row: int
    first_row: int
    """Of what those chains posted last time."""


@inlined
def is_due(chains: Chains, chain: int) -> bool:
    """Instances that share a launch have periods of their own."""
    state = state_in(chains.states, chain)
    period = settings_in(chains.settings, state.instance).meet_every
    return bool(period and state.iteration % period == 0 and state.iteration > state.migrated_at)


@inlined
def take_seat(chains: Chains, board: Board, chain: int) -> Seat:
    state, count = state_in(chains.states, chain), len(chains.states)
    shape = shape_in(chains.shapes, state.instance)
    settings, first = settings_in(chains.settings, state.instance), state.instance * board.each
    side, key = state.iteration // settings.meet_every & 1, next_key(state)
    if is_leader():
        state.migrated_at = state.iteration
    return Seat(
        shape.entries,
        shape.stride,
        settings,
        state,
        row(chains.orders, chain),
        block_scratch(chains.scratch, chain),
        key,
        chain - first,
        side * count + chain,
        (1 - side) * count + first,
    )


@inlined
def island_of(seat: Seat, board: Board, island: int) -> tuple[int, int]:
    """The number of its first chain, and how many it has."""
    first = seat.number // island * island
    return first, min(island, board.each - first)


@inlined
def post_of(seat: Seat, board: Board, number: int) -> Post:
    return post_in(board.posts, seat.first_row + number)


@inlined
def order_of(seat: Seat, board: Board, number: int) -> Pointer:
    return row(board.orders, seat.first_row + number)


@inlined
def better_of_two(seat: Seat, board: Board, draw: int, start: int, count: int) -> int:
    one, other = start + below(seat.key, draw, count), start + below(seat.key, draw + 1, count)
    return one if post_of(seat, board, one).cost <= post_of(seat, board, other).cost else other
