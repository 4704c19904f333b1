"""How a simulated runner moves: each step as a table of pulses on the body's axes, without gravity.

A pulse is a cosine under a Gaussian, defined at every instant. A signal made of such pulses can be sampled at
any rate and is still the same run.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from stridewatch_core import Bools, Floats, Ints, kernel
from stridewatch_drivers.simulators.script import Phase

# The columns of a table of pulses. With a frequency of zero, a pulse is a plain hump.
AXIS, CENTRE_S, WIDTH_S, FREQUENCY_HZ, PHASE_RAD, HEIGHT_G = range(6)
COLUMNS = 6
REACH_WIDTHS = 4.0

VT, ML, AP = range(3)
_SINE = -math.pi / 2
_TREMORS_PER_AXIS = 7

# No pulse reaches further than this from the start of its step.
REACH_S = 4.0

_WALKING_KMH = 5.0
_STANDING_STEP_S = 0.5
_CADENCE_EXPONENT = 0.2
_STEP_TIME_SD = 0.016
_CADENCE_WANDER_SD = 0.008
_ENTROPY_WANDER_SD = 0.075
_WANDER_S = 25.0

# Fitted so that entropy matches the real recordings, and moves by as much as a phase asks.
_TREMOR_G = 0.24
_LN_TREMOR_PER_ENTROPY = 1.45
_LN_IMPACT_PER_ENTROPY = -0.4


@kernel
def add_pulses(signal: Floats, first_sample: int, rate_hz: float, pulses: Floats) -> None:
    """Adds each pulse to its axis of `signal`, whose row 0 is sample number `first_sample`.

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


@dataclass(frozen=True, slots=True)
class RunnerProfile:
    """What sets one simulated runner apart from another.

    The defaults are a typical runner. `from_seed` draws one, with the spread of the real recordings.

    Attributes:
        easy_kmh: The pace of a run for which no speed is given.
        cadence_spm: Steps a minute at 10 km/h.
        bounce: How fully the trunk unloads between steps; 1 is free flight.
        impact_g: Height of the shock that follows each landing.
        ringing_hz: How fast the trunk and the belt shake after that shock.
        asymmetry: The share by which one foot lands harder than the mean of the two.
        entropy_offset: How far the runner's entropy lies from a typical runner's.
        entropy_slope: Rise in entropy for each unit of ln(cadence).
        vigour: Scales the whole movement of running.
        style: Seeds the small features of the waveform that come back in every stride.
        mounting_deg: Pitch, roll and yaw of the sensor. At zero, x is up, y to the side and z forward.
    """

    easy_kmh: float = 10.0
    cadence_spm: float = 163.0
    bounce: float = 1.13
    impact_g: float = 0.9
    ringing_hz: float = 13.5
    asymmetry: float = 0.1
    entropy_offset: float = 0.0
    entropy_slope: float = 3.0
    vigour: float = 1.0
    style: int = 0
    mounting_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @classmethod
    def from_seed(cls, seed: int) -> Self:
        random = np.random.default_rng([seed, 0])

        def near(mean: float, sd: float) -> float:
            return mean + sd * float(np.clip(random.standard_normal(), -2, 2))

        typical = cls()
        return cls(
            easy_kmh=near(typical.easy_kmh, 0.8),
            cadence_spm=near(typical.cadence_spm, 7.0),
            bounce=near(typical.bounce, 0.09),
            impact_g=near(typical.impact_g, 0.2),
            ringing_hz=near(typical.ringing_hz, 1.5),
            asymmetry=near(0.0, 0.15),
            entropy_offset=near(0.0, 0.1),
            entropy_slope=near(typical.entropy_slope, 0.7),
            style=seed,
            mounting_deg=(near(0.0, 10.0), near(0.0, 5.0), near(0.0, 12.0)),
            vigour=near(typical.vigour, 0.13),
        )


def _hump(centre_s: float, width_s: float, area_g_s: float) -> tuple[float, ...]:
    return VT, centre_s, width_s, 0.0, 0.0, area_g_s / (width_s * math.sqrt(2 * math.pi))


def _running_step(runner: RunnerProfile, step_s: float, speed_kmh: float, fatigue: float) -> Floats:
    """Shapes a step that lands at time 0. The humps of stance carry the body's weight for the whole step."""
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


def _walking_step(runner: RunnerProfile, step_s: float, speed_kmh: float) -> Floats:
    """Shapes a step with its heel strike at time 0, and a second hump of VT as the other foot pushes off."""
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


def _shocks(step: Floats) -> Bools:
    """Marks the pulses of a step that are the shock of landing, and not the body's own movement."""
    return (step[:, FREQUENCY_HZ] > 0) & (step[:, WIDTH_S] < 0.03)


def _standing_sway(random: np.random.Generator, step_s: float) -> Floats:
    return np.array([(axis, 0.0, 0.5 * step_s, 0.0, 0.0, random.normal(0, 0.004)) for axis in (ML, AP)])


