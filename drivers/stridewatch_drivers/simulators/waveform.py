"""The shape of a step, as a table of pulses on the body's axes. Gravity is not included."""

import math

import numpy as np

from stridewatch_core import Bools, Floats, kernel
from stridewatch_drivers.simulators.pulses import (
    AXIS,
    CENTRE_S,
    COLUMNS,
    FREQUENCY_HZ,
    HEIGHT_G,
    PHASE_RAD,
    WIDTH_S,
)
from stridewatch_drivers.simulators.runner import Runner

VT, ML, AP = range(3)

_SINE = -math.pi / 2
_TREMORS_PER_AXIS = 7


def _hump(centre_s: float, width_s: float, area_g_s: float) -> tuple[float, ...]:
    return VT, centre_s, width_s, 0.0, 0.0, area_g_s / (width_s * math.sqrt(2 * math.pi))


def running_step(runner: Runner, step_s: float, speed_kmh: float, fatigue: float) -> Floats:
    """One landing at time 0. The humps of stance carry the body's weight for the whole step."""
    effort = speed_kmh / 10.0
    weight = runner.bounce * effort**0.2 * (1 + 0.04 * fatigue) * step_s
    impact_g = runner.impact_g * effort**0.6
    sway = effort**0.6 * (1 + 0.15 * fatigue)
    ringing_hz = runner.ringing_hz
    return np.array(
        [
            _hump(0.35 * step_s, 0.6 * step_s, -weight),
            _hump(0.16 * step_s, 0.065 * step_s, 0.32 * weight),
            _hump(0.33 * step_s, 0.10 * step_s, 0.37 * weight),
            _hump(0.52 * step_s, 0.11 * step_s, 0.31 * weight),
            (VT, 0.040, 0.020, ringing_hz, 0.6, 1.2 * impact_g),
            (VT, 0.110, 0.050, 0.6 * ringing_hz, 0.6, 0.5 * impact_g),
            (ML, 0.3 * step_s, 0.5 * step_s, 0.5 / step_s, 0.0, 0.12 * sway),
            (ML, 0.090, 0.085, 0.47 * ringing_hz, _SINE, 0.65 * sway),
            (ML, 0.045, 0.022, ringing_hz, 0.0, 0.4 * impact_g),
            (AP, 0.35 * step_s, 0.35 * step_s, 1 / step_s, _SINE, 0.42 * sway),
            (AP, 0.030, 0.024, 1.1 * ringing_hz, 2.2, 1.25 * impact_g),
            (AP, 0.120, 0.060, 0.55 * ringing_hz, 0.0, 0.35 * sway),
        ]
    )


def walking_step(runner: Runner, step_s: float, speed_kmh: float) -> Floats:
    """One heel strike at time 0, with the second hump of VT as the other foot pushes off."""
    effort = runner.bounce * (speed_kmh / 5.0) ** 1.1
    return np.array(
        [
            (VT, 0.13 * step_s, 0.45 * step_s, 1 / step_s, 0.0, 0.24 * effort),
            (VT, 0.07 * step_s, 0.24 * step_s, 3.6 / step_s, math.pi, 0.42 * effort),
            (VT, 0.020, 0.022, 0.8 * runner.ringing_hz, 0.0, 0.22 * effort),
            (ML, 0.4 * step_s, 0.5 * step_s, 0.5 / step_s, 0.0, 0.08),
            (ML, 0.1 * step_s, 0.2 * step_s, 2.6 / step_s, _SINE, 0.32 * effort),
            (AP, 0.6 * step_s, 0.4 * step_s, 1 / step_s, _SINE, 0.2 * effort),
            (AP, 0.040, 0.050, 0.45 * runner.ringing_hz, 2.0, 0.35 * effort),
        ]
    )


def shocks(step: Floats) -> Bools:
    """Which pulses of a step are the shock of landing, and not the body's own movement."""
    return (step[:, FREQUENCY_HZ] > 0) & (step[:, WIDTH_S] < 0.03)


def standing_sway(random: np.random.Generator, step_s: float) -> Floats:
    return np.array([(axis, 0.0, 0.5 * step_s, 0.0, 0.0, random.normal(0, 0.004)) for axis in (ML, AP)])


def tremors(random: np.random.Generator, steps: int) -> Floats:
    """Shakes of soft tissue, as steps x pulses x columns. Heights are near 1, centres in shares of a step.

    They fill the smooth stretches between landings, so their height is what sets the entropy.
    """
    shape = (steps, 3 * _TREMORS_PER_AXIS)
    places, spreads = random.random(shape), random.gamma(2.0, 7.0, shape)
    return _tremors_from(places, 4.0 + spreads, 2 * math.pi * random.random(shape))


@kernel
def _tremors_from(places: Floats, frequencies_hz: Floats, phases_rad: Floats) -> Floats:
    pulses = np.empty((places.shape[0], places.shape[1], COLUMNS))
    for step in range(places.shape[0]):
        for number in range(places.shape[1]):
            pulse, frequency_hz = pulses[step, number], frequencies_hz[step, number]
            pulse[AXIS] = number % 3
            pulse[CENTRE_S] = (number // 3 + places[step, number]) / _TREMORS_PER_AXIS
            pulse[WIDTH_S] = 0.36 / frequency_hz
            pulse[FREQUENCY_HZ] = frequency_hz
            pulse[PHASE_RAD] = phases_rad[step, number]
            stance = math.exp(-(((pulse[CENTRE_S] - 0.15) / 0.3) ** 2))
            pulse[HEIGHT_G] = (0.6 + stance) / (1 + (frequency_hz / 18.0) ** 2.5)
    return pulses
