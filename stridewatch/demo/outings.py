"""One simulated visit to the treadmill: its samples, and the readings that come beside them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stridewatch_core import SensorInfo
from stridewatch_core.analysis import Analyzer
from stridewatch_core.records import Session, Telemetry
from stridewatch_drivers.simulators import (
    MODEL,
    RANGE_G,
    Phase,
    Runner,
    SimulatedRun,
    phase_at,
    stand,
    treadmill_test,
    walk,
)

RATE_HZ = 100.0

# Phases last a whole number of these, so that each block has one speed.
_BLOCK_S = 15
_RESTING_BPM = 72.0
_PULSE_LAG_S = 35.0
_BATTERY_PCT_PER_S = 6 / 3600


@dataclass(frozen=True, slots=True)
class Outing:
    """`runner` and `seed` choose who runs and how the steps vary, as they do for `sim:`."""

    runner: int
    seed: int
    script: tuple[Phase, ...]
    is_test: bool = False

    def simulate(self) -> SimulatedRun:
        runner = Runner.from_seed(self.runner)
        return SimulatedRun(self.script, rate_hz=RATE_HZ, seed=self.seed, runner=runner)

    def readings(self, elapsed_s: float) -> Telemetry:
        """The treadmill's speed, and a pulse that follows the effort with some delay and creeps up."""
        easy_kmh = Runner.from_seed(self.runner).easy_kmh
        pulse_bpm, left_s = _RESTING_BPM, elapsed_s
        for phase in self.script:
            effort_bpm = min(_RESTING_BPM + 72 * ((phase.speed_kmh or 0.0) / easy_kmh) ** 0.85, 188.0)
            kept = math.exp(-min(phase.seconds, max(left_s, 0.0)) / _PULSE_LAG_S)
            pulse_bpm = kept * pulse_bpm + (1 - kept) * effort_bpm
            left_s -= phase.seconds
        return Telemetry(
            speed_kmh=phase_at(self.script, elapsed_s).speed_kmh or 0.0,
            heart_rate_bpm=round(pulse_bpm + elapsed_s / 240 + 1.5 * math.sin(self.seed + elapsed_s / 23)),
            battery_pct=round(97 - self.seed % 40 - _BATTERY_PCT_PER_S * elapsed_s),
        )

    def analyze(self) -> Session:
        """As the gateway would, for an outing that began at Unix time 0."""
        analyzer = Analyzer(sensor_info("unnamed"), RATE_HZ)
        if self.is_test:
            analyzer.start_test("unnamed")
        for block in self.simulate().blocks(block_s=_BLOCK_S):
            analyzer.feed(block, self.readings(block.start_s + _BLOCK_S / 2))
        (session,) = analyzer.end_session()
        return session


def sensor_info(sensor: str) -> SensorInfo:
    return SensorInfo(sensor, MODEL, "simulated", RANGE_G)


def easy_run(runner: int, seed: int, running: Sequence[Phase], faster_kmh: float = 0.0) -> Outing:
    """The `running` at the runner's easy pace, with a short walk before and after."""
    speed_kmh = round(Runner.from_seed(runner).easy_kmh + faster_kmh, 1)
    paced = (replace(phase, speed_kmh=speed_kmh) for phase in running)
    return Outing(runner, seed, (stand(15), walk(30, 5.0), *paced, walk(30, 5.0), stand(15)))


def staged_test(runner: int, seed: int, turning_kmh: float) -> Outing:
    stages = treadmill_test(turning_kmh=turning_kmh, top_kmh=18)
    return Outing(runner, seed, (*stages, stand(15)), is_test=True)
