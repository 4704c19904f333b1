"""A recurrence plot of any length, as an image of bounded size."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, whole_number
from stridewatch_core.jit import kernel
from stridewatch_core.lab.recurrence.pairs import RadiusOf, embed_pairs, squared_reach
from stridewatch_core.lab.state_space import Tree, build_tree, points_within


@dataclass(frozen=True, slots=True, eq=False)
class RecurrencePlot:
    """`image[i, j]` covers `samples_per_pixel` points of x (rows) and as many of y (columns)."""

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
    """The plot that `recurrence` quantifies, main diagonal and all, at most `pixels` a side.

    Every pair is counted, so a series of up to `pixels` points gives the exact matrix of 0 and 1.
    """
    pixels = whole_number("pixels", pixels, at_least=1)
    pairs = embed_pairs(x, y, dimension, delay, theiler=0)
    radius = pairs.absolute_radius(radius, radius_of)
    step = math.ceil(max(len(pairs.rows), len(pairs.columns)) / pixels)
    heights, widths = (np.bincount(np.arange(len(side)) // step) for side in (pairs.rows, pairs.columns))
    counts = np.zeros((len(heights), len(widths)))
    _count_in_pixels(build_tree(pairs.columns), pairs.rows, squared_reach(radius), step, counts)
    return RecurrencePlot(counts / np.outer(heights, widths), step, radius, int(dimension), int(delay))


@kernel
def _count_in_pixels(tree: Tree, rows: Floats, reach: float, step: int, counts: Floats) -> None:
    found, distances = np.empty(tree.rows.size + 1, np.int64), np.empty(tree.rows.size + 1)
    for row in range(len(rows)):
        for position in range(points_within(tree, rows[row], reach, found, distances)):
            counts[row // step, found[position] // step] += 1
