"""The LLVM instructions behind vectors, pointers and blocks, for the CPU and for CUDA."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpu_sched_kernels.layout import CPU_LANES, WARP_LANES

I1, I32, I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
_SHUFFLE_MODES = {"index": (0, 31), "up": (1, 0), "down": (2, 31), "xor": (3, 31)}

ARITHMETIC = {
    operator.add: "add", operator.iadd: "add", operator.sub: "sub", operator.isub: "sub",
    operator.mul: "mul", operator.and_: "and_", operator.iand: "and_", operator.or_: "or_",
    operator.rshift: "ashr", operator.lshift: "shl",
}  # fmt: skip
COMPARISONS = {
    operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">=",
    operator.eq: "==", operator.ne: "!=",
}  # fmt: skip


class VectorType(types.Type):
    """One value per lane: a vector register on the CPU, a value in each thread of a warp."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"vector({dtype})")

    @property
    def element(self) -> Any:
        return I1 if self.dtype == types.boolean else ir.IntType(self.dtype.bitwidth)


MASK = VectorType(types.boolean)


def common_type(*kinds: Any) -> Any:
    """A vector keeps its width when it meets a scalar. Scalars alone widen, as Numba's do."""
    return next((kind for kind in kinds if isinstance(kind, VectorType)), types.int64)


