"""The rhythm of the steps, from the unbiased autocorrelation of vertical acceleration."""

import numpy as np

from stridewatch_core.arrays import Floats
from stridewatch_core.jit import kernel, reordered_kernel
from stridewatch_core.rms import mean

_SHORTEST_STEP_S = 0.22
_LONGEST_STEP_S = 1.0
_SMOOTHING_S = 0.12
_DOMINANT_SHARE = 0.4
_LOWEST_PEAK = 0.15


@reordered_kernel
def lagged_product(earlier: Floats, later: Floats, lag: int) -> float:
    """The mean of `earlier[i] * later[i + lag]`."""
    shifted = later[lag:]
    total = 0.0
    for position in range(len(shifted)):
        total += earlier[position] * shifted[position]
    return total / len(shifted)


@kernel
def mean_square(values: Floats) -> float:
    return lagged_product(values, values, 0)


@kernel
def centred(values: Floats) -> Floats:
    middle = mean(values)
    result = np.empty(len(values))
    for position in range(len(values)):
        result[position] = values[position] - middle
    return result


@kernel
def _moving_sums(values: Floats, width: int) -> Floats:
    sums = np.empty(len(values) - width + 1)
    running = 0.0
    for position in range(len(values)):
        running += values[position]
        if position >= width - 1:
            sums[position - width + 1] = running
            running -= values[position - width + 1]
    return sums


@kernel
def _autocorrelation(swing: Floats, first_lag: int, stop_lag: int) -> Floats:
    power = mean_square(swing)
    curve = np.empty(stop_lag - first_lag)
    for point in range(len(curve)):
        curve[point] = lagged_product(swing, swing, first_lag + point) / power
    return curve


@kernel
def _summit(curve: Floats, point: int) -> tuple[float, float]:
    """Position and height of the parabola's top at a peak; elsewhere, those of the point itself."""
    before, top, after = curve[point - 1], curve[point], curve[point + 1]
    if not before < top >= after:
        return float(point), top
    shift = 0.5 * (before - after) / (before - 2 * top + after)
    return point + shift, top - 0.25 * (before - after) * shift


@kernel
def _first_dominant_lag(swing: Floats, rate_hz: float) -> float:
    first_lag = max(int(_SHORTEST_STEP_S * rate_hz), 2) - 1
    curve = _autocorrelation(swing, first_lag, int(_LONGEST_STEP_S * rate_hz) + 2)
    needed = _LOWEST_PEAK
    for point in range(1, len(curve) - 1):
        if curve[point - 1] < curve[point] >= curve[point + 1]:
            needed = max(needed, _DOMINANT_SHARE * curve[point])
    for point in range(1, len(curve) - 1):
        if curve[point - 1] < curve[point] >= curve[point + 1] and curve[point] >= needed:
            return first_lag + _summit(curve, point)[0]
    return np.nan


@kernel
def _highest_near(swing: Floats, lag: float, reach: float) -> tuple[float, float]:
    first_lag = int(lag - reach) - 1
    curve = _autocorrelation(swing, first_lag, int(lag + reach) + 3)
    highest = 1
    for point in range(2, len(curve) - 1):
        if curve[point] > curve[highest]:
            highest = point
    position, height = _summit(curve, highest)
    return first_lag + position, height


@kernel
def step_rhythm(vertical: Floats, rate_hz: float) -> tuple[float, float, float]:
    """Step time in samples, step regularity and stride regularity. NaN where there is no rhythm.

    The first peak is sought in a smoothed copy, where the ringing of an impact cannot pass for a step. The
    step time is then half the lag of the second peak, because unequal left and right steps split the first in
    two.
    """
    swing = centred(vertical)
    rough_step = _first_dominant_lag(_moving_sums(swing, max(round(_SMOOTHING_S * rate_hz), 1)), rate_hz)
    if np.isnan(rough_step):
        return np.nan, np.nan, np.nan
    stride, stride_regularity = _highest_near(swing, 2 * rough_step, 0.2 * rough_step)
    _, step_regularity = _highest_near(swing, stride / 2, 0.15 * rough_step)
    return stride / 2, step_regularity, stride_regularity
