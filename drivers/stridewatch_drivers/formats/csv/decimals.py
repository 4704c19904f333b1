"""Decimal text to the very float that Python would give, inside a kernel.

A number is read as a whole number of up to 19 digits, its head, times a power of ten. Up to 15 digits and a
power up to 22 are both exact floats, so one division rounds correctly (Clinger 1990). A longer head is
multiplied in two parts, which together are good to 75 bits (after Dekker 1971). Where that cannot decide the
rounding, as for one measured value in some millions, the kernel says so and Python is asked.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from stridewatch_core import Bytes, Function, compiled

SPAN = 32
_BYTES = ir.VectorType(ir.IntType(8), SPAN)
_WORD = ir.IntType(64)
ZERO, NINE, PLUS, MINUS, POINT, COMMA, SMALL_E = b"09+-.,e"
TO_SMALL = 0x20
_SAFE_DIGITS = 18  # as many as always fit in 63 bits
_FULL_HEAD = 9 * 10**17  # below this, one more fits
_MAX_EXACT = 2**53
_EXACT_POWER = 22
_MAX_POWER = 80
_RELATIVE_ERROR = 2.0**-75
_SPLITTER = 2.0**27 + 1  # cuts a float to 26 bits, so that the product of two is exact


def byte_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and is inlined into its callers.

    Counting references to the buffer at each call would take longer than reading a number does.
    """
    return compiled(function, forceinline=True, _nrt=False)


def byte_loop(function: Function) -> Function:
    """Like `byte_kernel`, but a function of its own, with the registers to itself."""
    return compiled(function, _nrt=False)


@byte_kernel
def byte_at(text: Bytes, at: int) -> int:
    """`text[at]`, without the check for a negative index."""
    return int(text[np.uint64(at)])


# The next three functions find and add up digits 32 bytes at a time, with no branch that depends on the text.
# The caller sees to it that those bytes lie within the text. With the JIT off they run as they are written,
# which defines what the LLVM vector code below them must do.


def non_digits(text: Bytes, at: int) -> int:
    """A bit for each of the 32 bytes from `at`, lowest first, that is set unless the byte is a digit."""
    return sum(1 << place for place in range(SPAN) if not ZERO <= text[at + place] <= NINE)


