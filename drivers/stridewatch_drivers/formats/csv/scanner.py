"""The fast path through delimited text. A line with anything unusual is left for Python to read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stridewatch_core import Bytes, Floats, Ints
from stridewatch_drivers.formats.csv.decimals import (
    COMMA,
    POINT,
    TO_SMALL,
    byte_at,
    byte_kernel,
    byte_loop,
    is_digit,
    plain_value,
    read_decimal,
    read_plain_digits,
)
from stridewatch_drivers.formats.limits import MAX_VALUE

LINE_FEED, RETURN, SPACE, QUOTE, COLON, SMALL_N, SMALL_A = b'\n\r ":na'

# What a column is for. Roles 0, 1 and 2 are the axes.
TIME_AS_NUMBER, TIME_AS_TEXT, UNUSED = 3, 4, 5
# What became of a line. Of a time as text only the seconds are read; NEW_MINUTE says that the rest changed.
READ, NEW_MINUTE, BLANK, UNUSUAL = 0, 1, 2, 3


# After a line that is not plain, the next few are seldom worth trying as such.
_LINES_BEFORE_RETRY = 8
_COUNTED_AT_ONCE = 128  # a count of so many fits in a byte, so a vector holds many counts
_PLAIN_LINES_AT_ONCE = 128  # few enough for their digits to stay in the nearest cache

States = NDArray[np.int8]


class ScannedLines(NamedTuple):
    """What the scanner made of each line. `ends` has the index of its line feed."""

    times: Floats
    xyz: Floats
    states: States
    ends: Ints


def scan_lines(piece: bytes, separator: str, roles: Ints) -> ScannedLines:
    """Read the numbers in a piece of whole lines. `roles` says what each column is for."""
    text = np.frombuffer(piece, np.uint8)
    count = _count_lines(text)
    scan = ScannedLines(
        np.empty(count), np.empty((count, 3)), np.empty(count, np.int8), np.empty(count, np.int64)
    )
    digits = np.zeros((_PLAIN_LINES_AT_ONCE, UNUSED + 1, 2), np.int64)
    _scan_lines(text, ord(separator), roles, digits, *scan)
    return scan


@byte_loop
def _count_lines(text: Bytes) -> int:
    count = 0
    whole = len(text) - len(text) % _COUNTED_AT_ONCE
    for first in range(0, whole, _COUNTED_AT_ONCE):
        few = np.uint8(0)
        for offset in range(_COUNTED_AT_ONCE):
            few = np.uint8(few + (byte_at(text, first + offset) == LINE_FEED))
        count += int(few)
    for at in range(whole, len(text)):
        count += byte_at(text, at) == LINE_FEED
    return count


@byte_loop
def _scan_lines(
    text: Bytes,
    separator: int,
    roles: Ints,
    digits: Ints,
    times: Floats,
    xyz: Floats,
    states: States,
    ends: Ints,
) -> None:
    at = first = int(np.int64(0))  # For a literal 0, numba would compile the callees twice.
    minute = -1
    while first < len(states):
        most = min(len(digits), len(states) - first)
        count, at = _read_plain_lines(text, at, separator, roles, digits, ends, first, most)
        _convert_plain_lines(digits, times, xyz, states, first, count)
        first += count
        stop = first if count == most else min(first + _LINES_BEFORE_RETRY, len(states))
        for line in range(first, stop):
            state, end, this_minute = _scan_any_line(text, at, separator, roles, times, xyz, line)
            if state == READ and this_minute not in (-1, minute):
                state = NEW_MINUTE
            if state != BLANK:
                minute = -1 if state == UNUSUAL else this_minute
            while byte_at(text, end) != LINE_FEED:
                end += 1
            states[line], ends[line] = state, end
            at = end + 1
        first = stop


@byte_loop
def _read_plain_lines(
    text: Bytes, start: int, separator: int, roles: Ints, digits: Ints, ends: Ints, first: int, most: int
) -> tuple[int, int]:
    """Read lines of bare numbers, as most are, until one is not. Return their count and the next one's start.

    `digits` gets a head and a power for each line and role.
    """
    other_mark = POINT if separator == COMMA else COMMA
    for count in range(most):
        end = start - 1
        for column in range(len(roles)):
            if column and byte_at(text, end) != separator:
                return count, start
            at, role = end + 1, np.uint64(roles[column])
            head, power, end = read_plain_digits(text, at, other_mark)
            if end == at or role == TIME_AS_TEXT:
                return count, start
            digits[count, role, 0], digits[count, role, 1] = head, power
        if byte_at(text, end) != LINE_FEED:
            if not _is_line_end(text, end):
                return count, start
            end += 1
        ends[first + count] = end
        start = end + 1
    return most, start


@byte_loop
def _convert_plain_lines(
    digits: Ints, times: Floats, xyz: Floats, states: States, first: int, count: int
) -> None:
    """Turn heads and powers into floats. In a loop of their own, the processor works on many at once."""
    for row in range(count):
        line = np.uint64(first + row)
        times[line], is_usual = plain_value(digits[row, TIME_AS_NUMBER, 0], digits[row, TIME_AS_NUMBER, 1])
        for axis in range(3):
            value, is_certain = plain_value(digits[row, axis, 0], digits[row, axis, 1])
            xyz[line, axis] = value
            is_usual &= is_certain & (abs(value) <= MAX_VALUE)
        states[line] = READ if is_usual else UNUSUAL


@byte_kernel
def _scan_any_line(
    text: Bytes, at: int, separator: int, roles: Ints, times: Floats, xyz: Floats, line: int
) -> tuple[int, int, int]:
    """Read a line with quotes, padding, text or empty cells: its state, how far we got, and its minute."""
    times[line] = np.nan
    minute = -1
    at = _past_spaces(text, at)
    if _is_line_end(text, at):
        return BLANK, at, minute
    column = 0
    while True:
        role = roles[column] if column < len(roles) else UNUSED
        is_quoted = byte_at(text, at) == QUOTE
        closer = QUOTE if is_quoted else separator
        at = start = at + is_quoted
        if role == UNUSED:
            while not _ends_cell(byte_at(text, at), closer):
                at += 1
            if column >= len(roles) and at > start:
                return UNUSUAL, at, minute
        elif role == TIME_AS_TEXT:
            times[line], at, minute = _read_seconds(text, at, closer)
        else:
            value, at, is_certain = read_decimal(text, at, POINT if closer == COMMA else COMMA)
            at = _past_nan(text, at) if at == start else at
            if not is_certain or (role != TIME_AS_NUMBER and abs(value) > MAX_VALUE):
                return UNUSUAL, at, minute
            if role == TIME_AS_NUMBER:
                times[line] = value
            else:
                xyz[line, role] = value
        at += is_quoted and byte_at(text, at) == QUOTE
        at = at if separator == SPACE else _past_spaces(text, at)
        column += 1
        if byte_at(text, at) != separator:
            return READ if column >= len(roles) and _is_line_end(text, at) else UNUSUAL, at, minute
        at = _past_spaces(text, at + 1)


@byte_kernel
def _past_spaces(text: Bytes, at: int) -> int:
    while byte_at(text, at) == SPACE:
        at += 1
    return at


@byte_kernel
def _ends_cell(byte: int, closer: int) -> bool:
    return (byte == closer) | (byte == LINE_FEED) | (byte == RETURN)


@byte_kernel
def _is_line_end(text: Bytes, at: int) -> bool:
    return bool(
        byte_at(text, at) == LINE_FEED or (byte_at(text, at) == RETURN and byte_at(text, at + 1) == LINE_FEED)
    )


@byte_kernel
def _past_nan(text: Bytes, at: int) -> int:
    """Steps over NA or NaN, in either case."""
    if byte_at(text, at) | TO_SMALL != SMALL_N or byte_at(text, at + 1) | TO_SMALL != SMALL_A:
        return at
    return at + 3 if byte_at(text, at + 2) | TO_SMALL == SMALL_N else at + 2


@byte_kernel
def _read_seconds(text: Bytes, at: int, closer: int) -> tuple[float, int, int]:
    """Read a stamp such as `2026-09-01 07:30:15.250Z`: its seconds, its end, and a hash of all else in it."""
    seconds = 0.0
    minute = colons = 0
    while not _ends_cell(byte_at(text, at), closer):
        byte = byte_at(text, at)
        minute = (minute * 33 + byte) & (2**56 - 1)
        at += 1
        colons += byte == COLON
        if byte == COLON and colons == 2 and is_digit(byte_at(text, at)):
            seconds, at, _ = read_decimal(text, at, POINT if closer == COMMA else COMMA)
            if byte_at(text, at) == COLON:
                milliseconds, at, _ = read_decimal(text, at + 1, POINT)
                seconds += milliseconds / 1000
    # Stamps with dots for colons differ in every row, so Python reads each of them whole.
    return seconds, at, minute
