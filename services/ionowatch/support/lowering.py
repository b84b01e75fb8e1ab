"""Turns a kernel into LLVM's instructions with less work than numba would, and into fewer of them.

Every later step of compiling pays for each instruction. This rests on private parts of numba.
"""

from functools import cache
from typing import Any

import numba
from numba.core import cgutils, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.core.ir import UNDEFINED
from numba.core.registry import cpu_target
from numba.np.arrayobj import load_item, store_item

types: Any = numba.types
_type_of = cache(cpu_target.typing_context.resolve_value_type)


class RememberingContext:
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

    def delvar(self, name: str) -> None:
        """Release a variable's arrays. One that has none needs no wiping."""
        if self.context.data_model_manager[self.typeof(name)].contains_nrt_meminfo():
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
class LeanLowering(typed_passes.BaseNativeLowering):  # type: ignore[misc]
    """Takes the place of numba's pass NativeLowering."""

    _name, lowering_class = "ionowatch_lowering", _Lean
