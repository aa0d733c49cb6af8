"""A counted loop in 32 bits.

Numba's `range` divides to find its length and keeps two 64-bit counters, which costs a GPU thread
several instructions a step and registers that the searches need.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpu_sched_kernels.backend.instructions import I32, Emitter
from gpu_sched_kernels.backend.registry import primitive


class CounterType(types.SimpleIteratorType):
    layout = ir.LiteralStructType((I32.as_pointer(), I32, I32))


class SpanType(types.SimpleIterableType):
    layout = ir.LiteralStructType((I32, I32, I32))


SPAN = SpanType("span", CounterType("span_counter", types.int32))


def _emit_span(emitter: Emitter) -> Any:
    parts = [emitter.argument(index, types.int32) for index in range(3)]
    return cgutils.make_anonymous_struct(emitter.builder, parts)


@primitive(lambda *_: SPAN, _emit_span)
def span(start: int, stop: int, step: int) -> range:
    """`range`, for a positive step."""
    return range(start, stop, step)


def emit_counter(emitter: Emitter) -> Any:
    builder = emitter.builder
    start, stop, step = cgutils.unpack_tuple(builder, emitter.values[0], 3)
    return cgutils.make_anonymous_struct(
        builder, [cgutils.alloca_once_value(builder, start), stop, step]
    )


def emit_next(emitter: Emitter) -> Any:
    builder = emitter.builder
    counter, stop, step = cgutils.unpack_tuple(builder, emitter.values[0], 3)
    pair, value = emitter.context.make_helper(builder, emitter.result), builder.load(counter)
    if emitter.cuda:
        # Unrolled loops take more registers than they save steps. `convergent` stops NVVM from
        # unrolling, and the pragma stops the assembler.
        pragma = ir.InlineAsm(
            ir.FunctionType(ir.VoidType(), []), ".pragma \\22nounroll\\22;", "", True
        )
        builder.call(pragma, [], attrs=["convergent"])
    pair.first, pair.second = value, builder.icmp_signed("<", value, stop)
    builder.store(builder.add(value, step, flags=["nsw"]), counter)
    return pair._getvalue()
