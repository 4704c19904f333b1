"""The embedding dimension, from false nearest neighbours."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.lab.checks import positive_number, require_variation, share
from stridewatch_core.lab.state_space.embedding import embed
from stridewatch_core.lab.state_space.neighbours import neighbour_pairs

_FEWEST_POINTS = 50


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
    max_points = whole_number("max_points", max_points, at_least=_FEWEST_POINTS)
    theiler = delay if theiler is None else whole_number("theiler", theiler, at_least=0)
    rtol, atol = positive_number("rtol", rtol), positive_number("atol", atol)
    threshold = share("threshold", threshold)
    series = as_series(x, at_least=max_dimension * delay + 2 * theiler + _FEWEST_POINTS)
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
