"""Walks with a sensor on the trunk and one on the foot. The second group's feet vary more."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from stridewatch_studies.simulated.files import Listed, subject, write_recording
from stridewatch_studies.simulated.waves import bumps, wander

RATE_HZ = 128
_SECONDS = 60
_STRIDE_SHAPES = {
    "trunk": (
        [(0.04, 0.03, 0.35), (0.3, 0.07, -0.2), (0.54, 0.03, 0.35), (0.8, 0.07, -0.2)],
        [(0.1, 0.09, 0.12), (0.6, 0.09, -0.12)],
        [(0.0, 0.04, 0.2), (0.12, 0.05, -0.15), (0.5, 0.04, 0.2), (0.62, 0.05, -0.15)],
    ),
    "foot": (
        [(0.02, 0.012, 1.7), (0.62, 0.035, 0.7), (0.76, 0.04, -0.4), (0.88, 0.04, 0.4)],
        [(0.03, 0.015, 0.6), (0.7, 0.07, -0.25)],
        [(0.0, 0.014, -1.6), (0.64, 0.04, 0.9), (0.92, 0.04, -0.7)],
    ),
}


def trunk_and_foot(folder: Path, people: int, random: Generator) -> Iterator[Listed]:
    count = _SECONDS * RATE_HZ
    for person in range(people):
        is_steady = person < people / 2
        stride_hz = random.normal(0.9, 0.05) * (1 + 0.02 * wander(random, count, RATE_HZ / 2))
        strides, vigour, tremor = np.cumsum(stride_hz) / RATE_HZ, *random.lognormal(0, (0.15, 0.2))
        for site, shapes in _STRIDE_SHAPES.items():
            looseness = 1.0 if is_steady or site == "trunk" else 2.0
            size = vigour * random.lognormal(0, 0.08)
            moving = np.column_stack(
                [size * bumps(random, strides, shape, 0.07 * looseness) for shape in shapes]
            )
            shaking = np.column_stack([wander(random, count, 1.2) for _ in shapes])
            xyz = moving + 0.025 * tremor * looseness * shaking + (1, 0, 0)
            yield {
                "file": write_recording(folder, f"sim{person + 1:02}_{site}", xyz, RATE_HZ),
                "subject": subject(person),
                "group": "steady" if is_steady else "variable",
                "placement": site,
            }
