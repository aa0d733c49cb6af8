"""Combining a value from each crew of a team. Every thread must call these, and they `sync()`.

`votes` is a word of scratch for each crew, wide enough for the values.
"""

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    crew,
    crew_count,
    is_crew_leader,
    sync,
    thread_count,
)
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import (
    Pack,
    Pointer,
    fetch,
    lanes,
    pack_min,
    smaller,
    where,
    wide_sum,
)

_HALF_BITS = 30


@inlined
def _post(votes: Pointer, value: int) -> None:
    sync()
    if is_crew_leader():
        votes[crew()] = value
    sync()


@inlined
def _first_votes(votes: Pointer, first: int, crews: int, nothing: int) -> Pack:
    voter = first + lanes(votes)
    return where(voter < crews, fetch(votes, smaller(voter, crews - 1)), nothing)


@inlined
def _sum(votes: Pointer, value: int, crews: int) -> int:
    _post(votes, value)
    total = 0
    for first in all_tiles(0, crews):
        total += wide_sum(_first_votes(votes, first, crews, 0))
    return total


@inlined
def _least(votes: Pointer, value: int, crews: int, least: int) -> int:
    _post(votes, value)
    for first in all_tiles(0, crews):
        least = pack_min(smaller(_first_votes(votes, first, crews, least), least))
    return least


@inlined
def team_sum(votes: Pointer, value: int) -> int:
    return value if thread_count() == 1 else _sum(votes, value, crew_count())


@inlined
def wide_team_sum(votes: Pointer, value: int) -> int:
    """For values that a word of `votes` cannot hold."""
    high = team_sum(votes, value >> _HALF_BITS)
    return (high << _HALF_BITS) + team_sum(votes, value & (1 << _HALF_BITS) - 1)


@inlined
def team_min(votes: Pointer, value: int) -> int:
    return value if thread_count() == 1 else _least(votes, value, crew_count(), value)


@inlined
def sum_before(votes: Pointer, value: int) -> int:
    """Of the crews before this one."""
    return 0 if thread_count() == 1 else _sum(votes, value, crew())


@inlined
def max_before(votes: Pointer, value: int) -> int:
    """Of 0 and the values of the crews before this one."""
    return 0 if thread_count() == 1 else -_least(votes, -value, crew(), 0)
