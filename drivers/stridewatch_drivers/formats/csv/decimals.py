"""Decimal text to the very float that Python would give, inside a kernel.

A number is read as a whole number of up to 19 digits, its head, times a power of ten. Up to 15 digits and a
power up to 22 are both exact floats, so one division rounds correctly (Clinger 1990). A longer head is
multiplied in two parts, which together are good to 75 bits (after Dekker 1971). Where that cannot decide the
rounding, as for one measured value in some millions, the kernel says so and Python is asked.
"""

from fractions import Fraction

import numpy as np

from stridewatch_core import Bytes
from stridewatch_drivers.formats.csv.byte_kernels import byte_at, byte_kernel
from stridewatch_drivers.formats.csv.digits import SPAN, joined_digits, lowest_bit, non_digits

ZERO, NINE, PLUS, MINUS, POINT, COMMA, SMALL_E = b"09+-.,e"
TO_SMALL = 0x20

_SAFE_DIGITS = 18  # as many as always fit in 63 bits
_FULL_HEAD = 9 * 10**17  # below this, one more fits
_LARGEST_EXACT = 2**53
_EXACT_POWER = 22
_LARGEST_POWER = 80
_DOUBT = 2.0**-75
_SPLITTER = 2.0**27 + 1  # cuts a float to 26 bits, so that the product of two is exact

_POWERS = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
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
                weight = max(weight / 10, _DOUBT)  # never 0: a last 1 may break a tie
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
    if head <= _LARGEST_EXACT and -_EXACT_POWER <= power <= 0:
        return head / _TENS[np.uint64(_LARGEST_POWER - power)], True
    if power == 0 and tail == 0:
        return float(head), True
    if abs(power) > _LARGEST_POWER:
        return np.nan, False
    entry = np.uint64(_LARGEST_POWER + power)
    spread = head * _SPLITTER
    high = spread - (spread - head)
    exact = high * _TENS_HIGH[entry]
    rest = (head - int(high) + tail) * _TENS_HIGH[entry] + head * _TENS_LOW[entry]
    # Whole numbers of this size are worked exactly. Stamps in ns often lie just halfway between two floats.
    doubt = 0.0 if power > 0 and tail == 0 and exact * _DOUBT < 1 else exact * _DOUBT
    at_most = exact + (rest + doubt)
    return at_most, at_most == exact + (rest - doubt)
