"""Root mean square, window by window."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.jit import kernel, reordered_kernel


def rolling_rms(x: ArrayLike, window: int = 750, hop: int = 100, *, centre: bool = True) -> Floats:
    """Compute the root mean square of a signal, window by window.

    Value k is ``sqrt(mean((w - c) ** 2))`` for the window ``w = x[k * hop : k * hop + window]``, where c is
    the window's mean, or 0 if `centre` is False.

    Parameters
    ----------
    x : array_like
        One series, in any unit, such as an acceleration in g. It may hold NaN.
    window : int
        The length of a window, in samples. The default is 7.5 s at 100 Hz.
    hop : int
        The distance from one window to the next, in samples. The default is 1 s at 100 Hz.
    centre : bool
        Whether to subtract each window's mean, which removes gravity.

    Returns
    -------
    numpy.ndarray
        The RMS of each of the ``(len(x) - window) // hop + 1`` windows, in the unit of `x`. A window that
        holds a NaN gives NaN.

    Raises
    ------
    ValueError
        If the series is shorter than one window.

    Examples
    --------
    A sine of 1 g on top of gravity has an RMS of 1 / sqrt(2) about its mean.

    >>> import numpy as np
    >>> x = 1 + np.sin(2 * np.pi * 2 * np.arange(950) / 100)
    >>> rolling_rms(x).round(3).tolist()
    [0.707, 0.707, 0.707]
    >>> rolling_rms(x, centre=False).round(3).tolist()
    [1.225, 1.225, 1.225]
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
