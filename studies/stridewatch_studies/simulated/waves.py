"""The parts from which the example signals are made."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from stridewatch_core import Floats

Bump = tuple[float, float, float]
"""Where in the cycle (0 to 1), how wide as a share of it, and how high."""


def wander(random: Generator, count: int, memory_samples: float) -> Floats:
    """Smooth noise with an SD of 1."""
    smooth = gaussian_filter1d(random.standard_normal(count), memory_samples, mode="wrap")
    return np.asarray((smooth - smooth.mean()) / smooth.std())


def bumps(random: Generator, cycles: Floats, shape: Sequence[Bump], variability: float) -> Floats:
    """The sum of bumps that come once a cycle, each time with a height that varies by that share."""
    signal = np.zeros(len(cycles))
    for centre, width, height in shape:
        nearest = np.rint(cycles - centre).astype(np.int64)
        heights = height * (1 + variability * random.standard_normal(np.ptp(nearest) + 1))
        signal += heights[nearest - nearest.min()] * np.exp(-0.5 * ((cycles - centre - nearest) / width) ** 2)
    return signal
