"""Numba's front end for the CPU, cut down to what kernels need.

Kernels have no closures, array expressions, exceptions or reference counts, so most of Numba's
thirty passes have nothing to do, and neither has the analysis of lifetimes after each. This leans
on Numba's internals, which is one reason that its minor version is pinned.
"""

import copy
import functools
from typing import Any

from numba import types
from numba.core import cgutils, ir, typed_passes
from numba.core.analysis import dead_branch_prune
from numba.core.compiler import Compiler
from numba.core.interpreter import Interpreter
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.rewrites.static_getitem import RewriteConstGetitems
from numba.core.ssa import reconstruct_ssa
from numba.core.targetconfig import ConfigStack

from gpu_sched_kernels.backend.linking import HelperLibrary, KernelLibrary


@functools.cache
def _remembering(context: Any) -> Any:
    """A typing context that resolves each call once. Type inference asks again in every round."""
    twin, known = copy.copy(context), dict[Any, Any]()

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, *arguments, *dict(keywords).items()
        if key not in known:
            known[key] = context.resolve_function_type(function, arguments, keywords)
        return known[key]

    twin.resolve_function_type = resolve
    return twin


def forget_typing() -> None:
    """For when CUDA compiles. Typing a call also picks its code, for both targets at once."""
    _remembering.cache_clear()


def _short_name(name: str, kinds: Any, *, abi_tags: Any = (), uid: int | None = None) -> str:
    """Numba's own spells out every argument's type, which for a workspace takes kilobytes."""
    return f"_ZN{name.replace('.', '_')}_{uid}"


class _Lower(Lower):
    def lower_block(self, block: Any) -> None:
        """Without writing out each statement, for an error that may come."""
        self._cur_ir_block = block
        for statement in block.body:
            self.loc = statement.loc
            if isinstance(statement, ir.Assign):
                name = statement.target.name
                self.storevar(self.lower_assign(self.typeof(name), statement), name)
            else:
                self.lower_inst(statement)

    def lower_binop(self, kind: Any, expression: Any, operation: Any) -> Any:
        """Without first trying three forms for constants, which only powers have."""
        signature, context = self.fndesc.calltypes[expression], self.context
        names = expression.lhs.name, expression.rhs.name
        values = [
            context.cast(self.builder, self.loadvar(name), self.typeof(name), wanted)
            for name, wanted in zip(names, signature.args, strict=True)
        ]
        function = context.typing_context.resolve_value_type(operation)
        # `a |= b` was typed as that, but is lowered as `a | b`.
        _remembering(context.typing_context).resolve_function_type(function, signature.args, {})
        result = context.get_function(function, signature)(self.builder, values)
        return context.cast(self.builder, result, signature.return_type, kind)

    def alloca(self, name: str, kind: Any) -> Any:
        """Without the size for a debugger, which LLVM finds by parsing a module."""
        return cgutils.alloca_once(self.builder, self.context.get_value_type(kind))


class _Lowering(typed_passes.NativeLowering):
    lowering_class = _Lower


class KernelCompiler(Compiler):
    library_class: Any = KernelLibrary

    def _compile_core(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.targetctx.mangler = _short_name
        with ConfigStack().enter(state.flags.copy()):
            self._translate()
            typing = _remembering(state.typingctx), state.targetctx
            found = typed_passes.type_inference_stage(*typing, state.func_ir, state.args, None)
            state.typemap, state.return_type, state.calltypes, _ = found
            typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
            state.func_ir._definitions = build_definitions(state.func_ir.blocks)
            _Lowering().run_pass(state)
            typed_passes.NoPythonBackend().run_pass(state)
        return state.cr

    def _translate(self) -> None:
        """From bytecode to Numba's IR, in static single assignment form."""
        state = self.state
        code = state.func_ir = Interpreter(state.func_id).interpret(state.bc)
        if types.none in state.args:
            dead_branch_prune(code, state.args)
        indexing = RewriteConstGetitems(state)
        for label, block in code.blocks.items():
            if indexing.match(code, block, None, None):
                code.blocks[label] = indexing.apply()
        code._definitions = build_definitions(reconstruct_ssa(code).blocks)


class HelperCompiler(KernelCompiler):
    """A helper is compiled once in a process for each width, whatever kernels call it."""

    library_class = HelperLibrary
