"""Compiling a kernel for CUDA. The only module that imports numba.cuda."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import cuda

from gpu_sched_kernels.backend import simulated
from gpu_sched_kernels.backend.target import Target, can_cache, renamed_for_cache, type_key
from gpu_sched_kernels.layout import MOST_CREWS, WARP_LANES

SIMULATED = bool(numba.config.ENABLE_CUDASIM)
_MOST_THREADS = MOST_CREWS * WARP_LANES
_BLOCK_REGISTERS = 65_536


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


def compile_events() -> tuple[Any, str] | None:
    """numba-cuda has an event module of its own."""
    if SIMULATED:
        return None
    from numba.cuda.core import event

    return event, "numba-cuda:run_pass"


def build(kernel: Callable[..., None], arguments: tuple[Any, ...], registers: int) -> Any:
    """Compile or load `kernel(first_team, *arguments)`, with at most so many registers a thread."""
    if SIMULATED:
        return simulated.entry_point(cuda, kernel)
    _target().catch_up()
    twin = renamed_for_cache(kernel, type_key(arguments), cuda.get_current_device().name, registers)
    bounds = _MOST_THREADS, _BLOCK_REGISTERS // (_MOST_THREADS * registers)
    jit = functools.partial(cuda.jit, _signature(arguments), launch_bounds=bounds)
    try:
        return jit(cache=can_cache(arguments))(twin)
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
        return jit()(twin)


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
    _target().catch_up()
    return str(cuda.compile_ptx(kernel, _signature(arguments), cc=capability)[0])
