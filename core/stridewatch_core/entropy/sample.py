"""Sample entropy of a whole series."""

from __future__ import annotations

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.entropy.lanes import tile_layout
from stridewatch_core.entropy.matches import (
    MAX_TEMPLATE_LENGTH,
    count_near_pairs,
    count_pairs,
    entropy_from_counts,
)
from stridewatch_core.errors import InputError

# Neighbours that differ by less than this share of their size differ only by rounding.
ROUNDING_SHARE = 1e-11


def sample_entropy(
    x: ArrayLike,
    m: int = 2,
    r: float = 0.15,
    *,
    tolerance: float | None = None,
    delay: int = 1,
    theiler: int = 0,
) -> float:
    """Measure how unpredictable a series is, by its sample entropy.

    Sample entropy is ln(B / A) [1]_. A template is `m` values, `delay` apart, starting at one of the first
    ``len(x) - m * delay`` positions. B is the number of pairs of templates, more than `theiler` apart, that
    differ nowhere by more than the tolerance. A is the number of those that still match with one more
    value.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN.
    m : int
        The length of a template, in values, from 1 to 32.
    r : float
        The tolerance, in sample standard deviations (ddof 1) of `x`.
    tolerance : float, optional
        The tolerance in the unit of `x`, in place of `r`.
    delay : int
        The distance between a template's values, in samples.
    theiler : int
        Templates that start this many samples apart or fewer are not compared.

    Returns
    -------
    float
        The entropy in nats: 0 for a series that repeats exactly, and higher for a less regular one. It is
        NaN when A is 0. A flat series gives 0 and a `RuntimeWarning`.

    Raises
    ------
    ValueError
        If the series holds a NaN or is too short, or a setting is out of range.

    Notes
    -----
    The counts are exact, and a difference equal to the tolerance is a match. The paper has neither a delay
    nor a Theiler window, and the defaults leave both out.

    References
    ----------
    .. [1] Richman JS, Moorman JR (2000). Physiological time-series analysis using approximate entropy and
       sample entropy. Am J Physiol Heart Circ Physiol 278, H2039-H2049.
       doi:10.1152/ajpheart.2000.278.6.H2039

    Examples
    --------
    >>> import numpy as np
    >>> sample_entropy([0, 1, 2] * 20)
    0.0

    Two values of white noise lie within 0.15 SD with a chance of 0.0845, and -ln(0.0845) is 2.47.

    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> round(sample_entropy(noise), 1)
    2.5
    """
    m, theiler = check_entropy_settings(m, r, tolerance, theiler)
    delay = whole_number("delay", delay, at_least=1)
    values = as_series(x, at_least=m * delay + theiler + 2)
    if (np.abs(np.diff(values)) <= ROUNDING_SHARE * np.abs(values[1:])).all():
        warnings.warn("the series is flat, so its entropy of 0 says nothing", RuntimeWarning, stacklevel=2)
        return 0.0
    if tolerance is None:
        tolerance = r * float(values.std(ddof=1))
    return entropy_from_counts(*match_counts(values, m, tolerance, delay, theiler))


def match_counts(
    values: Floats, m: int, tolerance: float, delay: int = 1, theiler: int = 0
) -> tuple[int, int]:
    """Count A and B of `sample_entropy`."""
    # Listing every `delay`th value, phase after phase, makes each template's values neighbours.
    positions = np.concatenate([np.arange(phase, len(values), delay) for phase in range(delay)])
    is_start = positions[:-m] < len(values) - m * delay
    longer, shorter = count_pairs(values[positions], is_start, float(tolerance), tile_layout(m), m)
    near_longer, near_shorter = count_near_pairs(values, float(tolerance), m, delay, theiler)
    return int(longer - near_longer), int(shorter - near_shorter)


def check_entropy_settings(m: int, r: float, tolerance: float | None, theiler: int) -> tuple[int, int]:
    """Refuse settings that have no meaning, and return `m` and `theiler` as ints."""
    name, size = ("r", r) if tolerance is None else ("tolerance", tolerance)
    if not 0 <= size < math.inf:
        raise InputError(f"{name} must be a finite number of 0 or more, not {size}")
    if m > MAX_TEMPLATE_LENGTH:
        raise InputError(f"m can be at most {MAX_TEMPLATE_LENGTH}, not {m}; 2 or 3 is usual")
    return whole_number("m", m, at_least=1), whole_number("theiler", theiler, at_least=0)
