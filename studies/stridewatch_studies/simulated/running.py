"""Steady runs and treadmill tests, from the simulated runner."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from stridewatch_core import Floats
from stridewatch_drivers.simulators import Phase, SimulatedRun, run, stand, treadmill_test
from stridewatch_studies.simulated.files import Listed, subject, write_columns, write_recording
from stridewatch_studies.simulated.side_by_side import leg
from stridewatch_studies.simulated.waves import wander

RATE_HZ = 100
_KNEE_SECONDS = 120


def steady_runs(folder: Path, people: int, random: Generator) -> Iterator[Listed]:
    """Beside the runs goes knee.csv, a table of one walk's angles."""
    strides = np.cumsum(0.9 + 0.012 * wander(random, _KNEE_SECONDS * RATE_HZ, RATE_HZ / 2)) / RATE_HZ
    write_columns(folder, "knee", leg(random, strides, size=1.0, variability=0.025), RATE_HZ)
    for person in range(people):
        xyz = _samples([stand(10), run(90), stand(5)], random)
        yield {
            "file": write_recording(folder, f"sim{person + 1:02}", xyz, RATE_HZ),
            "subject": subject(person),
        }


def treadmill_tests(folder: Path, people: int, random: Generator) -> Iterator[Listed]:
    """The untrained runners' entropy turns down at lower and more scattered speeds."""
    for person in range(people):
        is_trained = person < people / 2
        turning_kmh = random.uniform(14, 15) if is_trained else random.uniform(9, 12)
        xyz = _samples(treadmill_test(turning_kmh=turning_kmh), random)
        yield {
            "file": write_recording(folder, f"sim{person + 1:02}", xyz, RATE_HZ),
            "subject": subject(person),
            "group": "trained" if is_trained else "untrained",
        }


def _samples(script: Sequence[Phase], random: Generator) -> Floats:
    outing = SimulatedRun(script, rate_hz=RATE_HZ, seed=int(random.integers(10**6)))
    return outing.read(round(outing.seconds * RATE_HZ))
