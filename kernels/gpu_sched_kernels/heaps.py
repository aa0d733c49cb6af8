"""A heap with the largest key on top. The caller keeps the count."""

from typing import NamedTuple

from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Pointer


class Heap(NamedTuple):
    keys: Pointer
    values: Pointer


@inlined
def push(heap: Heap, count: int, key: int, value: int) -> None:
    """Add to `count` entries."""
    keys, values, hole = heap.keys, heap.values, count
    while hole > 0 and keys[(hole - 1) >> 1] < key:
        parent = (hole - 1) >> 1
        keys[hole], values[hole], hole = keys[parent], values[parent], parent
    keys[hole], values[hole] = key, value


@inlined
def pop(heap: Heap, count: int) -> None:
    """Drop the top, leaving `count` entries."""
    keys, values = heap.keys, heap.values
    key, value, hole, child = keys[count], values[count], 0, 1
    while child < count:
        child += (child + 1 < count) & (keys[child + 1] > keys[child])
        if keys[child] <= key:
            break
        keys[hole], values[hole], hole, child = keys[child], values[child], child, 2 * child + 1
    keys[hole], values[hole] = key, value
