"""The fast path through delimited text. A line with anything unusual is left for Python to read."""

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.jit import kernel
from stridewatch_drivers.files.decimals import COMMA, NINE, POINT, ZERO, Bytes, read_decimal

LINE_FEED, RETURN, SPACE, QUOTE, COLON, SMALL_N, SMALL_A = b'\n\r ":na'
_TO_SMALL = 0x20

# What a column is for. Roles 0, 1 and 2 are the axes.
TIME_AS_NUMBER, TIME_AS_TEXT, UNUSED = 3, 4, 5
# What became of a line. Of a time as text only the seconds are read; NEW_MINUTE says that the rest changed.
READ, NEW_MINUTE, BLANK, UNUSUAL = 0, 1, 2, 3


@kernel
def scan_lines(
    text: Bytes, separator: int, roles: Ints, times: Floats, xyz: Floats, states: NDArray[np.int8], ends: Ints
) -> None:
    """Fill one entry of each output for each line. `ends` gets the index of the line's line feed."""
    at = 0
    minute = -1
    for line in range(len(states)):
        times[line] = np.nan
        while text[at] == SPACE:
            at += 1
        state = BLANK if _is_line_end(text, at) else READ
        column = 0
        while state <= NEW_MINUTE:
            role = roles[column] if column < len(roles) else UNUSED
            while text[at] == SPACE:
                at += 1
            start = at
            is_quoted = text[at] == QUOTE
            closer = QUOTE if is_quoted else separator
            at += is_quoted
            if role == UNUSED:
                while text[at] != closer and text[at] != LINE_FEED and text[at] != RETURN:
                    at += 1
                if column >= len(roles) and at > start:
                    state = UNUSUAL
            elif role == TIME_AS_TEXT:
                times[line], at, this_minute = _read_seconds(text, at, closer)
                if this_minute != minute:
                    state, minute = NEW_MINUTE, this_minute
            else:
                value, at, is_certain = read_decimal(text, at, POINT if closer == COMMA else COMMA)
                if at == start:
                    at = _past_nan(text, at)
                if role == TIME_AS_NUMBER:
                    times[line] = value
                else:
                    xyz[line, role] = value
                    if not is_certain:
                        state = UNUSUAL
            if is_quoted and text[at] == QUOTE:
                at += 1
            while text[at] == SPACE and separator != SPACE:
                at += 1
            column += 1
            if text[at] != separator:
                if column < len(roles) or not _is_line_end(text, at):
                    state = UNUSUAL
                break
            at += 1
        while text[at] != LINE_FEED:
            at += 1
        if state == UNUSUAL:
            minute = -1
        states[line], ends[line] = state, at
        at += 1


@kernel
def _is_line_end(text: Bytes, at: int) -> bool:
    return bool(text[at] == LINE_FEED or (text[at] == RETURN and text[at + 1] == LINE_FEED))


@kernel
def _past_nan(text: Bytes, at: int) -> int:
    """Steps over NA or NaN, in either case."""
    if text[at] | _TO_SMALL != SMALL_N or text[at + 1] | _TO_SMALL != SMALL_A:
        return at
    return at + 3 if text[at + 2] | _TO_SMALL == SMALL_N else at + 2


@kernel
def _read_seconds(text: Bytes, at: int, closer: int) -> tuple[float, int, int]:
    """The seconds of a stamp such as `2026-09-01 07:30:15.250Z`, its end, and a hash of all else in it."""
    seconds = 0.0
    minute = colons = 0
    while text[at] != closer and text[at] != LINE_FEED and text[at] != RETURN:
        byte = int(text[at])
        minute = (minute * 33 + byte) & (2**56 - 1)
        at += 1
        colons += byte == COLON
        if byte == COLON and colons == 2 and ZERO <= text[at] <= NINE:
            seconds, at, _ = read_decimal(text, at, POINT if closer == COMMA else COMMA)
            if text[at] == COLON:
                milliseconds, at, _ = read_decimal(text, at + 1, POINT)
                seconds += milliseconds / 1000
    # Stamps with dots for colons differ in every row, so Python reads each of them whole.
    return seconds, at, minute
