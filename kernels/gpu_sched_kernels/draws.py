"""Counter-based random integers (SplitMix64): draw k of a stream needs no other draw."""

from typing import Any

from numba import types

from gpu_sched_kernels.backend.blocks import is_leader, sync
from gpu_sched_kernels.backend.instructions import I64, Emitter
from gpu_sched_kernels.backend.registry import inlined, primitive
from gpu_sched_kernels.backend.vectors import lowest_lane
from gpu_sched_kernels.records import ChainState

_STEP = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


def _emit_draw(emitter: Emitter) -> Any:
    """Written out because Numba's targets disagree on unsigned arithmetic that wraps."""
    builder = emitter.builder
    key, counter = (emitter.argument(index, types.int64) for index in (0, 1))
    bits = builder.add(key, builder.mul(counter, I64(_STEP - 2**64)))
    for shift, factor in _ROUNDS:
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, I64(shift))), I64(factor - 2**64))
    return builder.lshr(bits, I64(33))


@primitive(lambda key, counter: types.int64, _emit_draw)
def draw(key: int, counter: int) -> int:
    """31 random bits."""
    bits = (int(key) + int(counter) * _STEP) % 2**64
    for shift, factor in _ROUNDS:
        bits = (bits ^ bits >> shift) * factor % 2**64
    return bits >> 33


@inlined
def below(key: int, counter: int, limit: int) -> int:
    """A draw from range(limit)."""
    return draw(key, counter) * limit >> 31


@inlined
def exponential(bits: int) -> int:
    """From a draw: close to an exponential one, in sixteenths."""
    return int(11 * lowest_lane(bits | 1 << 20) + (bits >> 21) % 11)


@inlined
def next_key(state: ChainState) -> int:
    """The key of a fresh stream, which any thread may draw from. The whole block must call it."""
    sync()
    counter = state.draws + 2
    sync()
    if is_leader():
        state.draws = counter
    return draw(state.random_key, counter - 1) << 31 | draw(state.random_key, counter)
