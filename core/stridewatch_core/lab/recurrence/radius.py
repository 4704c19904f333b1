"""The radius that gives a wanted recurrence rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats
from stridewatch_core.jit import kernel
from stridewatch_core.lab.checks import share
from stridewatch_core.lab.recurrence.pairs import Pairs, embed_pairs
from stridewatch_core.lab.state_space import Tree, build_tree, points_within

_BINS = 2**14
_SAMPLED_PAIRS = 50_000
_MARGIN = 1.1


@dataclass(frozen=True, slots=True, eq=False)
class RecurrenceRadius:
    """`rate` is what `radius` really gives: more than was wanted where many distances tie.

    `curve[k]` is the rate at `radii[k]`.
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
    """The smallest radius at which `recurrence` reaches `rate` (0 to 1), from a fine histogram."""
    rate = share("rate", rate)
    pairs = embed_pairs(x, y, dimension, delay, theiler)
    tree, total = build_tree(pairs.columns), pairs.counted_on_diagonals.sum()
    for reach in _likely_reaches(pairs, rate):
        counts, largest = _histogram(tree, pairs.rows, reach, pairs.band)
        if counts.sum() / total >= rate:
            break
    radii, curve = np.sqrt(largest[counts > 0]), np.cumsum(counts[counts > 0]) / total
    chosen = np.searchsorted(curve, rate)
    return RecurrenceRadius(
        float(radii[chosen]), float(curve[chosen]), radii, curve, int(dimension), int(delay), int(theiler)
    )


def _likely_reaches(pairs: Pairs, rate: float) -> list[float]:
    """Ever larger squared radii to try, judged from a sample of pairs. The last one holds every pair."""
    random = np.random.default_rng(0)
    rows, columns = (random.integers(len(side), size=_SAMPLED_PAIRS) for side in (pairs.rows, pairs.columns))
    sampled = ((pairs.rows[rows] - pairs.columns[columns]) ** 2).sum(axis=1)[
        np.abs(rows - columns) > pairs.band
    ]
    extent = np.ptp(np.concatenate([pairs.rows, pairs.columns]), axis=0)
    every_pair = _MARGIN * float(extent @ extent)
    if not len(sampled):
        return [every_pair]
    shares = np.minimum(1, (_MARGIN * rate + 10 / len(sampled)) * np.array([1, 2, 8]))
    return [*np.quantile(sampled, shares, method="higher").tolist(), every_pair]


@kernel
def _histogram(tree: Tree, rows: Floats, reach: float, band: int) -> tuple[Floats, Floats]:
    """The number of pairs in each bin of distance up to the reach, and the largest square in each."""
    counts, largest = np.zeros(_BINS + 1), np.zeros(_BINS + 1)
    found, distances = np.empty(tree.rows.size + 1, np.int64), np.empty(tree.rows.size + 1)
    for row in range(len(rows)):
        for position in range(points_within(tree, rows[row], reach, found, distances)):
            if abs(found[position] - row) > band:
                distance = distances[position]
                index = int(_BINS * math.sqrt(distance / reach)) if distance else 0
                counts[index] += 1
                largest[index] = max(largest[index], distance)
    return counts, largest
