"""Kaplan and Glass's (1992) test of determinism."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import require_variation
from stridewatch_core.lab.state_space.embedding import embed, embedding_span

_FEWEST_POINTS = 100
_FEWEST_BOXES = 10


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
    series = as_series(x, at_least=embedding_span(dimension, delay) + _FEWEST_POINTS)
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
    if revisited.sum() < _FEWEST_BOXES:
        raise InputError(
            f"only {revisited.sum()} boxes are crossed twice and {_FEWEST_BOXES} are needed; "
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
