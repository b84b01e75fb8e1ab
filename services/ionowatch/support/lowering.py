"""Turns a kernel into LLVM's instructions with less work than numba would, and into fewer of them.

Every later step of compiling pays for each instruction. This rests on private parts of numba.
"""

from functools import cache
from types import CodeType
from typing import Any

import numba
from numba.core import cgutils, compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.core.ir import UNDEFINED
from numba.core.registry import cpu_target
from numba.core.untyped_passes import InlineClosureLikes
from numba.np.arrayobj import load_item, store_item

types: Any = numba.types
_type_of = cache(cpu_target.typing_context.resolve_value_type)


class _RememberingContext:
    """numba's typing context, but it resolves a function only once for the same types of arguments."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, kinds: Any, named: Any) -> Any:
        if named or not isinstance(function, types.Function):
            return cpu_target.typing_context.resolve_function_type(function, kinds, named)
        return _signature(function, tuple(kinds))


@cache
def _signature(function: Any, kinds: tuple[Any, ...]) -> Any:
    return cpu_target.typing_context.resolve_function_type(function, kinds, {})


@cache
def _holds_array(kind: Any) -> bool:
    return bool(cpu_target.target_context.data_model_manager[kind].contains_nrt_meminfo())


class _Lean(lowering.Lower):  # type: ignore[misc]
    def lower_binop(self, kind: Any, expression: Any, operator: Any) -> Any:
        """Apply an operator. One with no constant exponent needs no search for a shortcut."""
        if expression.static_lhs is not UNDEFINED or expression.static_rhs is not UNDEFINED:
            return super().lower_binop(kind, expression, operator)
        function, typed = _type_of(operator), self.fndesc.calltypes[expression]
        operands = tuple(map(self._cast_var, (expression.lhs, expression.rhs), typed.args))
        found = self.context.get_function(function, _signature(function, typed.args))(self.builder, operands)
        return self.context.cast(self.builder, found, typed.return_type, kind)

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (item := self._item(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        found = load_item(self.context, self.builder, self.typeof(array.name), item)
        return self.context.cast(self.builder, found, self.typeof(array.name).dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (item := self._item(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        of_array, stored = self.typeof(array.name), self._cast_var(value, signature.args[2])
        stored = self.context.cast(self.builder, stored, signature.args[2], of_array.dtype)
        return store_item(self.context, self.builder, of_array, stored, item)

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        """Make its entry from Python. Unless it returns an array, it only borrows those that it is passed."""
        context = self.context.subtarget(enable_nrt=_holds_array(self.fndesc.restype))
        context.create_cpython_wrapper(self.library, self.fndesc, self.env, self.call_helper, release_gil)

    def incref(self, kind: Any, value: Any) -> None:
        if _holds_array(kind):
            super().incref(kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        if _holds_array(kind):
            super().decref(kind, value)

    def delvar(self, name: str) -> None:
        """Release a variable's arrays. One that has none needs no wiping."""
        if _holds_array(self.typeof(name)):
            super().delvar(name)

    def _item(self, array: Any, index: Any) -> Any:
        """Point to the number that an index picks from an array in C's order. Any other access gives None."""
        kind, of_index, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_tuple = isinstance(of_index, types.BaseTuple)
        of_axes = tuple(of_index) if is_tuple else (of_index,)
        if self.context.enable_boundscheck or not (
            type(kind) is types.Array
            and (kind.layout, kind.ndim) == ("C", len(of_axes))
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and of_axes
            and all(isinstance(each, types.Integer) for each in of_axes)
        ):
            return None
        field = self.context.data_model_manager[kind].get_field_position
        fields, given, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis, of_axis in enumerate(of_axes):
            place = builder.extract_value(given, axis) if is_tuple else given
            place = self.context.cast(builder, place, of_axis, types.intp)
            size = builder.extract_value(fields, [field("shape"), axis])
            if of_axis.signed and getattr(of_axis, "literal_value", -1) < 0:
                place = builder.select(cgutils.is_neg_int(builder, place), builder.add(place, size), place)
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        return builder.gep(builder.extract_value(fields, field("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):  # type: ignore[misc]
    _name, lowering_class = "ionowatch_lowering", _Lean


@register_pass(mutates_CFG=True, analysis_only=False)
class _Rewrites(typed_passes.NopythonRewrites):  # type: ignore[misc]
    _name = "ionowatch_rewrites"

    def run_pass(self, state: Any) -> Any:
        """Join operations on whole arrays, and look up fields by their names, if it has any of those."""
        has_names = any(isinstance(each, types.StringLiteral) for each in state.typemap.values())
        has_operations = any(
            isinstance(typed.return_type, types.Array)
            for expression, typed in state.calltypes.items()
            if getattr(expression, "op", "") in ("binop", "unary")
        )
        return (has_names or has_operations) and super().run_pass(state)


class LeanCompiler(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler, with cheaper passes, and without those that a kernel doesn't need."""

    def define_pipelines(self) -> Any:
        [pipeline], self.state.typingctx = super().define_pipelines(), _RememberingContext()
        own = {typed_passes.NativeLowering: _Lowering, typed_passes.NopythonRewrites: _Rewrites}
        has_closures = any(isinstance(each, CodeType) for each in self.state.func_id.code.co_consts)
        pipeline.passes = [
            (own.get(step, step), text)
            for step, text in pipeline.passes
            if has_closures or step is not InlineClosureLikes
        ]
        pipeline.finalize()
        return [pipeline]
