"""Series whose dynamics are known."""

from functools import cache

import numpy as np
from scipy.integrate import odeint

LORENZ_STEP = 0.01


def logistic(count, start=0.3):
    values = [start]
    while len(values) < count:
        values.append(4 * values[-1] * (1 - values[-1]))
    return np.array(values)


def henon(count, start=0.1):
    x, y, values = start, 0.1, []
    for _ in range(count + 200):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        values.append(x)
    return np.array(values[200:])


@cache
def lorenz(count, start=1.0):
    def flow(state, _time):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    times = np.arange(count + 2000) * LORENZ_STEP
    return odeint(flow, (start, 1, 1), times, rtol=1e-9, atol=1e-9)[2000:, 0].copy()


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def awkward_series(count):
    """What fast kernels get wrong: smooth, random, full of ties, and with a flat stretch and a spike."""
    interrupted = noise(count, 3)
    interrupted[count // 4 : count // 2] = 0.5
    interrupted[-7] = 40
    return {
        "smooth": np.sin(0.21 * np.arange(count)) + 0.05 * noise(count, 1),
        "noise": noise(count),
        "quantised": np.random.default_rng(2).integers(0, 6, count).astype(float),
        "interrupted": interrupted,
    }
