"""Multiscale entropy (Costa et al. 2002)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.entropy import checked_settings, sample_entropy
from stridewatch_core.lab.checks import require_variation

_FEWEST_TEMPLATES = 50


@dataclass(frozen=True, slots=True, eq=False)
class MultiscaleEntropy:
    """`curve[k]` is the sample entropy at `scales[k]`. `index` is their sum, and NaN if any of them is."""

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
    """The sample entropy of the means of 1, 2 ... `scales` successive values.

    One tolerance, `r` standard deviations of x itself, serves every scale. `delay` counts the means.
    """
    m, _ = checked_settings(m, r, tolerance, theiler=0)
    scales = whole_number("scales", scales, at_least=1)
    delay = whole_number("delay", delay, at_least=1)
    series = as_series(x, at_least=scales * (m * delay + _FEWEST_TEMPLATES))
    require_variation(series)
    if tolerance is None:
        tolerance = r * float(series.std(ddof=1))
    sizes = np.arange(1, scales + 1)
    coarse = (series[: len(series) // size * size].reshape(-1, size).mean(axis=1) for size in sizes)
    curve = np.array([sample_entropy(means, m, tolerance=tolerance, delay=delay) for means in coarse])
    return MultiscaleEntropy(float(curve.sum()), sizes, curve, m, tolerance, delay)
