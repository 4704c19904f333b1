"""Sample entropy of a whole series."""

from __future__ import annotations

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.entropy.matches import (
    LONGEST_TEMPLATE,
    count_near_pairs,
    count_pairs,
    entropy_from_counts,
)
from stridewatch_core.entropy.tiles import tile_layout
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
    """How unpredictable `x` is: ln(B / A), after Richman and Moorman (2000).

    A template is `m` values, `delay` apart, starting at one of the first len(x) - m * delay positions. B is
    the number of pairs of templates, more than `theiler` apart, that differ nowhere by more than the
    tolerance, and A the number that still match with one more value. The tolerance is `r` sample standard
    deviations (ddof 1) unless `tolerance` is given. The counts are exact.

    The result is NaN when A is 0. A flat series gives 0 and a warning. NaN, or too short a series, raises
    `ValueError`.

    >>> round(sample_entropy([0, 1, 2, 1, 0, 1, 3, 1, 0, 2, 2, 1], tolerance=1), 6)
    0.154151
    """
    m, theiler = checked_settings(m, r, tolerance, theiler)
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
    """A and B of `sample_entropy`."""
    # Listing every `delay`th value, phase after phase, makes each template's values neighbours.
    positions = np.concatenate([np.arange(phase, len(values), delay) for phase in range(delay)])
    is_start = positions[:-m] < len(values) - m * delay
    longer, shorter = count_pairs(values[positions], is_start, float(tolerance), tile_layout(m), m)
    near_longer, near_shorter = count_near_pairs(values, float(tolerance), m, delay, theiler)
    return int(longer - near_longer), int(shorter - near_shorter)


def checked_settings(m: int, r: float, tolerance: float | None, theiler: int) -> tuple[int, int]:
    """Refuse settings that have no meaning, and return `m` and `theiler` as ints."""
    name, size = ("r", r) if tolerance is None else ("tolerance", tolerance)
    if not 0 <= size < math.inf:
        raise InputError(f"{name} must be a finite number of 0 or more, not {size}")
    if m > LONGEST_TEMPLATE:
        raise InputError(f"m can be at most {LONGEST_TEMPLATE}, not {m}; 2 or 3 is usual")
    return whole_number("m", m, at_least=1), whole_number("theiler", theiler, at_least=0)
