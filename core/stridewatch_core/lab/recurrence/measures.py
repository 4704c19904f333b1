"""Recurrence quantification (Webber and Zbilut), a row of the plot at a time."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from stridewatch_core.arrays import Floats, Ints, whole_number
from stridewatch_core.jit import kernel
from stridewatch_core.lab.recurrence.pairs import Pairs, RadiusOf, embed_pairs, squared_reach
from stridewatch_core.lab.state_space import Tree, build_tree, points_within

_TREND_SHARE_OF_DIAGONALS = 0.9
_TREND_SAMPLES = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Recurrence:
    """The measures of a recurrence plot. One that has no points or lines to describe is NaN.

    Attributes:
        rate: The share, 0 to 1, of the pairs outside the Theiler window that recur.
        determinism: The share of those that lie on diagonal lines of `min_line` or more.
        longest_line, mean_line: Of those lines, in samples; the longest is 0 if there is none.
        entropy: The Shannon entropy of their lengths, in nats.
        trend: The change in rate per 1,000 samples from the main diagonal, the farthest tenth left out.
        laminarity, trapping_time: The share of points on vertical lines, and those lines' mean length. No
            Theiler window applies, since lingering in one state is what these two measure.
        curve: `curve[k]` is the number of diagonal lines of k points, in the whole plot.
        radius: In the series' unit.
    """

    rate: float
    determinism: float
    longest_line: int
    mean_line: float
    entropy: float
    trend: float
    laminarity: float
    trapping_time: float
    curve: Ints = field(repr=False)
    radius: float
    dimension: int
    delay: int
    theiler: int
    min_line: int
    unit: str = "shares from 0 to 1, lines in samples, entropy in nats"


def recurrence(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    dimension: int,
    delay: int,
    radius: float,
    theiler: int = 0,
    radius_of: RadiusOf | None = None,
    min_line: int = 2,
) -> Recurrence:
    """Quantify the recurrence of x, or its cross-recurrence with y.

    Two delay vectors recur when their Euclidean distance is at most `radius`: in the series' own unit, or
    as a share of the "mean" or "max" distance if `radius_of` says so. Neither series is standardised.
    Pairs with |i - j| <= `theiler` are left out, so the main diagonal always is; but in cross-recurrence a
    `theiler` of 0 leaves out nothing.

    Memory grows with the length N, but time with the points that recur: `rate` * N².
    """
    min_line = whole_number("min_line", min_line, at_least=1)
    pairs = embed_pairs(x, y, dimension, delay, theiler)
    radius = pairs.absolute_radius(radius, radius_of)
    diagonal, vertical, on_diagonals = _count_lines(
        build_tree(pairs.columns), pairs.rows, len(pairs.columns), squared_reach(radius), pairs.band
    )
    diagonal[0] = 0
    lines = diagonal[min_line:]
    determinism, mean_line = _share_and_mean_length(diagonal, min_line)
    laminarity, trapping_time = _share_and_mean_length(vertical, min_line)
    longest = int(np.flatnonzero(diagonal).max(initial=0))
    return Recurrence(
        rate=float(on_diagonals.sum() / pairs.counted_on_diagonals.sum()),
        determinism=determinism,
        longest_line=longest if longest >= min_line else 0,
        mean_line=mean_line,
        entropy=float(entr(lines / lines.sum()).sum()) if lines.any() else np.nan,
        trend=_trend(pairs, on_diagonals),
        laminarity=laminarity,
        trapping_time=trapping_time,
        curve=diagonal[: longest + 1].copy(),
        radius=radius,
        dimension=int(dimension),
        delay=int(delay),
        theiler=int(theiler),
        min_line=min_line,
    )


def _share_and_mean_length(lines_of_length: Ints, min_line: int) -> tuple[float, float]:
    points = lines_of_length * np.arange(len(lines_of_length))
    on_lines, lines = points[min_line:].sum(), lines_of_length[min_line:].sum()
    return (
        float(on_lines / points.sum()) if points.any() else np.nan,
        float(on_lines / lines) if lines else np.nan,
    )


def _trend(pairs: Pairs, on_diagonals: Ints) -> float:
    distance = np.abs(pairs.offsets)
    recurrent, counted = (
        np.bincount(distance, on_diagonals),
        np.bincount(distance, pairs.counted_on_diagonals),
    )
    used = np.flatnonzero(counted[: int(_TREND_SHARE_OF_DIAGONALS * len(counted))])
    if len(used) < 2:
        return np.nan
    return float(np.polyfit(used, recurrent[used] / counted[used], 1)[0] * _TREND_SAMPLES)


@kernel
def _extend_lines(open_lines: Ints, tracks: Ints, row: int, lines_of_length: Ints) -> None:
    """Add a point in `row` to each of `tracks` (diagonals or columns), counting the lines that ended.

    `open_lines[track]` holds the first row of the track's latest line, and the row after its last.
    """
    for track in tracks:
        first, stop = open_lines[track, 0], open_lines[track, 1]
        lines_of_length[stop - first] += int(stop != row)
        open_lines[track, 0] = first if stop == row else row
        open_lines[track, 1] = row + 1


@kernel
def _count_lines(tree: Tree, rows: Floats, columns: int, reach: float, band: int) -> tuple[Ints, Ints, Ints]:
    """Diagonal and vertical lines by length, and the recurrent points on each diagonal."""
    diagonals = len(rows) + columns - 1
    open_diagonal, open_vertical = np.zeros((diagonals, 2), np.int64), np.zeros((columns, 2), np.int64)
    diagonal, vertical = np.zeros(len(rows) + 1, np.int64), np.zeros(len(rows) + 1, np.int64)
    on_diagonals = np.zeros(diagonals, np.int64)
    found, distances = np.empty(columns + 1, np.int64), np.empty(columns + 1)
    tracks = np.empty(columns, np.int64)
    for row in range(len(rows)):
        recurrent = found[: points_within(tree, rows[row], reach, found, distances)]
        _extend_lines(open_vertical, recurrent, row, vertical)
        outside_band = 0
        for column in recurrent:
            if abs(column - row) > band:
                tracks[outside_band] = column - row + len(rows) - 1
                on_diagonals[tracks[outside_band]] += 1
                outside_band += 1
        _extend_lines(open_diagonal, tracks[:outside_band], row, diagonal)
    past_the_end = len(rows) + 1
    _extend_lines(open_diagonal, np.arange(diagonals), past_the_end, diagonal)
    _extend_lines(open_vertical, np.arange(columns), past_the_end, vertical)
    return diagonal, vertical, on_diagonals
