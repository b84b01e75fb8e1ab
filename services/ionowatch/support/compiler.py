"""Makes numba optimise a kernel once, together with all the kernels that it calls.

By itself, numba gives each callee its own machine code and wrappers, again for every constant that it is
passed, and then optimises it anew inside each caller. That is half of the time of a first run.
This rests on private parts of numba, so pyproject.toml holds its version.
"""

import gc
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir
from llvmlite.binding import Linkage, parse_assembly
from numba.core import codegen, compiler
from numba.core.extending import lower_builtin, typeof_impl
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import AbstractTemplate

from ionowatch.support.kernel import LISTENERS, SHARED
from ionowatch.support.kernel_cache import cache_folder
from ionowatch.support.lowering import LeanCompiler

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}

types: Any = numba.types


def dispatcher_of(function: Callable[..., Any]) -> Any:
    """Make the callable that loads or compiles a kernel for the types that it is called with."""
    found = _Dispatcher(function, targetoptions=dict(_OPTIONS), pipeline_class=_Compiler)
    if folder := cache_folder(
        function.__module__, function.__code__.co_filename, bool(numba.config.BOUNDSCHECK)
    ):
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # numba reads it only here
        try:
            found.enable_caching()
        finally:
            numba.config.CACHE_DIR = before
        _load_without_compiler(found)
    return found


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    @property
    def _numba_type_(self) -> Any:
        return callee_type(self.py_func)

    def compile(self, signature: Any) -> Any:
        """Load or compile it, with no collection of garbage meanwhile, which would take a tenth longer."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_enabled:
                gc.enable()


class _Compiler(LeanCompiler):
    def define_pipelines(self) -> Any:
        while LISTENERS:
            LISTENERS.pop(0)()
        self.state.library = _Whole(cpu_target.target_context.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


def _load_without_compiler(compiled: Any) -> None:
    """Skip the 0.3 s in which numba sets up its whole compiler, since machine code needs only the runtime.

    If that fails, its public way of loading does the job.
    """
    kept = compiled._cache
    load_in_public = kept.load_overload

    def load(*arguments: Any, **keywords: Any) -> Any:
        try:
            from numba.core.runtime import rtsys

            signature, context = arguments
            rtsys.initialize(context)
            return kept._load_overload(signature, context, **keywords)
        except Exception:
            return load_in_public(*arguments, **keywords)

    kept.load_overload = load


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            _drop_idle_counts(function)
        super().add_ir_module(module)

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
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def serialize_using_object_code(self) -> Any:
        """Keep only the names of its functions beside the machine code, since no caller links to it."""
        names = (each.name for each in self.get_defined_functions() if each.linkage == Linkage.external)
        stubs = parse_assembly("\n".join(f'define void @"{name}"() {{ ret void }}' for name in names))
        for each in self._final_module.global_variables:
            if each.linkage == Linkage.common:
                stubs.link_in(parse_assembly(f'@"{each.name}" = common global ptr null'))
        return self.name, "object", (self._get_compiled_object(), stubs.as_bitcode())


def _drop_idle_counts(function: Any) -> None:
    """Stop counting references in a function that makes no array, gets none from a call, and returns none.

    All of its arrays are then views of its caller's, which outlive it.
    """
    calls = [
        each for block in function.blocks for each in block.instructions if isinstance(each, ir.CallInstr)
    ]
    counts = {each for each in calls if each.callee.name in ("NRT_incref", "NRT_decref")}
    others = [function, *(each.callee for each in calls if each not in counts)]
    if counts and function.name.startswith("_ZN") and not any(map(_may_give_array, others)):
        for block in function.blocks:
            block.instructions = [each for each in block.instructions if each not in counts]


def _may_give_array(function: Any) -> bool:
    if not isinstance(function, ir.Function) or function.name.startswith("NRT_"):
        return True
    # A compiled function gives its result through its first argument.
    result = (
        getattr(function.args[0].type, "pointee", None) if function.name.startswith("_ZN") else ir.VoidType()
    )
    return result is None or (isinstance(result, ir.Aggregate) and _holds_pointer(result))


def _holds_pointer(kind: Any) -> bool:
    return isinstance(kind, ir.PointerType) or (
        isinstance(kind, ir.Aggregate) and any(map(_holds_pointer, kind.elements))
    )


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
            cpu_target.typing_context, target, function, kinds, None, flags, {}, library, LeanCompiler
        )
    return drafts[kinds]


@cache
def callee_type(function: Callable[..., Any]) -> Any:
    """The type of a kernel that another calls. The call goes to a draft, which has no code of its own."""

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


@typeof_impl.register(FunctionType)  # type: ignore[untyped-decorator]
def _type_of_function(function: FunctionType, context: Any) -> Any:
    return callee_type(function) if function in SHARED else None
