"""Lets kernels read and write eight bytes of text at once. They must see to it that all eight are there."""

from typing import Any

import numba
from llvmlite import ir
from numba.core.extending import intrinsic

types: Any = numba.types

SPAN = 64  # bytes that `places_of` looks at

_WORD = ir.IntType(64)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    text = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(text.data, [arguments[1]]), _WORD.as_pointer())


def _is_text(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.uint8, 1, "C")


def _read_word(_: Any, text: Any, at: Any) -> Any:
    """The bytes from `at` on as a signed number, with the first the lowest."""

    def build(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=1)

    return (types.int64(text, types.int64), build) if _is_text(text) else None


def _write_word(_: Any, text: Any, at: Any, word: Any) -> Any:
    """Undo `_read_word`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return (types.none(text, types.int64, types.int64), build) if _is_text(text) else None


def _places_of(_: Any, text: Any, at: Any, letter: Any) -> Any:
    """A bit for each of the SPAN bytes from `at` on, which is set if that is the letter."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), SPAN)
        address = builder.bitcast(_address(context, builder, signature, arguments), kind.as_pointer())
        wanted = ir.Constant(kind, [letter.literal_value] * SPAN)
        return builder.bitcast(builder.icmp_unsigned("==", builder.load(address, align=1), wanted), _WORD)

    is_constant = isinstance(letter, types.IntegerLiteral)
    return (types.int64(text, types.int64, letter), build) if _is_text(text) and is_constant else None


def _instruction(name: str, *constants: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, name)(*arguments, *constants)

    return intrinsic(lambda _, word: (types.int64(types.int64), build))


read_word: Any = intrinsic(_read_word)
write_word: Any = intrinsic(_write_word)
places_of: Any = intrinsic(prefer_literal=True)(_places_of)
trailing_zeros = _instruction("cttz", ir.IntType(1)(0))
reversed_bytes = _instruction("bswap")
count_ones = _instruction("ctpop")
leading_zeros = _instruction("ctlz", ir.IntType(1)(0))
