"""Root mean square, window by window."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.jit import kernel, reordered_kernel


def rolling_rms(x: ArrayLike, window: int = 750, hop: int = 100, *, centre: bool = True) -> Floats:
    """The RMS of each window `x[k * hop : k * hop + window]`, dividing by the window's length.

    It is taken about the window's mean, which removes gravity, unless `centre` is False. A window that holds
    a NaN gives NaN.

    >>> rolling_rms([10.81, 8.81, 10.81, 8.81], window=4).round(9).tolist()
    [1.0]
    """
    window = whole_number("window", window, at_least=1)
    hop = whole_number("hop", hop, at_least=1)
    return _rms_of_windows(as_series(x, at_least=window, allow_nan=True), window, hop, bool(centre))


@reordered_kernel
def mean(values: Floats) -> float:
    total = 0.0
    for position in range(len(values)):
        total += values[position]
    return total / len(values)


@kernel
def rms_about(values: Floats, centre: float) -> float:
    return float(np.sqrt(_sum_of_squares(values, centre) / len(values)))


@kernel
def sample_sd(values: Floats) -> float:
    return float(np.sqrt(_sum_of_squares(values, mean(values)) / (len(values) - 1)))


@reordered_kernel
def _sum_of_squares(values: Floats, centre: float) -> float:
    total = 0.0
    for position in range(len(values)):
        deviation = values[position] - centre
        total += deviation * deviation
    return total


@kernel
def _rms_of_windows(values: Floats, window: int, hop: int, centre: bool) -> Floats:
    results = np.empty((len(values) - window) // hop + 1)
    for k in range(len(results)):
        part = values[k * hop : k * hop + window]
        results[k] = rms_about(part, mean(part) if centre else 0.0)
    return results
