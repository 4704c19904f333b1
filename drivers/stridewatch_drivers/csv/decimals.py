"""Decimal text to the very float that Python would give, inside a kernel.

Up to 15 digits and a power of ten up to 22 are both exact floats, so one division rounds correctly
(Clinger 1990). Longer numbers are summed in two floats, good to about 29 digits (Dekker 1971). In the rare
case that this cannot decide the rounding, the kernel says so and Python is asked.
"""

from fractions import Fraction

import numpy as np

from stridewatch_core.arrays import Bytes
from stridewatch_drivers.csv.byte_kernels import byte_at, byte_kernel

ZERO, NINE, PLUS, MINUS, POINT, COMMA, SMALL_E = b"09+-.,e"
TO_SMALL = 0x20

_HEAD_DIGITS = 18  # as many as always fit in 64 bits
_FULL_HEAD = 10 ** (_HEAD_DIGITS - 1)
_LARGEST_EXACT = 2**53
_EXACT_POWER = 22
_LARGEST_POWER = 80
_DOUBT = 1e-27

_POWERS = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
_TENS = np.array([float(power) for power in _POWERS])
_TENS_REST = np.array([float(power - Fraction(float(power))) for power in _POWERS])


@byte_kernel
def read_decimal(text: Bytes, at: int, other_mark: int) -> tuple[float, int, bool]:
    """The number at `at` (NaN if there is none), where it ends, and whether its last bit is certain.

    The decimal mark is a point or `other_mark`. The text must end in a line feed.
    """
    byte = byte_at(text, at)
    sign = 1.0 - 2.0 * (byte == MINUS)
    first_digit = at + ((byte == MINUS) | (byte == PLUS))
    head, end = _append_digits(text, first_digit, 0)
    digits, power = end - first_digit, 0
    if (byte_at(text, end) == POINT) | (byte_at(text, end) == other_mark):
        first_decimal = end + 1
        head, end = _append_digits(text, first_decimal, head)
        digits, power = digits + end - first_decimal, first_decimal - end
    if digits == 0:
        return np.nan, at, True
    tail = tail_digits = 0
    # One more digit fits unless the first is a 9, and Unix time in ns needs it.
    if digits > _HEAD_DIGITS + (ZERO <= byte_at(text, first_digit) < NINE):
        head, tail, tail_digits, past_head = _split_digits(text, first_digit, end)
        power += past_head
    if byte_at(text, end) | TO_SMALL == SMALL_E:
        exponent, end = _read_exponent(text, end)
        power += exponent
    if head <= _LARGEST_EXACT and -_EXACT_POWER <= power <= 0:
        return sign * head / _TENS[np.uint64(_LARGEST_POWER - power)], end, True
    value, is_certain = _scale_long(head, power, tail, power - tail_digits)
    return sign * value, end, is_certain


@byte_kernel
def is_digit(byte: int) -> bool:
    return (byte - ZERO) & 0xFF < 10


@byte_kernel
def _append_digits(text: Bytes, at: int, number: int) -> tuple[int, int]:
    """With too many digits `number` overflows, and the caller must read them again."""
    while at + 4 <= len(text):
        four = _four_digits(text, at)
        if four < 0:
            break
        number = 10_000 * number + four
        at += 4
    while is_digit(byte_at(text, at)):
        number = 10 * number + (byte_at(text, at) - ZERO)
        at += 1
    return number, at


@byte_kernel
def _four_digits(text: Bytes, at: int) -> int:
    """The value of the next four bytes, tested and summed as one word, or -1 if any is no digit."""
    word = byte_at(text, at) | byte_at(text, at + 1) << 8
    word |= byte_at(text, at + 2) << 16 | byte_at(text, at + 3) << 24
    digits = word - 0x30303030
    if (digits | word + 0x46464646) & 0x80808080:
        return -1
    pairs = (10 * digits + (digits >> 8)) & 0x00FF00FF
    return 100 * (pairs & 0xFF) + (pairs >> 16)


@byte_kernel
def _split_digits(text: Bytes, first: int, stop: int) -> tuple[int, int, int, int]:
    """The first 18 significant digits, up to 18 more and their count, and the count of all past the 18."""
    head = tail = past_head = 0
    for at in range(first, stop):
        byte = byte_at(text, at)
        if not is_digit(byte):
            continue
        if head < _FULL_HEAD:
            head = 10 * head + (byte - ZERO)
        else:
            past_head += 1
            if past_head <= _HEAD_DIGITS:
                tail = 10 * tail + (byte - ZERO)
    return head, tail, min(past_head, _HEAD_DIGITS), past_head


@byte_kernel
def _read_exponent(text: Bytes, letter: int) -> tuple[int, int]:
    byte = byte_at(text, letter + 1)
    first_digit = letter + 1 + ((byte == MINUS) | (byte == PLUS))
    exponent, end = _append_digits(text, first_digit, 0)
    if end == first_digit:
        return 0, letter
    if end - first_digit > _HEAD_DIGITS:
        exponent = _FULL_HEAD
    return -exponent if byte == MINUS else exponent, end


@byte_kernel
def _scale_long(head: int, power: int, tail: int, tail_power: int) -> tuple[float, bool]:
    """head x 10^power + tail x 10^tail_power."""
    if tail_power < -_LARGEST_POWER or power > _LARGEST_POWER:
        return np.nan, False
    rounded, ten = float(head), _TENS[_LARGEST_POWER + power]
    product = rounded * ten
    head_high, head_low = _halves(rounded)
    ten_high, ten_low = _halves(ten)
    rest = head_high * ten_high - product + head_high * ten_low + head_low * ten_high + head_low * ten_low
    rest += rounded * _TENS_REST[_LARGEST_POWER + power] + (head - int(rounded)) * ten
    rest += tail * _TENS[_LARGEST_POWER + tail_power]
    doubt = product * _DOUBT
    return product + rest, product + (rest - doubt) == product + (rest + doubt)


@byte_kernel
def _halves(value: float) -> tuple[float, float]:
    """Two floats of 26 bits that add up to `value`, so that products of them are exact."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high
