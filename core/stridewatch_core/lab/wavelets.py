"""Von Tscharner's intensity analysis, with the Cauchy wavelets of Armstrong et al. (2015)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import ROUNDING, as_table, positive_number

# These two space the wavelets so that their sum is nearly level.
_OFFSET = 1.45
_POWER = 1.959


@dataclass(frozen=True, slots=True, eq=False)
class WaveletIntensity:
    """`intensity` is wavelets x samples. `total` sums it over wavelets, and `spectrum` over time."""

    centres_hz: Floats
    intensity: Floats = field(repr=False)
    total: Floats = field(repr=False)
    spectrum: Floats = field(repr=False)
    rate_hz: float
    scale: float
    unit: str = "the series' unit, squared"


def wavelet_intensity(
    x: ArrayLike, rate_hz: float, *, scale: float = 5.6, wavelets: int = 11
) -> WaveletIntensity:
    """The squared envelope of x in each band, unsmoothed: a sine of amplitude A at a centre gives A² there.

    Wavelet j has the centre c = (j + 1.45) ** 1.959 / scale, and the gain ((f / c) * exp(1 - f / c)) **
    (c * scale), which is 0 for gravity. Filtering is by FFT with no padding, so the two ends of the series
    mix over about one period of each centre.
    """
    rate_hz, scale = positive_number("rate_hz", rate_hz), positive_number("scale", scale)
    centres_hz = (np.arange(whole_number("wavelets", wavelets, at_least=1)) + _OFFSET) ** _POWER / scale
    if centres_hz[-1] >= rate_hz / 2:
        raise InputError(
            f"the highest wavelet, at {centres_hz[-1]:.1f} Hz, "
            f"needs a rate above {2 * centres_hz[-1]:.1f} Hz, "
            f"not {rate_hz:g}; use a larger scale or fewer wavelets"
        )
    series = as_series(x, at_least=math.ceil(rate_hz / centres_hz[0]))

    ratio = np.fft.rfftfreq(len(series), 1 / rate_hz) / centres_hz[:, np.newaxis]
    gain = (ratio * np.exp(1 - ratio)) ** (centres_hz[:, np.newaxis] * scale)
    # The analytic signal doubles every positive frequency; the Nyquist term is its own mirror image.
    gain[:, : (len(series) + 1) // 2] *= 2
    intensity = np.abs(np.fft.ifft(gain * np.fft.rfft(series), len(series))) ** 2
    return WaveletIntensity(
        centres_hz, intensity, intensity.sum(axis=0), intensity.sum(axis=1), rate_hz, scale
    )


@dataclass(frozen=True, slots=True, eq=False)
class PatternSpace:
    """`scores` is trials x patterns. Each of `patterns` has a trial's shape and unit length.

    `shares` holds the part of the trials' summed squares that each pattern explains.
    """

    scores: Floats = field(repr=False)
    patterns: Floats = field(repr=False)
    shares: Floats
    unit_length: bool
    unit: str


def pattern_space(
    trials: Sequence[ArrayLike] | Floats, keep: int = 3, *, unit_length: bool = False
) -> PatternSpace:
    """Project equally shaped trials on their first `keep` patterns, found from the trial-by-trial matrix.

    No mean is taken out, so the first pattern is close to the average trial. With `unit_length` each trial
    is scaled to length 1 first, and the scores tell of its shape alone. Signs are fixed so that a pattern's
    largest value is positive.
    """
    keep = whole_number("keep", keep, at_least=1)
    shapes = {np.shape(trial) for trial in trials}
    if len(shapes) > 1:
        raise InputError(f"the trials have the shapes {sorted(shapes)}; cut them to one length")
    data = as_table([np.ravel(trial) for trial in trials], rows=keep)
    if unit_length:
        lengths = np.linalg.norm(data, axis=1, keepdims=True)
        if not lengths.all():
            raise InputError(f"trial {lengths.argmin()} is all zeros, so it has no shape; leave it out")
        data /= lengths

    products = data @ data.T
    powers, weights = np.linalg.eigh(products)
    powers, weights = powers[::-1][:keep], weights[:, ::-1][:, :keep]
    if powers[-1] <= ROUNDING * powers[0]:
        raise InputError(f"the trials hold fewer than {keep} different patterns; is one listed twice?")
    patterns = weights.T @ data / np.sqrt(powers)[:, np.newaxis]
    patterns *= np.sign(patterns[np.arange(keep), np.abs(patterns).argmax(axis=1)])[:, np.newaxis]
    return PatternSpace(
        scores=data @ patterns.T,
        patterns=patterns.reshape(keep, *shapes.pop()),
        shares=powers / np.trace(products),
        unit_length=unit_length,
        unit="dimensionless" if unit_length else "the trials' own",
    )
