"""Decimal text to the very float that Python would give, inside a kernel.

Up to 15 digits and a power of ten up to 22 are both exact floats, so one division rounds correctly
(Clinger 1990). Longer numbers are summed in two floats, good to about 29 digits (Dekker 1971). In the rare
case that this cannot decide the rounding, the kernel says so and Python is asked.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.jit import kernel

Bytes = NDArray[np.uint8]

ZERO, NINE, PLUS, MINUS, POINT, COMMA, SMALL_E, CAPITAL_E = b"09+-.,eE"

_FULL = 10**14  # a sum this large holds 15 digits
_EXACT_POWER = 22
_LARGEST_POWER = 80
_DOUBT = 1e-27

_POWERS = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
_TENS = np.array([float(power) for power in _POWERS])
_TENS_REST = np.array([float(power - Fraction(float(power))) for power in _POWERS])


@kernel
def read_decimal(text: Bytes, at: int, other_mark: int) -> tuple[float, int, bool]:
    """The number at `at` (NaN if there is none), where it ends, and whether its last bit is certain.

    The decimal mark is a point or `other_mark`. The text must end in a line feed.
    """
    start = at
    sign = -1.0 if text[at] == MINUS else 1.0
    if text[at] == MINUS or text[at] == PLUS:
        at += 1
    # The number is head x 10^power, followed by the digits of tail.
    head = tail = power = tail_digits = marks = 0
    first_digit = at
    while True:
        byte = int(text[at])
        if ZERO <= byte <= NINE:
            if head < _FULL:
                head = 10 * head + (byte - ZERO)
                power -= marks
            else:
                power += 1 - marks
                if tail_digits < 15:
                    tail = 10 * tail + (byte - ZERO)
                    tail_digits += 1
        elif marks == 0 and (byte == POINT or byte == other_mark):  # noqa: SIM109
            marks = 1
        else:
            break
        at += 1
    if at - first_digit == marks:
        return np.nan, start, True
    if text[at] == SMALL_E or text[at] == CAPITAL_E:
        exponent, at = _read_exponent(text, at)
        power += exponent
    if tail == 0 and -_EXACT_POWER <= power <= 0:
        return sign * head / _TENS[_LARGEST_POWER - power], at, True
    value, is_certain = _scale_long(float(head), power, float(tail), power - tail_digits)
    return sign * value, at, is_certain


@kernel
def _read_exponent(text: Bytes, letter: int) -> tuple[int, int]:
    at = letter + 1
    sign = -1 if text[at] == MINUS else 1
    if text[at] == MINUS or text[at] == PLUS:
        at += 1
    if not ZERO <= text[at] <= NINE:
        return 0, letter
    exponent = 0
    while ZERO <= text[at] <= NINE:
        exponent = min(10 * exponent + (int(text[at]) - ZERO), 10**9)
        at += 1
    return sign * exponent, at


@kernel
def _scale_long(head: float, power: int, tail: float, tail_power: int) -> tuple[float, bool]:
    if tail_power < -_LARGEST_POWER or power > _LARGEST_POWER:
        return np.nan, False
    ten = _TENS[_LARGEST_POWER + power]
    product = head * ten
    head_high, head_low = _halves(head)
    ten_high, ten_low = _halves(ten)
    rest = head_high * ten_high - product + head_high * ten_low + head_low * ten_high + head_low * ten_low
    rest += head * _TENS_REST[_LARGEST_POWER + power] + tail * _TENS[_LARGEST_POWER + tail_power]
    doubt = product * _DOUBT
    return product + rest, product + (rest - doubt) == product + (rest + doubt)


@kernel
def _halves(value: float) -> tuple[float, float]:
    """Two floats of 26 bits that add up to `value`, so that products of them are exact."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high
