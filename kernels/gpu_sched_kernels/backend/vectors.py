"""Packs: integers, one per lane, that keep their width and take Python's operators.

A pack is a 16-lane vector on the CPU, a 32-thread warp on CUDA, and a plain int in the simulator.
Comparing packs gives a mask. Arithmetic wraps, so a lane that is masked out may hold anything.
On CUDA, all lanes must reach together any function below that looks across lanes.
"""

from typing import Any, TypeAlias

from numba import types

from gpu_sched_kernels.backend import simulated
from gpu_sched_kernels.backend.instructions import Emitter, PackType, common_type
from gpu_sched_kernels.backend.registry import inlined, primitive

Pack: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any


def _integer(*_: Any) -> Any:
    return types.int64


def _pack_of(pointer: Any, *_: Any) -> Any:
    return PackType(pointer.dtype)


def _like(first: Any, *_: Any) -> Any:
    return common_type(first)


@primitive(_integer, Emitter.lane_count)
def lane_count() -> int:
    return 1


@primitive(_pack_of, Emitter.lanes)
def lanes(like: Pointer) -> Pack:
    """0, 1, 2, ... as wide as the values that `like` points to."""
    return 0


@primitive(_like, Emitter.filled)
def filled(like: Pack, value: int) -> Pack:
    return value


@primitive(common_type, Emitter.larger)
def larger(left: Pack, right: Pack) -> Pack:
    return max(left, right)


@primitive(common_type, Emitter.smaller)
def smaller(left: Pack, right: Pack) -> Pack:
    return min(left, right)


@primitive(lambda mask, yes, no: common_type(yes, no), Emitter.where)
def where(mask: Mask, yes: Pack, no: Pack) -> Pack:
    """With a mask of lanes, `yes` or `no` must be a pack."""
    return yes if mask else no


@primitive(_pack_of, Emitter.load)
def load(values: Pointer, first: int) -> Pack:
    return values[first]


@primitive(lambda *_: types.none, Emitter.store)
def store(values: Pointer, first: int, pack: Pack) -> None:
    values[first] = pack


@primitive(lambda *_: types.none, Emitter.tally)
def tally(values: Pointer, first: int, pack: Pack) -> None:
    """Add to memory. CUDA blocks may share it; CPU threads may not (`Device.tally_copies`)."""
    simulated.cuda.atomic.add(values.array, values.start + first, pack)


@primitive(
    lambda values, index: PackType(values.dtype) if isinstance(index, PackType) else values.dtype,
    Emitter.fetch,
)
def fetch(values: Pointer, index: Pack) -> Pack:
    """values[index], for one index or a pack of them. Every lane's index must be in range."""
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
def own_value(pack: Pack, lane: int) -> int:
    return int(pack)


@primitive(_like, Emitter.with_own_value)
def with_own_value(pack: Pack, lane: int, value: int) -> Pack:
    return value


@primitive(_integer, Emitter.lane_value)
def lane_value(pack: Pack, lane: int) -> int:
    """One lane's value, given to all."""
    return int(pack)


@primitive(lambda mask: types.uint32, Emitter.ballot)
def ballot(mask: Mask) -> int:
    """A bit for each lane where the mask holds."""
    return int(mask)


@primitive(_integer, Emitter.lowest_lane)
def lowest_lane(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


@primitive(_integer, Emitter.pack_sum)
def pack_sum(pack: Pack) -> int:
    """The sum over lanes, which must fit the pack's width."""
    return int(pack)


@primitive(_integer, Emitter.wide_sum)
def wide_sum(pack: Pack) -> int:
    """The sum over lanes, in 64 bits."""
    return int(pack)


@primitive(_integer, Emitter.pack_min)
def pack_min(pack: Pack) -> int:
    return int(pack)


@primitive(_like, Emitter.running_sum)
def running_sum(pack: Pack) -> Pack:
    """Each lane's value plus those of the lanes before it."""
    return pack


@primitive(_like, Emitter.running_max)
def running_max(pack: Pack) -> Pack:
    return pack


@primitive(_like, Emitter.remaining_max)
def remaining_max(pack: Pack) -> Pack:
    """The greatest of each lane's value and those of the lanes after it."""
    return pack


@primitive(_like, Emitter.remaining_min_of_group)
def remaining_min_of_group(pack: Pack, group: Pack) -> Pack:
    """The same for the least, within a run of lanes. Each run has a number, from 0 up."""
    return pack
