"""Makes numba optimise a kernel once, together with all the kernels that it calls.

By itself, numba gives each callee its own machine code and wrappers, again for every constant that it is
passed, and then optimises it anew inside each caller. That is half of the time of a first run.
This rests on private parts of numba, so pyproject.toml holds its version.
"""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler, types
from numba.core.extending import lower_builtin
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import AbstractTemplate


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A compiled function. Other kernels call a draft of it, which has no machine code of its own."""

    @property
    def _numba_type_(self) -> Any:
        return _callee_type(self.py_func)

    def compile(self, signature: Any) -> Any:
        """Load or compile it, with no collection of garbage meanwhile, which would take a tenth longer."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_enabled:
                gc.enable()

    @property
    def is_compiled(self) -> bool:
        """Whether this process has machine code for it, alone or inside a kernel that it has compiled."""
        return bool(self.signatures or _drafts(self.py_func))


class Compiler(compiler.Compiler):  # type: ignore[misc]
    """numba's pipeline for a kernel that Python calls."""

    def define_pipelines(self) -> Any:
        self.state.library = _Whole(cpu_target.target_context.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Draft(_Unoptimised):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(_Unoptimised):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and not function.name.lower().startswith("nrt_"):
                function.linkage = Linkage.internal  # so LLVM may change its arguments, or inline and drop it
        super()._optimize_final_module()


@cache
def _drafts(function: Callable[..., Any]) -> dict[tuple[Any, ...], Any]:
    """A function's drafts, by the types of its arguments."""
    return {}


def _draft(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    if kinds not in (drafts := _drafts(function)):
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.nrt = flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, library = "numpy", _Draft(target.codegen(), function.__qualname__)
        drafts[kinds] = compiler.compile_extra(
            cpu_target.typing_context, target, function, kinds, None, flags, {}, library
        )
    return drafts[kinds]


@cache
def _callee_type(function: Callable[..., Any]) -> Any:
    class Call(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, kinds: tuple[Any, ...], named: dict[str, Any]) -> Any:
            return None if named else _draft(function, tuple(map(types.unliteral, kinds))).signature

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        draft = _draft(function, signature.args)
        context.add_linking_libs([draft.library])
        return context.call_internal(builder, draft.fndesc, signature, arguments)

    return types.Function(Call)
