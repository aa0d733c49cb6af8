"""Compiling a kernel for CUDA. The only module that imports numba.cuda."""

import functools
import importlib
import pickle
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from gpu_sched_kernels.backend import simulated
from gpu_sched_kernels.backend.pipeline import forget_typing
from gpu_sched_kernels.backend.target import Target
from gpu_sched_kernels.layout import MOST_WARPS, WARP_LANES

SIMULATED = bool(numba.config.ENABLE_CUDASIM)
_MOST_THREADS = MOST_WARPS * WARP_LANES
_BLOCK_REGISTERS = 65_536


def _import_numba_cuda() -> Any:
    """numba-cuda 0.30 names `np.row_stack` as it loads, which NumPy 2.5 has dropped."""
    if lacks_it := not hasattr(np, "row_stack"):
        vars(np)["row_stack"] = lambda arrays: np.vstack(arrays)
    try:
        from numba import cuda

        if lacks_it and not SIMULATED:
            importlib.import_module("numba.cuda.np.arrayobj")
    finally:
        if lacks_it:
            del vars(np)["row_stack"]
    return cuda


cuda = _import_numba_cuda()


@functools.cache
def _target() -> Target:
    from numba.cuda import extending

    return Target(extending, True, lambda element: element)


def _on_host(value: Any) -> Any:
    """A stand-in of the same Numba type."""
    if isinstance(value, tuple):
        parts = map(_on_host, value)
        return value._make(parts) if hasattr(value, "_make") else tuple(parts)
    if getattr(value, "ndim", 0):
        return np.empty((2,) * value.ndim, value.dtype)
    return value


def _signature(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(numba.typeof(_on_host(value)) for value in (0, *arguments))


def select_device(index: int) -> None:
    if not SIMULATED:
        cuda.select_device(index)


def toolchain() -> tuple[Any, ...]:
    """What machine code for the current device depends on, besides the source."""
    from numba.cuda.descriptor import cuda_target

    versions = numba.__version__, importlib.import_module("numba_cuda").__version__
    return *versions, cuda_target.target_context.codegen().magic_tuple()


def build(kernel: Callable[..., None], arguments: tuple[Any, ...], registers: int) -> Any:
    """Compile `kernel(first_block, *arguments)`, with at most so many registers a thread."""
    if SIMULATED:
        return simulated.entry_point(cuda, kernel)
    _target().catch_up()
    forget_typing()
    bounds = _MOST_THREADS, _BLOCK_REGISTERS // (_MOST_THREADS * registers)
    # All helpers are inlined already, so link-time optimisation would only run NVVM a second time.
    return cuda.jit(_signature(arguments), launch_bounds=bounds, lto=False)(kernel)


def to_bytes(built: Any) -> bytes:
    from numba.cuda import serialize

    (compiled,) = built.overloads.values()
    return bytes(serialize.dumps(compiled._reduce_states()))


def from_bytes(kernel: Callable[..., None], content: bytes) -> Any:
    """As `build` gave it. The steps are those of numba-cuda's own cache."""
    from numba.cuda.dispatcher import _Kernel

    _target().catch_up()
    dispatcher, compiled = cuda.jit(kernel), _Kernel._rebuild(**pickle.loads(content))
    dispatcher.add_overload(compiled, compiled.argument_types)
    dispatcher._specialized = True
    dispatcher.disable_compile()
    return dispatcher


def resident_blocks(built: Any, threads: int, shared_bytes: int) -> int:
    """On the whole device, by the kernel's registers and shared memory."""
    if SIMULATED:
        return 2
    (kernel,) = built.overloads.values()
    return max(1, int(kernel.max_cooperative_grid_blocks(threads, shared_bytes)))


def launch(
    built: Any, blocks: int, threads: int, shared_bytes: int, arguments: tuple[Any, ...]
) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Grid size")  # the caller chose few blocks knowingly
        built[blocks, threads, 0, shared_bytes](*arguments)


def to_ptx(
    kernel: Callable[..., None], arguments: tuple[Any, ...], capability: tuple[int, int]
) -> str:
    """Unoptimised, which is enough to show that it compiles."""
    _target().catch_up()
    forget_typing()
    return str(cuda.compile_ptx(kernel, _signature(arguments), cc=capability, opt=False)[0])