def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set. One must be."""
    return (bits & -bits).bit_length() - 1


def joined_digits(text: Bytes, stop: int, count: int, unbroken: int) -> int:
    """The number that `count` digits before `stop` spell, if it fits in 63 bits.

    The byte before the last `unbroken` of them is a decimal mark, and is stepped over.
    """
    places = (stop - back - (back > unbroken) for back in range(count, 0, -1))
    return int(bytes(text[place] for place in places))


def _load(builder: Any, text: Any, at: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(text, [at]), _BYTES.as_pointer()), align=1)


def _emit_non_digits(builder: Any, text: Any, at: Any) -> Any:
    values = builder.sub(_load(builder, text, at), _BYTES(ZERO))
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
    numbers = builder.select(_last_lanes(builder, count), builder.sub(joined, _BYTES(ZERO)), _BYTES(0))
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


_POWERS = [Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1)]
_TENS = np.array([float(power) for power in _POWERS])
_TENS_HIGH = _TENS * _SPLITTER - (_TENS * _SPLITTER - _TENS)
_TENS_LOW = np.array([float(power - Fraction(high)) for power, high in zip(_POWERS, _TENS_HIGH, strict=True)])


@byte_kernel
def read_decimal(text: Bytes, at: int, other_mark: int) -> tuple[float, int, bool]:
    """The number at `at` (NaN if there is none), where it ends, and whether its last bit is certain.

    The decimal mark is a point or `other_mark`. The text must end in a line feed.
    """
    byte = byte_at(text, at)
    has_sign = int((byte == MINUS) | (byte == PLUS))
    head, count, power, end = _read_at_once(text, at, has_sign, other_mark)
    tail = 0.0
    if count == 0:
        head, tail, count, power, end = _read_bytewise(text, at + has_sign, other_mark)
        if count == 0:
            return np.nan, at, True
    if byte_at(text, end) | TO_SMALL == SMALL_E:
        exponent, end = _read_exponent(text, end)
        power += exponent
    value, is_certain = _scale(head, tail, power)
    return (1 - 2 * (byte == MINUS)) * value, end, is_certain


@byte_kernel
def read_plain_digits(text: Bytes, at: int, other_mark: int) -> tuple[int, int, int]:
    """The first half of `read_decimal` for a number such as -1.25: its signed head, its power and its end.

    A minus sign inverts the head's bits, which keeps that of -0.0. The end is `at` if there is no such number
    or it is near an end of the text, and comes before any exponent.
    """
    is_negative = int(byte_at(text, at) == MINUS)
    head, count, power, end = _read_at_once(text, at, is_negative, other_mark)
    return head ^ -is_negative, power, end if count else at


@byte_kernel
def plain_value(signed_head: int, power: int) -> tuple[float, bool]:
    """The second half: the number, and whether its last bit is certain."""
    sign = signed_head >> 63
    value, is_certain = _scale(signed_head ^ sign, 0.0, power)
    return (sign | 1) * value, is_certain


@byte_kernel
def is_digit(byte: int) -> bool:
    return (byte - ZERO) & 0xFF < 10


@byte_kernel
def _read_at_once(text: Bytes, at: int, has_sign: int, other_mark: int) -> tuple[int, int, int, int]:
    """The head, its count of digits, its power and its end. The count is 0 where this way cannot tell."""
    if not SPAN < at < len(text) - SPAN - 1:
        return 0, 0, 0, 0
    stops = (non_digits(text, at) ^ has_sign) | 3 << SPAN
    first, mark = at + has_sign, at + lowest_bit(stops)
    if byte_at(text, mark) == POINT or byte_at(text, mark) == other_mark:
        end = at + lowest_bit(stops & (stops - 1))
        count, decimals = end - first - 1, end - mark - 1
        if _fits(text, first, count):
            return joined_digits(text, end, count, decimals), count, -decimals, end
    elif _fits(text, first, mark - first):
        return joined_digits(text, mark, mark - first, SPAN), mark - first, 0, mark
    return 0, 0, 0, 0


@byte_kernel
def _fits(text: Bytes, first: int, count: int) -> bool:
    """One more digit than is safe fits unless the first is a 9, and Unix time in ns needs it."""
    return 0 < count <= _SAFE_DIGITS or (count == _SAFE_DIGITS + 1 and ZERO <= byte_at(text, first) < NINE)


@byte_kernel
def _read_bytewise(text: Bytes, at: int, other_mark: int) -> tuple[int, float, int, int, int]:
    """Like `_read_at_once` for any number, with the digits that the head has no room for as a fraction."""
    head = count = power = has_mark = 0
    tail, weight = 0.0, 0.1
    while True:
        byte = byte_at(text, at)
        if is_digit(byte):
            count += 1
            power -= has_mark
            if head < _FULL_HEAD:
                head = 10 * head + (byte - ZERO)
            else:
                tail += weight * (byte - ZERO)
                weight = max(weight / 10, _RELATIVE_ERROR)  # never 0: a last 1 may break a tie
                power += 1
        elif not has_mark and (byte == POINT) | (byte == other_mark):
            has_mark = 1
        else:
            return head, tail, count, power, at
        at += 1


@byte_kernel
def _read_exponent(text: Bytes, letter: int) -> tuple[int, int]:
    byte = byte_at(text, letter + 1)
    first_digit = end = letter + 1 + ((byte == MINUS) | (byte == PLUS))
    exponent = 0
    while is_digit(byte_at(text, end)):
        exponent = min(10 * exponent + (byte_at(text, end) - ZERO), _FULL_HEAD)
        end += 1
    return -exponent if byte == MINUS else exponent, end if end > first_digit else letter


@byte_kernel
def _scale(head: int, tail: float, power: int) -> tuple[float, bool]:
    """(head + tail) x 10^power, and whether its last bit is certain."""
    if head <= _MAX_EXACT and -_EXACT_POWER <= power <= 0:
        return head / _TENS[np.uint64(_MAX_POWER - power)], True
    if power == 0 and tail == 0:
        return float(head), True
    if abs(power) > _MAX_POWER:
        return np.nan, False
    entry = np.uint64(_MAX_POWER + power)
    spread = head * _SPLITTER
    high = spread - (spread - head)
    exact = high * _TENS_HIGH[entry]
    rest = (head - int(high) + tail) * _TENS_HIGH[entry] + head * _TENS_LOW[entry]
    # Whole numbers of this size are worked exactly. Stamps in ns often lie just halfway between two floats.
    margin = 0.0 if power > 0 and tail == 0 and exact * _RELATIVE_ERROR < 1 else exact * _RELATIVE_ERROR
    at_most = exact + (rest + margin)
    return at_most, at_most == exact + (rest - margin)
