"""Recurrence quantification analysis: the measures, the plot, and the radius for a wanted rate.

Each takes the plot a row at a time from a k-d tree, so none holds the whole matrix in memory.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel, reordered_kernel
from stridewatch_core.lab.checks import proportion
from stridewatch_core.lab.embedding import embed, embedding_span
from stridewatch_core.lab.neighbours import KdTree, build_tree, points_within

RadiusOf = Literal["mean", "max"]

_TREND_SHARE_OF_DIAGONALS = 0.9
_TREND_SAMPLES = 1000
_HISTOGRAM_BINS = 2**14
_SAMPLED_PAIRS = 50_000
_RADIUS_MARGIN = 1.1


@dataclass(frozen=True, slots=True, eq=False)
class Recurrence:
    """The result of `recurrence`. A measure that has no points or lines to describe is NaN.

    Attributes
    ----------
    rate : float
        The share, from 0 to 1, of the pairs outside the Theiler window that recur.
    determinism : float
        The share of those that lie on diagonal lines of `min_line` or more.
    longest_line : int
        The longest of those lines, in samples, or 0 if there is none.
    mean_line : float
        Their mean length, in samples.
    entropy : float
        The Shannon entropy of their lengths, in nats.
    trend : float
        The change in rate per 1,000 samples from the main diagonal, the farthest tenth left out.
    laminarity : float
        The share of recurrent points on vertical lines. No Theiler window applies, since lingering in one
        state is what it measures.
    trapping_time : float
        The mean length of those vertical lines, in samples.
    curve : numpy.ndarray
        `curve[k]` is the number of diagonal lines of k points, in the whole plot.
    radius : float
        The radius, in the series' unit.
    dimension : int
        The embedding dimension.
    delay : int
        The embedding delay, in samples.
    theiler : int
        The Theiler window, in samples.
    min_line : int
        The shortest line that counts, in samples.
    unit : str
        The units of the measures.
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
    """Quantify the recurrence of a series, or its cross-recurrence with another.

    Two delay vectors recur when their Euclidean distance is at most the radius. The measures describe the
    diagonal and vertical lines that such pairs make in the recurrence plot [1]_ [2]_.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN. It is not standardised.
    y : array_like, optional
        A second series in the same unit, for cross-recurrence.
    dimension : int
        The embedding dimension, as from `embedding_dimension`.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    radius : float
        The radius in the series' unit, as from `recurrence_radius`, or a share if `radius_of` is given.
    theiler : int
        Pairs this many samples apart or fewer are left out, so the main diagonal always is. In
        cross-recurrence, though, 0 leaves out nothing.
    radius_of : {"mean", "max"}, optional
        Take `radius` as a share of the mean or the largest distance between delay vectors.
    min_line : int
        The shortest line that counts, in samples.

    Returns
    -------
    Recurrence
        The `rate`, `determinism` and other measures. Shares run from 0 to 1, not to 100.

    Notes
    -----
    Memory grows with the length N, but time with the points that recur, which are ``rate * N**2``.

    References
    ----------
    .. [1] Webber CL, Zbilut JP (1994). Dynamical assessment of physiological systems and states using
       recurrence plot strategies. J Appl Physiol 76, 965-973. doi:10.1152/jappl.1994.76.2.965
    .. [2] Marwan N, Romano MC, Thiel M, Kurths J (2007). Recurrence plots for the analysis of complex
       systems. Phys Rep 438, 237-329. doi:10.1016/j.physrep.2006.11.001

    Examples
    --------
    A series with a period of 4 recurs at every fourth pair, always on a diagonal line.

    >>> found = recurrence([0, 1, 2, 3] * 100, dimension=2, delay=1, radius=0.5)
    >>> round(found.rate, 2), found.determinism, found.longest_line
    (0.25, 1.0, 395)
    """
    min_line = whole_number("min_line", min_line, at_least=1)
    pairs = _embed_pairs(x, y, dimension, delay, theiler)
    radius = pairs.absolute_radius(radius, radius_of)
    diagonal, vertical, on_diagonals = _count_lines(
        build_tree(pairs.columns), pairs.rows, len(pairs.columns), _squared_radius(radius), pairs.band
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


@dataclass(frozen=True, slots=True, eq=False)
class RecurrencePlot:
    """The result of `recurrence_plot`.

    Attributes
    ----------
    image : numpy.ndarray
        The share of each pixel's pairs that recur, from 0 to 1. Rows are points of x, and columns are
        points of y.
    samples_per_pixel : int
        The number of points that a pixel covers, each way.
    radius : float
        The radius, in the series' unit.
    dimension : int
        The embedding dimension.
    delay : int
        The embedding delay, in samples.
    unit : str
        The unit of `image`.
    """

    image: Floats = field(repr=False)
    samples_per_pixel: int
    radius: float
    dimension: int
    delay: int
    unit: str = "share of a pixel's pairs that recur"


def recurrence_plot(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    dimension: int,
    delay: int,
    radius: float,
    radius_of: RadiusOf | None = None,
    pixels: int = 600,
) -> RecurrencePlot:
    """Compute the recurrence plot of a series of any length, as an image of bounded size.

    It is the plot that `recurrence` quantifies, with its main diagonal [1]_. Every pair is counted, so a
    series of up to `pixels` points gives the exact matrix of 0 and 1.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    y : array_like, optional
        A second series in the same unit, for a cross-recurrence plot.
    dimension : int
        The embedding dimension, as from `embedding_dimension`.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    radius : float
        The radius in the series' unit, or a share if `radius_of` is given.
    radius_of : {"mean", "max"}, optional
        Take `radius` as a share of the mean or the largest distance between delay vectors.
    pixels : int
        The largest width and height of the image, in pixels.

    Returns
    -------
    RecurrencePlot
        The `image`, and the samples that each pixel covers.

    References
    ----------
    .. [1] Eckmann JP, Kamphorst SO, Ruelle D (1987). Recurrence plots of dynamical systems. Europhys Lett
       4, 973-977. doi:10.1209/0295-5075/4/9/004

    Examples
    --------
    >>> recurrence_plot([0, 1, 0, 1], dimension=1, delay=1, radius=0.5).image
    array([[1., 0., 1., 0.],
           [0., 1., 0., 1.],
           [1., 0., 1., 0.],
           [0., 1., 0., 1.]])
    """
    pixels = whole_number("pixels", pixels, at_least=1)
    pairs = _embed_pairs(x, y, dimension, delay, theiler=0)
    radius = pairs.absolute_radius(radius, radius_of)
    step = math.ceil(max(len(pairs.rows), len(pairs.columns)) / pixels)
    heights, widths = (np.bincount(np.arange(len(side)) // step) for side in (pairs.rows, pairs.columns))
    counts = np.zeros((len(heights), len(widths)))
    _count_in_pixels(build_tree(pairs.columns), pairs.rows, _squared_radius(radius), step, counts)
    return RecurrencePlot(counts / np.outer(heights, widths), step, radius, int(dimension), int(delay))


@dataclass(frozen=True, slots=True, eq=False)
class RecurrenceRadius:
    """The result of `recurrence_radius`.

    Attributes
    ----------
    radius : float
        The radius, in the series' unit.
    rate : float
        The recurrence rate that it really gives, which is more than was wanted where many distances tie.
    radii : numpy.ndarray
        The radii that were tried, in the series' unit.
    curve : numpy.ndarray
        The rate at each of `radii`, from 0 to 1.
    dimension : int
        The embedding dimension.
    delay : int
        The embedding delay, in samples.
    theiler : int
        The Theiler window, in samples.
    unit : str
        The unit of `radius`.
    """

    radius: float
    rate: float
    radii: Floats = field(repr=False)
    curve: Floats = field(repr=False)
    dimension: int
    delay: int
    theiler: int
    unit: str = "the series' own"


def recurrence_radius(
    x: ArrayLike, y: ArrayLike | None = None, *, dimension: int, delay: int, rate: float, theiler: int = 0
) -> RecurrenceRadius:
    """Find the smallest radius at which `recurrence` reaches a wanted rate.

    A fixed rate makes the other measures comparable between series of different sizes [1]_. The radius is
    read from a histogram of the distances, with 16,384 bins.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    y : array_like, optional
        A second series in the same unit, for cross-recurrence.
    dimension : int
        The embedding dimension, as from `embedding_dimension`.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    rate : float
        The share of pairs that should recur, between 0 and 1.
    theiler : int
        The Theiler window, in samples, as in `recurrence`.

    Returns
    -------
    RecurrenceRadius
        The `radius` in the series' unit, and the rate that it gives.

    References
    ----------
    .. [1] Marwan N, Romano MC, Thiel M, Kurths J (2007). Recurrence plots for the analysis of complex
       systems. Phys Rep 438, 237-329. doi:10.1016/j.physrep.2006.11.001

    Examples
    --------
    Two values that are uniform from 0 to 1 lie within 0.1 of each other with a chance of 0.19.

    >>> import numpy as np
    >>> x = np.random.default_rng(0).uniform(size=2000)
    >>> round(recurrence_radius(x, dimension=1, delay=1, rate=0.19).radius, 2)
    0.1
    """
    rate = proportion("rate", rate)
    pairs = _embed_pairs(x, y, dimension, delay, theiler)
    tree, total = build_tree(pairs.columns), pairs.counted_on_diagonals.sum()
    for reach in _candidate_squared_radii(pairs, rate):
        counts, largest = _histogram(tree, pairs.rows, reach, pairs.band)
        if counts.sum() / total >= rate:
            break
    radii, curve = np.sqrt(largest[counts > 0]), np.cumsum(counts[counts > 0]) / total
    chosen = np.searchsorted(curve, rate)
    return RecurrenceRadius(
        float(radii[chosen]), float(curve[chosen]), radii, curve, int(dimension), int(delay), int(theiler)
    )


@dataclass(frozen=True, slots=True, eq=False)
class _PointPairs:
    """The pairs of points of two trajectories, which may be the same one. Only |i - j| > `band` counts."""

    rows: Floats
    columns: Floats
    band: int

    @property
    def offsets(self) -> Ints:
        """j - i for every diagonal."""
        return np.arange(1 - len(self.rows), len(self.columns))

    @property
    def counted_on_diagonals(self) -> Ints:
        offsets = self.offsets
        lengths = np.minimum(len(self.rows), len(self.columns) - offsets) - np.maximum(0, -offsets)
        return np.where(np.abs(offsets) > self.band, lengths, 0)

    def absolute_radius(self, radius: float, radius_of: RadiusOf | None) -> float:
        if not (math.isfinite(radius) and radius >= 0):
            raise InputError(f"radius must be a number of 0 or more, not {radius}")
        if radius_of is None:
            return float(radius)
        if radius_of not in ("mean", "max"):
            raise InputError(f'radius_of must be "mean", "max" or None, not {radius_of!r}')
        is_cross = self.rows is not self.columns
        total, largest = _sum_and_largest_distance(self.rows, np.ascontiguousarray(self.columns.T), is_cross)
        count = len(self.rows) * len(self.columns) if is_cross else math.comb(len(self.rows), 2)
        return radius * (total / count if radius_of == "mean" else largest)


def _embed_pairs(x: ArrayLike, y: ArrayLike | None, dimension: int, delay: int, theiler: int) -> _PointPairs:
    theiler = whole_number("theiler", theiler, at_least=0)
    shortest = embedding_span(dimension, delay) + theiler + 3
    rows = embed(as_series(x, at_least=shortest), dimension=dimension, delay=delay)
    if y is None:
        return _PointPairs(rows, rows, theiler)
    columns = embed(as_series(y, at_least=shortest), dimension=dimension, delay=delay)
    # Between two series the main diagonal is no trivial match, so only a window that is asked for hides it.
    return _PointPairs(rows, columns, theiler or -1)


def _squared_radius(radius: float) -> float:
    """The largest squared distance whose root is at most `radius`: squaring alone would lose some ties."""
    reach = radius * radius
    while math.sqrt(math.nextafter(reach, math.inf)) <= radius:
        reach = math.nextafter(reach, math.inf)
    return reach


@reordered_kernel
def _sum_and_largest_distance(rows: Floats, columns_by_axis: Floats, is_cross: bool) -> tuple[float, float]:
    count = columns_by_axis.shape[1]
    squares, largest = np.empty(count), np.zeros(count)
    total = 0.0
    for row in range(len(rows)):
        stop = count if is_cross else row
        for column in range(stop):
            squares[column] = 0.0
        for axis in range(rows.shape[1]):
            coordinate = rows[row, axis]
            for column in range(stop):
                squares[column] += (columns_by_axis[axis, column] - coordinate) ** 2
        for column in range(stop):
            total += math.sqrt(squares[column])
            largest[column] = max(largest[column], squares[column])
    return total, math.sqrt(largest.max())


def _share_and_mean_length(lines_of_length: Ints, min_line: int) -> tuple[float, float]:
    points = lines_of_length * np.arange(len(lines_of_length))
    on_lines, lines = points[min_line:].sum(), lines_of_length[min_line:].sum()
    return (
        float(on_lines / points.sum()) if points.any() else np.nan,
        float(on_lines / lines) if lines else np.nan,
    )


def _trend(pairs: _PointPairs, on_diagonals: Ints) -> float:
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
def _count_lines(
    tree: KdTree, rows: Floats, columns: int, reach: float, band: int
) -> tuple[Ints, Ints, Ints]:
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


@kernel
def _count_in_pixels(tree: KdTree, rows: Floats, reach: float, step: int, counts: Floats) -> None:
    found, distances = np.empty(tree.rows.size + 1, np.int64), np.empty(tree.rows.size + 1)
    for row in range(len(rows)):
        for position in range(points_within(tree, rows[row], reach, found, distances)):
            counts[row // step, found[position] // step] += 1


def _candidate_squared_radii(pairs: _PointPairs, rate: float) -> list[float]:
    """Ever larger squared radii to try, judged from a sample of pairs. The last one holds every pair."""
    random = np.random.default_rng(0)
    rows, columns = (random.integers(len(side), size=_SAMPLED_PAIRS) for side in (pairs.rows, pairs.columns))
    sampled = ((pairs.rows[rows] - pairs.columns[columns]) ** 2).sum(axis=1)[
        np.abs(rows - columns) > pairs.band
    ]
    extent = np.ptp(np.concatenate([pairs.rows, pairs.columns]), axis=0)
    every_pair = _RADIUS_MARGIN * float(extent @ extent)
    if not len(sampled):
        return [every_pair]
    shares = np.minimum(1, (_RADIUS_MARGIN * rate + 10 / len(sampled)) * np.array([1, 2, 8]))
    return [*np.quantile(sampled, shares, method="higher").tolist(), every_pair]


@kernel
def _histogram(tree: KdTree, rows: Floats, reach: float, band: int) -> tuple[Floats, Floats]:
    """The number of pairs in each bin of distance up to the reach, and the largest square in each."""
    counts, largest = np.zeros(_HISTOGRAM_BINS + 1), np.zeros(_HISTOGRAM_BINS + 1)
    found, distances = np.empty(tree.rows.size + 1, np.int64), np.empty(tree.rows.size + 1)
    for row in range(len(rows)):
        for position in range(points_within(tree, rows[row], reach, found, distances)):
            if abs(found[position] - row) > band:
                distance = distances[position]
                index = int(_HISTOGRAM_BINS * math.sqrt(distance / reach)) if distance else 0
                counts[index] += 1
                largest[index] = max(largest[index], distance)
    return counts, largest
