"""Compiling a kernel for the CPU."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import extending

from gpu_sched_kernels.backend.target import Target, can_cache, renamed_for_cache, type_key
from gpu_sched_kernels.layout import CPU_LANES

_loaded: list[Any] = []
"""Keeps their machine code alive."""


@functools.cache
def _target() -> Target:
    return Target(extending, False, lambda element: ir.VectorType(element, CPU_LANES))


def build(kernel: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    """Compile or load `kernel(team, *arguments)`. The result releases the GIL while it runs."""
    _target().catch_up()
    twin = renamed_for_cache(kernel, type_key(arguments), binding.get_host_cpu_name())
    options = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        dispatcher = numba.njit(cache=can_cache(arguments), **options)(twin)
    except RuntimeError:  # no folder can be written to
        dispatcher = numba.njit(**options)(twin)
    signature = tuple(map(numba.typeof, (0, *arguments)))
    return _from_cache(dispatcher, signature) or dispatcher.compile(signature)


def _from_cache(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """Numba's own way first imports all that it can compile, SciPy included. Kernels use none."""
    try:
        found = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
    except (AttributeError, OSError):
        return None
    if found is not None:
        _loaded.append(found)
    return found and found.entry_point
