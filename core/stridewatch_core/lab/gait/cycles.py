"""Time normalisation, and how a signal varies from stride to stride."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import positive_number
from stridewatch_core.lab.gait.events import Strides


@dataclass(frozen=True, slots=True, eq=False)
class StrideVariability:
    """All in the signal's own unit; each SD is across strides, with ddof 1.

    Attributes:
        excursion_mean, excursion_sd: Of each stride's largest value less its smallest: a range of motion,
            a step height.
        mean_sd: The mean of `sd_curve`.
        mean_curve, sd_curve: At each point from 0 to 100% of the stride.
        cycles: Every stride on that grid, strides x points.
    """

    excursion_mean: float
    excursion_sd: float
    mean_sd: float
    excursions: Floats = field(repr=False)
    mean_curve: Floats = field(repr=False)
    sd_curve: Floats = field(repr=False)
    cycles: Floats = field(repr=False)
    unit: str = "the signal's own"


def stride_variability(x: ArrayLike, strides: Strides, points: int = 101) -> StrideVariability:
    """The stride-by-stride mean and SD of x, which was sampled along with the signal that gave `strides`."""
    points = whole_number("points", points, at_least=2)
    bounds = strides.bounds_s * strides.rate_hz
    if len(bounds) < 2:
        raise InputError(f"an SD needs at least 2 strides, and there is {len(bounds)}")
    series = as_series(x, at_least=int(bounds.max()) + 1)
    cycles = _spline(series)(np.linspace(bounds[:, 0], bounds[:, 1], points, axis=1))
    excursions = np.array([np.ptp(series[round(start) : round(end) + 1]) for start, end in bounds])
    sd_curve = cycles.std(axis=0, ddof=1)
    return StrideVariability(
        excursion_mean=float(excursions.mean()),
        excursion_sd=float(excursions.std(ddof=1)),
        mean_sd=float(sd_curve.mean()),
        excursions=excursions,
        mean_curve=cycles.mean(axis=0),
        sd_curve=sd_curve,
        cycles=cycles,
    )


def normalise_time(x: ArrayLike, strides: Strides, samples_per_stride: float = 100) -> Floats:
    """Resample x evenly, by cubic spline, so that its average stride has `samples_per_stride` samples.

    Strides keep their differences in length, which are part of what stability measures. Nothing is
    filtered first, so far fewer samples a stride than x has will fold its high frequencies down.
    """
    series = as_series(x, at_least=4)
    step = (
        strides.stride_s.mean() * strides.rate_hz / positive_number("samples_per_stride", samples_per_stride)
    )
    return np.asarray(_spline(series)(np.arange(0, len(series) - 1, step)))


def _spline(series: Floats) -> CubicSpline:
    return CubicSpline(np.arange(len(series)), series)
