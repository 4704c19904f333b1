"""Detrended fluctuation analysis (Peng et al. 1994)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import ROUNDING, require_variation

_SHORTEST = 64
_LONG_SERIES = 576
_BOXES_PER_OCTAVE = 4


@dataclass(frozen=True, slots=True, eq=False)
class Fluctuation:
    """`curve[k]` is the fluctuation, in the series' unit, in boxes of `boxes[k]` samples.

    `alpha` and `intercept` give the least-squares line of ln(curve) on ln(boxes).
    """

    alpha: float
    intercept: float
    boxes: Ints
    curve: Floats = field(repr=False)
    unit: str = "dimensionless"


def dfa(x: ArrayLike, boxes: Iterable[int] | None = None) -> Fluctuation:
    """The scaling exponent alpha: 0.5 for white noise, 1 for 1/f noise, 1.5 for a random walk.

    The running sum of x is cut into boxes that do not overlap, and a line is taken out of each. The
    fluctuation is the root of the mean square of all that is left, flat boxes included. The default sizes
    are four to an octave, from 16 to N/9; or from 4 to N/4 when N is under 576.
    """
    if boxes is None:
        series = as_series(x, at_least=_SHORTEST)
        sizes = _default_boxes(len(series))
    else:
        sizes = np.unique([whole_number("a box size", size, at_least=3) for size in boxes])
        if len(sizes) < 2:
            raise InputError("a slope needs at least 2 different box sizes")
        series = as_series(x, at_least=int(sizes[-1]))
    require_variation(series)

    profile = np.cumsum(series - series.mean())
    curve = np.array([_fluctuation(profile, size) for size in sizes])
    if curve.min() <= ROUNDING * series.std():
        raise InputError(f"nothing fluctuates within boxes of {sizes[curve.argmin()]}; use larger boxes")
    alpha, intercept = np.polyfit(np.log(sizes), np.log(curve), 1)
    return Fluctuation(float(alpha), float(intercept), sizes, curve)


def _default_boxes(length: int) -> Ints:
    smallest, largest = (16, length // 9) if length >= _LONG_SERIES else (4, length // 4)
    count = round(_BOXES_PER_OCTAVE * np.log2(largest / smallest)) + 1
    return np.unique(np.geomspace(smallest, largest, count).round().astype(np.int64))


def _fluctuation(profile: Floats, size: int) -> float:
    pieces = profile[: len(profile) // size * size].reshape(-1, size)
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    time = np.arange(size) - (size - 1) / 2
    slopes = centred @ time / (time @ time)
    return float(np.sqrt(np.mean((centred - np.outer(slopes, time)) ** 2)))
