"""The simulator's one building block: a cosine under a Gaussian, defined at every instant.

A signal made of such pulses can be sampled at any rate and is still the same run.
"""

import math

from stridewatch_core import Floats, kernel

# The columns of a table of pulses. With a frequency of zero, a pulse is a plain hump.
AXIS, CENTRE_S, WIDTH_S, FREQUENCY_HZ, PHASE_RAD, HEIGHT_G = range(6)
COLUMNS = 6

REACH_WIDTHS = 4.0


@kernel
def add_pulses(signal: Floats, first_sample: int, rate_hz: float, pulses: Floats) -> None:
    """Add each pulse to its axis of `signal`, whose row 0 is sample number `first_sample`.

    The exponent is quadratic in time, so each value follows from the last by two multiplications.
    """
    for pulse in pulses:
        axis = int(pulse[AXIS])
        centre = pulse[CENTRE_S] * rate_hz - first_sample
        width = pulse[WIDTH_S] * rate_hz
        first = max(0, math.ceil(centre - REACH_WIDTHS * width))
        stop = min(len(signal), math.floor(centre + REACH_WIDTHS * width) + 1)

        offset = first - centre
        decay = -0.5 / width**2
        turn = 2 * math.pi * pulse[FREQUENCY_HZ] / rate_hz
        angle = turn * offset + pulse[PHASE_RAD]
        value = pulse[HEIGHT_G] * math.exp(decay * offset**2) * complex(math.cos(angle), math.sin(angle))
        ratio = math.exp(decay * (2 * offset + 1)) * complex(math.cos(turn), math.sin(turn))
        narrowing = math.exp(2 * decay)
        for sample in range(first, stop):
            signal[sample, axis] += value.real
            value *= ratio
            ratio *= narrowing
