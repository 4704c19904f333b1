"""The largest Lyapunov exponent, by Rosenstein's method and by Wolf's, and the local stability of gait."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel
from stridewatch_core.lab.checks import ROUNDING, positive_number, require_variation
from stridewatch_core.lab.embedding import embed, embedding_span
from stridewatch_core.lab.neighbours import NO_POINT, KdTree, build_tree, neighbour_pairs, points_within

SHORT_TERM_STRIDES = (0, 1)
LONG_TERM_STRIDES = (4, 10)
_THEILER_STRIDES = 6
_MIN_SAMPLES_PER_STRIDE = 4
# Twelve squared distances above ROUNDING ** 2 can be multiplied without underflow.
_PAIRS_PER_LOGARITHM = 12
_MIN_EVOLUTIONS = 20
_MAX_SEARCH_SCALES = 5
_COST_OUTSIDE_ANGLE = 1000.0


@dataclass(frozen=True, slots=True, eq=False)
class RosensteinExponent:
    """The result of `lyapunov_rosenstein`.

    Attributes
    ----------
    exponent : float
        The least-squares slope of `curve` over `fit`, in nats a sample.
    intercept : float
        The intercept of that line.
    curve : numpy.ndarray
        The divergence curve: `curve[k]` is the mean ln(distance) of neighbours k samples on.
    fit : tuple of int
        The first and the last sample of the fit.
    dimension : int
        The embedding dimension.
    delay : int
        The embedding delay, in samples.
    theiler : int
        The Theiler window, in samples.
    unit : str
        The unit of `exponent`.
    """

    exponent: float
    intercept: float
    curve: Floats = field(repr=False)
    fit: tuple[int, int]
    dimension: int
    delay: int
    theiler: int
    unit: str = "nats per sample"


def lyapunov_rosenstein(
    x: ArrayLike, *, dimension: int, delay: int, theiler: int, fit: tuple[int, int], steps: int | None = None
) -> RosensteinExponent:
    """Estimate the largest Lyapunov exponent from the mean divergence of nearest neighbours.

    Each delay vector is paired with its nearest neighbour, and the mean ln(distance) of the pairs is
    followed in time. The exponent is the slope of that curve [1]_. For gait, `local_stability` gives it per
    stride.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    dimension : int
        The embedding dimension, as from `embedding_dimension`.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    theiler : int
        A neighbour must lie over this many samples away in time. Give at least one cycle.
    fit : tuple of int
        The first and the last sample of the curve's part whose slope is taken. Look at the curve: a fit
        that reaches its plateau is too low.
    steps : int, optional
        The number of samples for which pairs are followed. The default is the end of the fit.

    Returns
    -------
    RosensteinExponent
        The `exponent` in nats a sample, and the curve. Multiply by the sample rate for nats a second.

    Notes
    -----
    Only points that can be followed all the way take part, so the whole curve is of the same pairs. An
    exact repeat of a point is not its neighbour.

    References
    ----------
    .. [1] Rosenstein MT, Collins JJ, De Luca CJ (1993). A practical method for calculating largest Lyapunov
       exponents from small data sets. Physica D 65, 117-134. doi:10.1016/0167-2789(93)90009-P

    Examples
    --------
    The logistic map's exponent is ln 2.

    >>> x = [0.3]
    >>> for _ in range(2000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> round(lyapunov_rosenstein(x, dimension=2, delay=1, theiler=10, fit=(0, 4)).exponent, 2)
    0.69
    """
    if np.shape(fit) != (2,):
        raise InputError(f"fit must be a first and a last sample, such as (0, 50), not {fit}")
    first = whole_number("the first sample of fit", fit[0], at_least=0)
    last = whole_number("the last sample of fit", fit[1], at_least=first + 1)
    steps = last if steps is None else whole_number("steps", steps, at_least=last)
    theiler = whole_number("theiler", theiler, at_least=0)
    series = as_series(x, at_least=embedding_span(dimension, delay) + steps + 2 * theiler + 2)
    require_variation(series)
    dimension, delay = int(dimension), int(delay)

    starts = embed(series[:-steps], dimension=dimension, delay=delay)
    rows, neighbours = neighbour_pairs(starts, np.arange(len(starts)), theiler)
    size = np.abs(series).max()
    sums, counts = _sum_log_distances(series / size, rows, neighbours, dimension, delay, steps + 1)
    if not counts.all():
        raise InputError("all neighbours merge, so they have no divergence; pass a stretch that varies more")
    curve = sums / counts + np.log(size)
    exponent, intercept = _fit_line(curve, first, last)
    return RosensteinExponent(exponent, intercept, curve, (first, last), dimension, delay, theiler)


@dataclass(frozen=True, slots=True, eq=False)
class LocalStability:
    """The result of `local_stability`.

    Attributes
    ----------
    short_term : float
        The slope of `curve` over 0 to 1 stride, in nats a stride.
    long_term : float
        Its slope over 4 to 10 strides, in nats a stride.
    plateau : float
        The level at which it settles: its mean over the tenth stride.
    curve : numpy.ndarray
        The divergence curve: `curve[k]` is the mean ln(distance) of neighbours k samples on.
    samples_per_stride : float
        The length of a stride, in samples.
    dimension : int
        The embedding dimension.
    delay : int
        The embedding delay, in samples.
    theiler : int
        The Theiler window, in samples.
    unit : str
        The unit of the two slopes.
    """

    short_term: float
    long_term: float
    plateau: float
    curve: Floats = field(repr=False)
    samples_per_stride: float
    dimension: int
    delay: int
    theiler: int
    unit: str = "nats per stride"


def local_stability(
    x: ArrayLike, samples_per_stride: float, *, dimension: int, delay: int, theiler: int | None = None
) -> LocalStability:
    """Estimate the local dynamic stability of gait: its short-term and long-term Lyapunov exponents.

    They are the slopes of the divergence curve of `lyapunov_rosenstein` over 0 to 1 and over 4 to 10
    strides [1]_ [2]_. A higher exponent means that neighbouring strides part faster.

    Parameters
    ----------
    x : array_like
        One series of steady gait, in any unit, with no NaN. It needs a little over 22 strides.
    samples_per_stride : float
        The length of a stride, in samples: ``120 * rate_hz / cadence_spm``, since a stride is two steps.
        `find_strides` gives the cadence.
    dimension : int
        The embedding dimension, as from `embedding_dimension`.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    theiler : int, optional
        A neighbour must lie over this many samples away in time. The default is 6 strides.

    Returns
    -------
    LocalStability
        The exponents `short_term` and `long_term` in nats a stride, and the curve.

    Notes
    -----
    The exponents depend on the embedding and on the number of strides, so keep those the same in all that
    you compare.

    References
    ----------
    .. [1] Dingwell JB, Cusumano JP (2000). Nonlinear time series analysis of normal and pathological human
       walking. Chaos 10, 848-863. doi:10.1063/1.1324008
    .. [2] Nessler JA, De Leone CJ, Gilliland S (2009). Nonlinear time series analysis of knee and ankle
       kinematics during side by side treadmill walking. Chaos 19, 026104. doi:10.1063/1.3125762

    Examples
    --------
    When the pace wanders, neighbours part quickly in the first stride and slowly later.

    >>> import numpy as np
    >>> pace = 1 + np.random.default_rng(0).normal(0, 0.1, 5000)
    >>> x = np.sin(2 * np.pi * pace.cumsum() / 50)
    >>> found = local_stability(x, samples_per_stride=50, dimension=5, delay=12)
    >>> round(found.short_term, 1), round(found.long_term, 1)
    (1.1, 0.1)
    """
    stride = positive_number("samples_per_stride", samples_per_stride)
    if stride < _MIN_SAMPLES_PER_STRIDE:
        raise InputError(
            f"samples_per_stride must be {_MIN_SAMPLES_PER_STRIDE} or more, not {stride:g}; "
            "if that is in seconds, multiply it by the sample rate"
        )
    short_first, short_last = (round(strides * stride) for strides in SHORT_TERM_STRIDES)
    long_first, long_last = (round(strides * stride) for strides in LONG_TERM_STRIDES)
    if theiler is None:
        theiler = round(_THEILER_STRIDES * stride)
    short = lyapunov_rosenstein(
        x, dimension=dimension, delay=delay, theiler=theiler, fit=(short_first, short_last), steps=long_last
    )
    return LocalStability(
        short_term=short.exponent * stride,
        long_term=_fit_line(short.curve, long_first, long_last)[0] * stride,
        plateau=float(short.curve[-short_last:].mean()),
        curve=short.curve,
        samples_per_stride=stride,
        dimension=short.dimension,
        delay=short.delay,
        theiler=short.theiler,
    )


def _fit_line(curve: Floats, first: int, last: int) -> tuple[float, float]:
    slope, intercept = np.polyfit(np.arange(first, last + 1), curve[first : last + 1], 1)
    return float(slope), float(intercept)


@kernel
def _sum_log_distances(
    series: Floats, rows: Ints, neighbours: Ints, dimension: int, delay: int, length: int
) -> tuple[Floats, Floats]:
    """At each step, the sum of ln(distance) over the pairs that are apart, and their number."""
    sums, counts, products = np.zeros(length), np.zeros(length), np.ones(length)
    gaps = np.empty(length + (dimension - 1) * delay)
    distances = np.empty(length)
    for pair in range(len(rows)):
        one, other = series[rows[pair] :], series[neighbours[pair] :]
        for step in range(len(gaps)):
            gaps[step] = (one[step] - other[step]) ** 2
        for step in range(length):
            distances[step] = gaps[step]
        for axis in range(1, dimension):
            shifted = gaps[axis * delay :]
            for step in range(length):
                distances[step] += shifted[step]
        for step in range(length):
            apart = distances[step] > ROUNDING**2
            products[step] *= distances[step] if apart else 1.0
            counts[step] += 1.0 if apart else 0.0
        # The logarithm is the costly part, so it is taken of products.
        if (pair + 1) % _PAIRS_PER_LOGARITHM == 0 or pair + 1 == len(rows):
            for step in range(length):
                sums[step] += 0.5 * np.log(products[step])
                products[step] = 1.0
    return sums, counts


@dataclass(frozen=True, slots=True, eq=False)
class WolfExponent:
    """The result of `lyapunov_wolf`.

    Attributes
    ----------
    exponent : float
        The largest Lyapunov exponent, in nats a sample.
    curve : numpy.ndarray
        `curve[k]` is the estimate after k + 1 evolutions. It should have settled well before its end.
    dimension : int
        The embedding dimension.
    delay : int
        The embedding delay, in samples.
    evolve : int
        The length of one evolution, in samples.
    theiler : int
        The Theiler window, in samples.
    scales : tuple of float
        The smallest and the largest distance wanted, as shares of the series' range.
    angle_rad : float
        The largest angle wanted between a neighbour and its replacement, in radians.
    unit : str
        The unit of `exponent` and `curve`.
    """

    exponent: float
    curve: Floats = field(repr=False)
    dimension: int
    delay: int
    evolve: int
    theiler: int
    scales: tuple[float, float]
    angle_rad: float
    unit: str = "nats per sample"


def lyapunov_wolf(
    x: ArrayLike,
    *,
    dimension: int,
    delay: int,
    evolve: int = 3,
    theiler: int = 10,
    scales: tuple[float, float] = (1e-4, 0.1),
    angle_rad: float = 0.3,
) -> WolfExponent:
    """Estimate the largest Lyapunov exponent by following one neighbour along the trajectory.

    The exponent is the mean of ln(distance after / distance before) / `evolve`, over evolutions of `evolve`
    samples. After each, the neighbour may be replaced by a nearer one in about the same direction [1]_.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    dimension : int
        The embedding dimension, as from `embedding_dimension`.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    evolve : int
        The length of one evolution, in samples.
    theiler : int
        A neighbour must lie over this many samples away in time.
    scales : tuple of float
        The smallest and the largest distance wanted, as shares of the range of `x`.
    angle_rad : float
        A replacement lies within this angle of the old neighbour's line, in radians, if any does within 5
        times the largest scale.

    Returns
    -------
    WolfExponent
        The `exponent` in nats a sample, and its running estimate. Divide by ln 2 for the paper's bits.

    Notes
    -----
    Wolf takes the replacement at the smallest angle however far away it is, which saturates: that gives
    0.43 for the logistic map's 0.69. We take the least ``angle / angle_rad + distance / largest scale``.

    References
    ----------
    .. [1] Wolf A et al. (1985). Determining Lyapunov exponents from a time series. Physica D 16, 285-317.
       doi:10.1016/0167-2789(85)90011-9

    Examples
    --------
    The logistic map's exponent is ln 2, or 0.69.

    >>> x = [0.3]
    >>> for _ in range(5000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> round(lyapunov_wolf(x, dimension=2, delay=1).exponent, 1)
    0.7
    """
    evolve = whole_number("evolve", evolve, at_least=1)
    theiler = whole_number("theiler", theiler, at_least=0)
    angle_rad = positive_number("angle_rad", angle_rad)
    smallest, largest = (positive_number("a scale", scale) for scale in scales)
    if smallest >= largest:
        raise InputError(f"scales must be (smallest, largest), not {scales}")
    span = embedding_span(dimension, delay)
    series = as_series(x, at_least=span + 2 * theiler + (_MIN_EVOLUTIONS + 1) * evolve)
    require_variation(series)

    trajectory = embed((series - series.min()) / np.ptp(series), dimension=dimension, delay=delay)
    tree = build_tree(trajectory[:-evolve])
    growth = _log_growths(tree, trajectory, evolve, theiler, smallest, largest, angle_rad)
    growth = growth[np.isfinite(growth)]
    if not len(growth):
        raise InputError("no point has a neighbour that differs from it; pass a stretch that varies more")
    curve = np.cumsum(growth) / (evolve * np.arange(1, len(growth) + 1))
    return WolfExponent(
        float(curve[-1]), curve, int(dimension), int(delay), evolve, theiler, (smallest, largest), angle_rad
    )


@kernel
def _separation(trajectory: Floats, row: int, other: int, direction: Floats) -> float:
    """The distance between two rows. `direction` becomes the unit vector between them, or zero."""
    squared = 0.0
    for axis in range(len(direction)):
        direction[axis] = trajectory[other, axis] - trajectory[row, axis]
        squared += direction[axis] ** 2
    distance = math.sqrt(squared)
    if distance > 0:
        for axis in range(len(direction)):
            direction[axis] /= distance
    return distance


@kernel
def _log_growths(
    tree: KdTree, trajectory: Floats, evolve: int, theiler: int, smallest: float, largest: float, angle: float
) -> Floats:
    """ln(distance after / distance before) for each evolution; NaN where there was no pair to follow."""
    starts, dimension = len(trajectory) - evolve, trajectory.shape[1]
    growth = np.full((starts + evolve - 1) // evolve, np.nan)
    found, squares = np.empty(starts + 1, np.int64), np.empty(starts + 1)
    direction = np.zeros(dimension)
    widest = _MAX_SEARCH_SCALES * largest
    neighbour, apart = NO_POINT, 0.0
    for row in range(0, starts, evolve):
        # The old neighbour, at an angle of 0, beats everything that is farther away.
        may_stay = neighbour < starts and smallest <= apart <= widest
        best, before = (neighbour, apart) if may_stay else (NO_POINT, 0.0)
        least_cost = apart / largest if may_stay else np.inf
        for reach in (apart if may_stay else widest, np.inf):
            for position in range(points_within(tree, trajectory[row], reach**2, found, squares)):
                other, distance = found[position], math.sqrt(squares[position])
                if distance < smallest or distance / largest > least_cost or abs(other - row) <= theiler:
                    continue
                along = 0.0
                for axis in range(dimension):
                    along += (trajectory[other, axis] - trajectory[row, axis]) * direction[axis]
                turn = math.acos(min(1.0, abs(along) / distance)) if apart > 0 else 0.0
                cost = turn / angle + distance / largest + (_COST_OUTSIDE_ANGLE if turn > angle else 0.0)
                if cost < least_cost or (cost == least_cost and other < best):
                    best, before, least_cost = other, distance, cost
            if best != NO_POINT:
                break
        neighbour, apart = best + evolve, 0.0
        if best != NO_POINT:
            apart = _separation(trajectory, row + evolve, neighbour, direction)
        if apart > 0:
            growth[row // evolve] = math.log(apart / before)
    return growth
