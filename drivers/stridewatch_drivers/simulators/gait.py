"""Follows a script step by step, with the variation that no two real steps are without."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from stridewatch_core import Bools, Floats, Ints, kernel
from stridewatch_drivers.simulators import waveform
from stridewatch_drivers.simulators.pulses import AXIS, CENTRE_S, COLUMNS, HEIGHT_G, PHASE_RAD
from stridewatch_drivers.simulators.runner import Runner
from stridewatch_drivers.simulators.script import Phase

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


class Gait:
    """One runner on one outing."""

    def __init__(self, runner: Runner, random: np.random.Generator) -> None:
        self._runner = runner
        self._random = random
        self._habits = waveform.tremors(np.random.default_rng([runner.style, 1]), steps=2)
        self._wander = random.standard_normal(2)
        self._next_step_s = -REACH_S
        self._steps_taken = 0

    def follow(self, script: Sequence[Phase]) -> Iterator[tuple[Floats, float]]:
        """Yield the pulses of a few steps, and when the next step starts. The last phase never ends."""
        start_s = 0.0
        for number, phase in enumerate(script, 1):
            end_s = math.inf if number == len(script) else start_s + phase.seconds
            while self._next_step_s < end_s:
                progress = (self._next_step_s + 2.0 - start_s) / phase.seconds
                yield self._take_steps(phase, min(max(progress, 0.0), 1.0), end_s), self._next_step_s
            start_s = end_s

    def _take_steps(self, phase: Phase, progress: float, end_s: float) -> Floats:
        if phase.activity == "stand":
            sway = waveform.standing_sway(self._random, _STANDING_STEP_S)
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
        self._wander_on(elapsed_s)
        return pulses.reshape(-1, pulses.shape[-1])

    def _typical_step(self, phase: Phase, progress: float) -> tuple[Floats, float, float]:
        """The pulses and the duration of a step just now, and the height of its tremors."""
        runner = self._runner
        cadence_wander, entropy_wander = self._wander.tolist()
        cadence_spm = runner.cadence_spm * (1 + _CADENCE_WANDER_SD * cadence_wander)
        entropy = runner.entropy_offset + _ENTROPY_WANDER_SD * entropy_wander
        entropy += phase.entropy_shift + phase.entropy_drift * progress

        if phase.activity == "walk":
            speed_kmh = phase.speed_kmh or _WALKING_KMH
            step_s = 60 / (0.7 * cadence_spm * (speed_kmh / _WALKING_KMH) ** 0.42)
            tremor_g = 0.1 * (speed_kmh / _WALKING_KMH) ** 1.1 * math.exp(_LN_TREMOR_PER_ENTROPY * entropy)
            return waveform.walking_step(runner, step_s, speed_kmh), step_s, tremor_g

        speed_kmh = phase.speed_kmh or runner.easy_kmh
        fatigue = phase.fatigue * progress
        ln_cadence = _CADENCE_EXPONENT * math.log(speed_kmh / 10.0)
        step_s = 60 / (cadence_spm * math.exp(ln_cadence) * (1 - 0.01 * fatigue))
        entropy += runner.entropy_slope * ln_cadence
        shape = waveform.running_step(runner, step_s, speed_kmh, fatigue)
        shape[waveform.shocks(shape), HEIGHT_G] *= math.exp(_LN_IMPACT_PER_ENTROPY * entropy)
        tremor_g = _TREMOR_G * (speed_kmh / 10.0) ** 0.55 * math.exp(_LN_TREMOR_PER_ENTROPY * entropy)
        shape[:, HEIGHT_G] *= runner.vigour
        return shape, step_s, tremor_g * runner.vigour

    def _vary(self, shape: Floats, feet: Ints) -> Floats:
        draws = self._random.standard_normal((2, len(feet), len(shape)))
        return varied_copies(shape, waveform.shocks(shape), feet, self._runner.asymmetry, draws)

    def _tremors(self, feet: Ints, step_s: float, tremor_g: float) -> Floats:
        """Some come back with every step of the same foot; the others are new each time."""
        pulses = np.concatenate([self._habits[feet], waveform.tremors(self._random, len(feet))], axis=1)
        pulses[..., CENTRE_S] *= step_s
        pulses[..., HEIGHT_G] *= tremor_g
        return pulses

    def _wander_on(self, elapsed_s: float) -> None:
        kept = math.exp(-elapsed_s / _WANDER_S)
        self._wander = kept * self._wander + math.sqrt(1 - kept**2) * self._random.standard_normal(2)


@kernel
def varied_copies(shape: Floats, is_shock: Bools, feet: Ints, asymmetry: float, draws: Floats) -> Floats:
    """A copy of `shape` for each step. Shocks vary most, and the feet push to opposite sides."""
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
            pulse[HEIGHT_G] *= side if pulse[AXIS] == waveform.ML else 1
            pulse[PHASE_RAD] += phase_sd * draws[1, step, number]
    return pulses
