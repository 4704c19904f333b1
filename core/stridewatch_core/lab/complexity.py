"""How complex a series is: approximate entropy, multiscale entropy and detrended fluctuation analysis."""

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
    """Measure how unpredictable a series is, by its approximate entropy.

    Approximate entropy is Phi(m) - Phi(m + 1), where Phi(k) is the mean, over the templates of k values, of
    the log share of templates that match each one [1]_. There are ``len(x) - (k - 1) * delay`` such
    templates, and each matches itself.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    m : int
        The length of a template, in values, from 1 to 32.
    r : float
        The tolerance, in sample standard deviations (ddof 1) of `x`. Values match when they differ by at
        most this much.
    delay : int
        The distance between a template's values, in samples. The paper has 1.
    tolerance : float, optional
        The tolerance in the unit of `x`, in place of `r`.

    Returns
    -------
    float
        The entropy in nats. It can be a little below 0 for a regular series, and keeps that sign. A flat
        series gives 0 and a `RuntimeWarning`.

    Notes
    -----
    Self-matches bias the result towards 0 in a short series. `sample_entropy` leaves them out.

    References
    ----------
    .. [1] Pincus SM (1991). Approximate entropy as a measure of system complexity. Proc Natl Acad Sci USA
       88, 2297-2301. doi:10.1073/pnas.88.6.2297

    Examples
    --------
    >>> import numpy as np
    >>> round(approximate_entropy([0, 1, 2] * 4, tolerance=0.5), 6)
    -0.00116
    >>> round(approximate_entropy(np.random.default_rng(0).normal(size=5000)), 1)
    2.1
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
    """The result of `multiscale_entropy`.

    Attributes
    ----------
    index : float
        The complexity index: the sum of `curve`, in nats. It is NaN if any term is.
    scales : numpy.ndarray
        The number of samples averaged at each scale, from 1.
    curve : numpy.ndarray
        The sample entropy at each of `scales`, in nats.
    m : int
        The length of a template, in values.
    tolerance : float
        The tolerance used at every scale, in the series' unit.
    delay : int
        The distance between a template's values, in averaged values.
    unit : str
        The unit of `index` and `curve`.
    """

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
    """Compute the sample entropy of a series at ever coarser time scales.

    At scale k, the series is replaced by the means of k successive samples, with no overlap [1]_. One
    tolerance, taken from `x` itself, serves every scale.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN. It needs ``scales * (m * delay + 50)`` samples.
    scales : int
        The coarsest scale, in samples.
    m : int
        The length of a template, in values.
    r : float
        The tolerance, in sample standard deviations (ddof 1) of `x`.
    delay : int
        The distance between a template's values, counted in means. The paper has 1.
    tolerance : float, optional
        The tolerance in the unit of `x`, in place of `r`.

    Returns
    -------
    MultiscaleEntropy
        The entropy at each scale, and their sum, in nats.

    References
    ----------
    .. [1] Costa M, Goldberger AL, Peng CK (2002). Multiscale entropy analysis of complex physiologic time
       series. Phys Rev Lett 89, 068102. doi:10.1103/PhysRevLett.89.068102

    Examples
    --------
    White noise averages out, so its entropy falls as the scale grows.

    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> multiscale_entropy(noise, scales=4).curve.round(1).tolist()
    [2.5, 2.1, 1.9, 1.8]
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
    """The result of `dfa`.

    Attributes
    ----------
    alpha : float
        The scaling exponent: the least-squares slope of ln(curve) on ln(boxes).
    intercept : float
        The intercept of that line.
    boxes : numpy.ndarray
        The box sizes, in samples.
    curve : numpy.ndarray
        The fluctuation at each of `boxes`, in the series' unit.
    unit : str
        The unit of `alpha`.
    """

    alpha: float
    intercept: float
    boxes: Ints
    curve: Floats = field(repr=False)
    unit: str = "dimensionless"


def dfa(x: ArrayLike, boxes: Iterable[int] | None = None) -> Fluctuation:
    """Estimate a series' scaling exponent, by detrended fluctuation analysis.

    The running sum of ``x - mean(x)`` is cut into boxes that do not overlap, and a least-squares line is
    taken out of each [1]_. The fluctuation F is the root mean square of all that is left, flat boxes
    included. The exponent alpha is the slope of ln(F) on ln(box size): 0.5 for white noise, 1 for 1/f noise
    and 1.5 for a random walk.

    Parameters
    ----------
    x : array_like
        One series, such as stride times, in any unit, with no NaN. The default boxes need 64 values.
    boxes : iterable of int, optional
        Two or more box sizes, in samples, each of 3 or more. For N values the default is four sizes to an
        octave, from 16 to N/9, or from 4 to N/4 when N is under 576.

    Returns
    -------
    Fluctuation
        The exponent `alpha`, and the curve that it was read from.

    References
    ----------
    .. [1] Peng CK et al. (1994). Mosaic organization of DNA nucleotides. Phys Rev E 49, 1685-1689.
       doi:10.1103/PhysRevE.49.1685

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> round(dfa(noise).alpha, 1), round(dfa(noise.cumsum()).alpha, 1)
    (0.5, 1.5)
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
