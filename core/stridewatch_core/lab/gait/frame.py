"""One set of body axes for a whole stretch of gait."""

import numpy as np

from stridewatch_core.analysis import (
    SLOW_RATE_HZ,
    averaged_down,
    horizontal_axes,
    mean_acceleration,
    step_rhythm,
    unit,
)
from stridewatch_core.arrays import Floats

_WINDOW_S = 7.5
_LEAST_CLARITY = 0.1


def body_frame(xyz: Floats, rate_hz: float) -> Floats:
    """Unit vectors for VT, ML and AP as rows, from a trunk sensor; VT alone if the others are unclear.

    ML is found window by window, as the live analysis finds it, so the pace may change along the way.
    """
    up = unit(mean_acceleration(xyz))
    slow = averaged_down(xyz, max(1.0, rate_hz / SLOW_RATE_HZ))
    slow_hz = min(rate_hz, SLOW_RATE_HZ)
    windows = np.array_split(slow, max(1, len(slow) // round(_WINDOW_S * slow_hz)))
    # Outer products add up directions whose sign is arbitrary.
    evidence = np.zeros((3, 3))
    for window in windows:
        step = step_rhythm(window @ up, slow_hz)[0]
        if np.isfinite(step):
            sideways, _, clarity = horizontal_axes(window, up, step)
            evidence += clarity * np.outer(sideways, sideways) / len(windows)
    strengths, directions = np.linalg.eigh(evidence)
    if strengths[2] - strengths[1] < _LEAST_CLARITY:
        return np.array([up])
    ml = directions[:, 2] * np.sign(directions[np.abs(directions[:, 2]).argmax(), 2])
    return np.array([up, ml, np.cross(up, ml)])
