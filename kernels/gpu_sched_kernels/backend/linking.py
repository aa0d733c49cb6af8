"""LLVM's part of a CPU build.

Numba would optimise each helper and turn it into machine code, then do both again for every caller
up the chain. Here a helper is only tidied. A kernel links all its helpers, and optimises once.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary


class _NothingToRun:
    """The code generator as seen by a library that is not loaded."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class HelperLibrary(JITCodeLibrary):
    """It holds one function, and only lists the libraries of those that it calls."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(_NothingToRun(codegen), name)

    def _optimize_functions(self, module: Any) -> None:
        """Numba's output has a stack slot for every name, which each kernel would copy."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module

    def get_pointer_to_function(self, name: str) -> int:
        return 0


def _with_callees(libraries: list[Any], seen: set[Any]) -> Iterator[Any]:
    for library in libraries:
        if library not in seen:
            seen.add(library)
            yield library
            if isinstance(library, HelperLibrary):
                yield from _with_callees(library._linking_libraries, seen)


class KernelLibrary(JITCodeLibrary):
    _linking_libraries: list[Any]

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._own_names = {value.name for value in self._definitions()}
        # Numba's own functions come last, since the linker drops those that nothing calls yet.
        every = _with_callees(self._linking_libraries, set())
        self._linking_libraries = sorted(every, key=lambda one: type(one) is not HelperLibrary)
        super().finalize()

    def _definitions(self) -> list[Any]:
        values = *self._final_module.functions, *self._final_module.global_variables
        return [value for value in values if not value.is_declaration]

    def _optimize_final_module(self) -> None:
        """Constants reach a helper that is not inlined only if no other module can call it."""
        for value in self._definitions():
            if value.name not in self._own_names:
                value.linkage = "internal"
        inlining = binding.create_new_module_pass_manager()
        inlining.add_always_inliner_pass()
        inlining.run(self._final_module, self._codegen._pass_builder())
        # Kernels are written in vectors. Unrolling and vectorising took a third of LLVM's time.
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.loop_interleaving = tuning.loop_unrolling = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)
