"""Approximate entropy (Pincus 1991), on the bit sets of `entropy.matches`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.entropy import check_entropy_settings, matches_per_template, sample_entropy
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import ROUNDING, is_flat, require_variation

_MIN_TEMPLATES = 50
_MIN_DFA_SAMPLES = 64
_LONG_SERIES_SAMPLES = 576
_BOXES_PER_OCTAVE = 4


def approximate_entropy(
    x: ArrayLike, m: int = 2, r: float = 0.2, *, delay: int = 1, tolerance: float | None = None
) -> float:
    """Phi(m) - Phi(m + 1), in nats, where Phi(k) is the mean log share of templates that match a template.

    There are len(x) - (k - 1) * delay templates of k values, and each matches itself. Values match when
    they differ by at most `r` sample standard deviations (ddof 1), or by `tolerance` if that is given. The
    result can be a little below 0 for a regular series, and is biased towards 0 for a short one.

    >>> round(approximate_entropy([0, 1, 2] * 4, tolerance=0.5), 6)
    -0.00116
    """
    m, _ = check_entropy_settings(m, r, tolerance, theiler=0)
    delay = whole_number("delay", delay, at_least=1)
    series = as_series(x, at_least=m * delay + 2)
    if is_flat(series):
        warnings.warn("the series is flat, so its entropy of 0 says nothing", RuntimeWarning, stacklevel=2)
        return 0.0
    if tolerance is None:
        tolerance = r * float(series.std(ddof=1))
    shorter, longer = (matches_per_template(series, length, tolerance, delay) for length in (m, m + 1))
    return float(np.log(shorter / len(shorter)).mean() - np.log(longer / len(longer)).mean())


@dataclass(frozen=True, slots=True, eq=False)
class MultiscaleEntropy:
    """`curve[k]` is the sample entropy at `scales[k]`. `index` is their sum, and NaN if any of them is."""

    index: float
    scales: Ints
    curve: Floats
    m: int
    tolerance: float
    delay: int
    unit: str = "nats"


def multiscale_entropy(
    x: ArrayLike,
    scales: int = 20,
    m: int = 2,
    r: float = 0.15,
    *,
    delay: int = 1,
    tolerance: float | None = None,
) -> MultiscaleEntropy:
    """The sample entropy of the means of 1, 2 ... `scales` successive values.

    One tolerance, `r` standard deviations of x itself, serves every scale. `delay` counts the means.
    """
    m, _ = check_entropy_settings(m, r, tolerance, theiler=0)
    scales = whole_number("scales", scales, at_least=1)
    delay = whole_number("delay", delay, at_least=1)
    series = as_series(x, at_least=scales * (m * delay + _MIN_TEMPLATES))
    require_variation(series)
    if tolerance is None:
        tolerance = r * float(series.std(ddof=1))
    sizes = np.arange(1, scales + 1)
    coarse = (series[: len(series) // size * size].reshape(-1, size).mean(axis=1) for size in sizes)
    curve = np.array([sample_entropy(means, m, tolerance=tolerance, delay=delay) for means in coarse])
    return MultiscaleEntropy(float(curve.sum()), sizes, curve, m, tolerance, delay)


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
        series = as_series(x, at_least=_MIN_DFA_SAMPLES)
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
    smallest, largest = (16, length // 9) if length >= _LONG_SERIES_SAMPLES else (4, length // 4)
    count = round(_BOXES_PER_OCTAVE * np.log2(largest / smallest)) + 1
    return np.unique(np.geomspace(smallest, largest, count).round().astype(np.int64))


def _fluctuation(profile: Floats, size: int) -> float:
    pieces = profile[: len(profile) // size * size].reshape(-1, size)
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    time = np.arange(size) - (size - 1) / 2
    slopes = centred @ time / (time @ time)
    return float(np.sqrt(np.mean((centred - np.outer(slopes, time)) ** 2)))