class Emitter:
    """Writes the instructions of one call. Each public method is one primitive."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        # Asked here, not at registration: CUDA also picks up what was registered for the CPU.
        self.cuda = builder.module.triple.startswith("nvptx")
        self.kinds, self.result, self.values = signature.args, signature.return_type, values
        self.width = WARP_LANES if self.cuda else CPU_LANES

    def argument(self, index: int, wanted: Any) -> Any:
        value, kind = self.values[index], self.kinds[index]
        if isinstance(kind, VectorType):
            return value
        if not isinstance(wanted, VectorType):
            return self.context.cast(self.builder, value, kind, wanted)
        value = self.context.cast(self.builder, value, kind, wanted.dtype)
        if self.cuda:
            return value
        empty = ir.Constant(ir.VectorType(value.type, self.width), ir.Undefined)
        first = self.builder.insert_element(empty, value, I32(0))
        return self.builder.shuffle_vector(first, empty, self._vector(I32, [0] * self.width))

    def _vector(self, element: Any, values: Any) -> Any:
        return ir.Constant(ir.VectorType(element, self.width), list(values))

    def _call(self, name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, values)

    def _register(self, name: str) -> Any:
        return self._call(f"llvm.nvvm.read.ptx.sreg.{name}", I32)

    def _lane(self) -> Any:
        return self.builder.and_(self._register("tid.x"), I32(WARP_LANES - 1))

    def _wide(self, value: Any) -> Any:
        return self.builder.sext(value, I64)

    def _shuffle(self, mode: str, value: Any, lane: Any) -> Any:
        builder = self.builder
        if value.type == I64:
            halves = (value, builder.lshr(value, I64(32)))
            low, high = (
                builder.zext(self._shuffle(mode, builder.trunc(half, I32), lane), I64)
                for half in halves
            )
            return builder.or_(low, builder.shl(high, I64(32)))
        code, clamp = _SHUFFLE_MODES[mode]
        arguments = (I32(-1), I32(code), value, lane, I32(clamp))
        pair = self._call("llvm.nvvm.shfl.sync.i32", ir.LiteralStructType((I32, I1)), *arguments)
        return builder.extract_value(pair, 0)

    def _pick(self, relation: str, left: Any, right: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed(relation, left, right), left, right)

    def _reduce(self, value: Any, name: str, combine: Callable[[Any, Any], Any]) -> Any:
        if not self.cuda:
            element = value.type.element
            name = f"llvm.vector.reduce.{name}.v{self.width}{element}"
            return self._wide(self._call(name, element, value))
        for step in (16, 8, 4, 2, 1):
            value = combine(value, self._shuffle("xor", value, I32(step)))
        return self._wide(value)

    def _address(self, vector: Any) -> Any:
        address = self.offset()
        if self.cuda:
            return self.builder.gep(address, [self._lane()])
        return self.builder.bitcast(address, self.context.get_value_type(vector).as_pointer())

    def binary(self, operation: Any) -> Any:
        left, right = (self.argument(index, common_type(*self.kinds)) for index in (0, 1))
        if operation in COMPARISONS:
            return self.builder.icmp_signed(COMPARISONS[operation], left, right)
        return getattr(self.builder, ARITHMETIC[operation])(left, right)

    def larger(self) -> Any:
        return self._pick(">", self.argument(0, self.result), self.argument(1, self.result))

    def smaller(self) -> Any:
        return self._pick("<", self.argument(0, self.result), self.argument(1, self.result))

    def where(self) -> Any:
        yes, no = self.argument(1, self.result), self.argument(2, self.result)
        return self.builder.select(self.values[0], yes, no)

    def filled(self) -> Any:
        return self.argument(1, self.result)

    def lanes(self) -> Any:
        element = self.result.element
        if self.cuda:
            return self.builder.zext(self._lane(), element)
        return self._vector(element, range(self.width))

    def lane_count(self) -> Any:
        return I64(self.width)

    def first_own_lane(self) -> Any:
        return self._wide(self._lane()) if self.cuda else I64(0)

    def own_lane_count(self) -> Any:
        return I64(1 if self.cuda else self.width)

    def load(self) -> Any:
        return self.builder.load(self._address(self.result), align=self.result.dtype.bitwidth // 8)

    def store(self) -> Any:
        vector = self.kinds[2]
        self.builder.store(self.values[2], self._address(vector), align=vector.dtype.bitwidth // 8)
        return self.context.get_dummy_value()

    def store_floats(self) -> Any:
        builder, (vector, mask), double = self.builder, self.values[2:], ir.DoubleType()
        if self.cuda:
            with builder.if_then(mask):
                builder.store(builder.sitofp(vector, double), self._address(None))
            return self.context.get_dummy_value()
        floats = builder.sitofp(vector, ir.VectorType(double, self.width))
        address = builder.bitcast(self.offset(), floats.type.as_pointer())
        is_full = builder.icmp_signed("==", self._bits(mask), I32((1 << self.width) - 1))
        with builder.if_else(is_full) as (whole, partial):  # a masked store can be slow
            with whole:
                builder.store(floats, address, align=8)
            with partial:
                name = f"llvm.masked.store.v{self.width}f64.p0"
                self._call(name, ir.VoidType(), floats, address, I32(8), mask)
        return self.context.get_dummy_value()

    def tally(self) -> Any:
        builder, vector, amount = self.builder, self.kinds[2], self.values[2]
        address, size = self._address(vector), vector.dtype.bitwidth // 8
        if self.cuda:
            with builder.if_then(builder.icmp_signed("!=", amount, amount.type(0))):
                builder.atomic_rmw("add", address, amount, "monotonic")
        else:
            builder.store(builder.add(builder.load(address, align=size), amount), address, size)
        return self.context.get_dummy_value()

    def lower_to(self) -> Any:
        builder, value = self.builder, self.argument(2, self.kinds[0].dtype)
        if self.cuda:
            builder.atomic_rmw("min", self.offset(), value, "monotonic")
        else:
            builder.store(self._pick("<", builder.load(self.offset()), value), self.offset())
        return self.context.get_dummy_value()

    def fetch(self) -> Any:
        builder, (pointer, index) = self.builder, self.values
        if self.cuda or not isinstance(self.result, VectorType):
            return builder.load(builder.gep(pointer, [index]))
        addresses = builder.gep(pointer, [I32(0)])  # llvmlite cannot type a vector of indices
        addresses.indices, addresses.type = [index], ir.VectorType(pointer.type, self.width)
        vector, size = self.context.get_value_type(self.result), self.result.dtype.bitwidth // 8
        name = f"llvm.masked.gather.v{self.width}{vector.element}.v{self.width}p0"
        every = self._vector(I1, [1] * self.width)
        return self._call(name, vector, addresses, I32(size), every, ir.Constant(vector, None))

    def own_value(self) -> Any:
        if self.cuda or not isinstance(self.kinds[0], VectorType):
            return self._wide(self.values[0])
        return self._wide(self.builder.extract_element(*self.values))

    def with_own_value(self) -> Any:
        if not isinstance(self.result, VectorType):
            return self.argument(2, self.result)
        value = self.argument(2, self.result.dtype)
        if self.cuda:
            return value
        return self.builder.insert_element(self.values[0], value, self.values[1])

    def lane_value(self) -> Any:
        if not self.cuda:
            return self.own_value()
        return self._wide(self._shuffle("index", self.values[0], self.argument(1, types.int32)))

    def _bits(self, mask: Any) -> Any:
        return self.builder.zext(self.builder.bitcast(mask, ir.IntType(self.width)), I32)

    def ballot(self) -> Any:
        if not self.cuda:
            return self._bits(self.values[0])
        kind = ir.LiteralStructType((I32, I1))
        pair = self._call("llvm.nvvm.vote.sync", kind, I32(-1), I32(3), self.values[0])
        return self.builder.extract_value(pair, 0)

    def lowest_lane(self) -> Any:
        return self._wide(self.builder.cttz(self.argument(0, types.uint32), I1(1)))

    def vector_sum(self) -> Any:
        return self._reduce(self.values[0], "add", self.builder.add)

    def wide_sum(self) -> Any:
        value = self.values[0]
        if self.kinds[0].element != I64:
            value = self.builder.sext(value, I64 if self.cuda else ir.VectorType(I64, self.width))
        return self._reduce(value, "add", self.builder.add)

    def vector_min(self) -> Any:
        return self._reduce(self.values[0], "smin", lambda a, b: self._pick("<", a, b))

    def _shifted(self, value: Any, by: int, nothing: int) -> Any:
        """Each lane gets the value of the lane so far before it; after it, if `by` is negative."""
        builder, width = self.builder, self.width
        if self.cuda:
            lane, mode = self._lane(), "up" if by > 0 else "down"
            reaches = builder.icmp_signed(">=" if by > 0 else "<", lane, I32(by % width))
            moved = self._shuffle(mode, value, I32(abs(by)))
            return builder.select(reaches, moved, value.type(nothing))
        filler = self._vector(value.type.element, [nothing] * width)
        window = [lane - by if 0 <= lane - by < width else width + lane for lane in range(width)]
        return builder.shuffle_vector(value, filler, self._vector(I32, window))

    def _strides(self, direction: int) -> list[int]:
        return [direction << bits for bits in range(self.width.bit_length() - 1)]

    def running_sum(self) -> Any:
        value = self.values[0]
        for by in self._strides(1):
            value = self.builder.add(value, self._shifted(value, by, 0))
        return value

    def running_max(self, direction: int = 1) -> Any:
        value, lowest = self.values[0], -(1 << self.kinds[0].element.width - 1)
        for by in self._strides(direction):
            value = self._pick(">", value, self._shifted(value, by, lowest))
        return value

    def remaining_max(self) -> Any:
        return self.running_max(direction=-1)

    def remaining_min_of_group(self) -> Any:
        builder, (value, group) = self.builder, self.values
        for by in self._strides(-1):
            least = self._pick("<", value, self._shifted(value, by, 0))
            is_alike = builder.icmp_signed("==", group, self._shifted(group, by, -1))
            value = builder.select(is_alike, least, value)
        return value

    def _array(self) -> Any:
        return self.context.make_array(self.kinds[0])(self.context, self.builder, self.values[0])

    def pointer_to(self) -> Any:
        return self._array().data

    def offset(self) -> Any:
        return self.builder.gep(self.values[0], [self.argument(1, types.int64)])

    def _row(self) -> Any:
        array, row = self._array(), self.argument(1, types.int64)
        words = self.builder.extract_value(array.shape, 1)
        return self.builder.gep(array.data, [self.builder.mul(words, row)])

    def record(self) -> Any:
        return self.builder.bitcast(self._row(), self.context.get_value_type(self.result))

    def record_part(self) -> Any:
        return self.builder.bitcast(self.values[0], self.context.get_value_type(self.result))

    def block_scratch(self) -> Any:
        if self.kinds[0].ndim == 2:
            return self._row()
        name, module = "dynamic_shared_memory", self.builder.module
        memory = module.globals.get(name)
        if memory is None:
            memory = ir.GlobalVariable(module, ir.ArrayType(I64, 0), name, addrspace=3)
            memory.linkage, memory.align = "external", 16
        first = self.builder.gep(memory, [I32(0), I32(0)])
        generic = self.builder.addrspacecast(first, I64.as_pointer())
        return self.builder.bitcast(generic, self.context.get_value_type(self.result))

    def thread(self) -> Any:
        return self._wide(self._register("tid.x")) if self.cuda else I64(0)

    def thread_count(self) -> Any:
        return self._wide(self._register("ntid.x")) if self.cuda else I64(1)

    def block_index(self) -> Any:
        return self._wide(self._register("ctaid.x")) if self.cuda else I64(0)

    def sync(self) -> Any:
        if self.cuda:
            self._call("llvm.nvvm.barrier0", ir.VoidType())
        return self.context.get_dummy_value()
