"""Blocks and their memory.

A block runs one chain, instance or scenario. It is one CPU thread or one CUDA block, and is made
of warps that each hold one vector: just one on the CPU, and real warps on CUDA. Their number is a
power of two, and no result may depend on it. Scalar code runs in every thread, so only one may
store its result, and a `sync()` must part a store from another thread's use of the same place.
"""

from typing import Any, TypeAlias

from numba import types

from gpu_sched_kernels.backend import simulated
from gpu_sched_kernels.backend.instructions import Emitter
from gpu_sched_kernels.backend.registry import inlined, primitive
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, lane_count, lowest_lane, own_lane_count

Array: TypeAlias = Any


def _pointer(array: Any, *_: Any) -> Any:
    return types.CPointer(array.dtype)


@primitive(lambda: types.int64, Emitter.thread)
def thread() -> int:
    return int(simulated.cuda.threadIdx.x)


@primitive(lambda: types.int64, Emitter.thread_count)
def thread_count() -> int:
    return int(simulated.cuda.blockDim.x)


@primitive(lambda: types.int64, Emitter.block_index)
def block_index() -> int:
    """What a kernel adds to its first argument to get the number of its block."""
    return int(simulated.cuda.blockIdx.x)


@primitive(lambda: types.none, Emitter.sync)
def sync() -> None:
    simulated.cuda.syncthreads()


@primitive(_pointer, Emitter.pointer_to)
def pointer_to(array: Array) -> Pointer:
    """Pointers have no reference count and no negative-index test, unlike Numba's arrays."""
    return simulated.CheckedPointer(array.reshape(-1), 0)


@primitive(_pointer, Emitter.offset)
def offset(values: Pointer, by: int) -> Pointer:
    return simulated.CheckedPointer(values.array, values.start + by)


@primitive(_pointer, Emitter.block_scratch)
def block_scratch(scratch: Array, block: int) -> Pointer:
    """The block's row of a matrix. A flat array only names a type: that asks for shared memory."""
    if scratch.ndim == 2:
        return pointer_to(scratch[block])
    return pointer_to(simulated.cuda.shared.array(0, scratch.dtype))


@primitive(lambda *_: types.none, Emitter.lower_to)
def lower_to(values: Pointer, index: int, value: int) -> None:
    """values[index] = min(values[index], value), which threads of a block may do at once."""
    simulated.cuda.atomic.min(values.array, values.start + index, value)


@inlined
def row(matrix: Array, index: int) -> Pointer:
    return offset(pointer_to(matrix), index * matrix.shape[1])


@inlined
def is_leader() -> bool:
    return thread() == 0


@inlined
def warp() -> int:
    return thread() * own_lane_count() // lane_count()


@inlined
def is_warp_leader() -> bool:
    return thread() * own_lane_count() % lane_count() == 0


@inlined
def warp_count() -> int:
    return thread_count() * own_lane_count() // lane_count()


@inlined
def each(start: int, stop: int) -> range:
    """This thread's share of range(start, stop)."""
    return span(start + thread(), stop, thread_count())


@inlined
def each_of_warp(start: int, stop: int) -> range:
    """This thread's share of a range that is its warp's alone."""
    threads = lane_count() // own_lane_count()
    return span(start + thread() % threads, stop, threads)


@inlined
def tiles(start: int, stop: int) -> range:
    """The first index of each vector in this warp's share of range(start, stop)."""
    first, step = start + warp() * lane_count(), warp_count() * lane_count()
    return span(first, stop, step)


@inlined
def all_tiles(start: int, stop: int) -> range:
    """The first index of every vector in range(start, stop)."""
    return span(start, stop, lane_count())


@inlined
def tiles_backwards(stop: int) -> range:
    """The first index of every vector in range(stop), from the last vector to the first."""
    return range((stop - 1) // lane_count() * lane_count(), -1, -lane_count())


@inlined
def own_stretch(count: int) -> tuple[int, int]:
    """This warp's part of range(count), in whole vectors. The warps' parts follow one another."""
    vectors = (count + lane_count() - 1) // lane_count()
    share = (vectors + warp_count() - 1 >> lowest_lane(warp_count())) * lane_count()
    return warp() * share, min(count, (warp() + 1) * share)


@inlined
def copy(source: Pointer, target: Pointer, count: int) -> None:
    for index in each(0, count):
        target[index] = source[index]
