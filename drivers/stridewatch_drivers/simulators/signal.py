"""The samples that a sensor on a simulated runner gives."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from stridewatch_core import Floats, InputError, SampleBlock, kernel
from stridewatch_drivers.simulators.gait import AP, ML, REACH_S, VT, Gait, RunnerProfile, add_pulses
from stridewatch_drivers.simulators.script import Phase, run

MIN_SIMULATED_RATE_HZ, MAX_SIMULATED_RATE_HZ = 25.0, 1024.0
SIMULATOR_MODEL = "simulator"
SIMULATOR_RANGE_G = 8.0
COUNTS_PER_G = 256
NOISE_G = 0.008

_RANGE_COUNTS = round(SIMULATOR_RANGE_G * COUNTS_PER_G)


class SimulatedRun:
    """A stream of samples that depends on its arguments alone, not on how it is read.

    Args:
        script: What the runner does; by default, run for ever.
        seconds: Ends the run sooner than its script, or makes the last phase go on.
        seed: Chooses the outing, and the runner too unless one is given.
    """

    def __init__(
        self,
        script: Sequence[Phase] = (run(),),
        *,
        rate_hz: float = 100.0,
        seconds: float | None = None,
        seed: int = 0,
        runner: RunnerProfile | None = None,
    ) -> None:
        if not MIN_SIMULATED_RATE_HZ <= rate_hz <= MAX_SIMULATED_RATE_HZ:
            raise InputError(
                f"the rate must be {MIN_SIMULATED_RATE_HZ:g} to {MAX_SIMULATED_RATE_HZ:g} Hz, not {rate_hz:g}"
            )
        runner = runner or RunnerProfile.from_seed(seed)
        self.rate_hz = float(rate_hz)
        self.seconds = sum(phase.seconds for phase in script) if seconds is None else seconds
        self.samples_read = 0
        self._length = round(self.seconds * rate_hz) if math.isfinite(self.seconds) else math.inf
        self._steps = Gait(runner, np.random.default_rng([seed, runner.style, 2])).follow(script)
        self._noise = np.random.default_rng([seed, runner.style, 3])
        self._body_to_sensor = _rotation(*np.radians(runner.mounting_deg))
        self._ready = np.empty((0, 3))
        self._unfinished = np.empty((0, 3))
        self._first_unfinished = 0

    @property
    def ended(self) -> bool:
        return self.samples_read >= self._length

    def prepare(self, count: int) -> None:
        """Computes at least the next `count` samples now, so that reading them is quick."""
        pieces = [self._ready]
        while self._first_unfinished < self.samples_read + count:
            movement = self._move()
            pieces.append(sensed(movement, self._body_to_sensor, self._noise.standard_normal(movement.shape)))
        self._ready = np.concatenate(pieces)

    def read(self, count: int) -> Floats:
        """Returns the next `count` samples as rows of x, y, z in g, or fewer once the script ends."""
        if self.samples_read + count > self._length:
            count = int(self._length - self.samples_read)
        if count > len(self._ready):
            self.prepare(count)
        samples, self._ready = self._ready[:count], self._ready[count:]
        self.samples_read += count
        return samples

    def read_block(self, count: int, start_s: float, sensor: str) -> SampleBlock:
        """Returns the next `count` samples of a run whose very first one was taken at Unix time `start_s`."""
        block_start_s = start_s + self.samples_read / self.rate_hz
        return SampleBlock(block_start_s, self.rate_hz, self.read(count), sensor, lost_before=0)

    def blocks(self, start_s: float = 0.0, sensor: str = "", block_s: float = 10.0) -> Iterator[SampleBlock]:
        """Yields the rest of the run."""
        while not self.ended:
            yield self.read_block(math.ceil(block_s * self.rate_hz), start_s, sensor)

    def _move(self) -> Floats:
        """Takes a few more steps, and returns the movement that no later step can reach back to."""
        pulses, next_step_s = next(self._steps)
        reached = math.ceil((next_step_s + REACH_S) * self.rate_hz) - self._first_unfinished
        movement = np.zeros((reached, 3))
        movement[: len(self._unfinished)] = self._unfinished
        add_pulses(movement, self._first_unfinished, self.rate_hz, pulses)

        finished = max(0, math.floor((next_step_s - REACH_S) * self.rate_hz) - self._first_unfinished)
        self._unfinished = movement[finished:].copy()
        self._first_unfinished += finished
        return movement[:finished]


@kernel
def sensed(movement: Floats, body_to_sensor: Floats, normal_draws: Floats) -> Floats:
    """Returns the movement with gravity and noise, on the sensor's axes, in whole counts within its range."""
    xyz = np.empty((len(movement), 3))
    for row in range(len(movement)):
        vt, ml, ap = movement[row, VT] + 1.0, movement[row, ML], movement[row, AP]
        for axis in range(3):
            g = vt * body_to_sensor[VT, axis] + ml * body_to_sensor[ML, axis] + ap * body_to_sensor[AP, axis]
            counts = round((g + NOISE_G * normal_draws[row, axis]) * COUNTS_PER_G)
            xyz[row, axis] = min(max(counts, -_RANGE_COUNTS), _RANGE_COUNTS - 1) / COUNTS_PER_G
    return xyz


def _rotation(pitch_rad: float, roll_rad: float, yaw_rad: float) -> Floats:
    rotation = np.eye(3)
    for angle, plane in ((yaw_rad, [ML, AP]), (roll_rad, [VT, ML]), (pitch_rad, [VT, AP])):
        cos, sin = math.cos(angle), math.sin(angle)
        rotation[:, plane] = rotation[:, plane] @ np.array([[cos, -sin], [sin, cos]])
    return rotation
