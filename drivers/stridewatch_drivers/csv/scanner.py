"""The fast path through delimited text. A line with anything unusual is left for Python to read."""

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Bytes, Floats, Ints
from stridewatch_drivers.csv.byte_kernels import byte_at, byte_kernel
from stridewatch_drivers.csv.decimals import COMMA, POINT, TO_SMALL, is_digit, read_decimal
from stridewatch_drivers.files.limits import LARGEST_VALUE

LINE_FEED, RETURN, SPACE, QUOTE, COLON, SMALL_N, SMALL_A = b'\n\r ":na'

# What a column is for. Roles 0, 1 and 2 are the axes.
TIME_AS_NUMBER, TIME_AS_TEXT, UNUSED = 3, 4, 5
# What became of a line. Of a time as text only the seconds are read; NEW_MINUTE says that the rest changed.
READ, NEW_MINUTE, BLANK, UNUSUAL = 0, 1, 2, 3


@byte_kernel
def scan_lines(
    text: Bytes, separator: int, roles: Ints, times: Floats, xyz: Floats, states: NDArray[np.int8], ends: Ints
) -> None:
    """Fill one entry of each output for each line. `ends` gets the index of the line's line feed."""
    at = 0
    minute = -1
    for line in range(len(states)):
        state = READ
        end = _scan_plain_line(text, at, separator, roles, times, xyz, line) if minute == -1 else -1
        if end < 0:
            state, end, this_minute = _scan_any_line(text, at, separator, roles, times, xyz, line)
            if state == READ and this_minute not in (-1, minute):
                state = NEW_MINUTE
            if state != BLANK:
                minute = -1 if state == UNUSUAL else this_minute
        while byte_at(text, end) != LINE_FEED:
            end += 1
        states[line], ends[line] = state, end
        at = end + 1


@byte_kernel
def _scan_plain_line(
    text: Bytes, at: int, separator: int, roles: Ints, times: Floats, xyz: Floats, line: int
) -> int:
    """Read a line of bare numbers, as most are. Return where its last one ends, or -1 if it is not such."""
    times[line] = np.nan
    other_mark = POINT if separator == COMMA else COMMA
    for column in range(len(roles)):
        value, end, is_certain = read_decimal(text, at, other_mark)
        role = roles[column]
        if end == at or role == TIME_AS_TEXT:
            return -1
        if role == TIME_AS_NUMBER:
            times[line] = value
        elif role != UNUSED:
            xyz[line, role] = value
            if not is_certain or abs(value) > LARGEST_VALUE:
                return -1
        if byte_at(text, end) != separator:
            return end if column == len(roles) - 1 and _is_line_end(text, end) else -1
        at = end + 1
    return -1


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
            if role == TIME_AS_NUMBER:
                times[line] = value
            elif is_certain and not abs(value) > LARGEST_VALUE:
                xyz[line, role] = value
            else:
                return UNUSUAL, at, minute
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
    """The seconds of a stamp such as `2026-09-01 07:30:15.250Z`, its end, and a hash of all else in it."""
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
