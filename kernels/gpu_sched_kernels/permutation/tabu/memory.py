"""What a tabu search keeps: its list, its blocks, and the orders that it may jump back to."""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.search.workspace import Workspace

COUNT, FIRST_ENTRY = range(2)
JOB, POSITION, COST, ENTRY_WORDS = range(4)
MILLION = 1_000_000


class Memory(NamedTuple):
    block_start: Pointer
    block_stop: Pointer
    """By position. A job in no block is a block of one."""
    trial: Pointer
    other_trial: Pointer
    entries: Pointer
    """The list: a count, then the entries, oldest first."""


@inlined
def list_words(tenure: int) -> int:
    return FIRST_ENTRY + ENTRY_WORDS * tenure


def memory_words(size: int, tenure: int, most_saved: int) -> int:
    return 4 * size + list_words(tenure) + most_saved * (size + list_words(tenure))


@inlined
def memory_of(workspace: Workspace) -> Memory:
    start, size = workspace.memory, workspace.size
    return Memory(
        start,
        offset(start, size),
        offset(start, 2 * size),
        offset(start, 3 * size),
        offset(start, 4 * size),
    )


@inlined
def saved(workspace: Workspace, index: int) -> Pointer:
    """An order, followed by its list."""
    words = list_words(workspace.settings.tabu.tenure)
    return offset(memory_of(workspace).entries, words + index * (workspace.size + words))


@inlined
def move_words(source: Pointer, target: Pointer, count: int) -> None:
    """In one thread; the target may overlap the source from below."""
    for index in range(count):
        target[index] = source[index]


@inlined
def entries_of(entries: Pointer) -> range:
    """Where each entry starts."""
    return range(FIRST_ENTRY, list_words(entries[COUNT]), ENTRY_WORDS)


@inlined
def drop_oldest(entries: Pointer) -> None:
    entries[COUNT] -= 1
    oldest = offset(entries, FIRST_ENTRY)
    move_words(offset(oldest, ENTRY_WORDS), oldest, ENTRY_WORDS * entries[COUNT])


@inlined
def push(entries: Pointer, tenure: int, job: int, position: int, cost: int) -> None:
    if entries[COUNT] == tenure:
        drop_oldest(entries)
    entry = offset(entries, list_words(entries[COUNT]))
    entry[JOB], entry[POSITION], entry[COST] = job, position, cost
    entries[COUNT] += 1
