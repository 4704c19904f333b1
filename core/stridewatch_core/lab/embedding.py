"""Delay vectors."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.special import entr

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import positive_number, proportion, require_variation
from stridewatch_core.lab.neighbours import neighbour_pairs

_DEFAULT_MAX_DELAY = 100
_SAMPLES_PER_DELAY = 4
_MIN_SAMPLES = 32
_MIN_POINTS = 50


def embedding_span(dimension: int, delay: int) -> int:
    """The samples from a vector's first coordinate to its last."""
    return (whole_number("dimension", dimension, at_least=1) - 1) * whole_number("delay", delay, at_least=1)


def embed(x: ArrayLike, *, dimension: int, delay: int) -> Floats:
    """The trajectory whose row i is (x[i], x[i + delay], ...), with `dimension` columns."""
    width = embedding_span(dimension, delay) + 1
    series = as_series(x, at_least=width)
    return np.array(sliding_window_view(series, width)[:, :: int(delay)], order="C")


@dataclass(frozen=True, slots=True, eq=False)
class EmbeddingDelay:
    """`curve[k]` is the mutual information at a delay of k samples, in bits."""

    delay: int
    curve: Floats = field(repr=False)
    bins: int
    unit: str = "samples"


def embedding_delay(x: ArrayLike, *, bins: int = 128, max_delay: int | None = None) -> EmbeddingDelay:
    """The first minimum of the average mutual information of x[t] and x[t + delay] (Fraser and Swinney).

    Probabilities come from `bins` equal bins over the range of x. Without `max_delay` the curve runs to
    100 samples, and on to a quarter of the series for as long as it has shown no minimum. Look at the
    curve of a noisy, finely sampled series: its first minimum may be a mere ripple.
    """
    bins = whole_number("bins", bins, at_least=2)
    if max_delay is None:
        series = as_series(x, at_least=_MIN_SAMPLES)
        limit = len(series) // _SAMPLES_PER_DELAY
        drawn_to = min(limit, _DEFAULT_MAX_DELAY)
    else:
        limit = drawn_to = whole_number("max_delay", max_delay, at_least=2)
        series = as_series(x, at_least=max(_MIN_SAMPLES, 2 * limit))
    require_variation(series)
    levels = np.minimum(((series - series.min()) / np.ptp(series) * bins).astype(np.int64), bins - 1)

    curve: list[float] = []
    delay = None
    for lag in range(limit + 1):
        curve.append(_mutual_information_bits(levels, lag, bins))
        if delay is None and lag >= 2 and curve[-3] > curve[-2] <= curve[-1]:
            delay = lag - 1
        if delay is not None and lag >= drawn_to:
            return EmbeddingDelay(delay, np.array(curve), bins)
    raise InputError(
        f"mutual information has no minimum within {limit} samples; use a longer series or choose the delay"
    )


def _mutual_information_bits(levels: Ints, lag: int, bins: int) -> float:
    pairs = len(levels) - lag
    joint = np.bincount(levels[:pairs] * bins + levels[lag:], minlength=bins**2).reshape(bins, bins) / pairs
    nats = entr(joint.sum(axis=0)).sum() + entr(joint.sum(axis=1)).sum() - entr(joint).sum()
    return float(nats / np.log(2))


@dataclass(frozen=True, slots=True, eq=False)
class EmbeddingDimension:
    """`curve[k]` is the share of false neighbours in `dimensions[k]`, which count from 1.

    `converged` is False when that share never fell to `threshold`, as with noise. `dimension` is then the
    first that comes within `threshold` of the curve's lowest point.
    """

    dimension: int
    converged: bool
    dimensions: Ints = field(repr=False)
    curve: Floats = field(repr=False)
    delay: int
    theiler: int
    rtol: float
    atol: float
    threshold: float
    max_points: int
    unit: str = "dimensions"


def embedding_dimension(
    x: ArrayLike,
    delay: int,
    *,
    max_dimension: int = 14,
    rtol: float = 15.0,
    atol: float = 2.0,
    threshold: float = 0.01,
    theiler: int | None = None,
    max_points: int = 5000,
) -> EmbeddingDimension:
    """The first dimension in which at most `threshold` of nearest neighbours are false (Kennel et al. 1992).

    A neighbour is false if the next coordinate parts it from its point by over `rtol` times their
    distance, or takes that distance beyond `atol` standard deviations. Neighbours are sought in the whole
    series, over `theiler` samples away (by default the delay), for up to `max_points` evenly spread points.
    """
    delay = whole_number("delay", delay, at_least=1)
    max_dimension = whole_number("max_dimension", max_dimension, at_least=1)
    max_points = whole_number("max_points", max_points, at_least=_MIN_POINTS)
    theiler = delay if theiler is None else whole_number("theiler", theiler, at_least=0)
    rtol, atol = positive_number("rtol", rtol), positive_number("atol", atol)
    threshold = proportion("threshold", threshold)
    series = as_series(x, at_least=max_dimension * delay + 2 * theiler + _MIN_POINTS)
    require_variation(series)

    curve = np.empty(max_dimension)
    for dimension in range(1, max_dimension + 1):
        trajectory = embed(series[:-delay], dimension=dimension, delay=delay)
        next_coordinate = series[dimension * delay :]
        tested = np.linspace(0, len(trajectory) - 1, min(max_points, len(trajectory))).round()
        rows, neighbours = neighbour_pairs(trajectory, tested.astype(np.int64), theiler)
        distance = np.linalg.norm(trajectory[rows] - trajectory[neighbours], axis=1)
        added = np.abs(next_coordinate[rows] - next_coordinate[neighbours])
        is_false = (added > rtol * distance) | (np.hypot(distance, added) > atol * series.std(ddof=1))
        curve[dimension - 1] = is_false.mean()

    converged = bool(curve.min() <= threshold)
    low_enough = threshold if converged else curve.min() + threshold
    chosen = int(np.argmax(curve <= low_enough)) + 1
    dimensions = np.arange(1, max_dimension + 1)
    return EmbeddingDimension(
        chosen, converged, dimensions, curve, delay, theiler, rtol, atol, threshold, max_points
    )
