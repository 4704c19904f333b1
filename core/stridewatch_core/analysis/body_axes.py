"""Body axes from the movement itself, so that it does not matter how the sensor sits."""

import numpy as np

from stridewatch_core.analysis.rhythm import centred, lagged_product, mean_square
from stridewatch_core.arrays import Floats
from stridewatch_core.audience import AXES_ARG
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel, reordered_kernel

Direction = tuple[float, float, float]

BODY_AXES = ("vt", "ml", "ap")


def stated_axes(text: str | None) -> Floats:
    """Rows vt, ml and ap as unit vectors, from the body axes along x, y and z. With no text, no rows."""
    if text is None:
        return np.empty((0, 3))
    names = [name.strip().lstrip("+-") for name in text.lower().split(",")]
    if sorted(names) != sorted(BODY_AXES):
        raise InputError(
            f"{AXES_ARG} must name the body axis along x, y and z once each, as in ml,vt,ap, not {text!r}"
        )
    return np.eye(3)[[names.index(name) for name in BODY_AXES]]


@reordered_kernel
def mean_acceleration(xyz: Floats) -> Direction:
    x = y = z = 0.0
    for row in range(len(xyz)):
        x += xyz[row, 0]
        y += xyz[row, 1]
        z += xyz[row, 2]
    return x / len(xyz), y / len(xyz), z / len(xyz)


@kernel
def unit(vector: Direction) -> Direction:
    length = np.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)
    return (vector[0] / length, vector[1] / length, vector[2] / length) if length > 0 else (0.0, 0.0, 1.0)


@kernel
def along(xyz: Floats, direction: Direction) -> Floats:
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
def _cross(a: Direction, b: Direction) -> Direction:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _covariance(earlier: Floats, later: Floats, lag: float) -> float:
    whole = int(lag)
    part = lag - whole
    return (1 - part) * lagged_product(earlier, later, whole) + part * lagged_product(
        earlier, later, whole + 1
    )


@kernel
def horizontal_axes(xyz: Floats, vertical: Direction, step: float) -> tuple[Direction, Direction, float]:
    """ML, AP, and how clearly they differ, from 0 (not at all) to about 1. `step` is in samples.

    One step later, a swing that comes once a step repeats, and one that comes once a stride is reversed. So
    AP is the direction with the highest covariance at that lag, and ML, across it, has the lowest.
    """
    first = unit(_cross(vertical, (1.0, 0.0, 0.0) if abs(vertical[0]) < 0.7 else (0.0, 1.0, 0.0)))
    second = _cross(vertical, first)
    a, b = centred(along(xyz, first)), centred(along(xyz, second))
    difference = _covariance(a, a, step) - _covariance(b, b, step)
    mixed = _covariance(a, b, step) + _covariance(b, a, step)
    angle = 0.5 * np.arctan2(mixed, difference)
    cos, sin = np.cos(angle), np.sin(angle)
    ap = cos * first[0] + sin * second[0], cos * first[1] + sin * second[1], cos * first[2] + sin * second[2]
    power = mean_square(a) + mean_square(b)
    return _cross(vertical, ap), ap, np.hypot(mixed, difference) / (power + 1e-6)
