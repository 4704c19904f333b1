"""Finding and adding up digits 32 bytes at a time, with no branch that depends on the text.

LLVM maps the vectors onto whatever the processor has. With the JIT off the plain functions here run, and they
define what the compiled ones must do. The caller sees to it that the 32 bytes lie within the text.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from stridewatch_core import Bytes

SPAN = 32
_ZERO, _NINE = b"09"


def non_digits(text: Bytes, at: int) -> int:
    """A bit for each of the 32 bytes from `at`, lowest first, that is set unless the byte is a digit."""
    return sum(1 << place for place in range(SPAN) if not _ZERO <= text[at + place] <= _NINE)


def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set. One must be."""
    return (bits & -bits).bit_length() - 1


def joined_digits(text: Bytes, stop: int, count: int, unbroken: int) -> int:
    """The number that `count` digits before `stop` spell, if it fits in 63 bits.

    The byte before the last `unbroken` of them is a decimal mark, and is stepped over.
    """
    places = (stop - back - (back > unbroken) for back in range(count, 0, -1))
    return int(bytes(text[place] for place in places))


_BYTES = ir.VectorType(ir.IntType(8), SPAN)
_WORD = ir.IntType(64)


def _load(builder: Any, text: Any, at: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(text, [at]), _BYTES.as_pointer()), align=1)


def _emit_non_digits(builder: Any, text: Any, at: Any) -> Any:
    values = builder.sub(_load(builder, text, at), _BYTES(_ZERO))
    flags = builder.icmp_unsigned(">", values, _BYTES(9))
    return builder.zext(builder.bitcast(flags, ir.IntType(SPAN)), _WORD)


def _emit_lowest_bit(builder: Any, bits: Any) -> Any:
    return builder.cttz(bits, ir.IntType(1)(1))


def _last_lanes(builder: Any, count: Any) -> Any:
    first_lane = builder.insert_element(_BYTES(None), builder.trunc(count, _BYTES.element), _WORD(0))
    counts = builder.shuffle_vector(first_lane, first_lane, ir.VectorType(ir.IntType(32), SPAN)(None))
    return builder.icmp_signed("<", _BYTES(list(reversed(range(SPAN)))), counts)


def _merge_neighbours(builder: Any, numbers: Any, digits_each: int) -> Any:
    """Half as many numbers, with twice the digits: 1, 2, 3, 4 become 12, 34."""
    bits = 8 * digits_each
    wider = ir.VectorType(ir.IntType(2 * bits), SPAN // (2 * digits_each))
    pairs = builder.bitcast(numbers, wider)
    firsts, seconds = builder.and_(pairs, wider(2**bits - 1)), builder.lshr(pairs, wider(bits))
    return builder.add(builder.mul(firsts, wider(10**digits_each)), seconds)


def _emit_joined_digits(builder: Any, text: Any, stop: Any, count: Any, unbroken: Any) -> Any:
    after_mark, before_mark = (_load(builder, text, builder.sub(stop, _WORD(SPAN + skip))) for skip in (0, 1))
    joined = builder.select(_last_lanes(builder, unbroken), after_mark, before_mark)
    numbers = builder.select(_last_lanes(builder, count), builder.sub(joined, _BYTES(_ZERO)), _BYTES(0))
    for digits_each in (1, 2, 4):
        numbers = _merge_neighbours(builder, numbers, digits_each)
    total = builder.extract_element(numbers, _WORD(1))
    for lane in (2, 3):
        total = builder.add(builder.mul(total, _WORD(10**8)), builder.extract_element(numbers, _WORD(lane)))
    return total


def _compile_as(function: Callable[..., int], emit: Callable[..., Any], *takes: Any) -> None:
    """Teach numba `function`. `emit` is given the address of the text, and whole numbers as 64 bits."""

    def typer(first: Any = None, second: Any = None, third: Any = None, fourth: Any = None) -> Any:
        return types.int64

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.int64)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *arguments)

    type_callable(function)(lambda _context: typer)
    lower_builtin(function, *takes)(lower)


_compile_as(non_digits, _emit_non_digits, types.Array, types.Integer)
_compile_as(lowest_bit, _emit_lowest_bit, types.Integer)
_compile_as(joined_digits, _emit_joined_digits, types.Array, types.Integer, types.Integer, types.Integer)
