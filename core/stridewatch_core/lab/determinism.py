"""Tests of whether a series is more than noise: surrogate data, and the Kaplan-Glass test."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import require_variation
from stridewatch_core.lab.embedding import embed, embedding_span

SurrogateKind = Literal["phase", "shuffle"]

_MIN_POINTS = 100
_MIN_BOXES = 10


def surrogates(x: ArrayLike, count: int = 19, *, kind: SurrogateKind = "phase", seed: int = 0) -> Floats:
    """Make random series that share some properties of a given one.

    They stand for the null hypothesis that the series is only noise [1]_.

    Parameters
    ----------
    x : array_like
        One series of 4 or more values, in any unit, with no NaN.
    count : int
        The number of surrogates.
    kind : {"phase", "shuffle"}
        "phase" keeps the mean and the power spectrum and draws new phases, which gives linear Gaussian
        noise with the same autocorrelation. "shuffle" keeps the values and draws a new order, which gives
        independent noise.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    numpy.ndarray
        The surrogates as `count` rows, each as long as `x` and in its unit.

    References
    ----------
    .. [1] Theiler J et al. (1992). Testing for nonlinearity in time series: the method of surrogate data.
       Physica D 58, 77-94. doi:10.1016/0167-2789(92)90102-S

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=256).cumsum()
    >>> copies = surrogates(x, count=3)
    >>> copies.shape
    (3, 256)
    >>> np.allclose(np.abs(np.fft.rfft(copies)), np.abs(np.fft.rfft(x))), np.allclose(copies, x)
    (True, False)
    """
    series = as_series(x, at_least=4)
    count = whole_number("count", count, at_least=1)
    random = np.random.default_rng(whole_number("seed", seed, at_least=0))
    if kind == "shuffle":
        return random.permuted(np.tile(series, (count, 1)), axis=1)
    if kind != "phase":
        raise InputError(f'kind must be "phase" or "shuffle", not {kind!r}')
    spectrum = np.fft.rfft(series)
    turns = random.random((count, len(spectrum)))
    # The mean and, in an even length, the Nyquist term are real, and must stay so.
    turns[:, 0] = 0
    if len(series) % 2 == 0:
        turns[:, -1] = 0
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * turns), len(series))


@dataclass(frozen=True, slots=True, eq=False)
class SurrogateTest:
    """The result of `surrogate_test`.

    Attributes
    ----------
    value : float
        The measure of the series itself.
    p : float
        The one-sided chance of a value this low under the null hypothesis. It is 0.05 when the value is
        below those of all 19 surrogates, and NaN when the value is NaN.
    surrogate_values : numpy.ndarray
        The measure of each surrogate.
    kind : {"phase", "shuffle"}
        How the surrogates were made.
    seed : int
        The seed that they were made from.
    """

    value: float
    p: float
    surrogate_values: Floats = field(repr=False)
    kind: SurrogateKind
    seed: int


def surrogate_test(
    x: ArrayLike,
    measure: Callable[[Floats], float],
    count: int = 19,
    *,
    kind: SurrogateKind = "phase",
    seed: int = 0,
) -> SurrogateTest:
    """Test whether a measure is lower for a series than for its surrogates.

    The test is by rank: p is the rank of the series' own value, counted from the lowest, over ``count +
    1``. A tie counts against the series, and so does a surrogate whose measure is NaN. Theiler et al. count
    standard deviations from the surrogates' mean [1]_; a rank assumes nothing of their distribution.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    measure : callable
        Takes a series and returns a number. Negate it to ask whether it is higher.
    count : int
        The number of surrogates. With 19, p can reach 0.05.
    kind : {"phase", "shuffle"}
        How the surrogates are made, as in `surrogates`.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    SurrogateTest
        The series' value, those of its surrogates, and `p`.

    References
    ----------
    .. [1] Theiler J et al. (1992). Testing for nonlinearity in time series: the method of surrogate data.
       Physica D 58, 77-94. doi:10.1016/0167-2789(92)90102-S

    Examples
    --------
    The logistic map has the spectrum of white noise, but a lower entropy than all of its surrogates.

    >>> from stridewatch.lab import sample_entropy
    >>> x = [0.3]
    >>> for _ in range(1000):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> surrogate_test(x, sample_entropy).p
    0.05
    """
    series = as_series(x)
    value = float(measure(series))
    others = np.array([measure(row) for row in surrogates(series, count, kind=kind, seed=seed)], np.float64)
    rank = 1 + np.count_nonzero(~(others > value))
    return SurrogateTest(value, np.nan if np.isnan(value) else float(rank / (count + 1)), others, kind, seed)


@dataclass(frozen=True, slots=True, eq=False)
class KaplanGlass:
    """The result of `kaplan_glass`.

    Attributes
    ----------
    determinism : float
        Near 0 for random directions, and 1 for a deterministic flow.
    passes : numpy.ndarray
        The numbers of times that boxes were crossed, from 2 up.
    curve : numpy.ndarray
        The length of the mean direction, averaged over the boxes that were crossed `passes[k]` times.
    dimension : int
        The embedding dimension.
    delay : int
        The embedding delay, in samples.
    boxes : int
        The number of boxes along each axis.
    unit : str
        The scale of `determinism`.
    """

    determinism: float
    passes: Ints = field(repr=False)
    curve: Floats = field(repr=False)
    dimension: int
    delay: int
    boxes: int
    unit: str = "0 for random directions, 1 for a deterministic flow"


def kaplan_glass(x: ArrayLike, *, dimension: int, delay: int, boxes: int = 16) -> KaplanGlass:
    """Measure how nearly a trajectory takes one direction whenever it crosses the same small box.

    A pass is the unit vector from the last point before a box to the first point after it [1]_. The mean of
    n random passes has a squared length V² of 1/n, so a box scores (V² - 1/n) / (1 - 1/n). The result is
    the mean score of the boxes that were crossed at least twice, weighted by their passes.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    dimension : int
        The embedding dimension, as from `embedding_dimension`.
    delay : int
        The embedding delay, in samples, as from `embedding_delay`.
    boxes : int
        The number of equal parts into which the range of `x` is cut, on each axis.

    Returns
    -------
    KaplanGlass
        The score `determinism`, and the curve of mean direction against passes.

    Notes
    -----
    The test is for smooth flows, not maps. Correlated noise scores well above 0, so compare the score with
    those of phase-randomised `surrogates`.

    References
    ----------
    .. [1] Kaplan DT, Glass L (1992). Direct test for determinism in a time series. Phys Rev Lett 68,
       427-430. doi:10.1103/PhysRevLett.68.427

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(np.arange(5000) / 8)
    >>> round(kaplan_glass(wave, dimension=2, delay=12).determinism, 1)
    1.0
    >>> noise = np.random.default_rng(0).uniform(size=5000)
    >>> kaplan_glass(noise, dimension=2, delay=12).determinism < 0.1
    True
    """
    boxes = whole_number("boxes", boxes, at_least=2)
    series = as_series(x, at_least=embedding_span(dimension, delay) + _MIN_POINTS)
    require_variation(series)
    trajectory = embed(series, dimension=dimension, delay=delay)
    cells = np.minimum(((trajectory - series.min()) / np.ptp(series) * boxes).astype(np.int64), boxes - 1)

    entries = np.flatnonzero((cells[1:] != cells[:-1]).any(axis=1)) + 1
    chords = trajectory[entries[1:]] - trajectory[entries[:-1] - 1]
    lengths = np.linalg.norm(chords, axis=1)
    moved = lengths > 0
    _, box, passes = np.unique(cells[entries[:-1]][moved], axis=0, return_inverse=True, return_counts=True)
    summed = np.zeros((len(passes), trajectory.shape[1]))
    np.add.at(summed, box.ravel(), chords[moved] / lengths[moved, np.newaxis])

    revisited = passes > 1
    if revisited.sum() < _MIN_BOXES:
        raise InputError(
            f"only {revisited.sum()} boxes are crossed twice and {_MIN_BOXES} are needed; "
            "use a longer series, a lower dimension or another number of boxes"
        )
    passes = passes[revisited]
    mean_length = np.linalg.norm(summed[revisited], axis=1) / passes
    scores = (mean_length**2 - 1 / passes) / (1 - 1 / passes)
    counts, of_count = np.unique(passes, return_inverse=True)
    curve = np.bincount(of_count, mean_length) / np.bincount(of_count)
    return KaplanGlass(
        float(np.average(scores, weights=passes)), counts, curve, int(dimension), int(delay), boxes
    )