def _draw_tremors(random: np.random.Generator, steps: int) -> Floats:
    """Draws shakes of soft tissue, as steps x pulses x columns.

    Heights are near 1, and centres are shares of a step.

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


class Gait:
    """One runner on one run: follows a script step by step, with the variation that real steps have."""

    def __init__(self, runner: RunnerProfile, random: np.random.Generator) -> None:
        self._runner = runner
        self._random = random
        self._habits = _draw_tremors(np.random.default_rng([runner.style, 1]), steps=2)
        self._wander = random.standard_normal(2)
        self._next_step_s = -REACH_S
        self._steps_taken = 0

    def follow(self, script: Sequence[Phase]) -> Iterator[tuple[Floats, float]]:
        """Yields the pulses of a few steps, and when the next step starts. The last phase never ends."""
        start_s = 0.0
        for number, phase in enumerate(script, 1):
            end_s = math.inf if number == len(script) else start_s + phase.seconds
            while self._next_step_s < end_s:
                progress = (self._next_step_s + 2.0 - start_s) / phase.seconds
                yield self._take_steps(phase, min(max(progress, 0.0), 1.0), end_s), self._next_step_s
            start_s = end_s

    def _take_steps(self, phase: Phase, progress: float, end_s: float) -> Floats:
        if phase.activity == "stand":
            sway = _standing_sway(self._random, _STANDING_STEP_S)
            sway[:, CENTRE_S] += self._next_step_s
            self._next_step_s += _STANDING_STEP_S
            return sway

        shape, step_s, tremor_g = self._typical_step(phase, progress)
        # Batches of uneven length keep many simulated sensors from all computing at the same moment.
        durations_s = step_s * self._random.normal(1, _STEP_TIME_SD, self._random.integers(8, 17))
        starts_s = self._next_step_s + durations_s.cumsum() - durations_s
        starts_s = starts_s[: max(1, int(starts_s.searchsorted(end_s)))]
        feet = (self._steps_taken + np.arange(len(starts_s))) % 2

        pulses = np.concatenate([self._vary(shape, feet), self._tremors(feet, step_s, tremor_g)], axis=1)
        pulses[..., CENTRE_S] += starts_s[:, None]
        elapsed_s = float(durations_s[: len(starts_s)].sum())
        self._next_step_s += elapsed_s
        self._steps_taken += len(starts_s)
        self._advance_wander(elapsed_s)
        return pulses.reshape(-1, pulses.shape[-1])

    def _typical_step(self, phase: Phase, progress: float) -> tuple[Floats, float, float]:
        """Returns the pulses and the duration of a step just now, and the height of its tremors."""
        runner = self._runner
        cadence_wander, entropy_wander = self._wander.tolist()
        cadence_spm = runner.cadence_spm * (1 + _CADENCE_WANDER_SD * cadence_wander)
        entropy = runner.entropy_offset + _ENTROPY_WANDER_SD * entropy_wander
        entropy += phase.entropy_shift + phase.entropy_drift * progress

        if phase.activity == "walk":
            speed_kmh = phase.speed_kmh or _WALKING_KMH
            step_s = 60 / (0.7 * cadence_spm * (speed_kmh / _WALKING_KMH) ** 0.42)
            tremor_g = 0.1 * (speed_kmh / _WALKING_KMH) ** 1.1 * math.exp(_LN_TREMOR_PER_ENTROPY * entropy)
            return _walking_step(runner, step_s, speed_kmh), step_s, tremor_g

        speed_kmh = phase.speed_kmh or runner.easy_kmh
        fatigue = phase.fatigue * progress
        ln_cadence = _CADENCE_EXPONENT * math.log(speed_kmh / 10.0)
        step_s = 60 / (cadence_spm * math.exp(ln_cadence) * (1 - 0.01 * fatigue))
        entropy += runner.entropy_slope * ln_cadence
        shape = _running_step(runner, step_s, speed_kmh, fatigue)
        shape[_shocks(shape), HEIGHT_G] *= math.exp(_LN_IMPACT_PER_ENTROPY * entropy)
        tremor_g = _TREMOR_G * (speed_kmh / 10.0) ** 0.55 * math.exp(_LN_TREMOR_PER_ENTROPY * entropy)
        shape[:, HEIGHT_G] *= runner.vigour
        return shape, step_s, tremor_g * runner.vigour

    def _vary(self, shape: Floats, feet: Ints) -> Floats:
        draws = self._random.standard_normal((2, len(feet), len(shape)))
        return varied_copies(shape, _shocks(shape), feet, self._runner.asymmetry, draws)

    def _tremors(self, feet: Ints, step_s: float, tremor_g: float) -> Floats:
        """Makes the steps' tremors. Some recur with every step of the same foot; the others are new."""
        pulses = np.concatenate([self._habits[feet], _draw_tremors(self._random, len(feet))], axis=1)
        pulses[..., CENTRE_S] *= step_s
        pulses[..., HEIGHT_G] *= tremor_g
        return pulses

    def _advance_wander(self, elapsed_s: float) -> None:
        kept = math.exp(-elapsed_s / _WANDER_S)
        self._wander = kept * self._wander + math.sqrt(1 - kept**2) * self._random.standard_normal(2)


@kernel
def varied_copies(shape: Floats, is_shock: Bools, feet: Ints, asymmetry: float, draws: Floats) -> Floats:
    """Copies `shape` for each step, with variation. Shocks vary most, and the feet push to opposite sides."""
    pulses = np.empty((len(feet), len(shape), COLUMNS))
    for step in range(len(feet)):
        side = 1 - 2 * feet[step]
        for number in range(len(shape)):
            pulse = pulses[step, number]
            for column in range(COLUMNS):
                pulse[column] = shape[number, column]
            height_sd, unevenness, phase_sd = (0.16, 1.0, 0.25) if is_shock[number] else (0.05, 0.15, 0.1)
            pulse[HEIGHT_G] *= 1 + height_sd * draws[0, step, number]
            pulse[HEIGHT_G] *= 1 + asymmetry * unevenness * side
            pulse[HEIGHT_G] *= side if pulse[AXIS] == ML else 1
            pulse[PHASE_RAD] += phase_sd * draws[1, step, number]
    return pulses
