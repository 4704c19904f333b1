"""The rhythm of the steps and the body's axes, both found from the movement itself.

The rhythm comes from the unbiased autocorrelation of vertical acceleration. The axes do not depend on how
the sensor sits.
"""

import numpy as np

from stridewatch_core.arrays import Floats
from stridewatch_core.audience import AXES_ARG
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel, reordered_kernel
from stridewatch_core.measures import BODY_AXES
from stridewatch_core.rms import mean

_MIN_STEP_S = 0.22
_MAX_STEP_S = 1.0
_SMOOTHING_S = 0.12
_DOMINANT_SHARE = 0.4
_MIN_PEAK = 0.15

Vector = tuple[float, float, float]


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
def _interpolated_peak(curve: Floats, point: int) -> tuple[float, float]:
    """Position and height of the parabola's top at a peak; elsewhere, those of the point itself."""
    before, top, after = curve[point - 1], curve[point], curve[point + 1]
    if not before < top >= after:
        return float(point), top
    shift = 0.5 * (before - after) / (before - 2 * top + after)
    return point + shift, top - 0.25 * (before - after) * shift


@kernel
def _first_dominant_lag(swing: Floats, rate_hz: float) -> float:
    first_lag = max(int(_MIN_STEP_S * rate_hz), 2) - 1
    curve = _autocorrelation(swing, first_lag, int(_MAX_STEP_S * rate_hz) + 2)
    needed = _MIN_PEAK
    for point in range(1, len(curve) - 1):
        if curve[point - 1] < curve[point] >= curve[point + 1]:
            needed = max(needed, _DOMINANT_SHARE * curve[point])
    for point in range(1, len(curve) - 1):
        if curve[point - 1] < curve[point] >= curve[point + 1] and curve[point] >= needed:
            return first_lag + _interpolated_peak(curve, point)[0]
    return np.nan


@kernel
def _highest_near(swing: Floats, lag: float, reach: float) -> tuple[float, float]:
    first_lag = int(lag - reach) - 1
    curve = _autocorrelation(swing, first_lag, int(lag + reach) + 3)
    highest = 1
    for point in range(2, len(curve) - 1):
        if curve[point] > curve[highest]:
            highest = point
    position, height = _interpolated_peak(curve, highest)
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


def stated_axes(text: str | None) -> Floats:
    """Read the body axes along x, y and z as unit vectors in rows vt, ml and ap. None gives no rows."""
    if text is None:
        return np.empty((0, 3))
    names = [name.strip().lstrip("+-") for name in text.lower().split(",")]
    if sorted(names) != sorted(BODY_AXES):
        raise InputError(
            f"{AXES_ARG} must name the body axis along x, y and z once each, as in ml,vt,ap, not {text!r}"
        )
    return np.eye(3)[[names.index(name) for name in BODY_AXES]]


@reordered_kernel
def mean_acceleration(xyz: Floats) -> Vector:
    x = y = z = 0.0
    for row in range(len(xyz)):
        x += xyz[row, 0]
        y += xyz[row, 1]
        z += xyz[row, 2]
    return x / len(xyz), y / len(xyz), z / len(xyz)


@kernel
def unit_vector(vector: Vector) -> Vector:
    length = np.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)
    return (vector[0] / length, vector[1] / length, vector[2] / length) if length > 0 else (0.0, 0.0, 1.0)


@kernel
def along(xyz: Floats, direction: Vector) -> Floats:
    x, y, z = direction
    values = np.empty(len(xyz))
    for row in range(len(xyz)):
        values[row] = xyz[row, 0] * x + xyz[row, 1] * y + xyz[row, 2] * z
    return values


@kernel
def resultant(xyz: Floats) -> Floats:
    values = np.empty(len(xyz))
    for row in range(len(xyz)):
        values[row] = np.sqrt(xyz[row, 0] ** 2 + xyz[row, 1] ** 2 + xyz[row, 2] ** 2)
    return values


@kernel
def averaged_down(xyz: Floats, samples_per_mean: float) -> Floats:
    """Means over stretches of `samples_per_mean` samples, which need not be a whole number."""
    means = np.empty((int(len(xyz) / samples_per_mean + 1e-6), 3))
    for row in range(len(means)):
        start, end = row * samples_per_mean, min((row + 1) * samples_per_mean, len(xyz))
        x = y = z = 0.0
        for sample in range(int(start), int(np.ceil(end))):
            weight = (min(sample + 1.0, end) - max(float(sample), start)) / samples_per_mean
            x += weight * xyz[sample, 0]
            y += weight * xyz[sample, 1]
            z += weight * xyz[sample, 2]
        means[row, 0], means[row, 1], means[row, 2] = x, y, z
    return means


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _covariance(earlier: Floats, later: Floats, lag: float) -> float:
    whole = int(lag)
    part = lag - whole
    return (1 - part) * lagged_product(earlier, later, whole) + part * lagged_product(
        earlier, later, whole + 1
    )


@kernel
def horizontal_axes(xyz: Floats, vertical: Vector, step: float) -> tuple[Vector, Vector, float]:
    """ML, AP, and how clearly they differ, from 0 (not at all) to about 1. `step` is in samples.

    One step later, a swing that comes once a step repeats, and one that comes once a stride is reversed. So
    AP is the direction with the highest covariance at that lag, and ML, across it, has the lowest.
    """
    first = unit_vector(_cross(vertical, (1.0, 0.0, 0.0) if abs(vertical[0]) < 0.7 else (0.0, 1.0, 0.0)))
    second = _cross(vertical, first)
    a, b = centred(along(xyz, first)), centred(along(xyz, second))
    difference = _covariance(a, a, step) - _covariance(b, b, step)
    mixed = _covariance(a, b, step) + _covariance(b, a, step)
    angle = 0.5 * np.arctan2(mixed, difference)
    cos, sin = np.cos(angle), np.sin(angle)
    ap = cos * first[0] + sin * second[0], cos * first[1] + sin * second[1], cos * first[2] + sin * second[2]
    power = mean_square(a) + mean_square(b)
    return _cross(vertical, ap), ap, np.hypot(mixed, difference) / (power + 1e-6)
