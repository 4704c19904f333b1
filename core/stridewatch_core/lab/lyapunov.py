"""The largest Lyapunov exponent from the mean divergence of neighbours (Rosenstein et al. 1993)."""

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
    """`curve[k]` is the mean log distance of neighbours k samples on; `exponent` is its slope over `fit`."""

    exponent: float
    intercept: float
    curve: Floats = field(repr=False)
    fit: tuple[int, int]
    dimension: int
    delay: int
    theiler: int
    unit: str = "nats per sample"


@dataclass(frozen=True, slots=True, eq=False)
class LocalStability:
    """The divergence curve's slopes over 0 to 1 and 4 to 10 strides.

    `curve[k]` is the mean ln(distance) of neighbours k samples on. `plateau` is the level at which it
    settles: its mean over the tenth stride.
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


def lyapunov_rosenstein(
    x: ArrayLike, *, dimension: int, delay: int, theiler: int, fit: tuple[int, int], steps: int | None = None
) -> RosensteinExponent:
    """The largest Lyapunov exponent (Rosenstein 1993): how fast neighbours part, in nats a sample.

    Multiply it by the sample rate for nats a second. For gait, `local_stability` gives it per stride.

    Args:
        dimension, delay: Of the embedding, as from `embedding_dimension` and `embedding_delay`.
        theiler: Each point's nearest neighbour is sought over this many samples away; at least one cycle.
        fit: The first and last sample of the divergence curve whose least-squares slope is taken. Look at
            the curve: a fit that reaches its plateau is too low.
        steps: The samples for which the pairs are followed; by default, to the end of the fit. Only points
            that can be followed all the way take part, so the whole curve is of the same pairs.

    >>> x = [0.3]
    >>> for _ in range(2000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> round(lyapunov_rosenstein(x, dimension=2, delay=1, theiler=10, fit=(0, 4)).exponent, 2)  # ln 2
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


def local_stability(
    x: ArrayLike, samples_per_stride: float, *, dimension: int, delay: int, theiler: int | None = None
) -> LocalStability:
    """Gait's Lyapunov exponents by `lyapunov_rosenstein`, over 0 to 1 and 4 to 10 strides, in nats a stride.

    A stride is two steps, so `samples_per_stride` is 120 * rate_hz / cadence_spm; `find_strides` gives the
    cadence. The Theiler window is 6 strides unless given. The exponents depend on the embedding and on the
    number of strides, so keep those the same in all that you compare.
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
        # The logarithm is the dear part, so it is taken of products.
        if (pair + 1) % _PAIRS_PER_LOGARITHM == 0 or pair + 1 == len(rows):
            for step in range(length):
                sums[step] += 0.5 * np.log(products[step])
                products[step] = 1.0
    return sums, counts


@dataclass(frozen=True, slots=True, eq=False)
class WolfExponent:
    """`curve[k]` is the estimate after k + 1 evolutions: it should have settled well before its end."""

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
    """The largest Lyapunov exponent (Wolf 1985), in nats a sample; divide by ln 2 for Wolf's bits.

    It is the mean log growth of the distance to a neighbour, which may be replaced every `evolve` samples.
    `scales` are the smallest and the largest distance wanted, as shares of the range of x. A replacement
    lies within `angle_rad` of the old neighbour's line, if any does within 5 times the largest scale.
    Wolf takes the smallest angle however far away, which saturates: that gives 0.43 for the logistic
    map's 0.69. We take the least angle / `angle_rad` + distance / largest scale.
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
