"""Wavelet intensity analysis, and the principal patterns of many trials' intensities (p-space)."""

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
    """The result of `wavelet_intensity`.

    Attributes
    ----------
    centres_hz : numpy.ndarray
        The centre frequency of each wavelet, in Hz.
    intensity : numpy.ndarray
        The intensity pattern, as wavelets x samples, in the series' unit squared.
    total : numpy.ndarray
        Its sum over the wavelets, at each sample.
    spectrum : numpy.ndarray
        Its sum over time, for each wavelet.
    rate_hz : float
        The sample rate, in Hz.
    scale : float
        The scale factor that spaced the wavelets.
    unit : str
        The unit of `intensity`, `total` and `spectrum`.
    """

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
    """Resolve a series' power by time and frequency, by von Tscharner's intensity analysis.

    Wavelet j is a Cauchy wavelet with the centre ``c = (j + 1.45) ** 1.959 / scale`` and, at frequency f,
    the gain ``((f / c) * exp(1 - f / c)) ** (c * scale)``, which is 0 for gravity [1]_ [2]_. Intensity is
    the squared envelope of the filtered series, so a sine of amplitude A at a centre gives A² there.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN. It must last one period of the lowest centre.
    rate_hz : float
        The sample rate, in Hz. It must be over twice the highest centre.
    scale : float
        The scale factor, in seconds. The default puts 11 centres from 0.37 to 21.18 Hz.
    wavelets : int
        The number of wavelets.

    Returns
    -------
    WaveletIntensity
        The `intensity` at each centre and sample in the unit of `x` squared, and its sums.

    Notes
    -----
    The intensity is not smoothed. Filtering is by FFT with no padding, so the two ends of the series mix
    over about one period of each centre.

    References
    ----------
    .. [1] von Tscharner V (2000). Intensity analysis in time-frequency space of surface myoelectric signals
       by wavelets of specified resolution. J Electromyogr Kinesiol 10, 433-445.
    .. [2] Armstrong WJ, Welch JD, Borg F, Beck TW (2015). High-resolution accelerometry resolved by
       time-frequency and principle pattern analysis. Int J Sports Exerc Med 1, 012.

    Examples
    --------
    A tremor of 2 units at 5 Hz shows in the wavelet at 4.95 Hz, with an intensity of 4.

    >>> import numpy as np
    >>> found = wavelet_intensity(2 * np.sin(2 * np.pi * 5 * np.arange(1000) / 100), rate_hz=100)
    >>> strongest = found.spectrum.argmax()
    >>> print(found.centres_hz[strongest].round(2), found.intensity[strongest].mean().round(1))
    4.95 4.0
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
    """The result of `pattern_space`.

    Attributes
    ----------
    scores : numpy.ndarray
        Each trial's projection on each pattern, as trials x patterns.
    patterns : numpy.ndarray
        The principal patterns. Each has a trial's shape, and a length of 1.
    shares : numpy.ndarray
        The share of the trials' summed squares that each pattern explains, from 0 to 1.
    unit_length : bool
        Whether each trial was scaled to a length of 1 first.
    unit : str
        The unit of `scores`.
    """

    scores: Floats = field(repr=False)
    patterns: Floats = field(repr=False)
    shares: Floats
    unit_length: bool
    unit: str


def pattern_space(
    trials: Sequence[ArrayLike] | Floats, keep: int = 3, *, unit_length: bool = False
) -> PatternSpace:
    """Project trials on their principal patterns (p-space).

    Each trial is one long vector. Their inner products form a matrix with one row for each trial, whose
    eigenvectors give the patterns [1]_ [2]_. No mean is taken out, so the first pattern is close to the
    average trial. Signs are fixed so that a pattern's largest value is positive.

    Parameters
    ----------
    trials : sequence of array_like
        Trials of one shape and in any one unit, such as the `intensity` of `wavelet_intensity`.
    keep : int
        The number of patterns to keep.
    unit_length : bool
        Scale each trial to a length of 1 first, so that the scores tell of its shape alone.

    Returns
    -------
    PatternSpace
        The trials' `scores`, in their own unit unless scaled, and the `patterns`.

    Notes
    -----
    Armstrong et al. found most scores unreliable from one stance to the next, and advise against using them
    alone.

    References
    ----------
    .. [1] von Tscharner V (2002). Time-frequency and principal-component methods for the analysis of EMGs
       recorded during a mildly fatiguing exercise on a cycle ergometer. J Electromyogr Kinesiol 12,
       479-492.
    .. [2] Armstrong WJ, Welch JD, Borg F, Beck TW (2015). High-resolution accelerometry resolved by
       time-frequency and principle pattern analysis. Int J Sports Exerc Med 1, 012.

    Examples
    --------
    Three trials of one shape and different sizes have one pattern, and their sizes are the scores.

    >>> found = pattern_space([[3, 4], [6, 8], [9, 12]], keep=1)
    >>> found.patterns.round(6).tolist(), found.scores.round(6).tolist()
    ([[0.6, 0.8]], [[5.0], [10.0], [15.0]])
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
