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


def _dispatcher(kernel: Callable[..., None], arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    _target().catch_up()
    twin = renamed_for_cache(kernel, type_key(arguments), binding.get_host_cpu_name())
    options = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        dispatcher = numba.njit(cache=can_cache(arguments), **options)(twin)
    except RuntimeError:  # no folder can be written to
        dispatcher = numba.njit(**options)(twin)
    return dispatcher, tuple(map(numba.typeof, (0, *arguments)))


def load(kernel: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    """The cached build, or None.

    Numba's own way first imports all that it can compile, SciPy included. Kernels use none.
    """
    dispatcher, signature = _dispatcher(kernel, arguments)
    try:
        found = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
    except (AttributeError, OSError):
        return None
    if found is not None:
        _loaded.append(found)
    return found and found.entry_point


def cache_folder(kernel: Callable[..., None]) -> str | None:
    """Where its builds are kept, if anywhere."""
    return _dispatcher(kernel, ())[0]._cache.cache_path


def build(kernel: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    """Compile `kernel(team, *arguments)`. The result releases the GIL while it runs."""
    dispatcher, signature = _dispatcher(kernel, arguments)
    return dispatcher.compile(signature)
