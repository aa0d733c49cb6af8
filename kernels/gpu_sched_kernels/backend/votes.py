"""Combining a value from each warp of a block. Every thread must call these; they may `sync()`.

`votes` is a word of scratch for each warp, wide enough for the values.
"""

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    is_warp_leader,
    sync,
    thread_count,
    warp,
    warp_count,
)
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    ballot,
    fetch,
    filled,
    lanes,
    smaller,
    vector_min,
    where,
    wide_sum,
)

_HALF_BITS = 30


@inlined
def _post(votes: Pointer, value: int) -> None:
    sync()
    if is_warp_leader():
        votes[warp()] = value
    sync()


@inlined
def _first_votes(votes: Pointer, first: int, warps: int, nothing: int) -> Vector:
    voter = first + lanes(votes)
    return where(voter < warps, fetch(votes, smaller(voter, warps - 1)), nothing)


@inlined
def _sum(votes: Pointer, value: int, warps: int) -> int:
    _post(votes, value)
    total = 0
    for first in all_tiles(0, warps):
        total += wide_sum(_first_votes(votes, first, warps, 0))
    return total


@inlined
def _least(votes: Pointer, value: int, warps: int, least: int) -> int:
    _post(votes, value)
    for first in all_tiles(0, warps):
        least = vector_min(smaller(_first_votes(votes, first, warps, least), least))
    return least


@inlined
def block_sum(votes: Pointer, value: int) -> int:
    return value if thread_count() == 1 else _sum(votes, value, warp_count())


@inlined
def wide_block_sum(votes: Pointer, value: int) -> int:
    """For values that a word of `votes` cannot hold."""
    high = block_sum(votes, value >> _HALF_BITS)
    return (high << _HALF_BITS) + block_sum(votes, value & (1 << _HALF_BITS) - 1)


@inlined
def block_min(votes: Pointer, value: int) -> int:
    return value if thread_count() == 1 else _least(votes, value, warp_count(), value)


@inlined
def least_of_threads(votes: Pointer, value: int) -> int:
    """Of a value that each thread has its own of."""
    if thread_count() == 1:
        return value
    least = vector_min(filled(lanes(votes), value))
    return least if warp_count() == 1 else block_min(votes, least)


@inlined
def any_thread(votes: Pointer, condition: bool) -> bool:
    if thread_count() == 1:
        return condition
    holds = ballot(filled(lanes(votes), condition) != 0) != 0
    return holds if warp_count() == 1 else block_sum(votes, holds + 0) != 0


@inlined
def sum_before(votes: Pointer, value: int) -> int:
    """Of the warps before this one."""
    return 0 if thread_count() == 1 else _sum(votes, value, warp())


@inlined
def max_before(votes: Pointer, value: int) -> int:
    """Of 0 and the values of the warps before this one."""
    return 0 if thread_count() == 1 else -_least(votes, -value, warp(), 0)
