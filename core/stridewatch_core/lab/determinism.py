"""Noise made from a series, and the rank test of a measure against it (Theiler et al. 1992)."""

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


@dataclass(frozen=True, slots=True, eq=False)
class SurrogateTest:
    """`p` is the one-sided chance of a value this low under the null: 0.05 when it is below all of 19."""

    value: float
    p: float
    surrogate_values: Floats = field(repr=False)
    kind: SurrogateKind
    seed: int


def surrogates(x: ArrayLike, count: int = 19, *, kind: SurrogateKind = "phase", seed: int = 0) -> Floats:
    """`count` rows, each as long as x.

    "phase" keeps the mean and the power spectrum and draws new phases: linear Gaussian noise with the same
    autocorrelation. "shuffle" keeps the values and draws a new order: independent noise.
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


def surrogate_test(
    x: ArrayLike,
    measure: Callable[[Floats], float],
    count: int = 19,
    *,
    kind: SurrogateKind = "phase",
    seed: int = 0,
) -> SurrogateTest:
    """Is `measure` lower for x than for its surrogates? Negate the measure to ask whether it is higher.

    A tie counts against x. So does a surrogate whose measure is NaN; if that of x is NaN, so is `p`.
    """
    series = as_series(x)
    value = float(measure(series))
    others = np.array([measure(row) for row in surrogates(series, count, kind=kind, seed=seed)], np.float64)
    rank = 1 + np.count_nonzero(~(others > value))
    return SurrogateTest(value, np.nan if np.isnan(value) else float(rank / (count + 1)), others, kind, seed)


@dataclass(frozen=True, slots=True, eq=False)
class KaplanGlass:
    """`curve[k]` is the length of the mean direction, averaged over the boxes crossed `passes[k]` times."""

    determinism: float
    passes: Ints = field(repr=False)
    curve: Floats = field(repr=False)
    dimension: int
    delay: int
    boxes: int
    unit: str = "0 for random directions, 1 for a deterministic flow"


def kaplan_glass(x: ArrayLike, *, dimension: int, delay: int, boxes: int = 16) -> KaplanGlass:
    """How nearly the trajectory takes one direction whenever it crosses the same small box.

    Each axis is cut into `boxes` parts. A pass is the unit vector from the last point before a box to the
    first point after it. The mean of n random ones has a squared length V² of 1/n, so a box scores
    (V² - 1/n) / (1 - 1/n); the result is the mean score, weighted by passes. The test is for smooth flows,
    not maps. Correlated noise scores well above 0, so compare with phase-randomised surrogates.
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
