"""Delay embedding: the vectors, and the choice of their delay and dimension."""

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


def embed(x: ArrayLike, *, dimension: int, delay: int) -> Floats:
    """Unfold a series into a trajectory of delay vectors.

    Row i is ``(x[i], x[i + delay], ..., x[i + (dimension - 1) * delay])`` [1]_.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    dimension : int
        The number of coordinates, as from `embedding_dimension`.
    delay : int
        The distance between coordinates, in samples, as from `embedding_delay`.

    Returns
    -------
    numpy.ndarray
        ``len(x) - (dimension - 1) * delay`` rows of `dimension` columns, in the unit of `x`.

    References
    ----------
    .. [1] Takens F (1981). Detecting strange attractors in turbulence. Lecture Notes in Mathematics 898,
       366-381. doi:10.1007/BFb0091924

    Examples
    --------
    >>> embed([0, 1, 2, 3, 4, 5], dimension=3, delay=2).tolist()
    [[0.0, 2.0, 4.0], [1.0, 3.0, 5.0]]
    """
    width = embedding_span(dimension, delay) + 1
    series = as_series(x, at_least=width)
    return np.array(sliding_window_view(series, width)[:, :: int(delay)], order="C")


def embedding_span(dimension: int, delay: int) -> int:
    """Count the samples from a delay vector's first coordinate to its last."""
    return (whole_number("dimension", dimension, at_least=1) - 1) * whole_number("delay", delay, at_least=1)


@dataclass(frozen=True, slots=True, eq=False)
class EmbeddingDelay:
    """The result of `embedding_delay`.

    Attributes
    ----------
    delay : int
        The first minimum of `curve`, in samples.
    curve : numpy.ndarray
        `curve[k]` is the mutual information at a delay of k samples, in bits.
    bins : int
        The number of bins that the values were counted in.
    unit : str
        The unit of `delay`.
    """

    delay: int
    curve: Floats = field(repr=False)
    bins: int
    unit: str = "samples"


def embedding_delay(x: ArrayLike, *, bins: int = 128, max_delay: int | None = None) -> EmbeddingDelay:
    """Choose an embedding delay: the first minimum of the average mutual information.

    The mutual information of ``a = x[t]`` and ``b = x[t + delay]`` is H(a) + H(b) - H(a, b). Fraser and
    Swinney estimate it on an adaptive partition [1]_; here the probabilities come from equal bins.

    Parameters
    ----------
    x : array_like
        One series of 32 or more values, in any unit, with no NaN.
    bins : int
        The number of equal bins over the range of `x`.
    max_delay : int, optional
        The longest delay to try, in samples. Without it the curve runs to 100 samples, and on to a quarter
        of the series for as long as it has shown no minimum.

    Returns
    -------
    EmbeddingDelay
        The `delay` in samples, and the curve that it was read from.

    Raises
    ------
    ValueError
        If the curve has no minimum, or the series is flat or too short.

    Notes
    -----
    Look at the curve of a noisy, finely sampled series: its first minimum may be a mere ripple.

    References
    ----------
    .. [1] Fraser AM, Swinney HL (1986). Independent coordinates for strange attractors from mutual
       information. Phys Rev A 33, 1134-1140. doi:10.1103/PhysRevA.33.1134

    Examples
    --------
    For a noisy sine, the delay is a quarter of the period, which here is 40 samples.

    >>> import numpy as np
    >>> x = np.sin(2 * np.pi * np.arange(20_000) / 40) + np.random.default_rng(0).normal(0, 0.4, 20_000)
    >>> embedding_delay(x, bins=16).delay
    10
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
    """The result of `embedding_dimension`.

    Attributes
    ----------
    dimension : int
        The first dimension whose share of false neighbours is at most `threshold`. If there is none, it is
        the first that comes within `threshold` of the curve's lowest point.
    converged : bool
        Whether the share ever fell to `threshold`. With noise it does not.
    dimensions : numpy.ndarray
        The dimensions that were tried, from 1.
    curve : numpy.ndarray
        The share of false neighbours in each of `dimensions`, from 0 to 1.
    delay : int
        The embedding delay, in samples.
    theiler : int
        The Theiler window, in samples.
    rtol : float
        The limit on the next coordinate's gap, as a multiple of the neighbours' distance.
    atol : float
        The limit on the neighbours' new distance, in standard deviations.
    threshold : float
        The share of false neighbours that was accepted.
    max_points : int
        The limit on the number of points tested.
    unit : str
        The unit of `dimension`.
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
    """Choose an embedding dimension, by the method of false nearest neighbours.

    A point's nearest neighbour is false if the next coordinate parts the two by over `rtol` times their
    distance, or takes that distance beyond `atol` standard deviations [1]_. The first dimension with few
    enough false neighbours is chosen. Distances are Euclidean, and an exact repeat of a point is not its
    neighbour.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    max_dimension : int
        The highest dimension to try.
    rtol : float
        The limit on the next coordinate's gap, as a multiple of the neighbours' distance.
    atol : float
        The limit on the neighbours' new distance, in standard deviations (ddof 1) of `x`.
    threshold : float
        The share of false neighbours to accept, between 0 and 1.
    theiler : int, optional
        A neighbour must lie over this many samples away in time. The default is `delay`.
    max_points : int
        At most this many evenly spread points are tested, to bound the time. Their neighbours are sought in
        the whole series.

    Returns
    -------
    EmbeddingDimension
        The `dimension`, whether the curve `converged`, and the curve.

    References
    ----------
    .. [1] Kennel MB, Brown R, Abarbanel HDI (1992). Determining embedding dimension for phase-space
       reconstruction using a geometrical construction. Phys Rev A 45, 3403-3411.
       doi:10.1103/PhysRevA.45.3403

    Examples
    --------
    The Hénon map has two variables.

    >>> x = [0.1, 0.1]
    >>> for _ in range(1000):
    ...     x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    >>> found = embedding_dimension(x, delay=1, max_dimension=4)
    >>> found.dimension, found.converged
    (2, True)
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
