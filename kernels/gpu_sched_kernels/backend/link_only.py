"""A Numba pipeline for helpers that are only ever linked into a kernel.

Numba would optimise each helper and turn it into machine code, then do both again for every caller
up the chain. Leaving that to the kernel alone nearly halves the first compilation. This leans on
Numba's internals, which is one reason that its minor version is pinned.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NothingToRun:
    """The code generator as seen by a library that is not loaded."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _UnloadedLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class LinkOnly(Compiler):
    def compile_extra(self, function: Any) -> Any:
        codegen = _NothingToRun(self.state.targetctx.codegen())
        self.state.library = _UnloadedLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)
