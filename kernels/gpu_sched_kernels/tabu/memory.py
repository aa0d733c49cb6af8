"""What a tabu search keeps: its list, its blocks, and the orders that it may jump back to."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Pointer
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.team import offset
from gpu_sched_kernels.search.desk import Desk

# Further words of the chain's state.
(
    BEST_CHANGE,  # the best allowed move of the sweep so far
    BEST_ORIGIN,
    BEST_TARGET,
    SAVED,  # orders to jump back to
    AT_SAVED,  # whether the current order is the last of them
    REPEATS,  # iterations in a row that gave a cost already on the list
) = range(at.STATE_COUNT, at.STATE_COUNT + 6)

# Further settings.
(
    LENGTH,  # of a move: a swap or an insert
    TENURE,
    MOST_SAVED,
    CYCLE,
    LAUNCH_MOVERS,
    ALPHA,  # this and the next four are in millionths
    EPSILON,
    PHI,
    FEW,
    LAMBDA,  # a cost
    JOHNSON,
    SEMI_RULE,
) = range(at.METHOD_SETTINGS, at.METHOD_SETTINGS + 12)

MILLION = 1_000_000


class Memory(NamedTuple):
    block_start: Pointer
    block_stop: Pointer
    """By position. A job in no block is a block of one."""
    trial: Pointer
    other_trial: Pointer
    entries: Pointer
    """A count, then (job, position, cost) of each entry, oldest first."""


@inlined
def list_words(tenure: int) -> int:
    return 1 + 3 * tenure


def memory_words(size: int, tenure: int, most_saved: int) -> int:
    return 4 * size + list_words(tenure) + most_saved * (size + list_words(tenure))


@inlined
def memory_of(desk: Desk) -> Memory:
    start, size = desk.memory, desk.size
    return Memory(
        start,
        offset(start, size),
        offset(start, 2 * size),
        offset(start, 3 * size),
        offset(start, 4 * size),
    )


@inlined
def saved(desk: Desk, index: int) -> Pointer:
    """An order, followed by its list."""
    words = list_words(desk.settings[TENURE])
    return offset(memory_of(desk).entries, words + index * (desk.size + words))


@inlined
def move_words(source: Pointer, target: Pointer, count: int) -> None:
    """In one thread; the target may overlap the source from below."""
    for index in range(count):
        target[index] = source[index]


@inlined
def drop_oldest(entries: Pointer) -> None:
    entries[0] -= 1
    move_words(offset(entries, 4), offset(entries, 1), 3 * entries[0])


@inlined
def push(entries: Pointer, tenure: int, job: int, position: int, cost: int) -> None:
    if entries[0] == tenure:
        drop_oldest(entries)
    entry = offset(entries, 1 + 3 * entries[0])
    entry[0], entry[1], entry[2] = job, position, cost
    entries[0] += 1
