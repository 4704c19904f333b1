"""What a simulated node measures."""

from collections.abc import Callable

import numpy as np

from stridewatch_core import Floats
from stridewatch_drivers.simulators import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, SimulatedRun

# Takes a count and a rate, and gives that many further samples in g, or fewer at the end.
Signal = Callable[[int, float], Floats]


def given_samples(xyz: Floats) -> Signal:
    """These samples once, at whatever rate the node is set to."""
    position = 0

    def read(count: int, rate_hz: float) -> Floats:
        nonlocal position
        position += count
        return xyz[position - count : position]

    return read


def endless_run(seed: int) -> Signal:
    runs: dict[float, SimulatedRun] = {}

    def read(count: int, rate_hz: float) -> Floats:
        if rate_hz not in runs:
            runs[rate_hz] = SimulatedRun(
                rate_hz=min(max(rate_hz, LOWEST_RATE_HZ), HIGHEST_RATE_HZ), seed=seed
            )
        # Above the highest rate of the runner's model, each of its samples is held.
        held = max(1, round(rate_hz / HIGHEST_RATE_HZ))
        return np.repeat(runs[rate_hz].read(-(-count // held)), held, axis=0)[:count]

    return read
