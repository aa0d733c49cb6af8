"""Vectors: integers, one per lane, that keep their width and take Python's operators.

A vector is a 16-lane vector on the CPU, a 32-thread warp on CUDA, and a plain int in the simulator.
Comparing vectors gives a mask. Arithmetic wraps, so a lane that is masked out may hold anything.
On CUDA, all lanes must reach together any function below that looks across lanes.
"""

from typing import Any, TypeAlias

from numba import types

from gpu_sched_kernels.backend import simulated
from gpu_sched_kernels.backend.instructions import Emitter, VectorType, common_type
from gpu_sched_kernels.backend.registry import inlined, primitive

Vector: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any


def _integer(*_: Any) -> Any:
    return types.int64


def _vector_of(pointer: Any, *_: Any) -> Any:
    return VectorType(pointer.dtype)


def _like(first: Any, *_: Any) -> Any:
    return common_type(first)


@primitive(_integer, Emitter.lane_count)
def lane_count() -> int:
    return 1


@primitive(_vector_of, Emitter.lanes)
def lanes(like: Pointer) -> Vector:
    """0, 1, 2, ... as wide as the values that `like` points to."""
    return 0


@primitive(_like, Emitter.filled)
def filled(like: Vector, value: int) -> Vector:
    return value


@primitive(common_type, Emitter.larger)
def larger(left: Vector, right: Vector) -> Vector:
    return max(left, right)


@primitive(common_type, Emitter.smaller)
def smaller(left: Vector, right: Vector) -> Vector:
    return min(left, right)


@primitive(lambda mask, yes, no: common_type(yes, no), Emitter.where)
def where(mask: Mask, yes: Vector, no: Vector) -> Vector:
    """With a mask of lanes, `yes` or `no` must be a vector."""
    return yes if mask else no


@primitive(_vector_of, Emitter.load)
def load(values: Pointer, first: int) -> Vector:
    return values[first]


@primitive(lambda *_: types.none, Emitter.store)
def store(values: Pointer, first: int, vector: Vector) -> None:
    values[first] = vector


@primitive(lambda *_: types.none, Emitter.store_floats)
def store_floats(values: Pointer, first: int, vector: Vector, mask: Mask) -> None:
    """To memory of 64-bit floats. Lanes outside the mask touch none."""
    if mask:
        values[first] = vector


@primitive(lambda *_: types.none, Emitter.tally)
def tally(values: Pointer, first: int, vector: Vector) -> None:
    """Add to memory. CUDA blocks may share it; CPU threads may not (`Device.tally_copies`)."""
    simulated.cuda.atomic.add(values.array, values.start + first, vector)


@primitive(
    lambda values, index: (
        VectorType(values.dtype) if isinstance(index, VectorType) else values.dtype
    ),
    Emitter.fetch,
)
def fetch(values: Pointer, index: Vector) -> Vector:
    """values[index], for one index or a vector of them. Every lane's index must be in range."""
    return values[index]


@primitive(_integer, Emitter.first_own_lane)
def _first_own_lane() -> int:
    return 0


@primitive(_integer, Emitter.own_lane_count)
def own_lane_count() -> int:
    """How many lanes one thread holds: all of them on the CPU, one on CUDA."""
    return 1


@inlined
def own_lanes() -> range:
    """The lanes that this thread holds, for work that has no vector form."""
    return range(_first_own_lane(), _first_own_lane() + own_lane_count())


@primitive(_integer, Emitter.own_value)
def own_value(vector: Vector, lane: int) -> int:
    return int(vector)


@primitive(_like, Emitter.with_own_value)
def with_own_value(vector: Vector, lane: int, value: int) -> Vector:
    return value


@primitive(_integer, Emitter.lane_value)
def lane_value(vector: Vector, lane: int) -> int:
    """One lane's value, given to all."""
    return int(vector)


@primitive(lambda mask: types.uint32, Emitter.ballot)
def ballot(mask: Mask) -> int:
    """A bit for each lane where the mask holds."""
    return int(mask)


@primitive(_integer, Emitter.lowest_lane)
def lowest_lane(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


@primitive(_integer, Emitter.vector_sum)
def vector_sum(vector: Vector) -> int:
    """The sum over lanes, which must fit the vector's width."""
    return int(vector)


@primitive(_integer, Emitter.wide_sum)
def wide_sum(vector: Vector) -> int:
    """The sum over lanes, in 64 bits."""
    return int(vector)


@primitive(_integer, Emitter.vector_min)
def vector_min(vector: Vector) -> int:
    return int(vector)


@primitive(_like, Emitter.running_sum)
def running_sum(vector: Vector) -> Vector:
    """Each lane's value plus those of the lanes before it."""
    return vector


@primitive(_like, Emitter.running_max)
def running_max(vector: Vector) -> Vector:
    return vector


@primitive(_like, Emitter.remaining_max)
def remaining_max(vector: Vector) -> Vector:
    """The greatest of each lane's value and those of the lanes after it."""
    return vector


@primitive(_like, Emitter.remaining_min_of_group)
def remaining_min_of_group(vector: Vector, group: Vector) -> Vector:
    """The same for the least, within a run of lanes. Each run has a number, from 0 up."""
    return vector
