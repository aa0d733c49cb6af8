"""Teaching a Numba target the project's helpers and primitives, and telling builds apart."""

import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any

from numba import extending, types
from numba.core.datamodel.models import PrimitiveModel
from numba.core.typing.templates import AbstractTemplate, infer_global

from gpu_sched_kernels.backend import instructions
from gpu_sched_kernels.backend.instructions import MASK, Emitter, VectorType, common_type
from gpu_sched_kernels.backend.named_words import RecordPointer
from gpu_sched_kernels.backend.pipeline import HelperCompiler
from gpu_sched_kernels.backend.registry import OVERLOADS, PRIMITIVES, Overload
from gpu_sched_kernels.backend.spans import CounterType, SpanType, emit_counter, emit_next

_OPERATORS = (*instructions.ARITHMETIC, *instructions.COMPARISONS)
_SCALARS = (types.Integer, types.Boolean)
_typed: set[Any] = set()
_builds: dict[Any, Any] = {}


def _declare(function: Any, result_type: Callable[..., Any]) -> None:
    """Typing rules are shared by the targets."""
    if function in _typed:
        return
    _typed.add(function)

    class Rule(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in arguments]
            result = result_type(*kinds)
            return None if result is None else result(*kinds)

    infer_global(function, types.Function(Rule))


def _operator_type(operation: Any, *kinds: Any) -> Any:
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    if len(vectors) != 1 or not all(isinstance(kind, (VectorType, *_SCALARS)) for kind in kinds):
        return None
    return MASK if operation in instructions.COMPARISONS else common_type(*kinds)


class Target:
    """One of Numba's compilers."""

    def __init__(self, extension: Any, cuda: bool, vector_layout: Callable[[Any], Any]) -> None:
        self._extension, self._cuda = extension, cuda
        self._primitives = self._overloads = 0

        @extension.register_model(VectorType)
        class VectorModel(PrimitiveModel):
            def __init__(self, manager: Any, kind: VectorType) -> None:
                super().__init__(manager, kind, vector_layout(kind.element))

        @extension.register_model(SpanType)
        @extension.register_model(CounterType)
        @extension.register_model(RecordPointer)
        class LaidOutModel(PrimitiveModel):
            def __init__(self, manager: Any, kind: SpanType | CounterType | RecordPointer) -> None:
                super().__init__(manager, kind, kind.layout)

        self._lower("getiter", [SpanType], emit_counter)
        self._lower("iternext", [CounterType], emit_next)
        operands = [(VectorType, VectorType)]
        operands += [pair for kind in _SCALARS for pair in ((VectorType, kind), (kind, VectorType))]
        for operation in _OPERATORS:
            _declare(operation, functools.partial(_operator_type, operation))
            for pair in operands:
                self._lower(operation, pair, functools.partial(Emitter.binary, operation=operation))

    def _lower(self, function: Any, kinds: Any, emit: Callable[[Emitter], Any]) -> None:
        @self._extension.lower_builtin(function, *kinds)
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(Emitter(context, builder, signature, values))

    def _overload(self, entry: Overload) -> None:
        if self._cuda:
            # A call that is not inlined would hide that a pointer is into shared memory.
            options: dict[str, Any] = {"forceinline": True}
        elif entry.may_allocate:
            options = {"_nrt": True, "error_model": "numpy"}
        else:
            options = {"forceinline": entry.inline, "_nrt": False, "error_model": "numpy"}
            options |= {"no_cfunc_wrapper": True, "pipeline_class": HelperCompiler}
        name = "cuda" if self._cuda else "cpu"
        extending.overload(entry.function, options, strict=False, target=name)(entry.choose)

    def catch_up(self) -> None:
        """Register what has been defined since the last call."""
        for function, result_type, emit in PRIMITIVES[self._primitives :]:
            _declare(function, result_type)
            self._lower(function, [types.Any] * len(inspect.signature(function).parameters), emit)
        for entry in OVERLOADS[self._overloads :]:
            self._overload(entry)
        self._primitives, self._overloads = len(PRIMITIVES), len(OVERLOADS)


def renamed(kernel: Callable[..., None], name: str) -> Callable[..., None]:
    """A copy of the kernel, so that builds from different processes never share a symbol."""
    twin = FunctionType(kernel.__code__, kernel.__globals__, kernel.__name__)
    twin.__qualname__ = name
    return twin


def can_cache(arguments: tuple[Any, ...]) -> bool:
    """A type made at run time, as for a user's cost function, means nothing to another process."""
    return builds_for(arguments) is _builds


def builds_for(arguments: tuple[Any, ...]) -> dict[Any, Any]:
    """Where this process keeps such builds. Those for a type made at run time go when it does."""
    inner = (getattr(one, "function", one) for one in arguments)
    return next((one.own_builds for one in inner if hasattr(one, "own_builds")), _builds)


def type_key(value: Any) -> Any:
    """Tells apart the arguments that need different builds, far quicker than Numba's typeof."""
    if isinstance(value, tuple):
        return (type(value), *map(type_key, value))
    return (value.dtype.str, value.ndim) if hasattr(value, "ndim") else type(value)
