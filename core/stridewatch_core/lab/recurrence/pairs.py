"""The pairs of points that a recurrence plot is made of."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.jit import reordered_kernel
from stridewatch_core.lab.state_space import embed, embedding_span

RadiusOf = Literal["mean", "max"]


@dataclass(frozen=True, slots=True, eq=False)
class Pairs:
    """Two trajectories, which may be the same one. Only pairs with |i - j| > `band` count."""

    rows: Floats
    columns: Floats
    band: int

    @property
    def offsets(self) -> Ints:
        """j - i for every diagonal."""
        return np.arange(1 - len(self.rows), len(self.columns))

    @property
    def counted_on_diagonals(self) -> Ints:
        offsets = self.offsets
        lengths = np.minimum(len(self.rows), len(self.columns) - offsets) - np.maximum(0, -offsets)
        return np.where(np.abs(offsets) > self.band, lengths, 0)

    def absolute_radius(self, radius: float, radius_of: RadiusOf | None) -> float:
        if not (math.isfinite(radius) and radius >= 0):
            raise InputError(f"radius must be a number of 0 or more, not {radius}")
        if radius_of is None:
            return float(radius)
        if radius_of not in ("mean", "max"):
            raise InputError(f'radius_of must be "mean", "max" or None, not {radius_of!r}')
        is_cross = self.rows is not self.columns
        total, largest = _sum_and_largest_distance(self.rows, np.ascontiguousarray(self.columns.T), is_cross)
        count = len(self.rows) * len(self.columns) if is_cross else math.comb(len(self.rows), 2)
        return radius * (total / count if radius_of == "mean" else largest)


def embed_pairs(x: ArrayLike, y: ArrayLike | None, dimension: int, delay: int, theiler: int) -> Pairs:
    theiler = whole_number("theiler", theiler, at_least=0)
    shortest = embedding_span(dimension, delay) + theiler + 3
    rows = embed(as_series(x, at_least=shortest), dimension=dimension, delay=delay)
    if y is None:
        return Pairs(rows, rows, theiler)
    columns = embed(as_series(y, at_least=shortest), dimension=dimension, delay=delay)
    # Between two series the main diagonal is no trivial match, so only a window that is asked for hides it.
    return Pairs(rows, columns, theiler or -1)


def squared_reach(radius: float) -> float:
    """The largest squared distance whose root is at most `radius`: squaring alone would lose some ties."""
    reach = radius * radius
    while math.sqrt(math.nextafter(reach, math.inf)) <= radius:
        reach = math.nextafter(reach, math.inf)
    return reach


@reordered_kernel
def _sum_and_largest_distance(rows: Floats, columns_by_axis: Floats, is_cross: bool) -> tuple[float, float]:
    count = columns_by_axis.shape[1]
    squares, largest = np.empty(count), np.zeros(count)
    total = 0.0
    for row in range(len(rows)):
        stop = count if is_cross else row
        for column in range(stop):
            squares[column] = 0.0
        for axis in range(rows.shape[1]):
            coordinate = rows[row, axis]
            for column in range(stop):
                squares[column] += (columns_by_axis[axis, column] - coordinate) ** 2
        for column in range(stop):
            total += math.sqrt(squares[column])
            largest[column] = max(largest[column], squares[column])
    return total, math.sqrt(largest.max())
