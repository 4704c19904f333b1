"""Single-leg stances. People differ in how much they sway, and all sway a little less at each visit."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from numpy.random import Generator

from stridewatch_studies.simulated.files import Listed, subject, write_recording
from stridewatch_studies.simulated.waves import wander

RATE_HZ = 625
_COUNT = 15 * RATE_HZ
_VISITS, _TRIALS = 3, 5
_SWAY_G = (0.004, 0.018, 0.012)
_TREMOR_G = (0.01, 0.008, 0.005)


def stances(folder: Path, people: int, random: Generator) -> Iterator[Listed]:
    time_s = np.arange(_COUNT) / RATE_HZ
    for person in range(people):
        size, tremor_hz = random.lognormal(0, 0.3), random.uniform(5, 9)
        for visit, trial in product(range(1, _VISITS + 1), range(1, _TRIALS + 1)):
            wobbles = size * 0.88**visit * np.exp(0.35 * wander(random, _COUNT, 0.4 * RATE_HZ))
            axes = [
                sway_g * wander(random, _COUNT, 0.07 * RATE_HZ)
                + tremor_g * wander(random, _COUNT, 0.08 * RATE_HZ) * np.sin(2 * np.pi * tremor_hz * time_s)
                for sway_g, tremor_g in zip(_SWAY_G, _TREMOR_G, strict=True)
            ]
            xyz = (wobbles * axes).T + random.normal((1, 0, 0), 0.002, (_COUNT, 3))
            yield {
                "file": write_recording(
                    folder, f"sim{person + 1:02}_visit{visit}_trial{trial}", xyz, RATE_HZ
                ),
                "subject": subject(person),
                "visit": str(visit),
                "trial": str(trial),
            }
