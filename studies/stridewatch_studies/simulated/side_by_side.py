"""Pairs of walkers as oscillators, coupled weakly side by side and strongly when told to keep step."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from stridewatch_core import Floats
from stridewatch_studies.simulated.files import Listed, subject, write_columns
from stridewatch_studies.simulated.waves import bumps, wander

RATE_HZ = 60
# Seconds, the pull towards the partner in strides a second, and how much strides vary.
_CONDITIONS = {"solo": (155, 0.0, 0.025), "paired": (300, 0.009, 0.035), "forced": (155, 0.15, 0.027)}


def leg(random: Generator, strides: Floats, size: float, variability: float) -> dict[str, Floats]:
    knee = 4 + size * bumps(random, strides, [(0.15, 0.07, 14), (0.72, 0.1, 57)], variability)
    ankle = 80 + size * bumps(random, strides, [(0.66, 0.09, 140), (0.9, 0.05, 20)], variability)
    return {
        "knee_deg": knee + 0.15 * wander(random, len(strides), 3),
        "ankle_height_mm": ankle + 0.4 * wander(random, len(strides), 3),
    }


def pairs(folder: Path, people: int, random: Generator) -> Iterator[Listed]:
    for pair in range(math.ceil(people / 2)):
        natural_hz = random.normal(0.88, 0.03) + random.uniform(0.007, 0.013) * np.array([-1, 1])
        sizes, looseness = random.lognormal(0, 0.1, (2, 2))
        for condition, (seconds, pull_hz, variability) in _CONDITIONS.items():
            for partner, strides in enumerate(_coupled(random, natural_hz, pull_hz, seconds * RATE_HZ)):
                person = 2 * pair + partner
                columns = leg(random, strides, sizes[partner], variability * looseness[partner])
                yield {
                    "file": write_columns(folder, f"sim{person + 1:02}_{condition}", columns, RATE_HZ),
                    "subject": subject(person),
                    "pair": f"Pair {pair + 1}",
                    "condition": condition,
                }


def _coupled(random: Generator, natural_hz: Floats, pull_hz: float, count: int) -> Floats:
    """Each partner's count of strides, at every sample."""
    drift = [
        0.004 * wander(random, count, 8 * RATE_HZ) + 0.004 * wander(random, count, RATE_HZ / 3)
        for _ in natural_hz
    ]
    own_hz = natural_hz[:, np.newaxis] + drift
    pulls_hz, lead = [], 0.0
    for faster_hz in (own_hz[1] - own_hz[0]).tolist():
        pulls_hz.append(pull_hz * math.sin(2 * math.pi * lead))
        lead += (faster_hz - 2 * pulls_hz[-1]) / RATE_HZ
    return np.asarray(np.cumsum(own_hz + np.outer((1, -1), pulls_hz), axis=1) / RATE_HZ)
