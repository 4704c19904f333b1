"""Fill: rows that an export made up for time in which nothing was recorded."""

from collections.abc import Iterable, Iterator

import numpy as np

from stridewatch_core import Bools, Floats
from stridewatch_drivers.formats.timing.rows import Rows, with_margins


def without_fill(chunks: Iterable[Rows], rate_hz: float, *, repeats: bool) -> Iterator[Rows]:
    """Drop each run of zeros of a second or more.

    With `repeats`, also drop each second, counted from the first row, that only repeats the sample before it.
    That is how ActiGraph's software fills the time for which a device slept.
    """
    second = round(rate_hz)
    for rows, turn in with_margins(chunks, second):
        is_fill = _in_long_zero_run(rows.xyz, second)
        if repeats:
            is_fill |= _in_repeated_second(rows.xyz, second)
        yield rows[turn].without(is_fill[turn])


def _in_long_zero_run(xyz: Floats, second: int) -> Bools:
    is_fill = np.zeros(len(xyz), dtype=np.bool_)
    if xyz[::second].any(axis=1).all():
        return is_fill
    is_zero = (xyz[:, 0] == 0) & (xyz[:, 1] == 0) & (xyz[:, 2] == 0)
    runs = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in runs[runs[:, 1] - runs[:, 0] >= second]:
        is_fill[first:stop] = True
    return is_fill


def _in_repeated_second(xyz: Floats, second: int) -> Bools:
    whole = len(xyz) // second * second
    is_unchanged = np.zeros((len(xyz), 3), dtype=np.bool_)
    is_unchanged[1:] = xyz[1:] == xyz[:-1]
    is_fill = np.zeros(len(xyz), dtype=np.bool_)
    is_fill[:whole] = is_unchanged[:whole].reshape(-1, 3 * second).all(axis=1).repeat(second)
    return is_fill
