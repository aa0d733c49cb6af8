"""Compiling a kernel for the CPU."""

import functools
import pickle
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from gpu_sched_kernels.backend.pipeline import KernelCompiler
from gpu_sched_kernels.backend.target import Target
from gpu_sched_kernels.layout import CPU_LANES


@functools.cache
def _target() -> Target:
    return Target(extending, False, lambda element: ir.VectorType(element, CPU_LANES))


def toolchain() -> tuple[Any, ...]:
    """What machine code depends on, besides the source."""
    return numba.__version__, cpu_target.target_context.codegen().magic_tuple()


def build(kernel: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    """Compile `kernel(block, *arguments)`. Its `entry_point` releases the GIL while it runs."""
    _target().catch_up()
    options = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    signature = tuple(map(numba.typeof, (0, *arguments)))
    dispatcher = numba.njit([signature], pipeline_class=KernelCompiler, **options)(kernel)
    return dispatcher.overloads[signature]


def to_bytes(built: Any) -> bytes:
    return bytes(serialize.dumps(built._reduce()))


def from_bytes(content: bytes) -> Any:
    """Numba's own cache first imports all that it can compile, SciPy included. Kernels use none."""
    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(content))
