"""The script of the demo: what its team did this season, and who is on the treadmills now.

Only movement is planted here; every status and flag is the product's own. The processes that simulate the
season load this module alone, so it imports nothing of the API.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import count, cycle

import numpy as np

from stridewatch_core import SensorInfo
from stridewatch_core.records import Series, Session, Telemetry
from stridewatch_drivers import AnalysisLoop
from stridewatch_drivers.formats import CaptureHeader, Entry
from stridewatch_drivers.simulators import (
    SIMULATOR_MODEL,
    SIMULATOR_RANGE_G,
    Phase,
    RunnerProfile,
    SimulatedRun,
    phase_at,
    run,
    stand,
    tire,
    treadmill_test,
    walk,
)

TEAM = "Simulated Harriers"
RUNNERS = range(1, 13)
WEEKS = 8
RUNS_PER_WEEK = 3
RATE_HZ = 100.0

STEADY, TIRING, TESTED = 1, 7, 9
LOWER, HIGHER, INJURED = 3, 8, 11
# By runner: the change in entropy, and for how many days it has lasted.
CHANGES = {LOWER: (-0.22, 8), HIGHER: (0.24, 6), INJURED: (-0.09, 40)}
INJURED_DAYS_AGO, BACK_DAYS_AGO = 33, 19

# RunnerProfile, days ago, place, level, and whether treatment was sought.
PAIN = (
    (LOWER, 5, "left shin", 2, False),
    (LOWER, 1, "left shin", 4, False),
    (6, 2, "right calf", 2, False),
    (2, 24, "left knee", 2, False),
    (10, 41, "right hip", 1, False),
    (INJURED, 37, "right foot", 3, False),
    (INJURED, INJURED_DAYS_AGO, "right foot", 6, True),
)
INJURY = ("right foot", "Plantar fasciitis")

_DAY_TO_DAY_SD = 0.04
_MISSED_SHARE = 0.1
_DECIMALS = 3
# Phases last a whole number of these, so that each block has one speed.
_BLOCK_S = 15
_RESTING_BPM = 72.0
_PULSE_LAG_S = 35.0
_BATTERY_PCT_PER_S = 6 / 3600


@dataclass(frozen=True, slots=True)
class Outing:
    """One simulated visit to the treadmill.

    `runner` and `seed` choose who runs and how the steps vary, as they do for `sim:`.
    """

    runner: int
    seed: int
    script: tuple[Phase, ...]
    is_test: bool = False

    def simulate(self) -> SimulatedRun:
        runner = RunnerProfile.from_seed(self.runner)
        return SimulatedRun(self.script, rate_hz=RATE_HZ, seed=self.seed, runner=runner)

    def telemetry(self, elapsed_s: float) -> Telemetry:
        """Return the treadmill's speed, and a pulse that follows the effort with a delay and creeps up."""
        easy_kmh = RunnerProfile.from_seed(self.runner).easy_kmh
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
        """Measure the outing as a gateway would, taking it to begin at Unix time 0."""
        test_id = "unnamed" if self.is_test else None
        header = CaptureHeader(sensor=sensor_info("unnamed"), rate_hz=RATE_HZ, test_id=test_id)
        (session,) = AnalysisLoop(header).sessions(
            Entry(block, telemetry=self.telemetry(block.start_s + _BLOCK_S / 2))
            for block in self.simulate().blocks(block_s=_BLOCK_S)
        )
        return session


@dataclass(frozen=True, slots=True)
class PastRun:
    """An outing of the season so far.

    `start` counts from the midnight that began today. `runner` is None for a sensor that no one held.
    """

    runner: int | None
    start: timedelta
    outing: Outing


@dataclass(frozen=True, slots=True)
class TreadmillSchedule:
    """Who is on a treadmill now, `under_way_s` into their outing, and then who follows, for ever."""

    sensor: str
    under_way_s: float
    outings: Iterator[Outing]


def runner_name(runner: int) -> str:
    return f"Runner {runner:02}"


def sensor_info(sensor: str) -> SensorInfo:
    return SensorInfo(sensor, SIMULATOR_MODEL, "simulated", SIMULATOR_RANGE_G)


def past_runs() -> list[PastRun]:
    tests = [
        PastRun(runner, timedelta(-days_ago, hours=11), _staged_test(runner, days_ago, turning_kmh))
        for runner, days_ago, turning_kmh in ((TESTED, 50, 12), (TESTED, 22, 14), (4, 23, 12))
    ]
    stray = PastRun(None, timedelta(-2, hours=12, minutes=20), _easy_run(13, 0, [run(840)]))
    return [*(each for runner in RUNNERS for each in _past_runs_of(runner)), *tests, stray]


def treadmill_schedules() -> list[TreadmillSchedule]:
    tiring = [run(330), tire(300, entropy_drift=-0.3), run(750, entropy_shift=-0.3)]
    return [
        TreadmillSchedule(
            "sim-treadmill-1", 510, _rotation(_easy_run(STEADY, 1000, [run(1800)]), (2, 4, STEADY))
        ),
        TreadmillSchedule(
            "sim-treadmill-2", 750, _rotation(_easy_run(TIRING, 1001, tiring), (6, 12, TIRING))
        ),
        TreadmillSchedule("sim-treadmill-3", 630, _rotation(_staged_test(TESTED, 1002, 14), (10, 5, TESTED))),
    ]


def probe_outing() -> Outing:
    """Make a short run whose session changes whenever the simulator, the analyzer or their records do."""
    return _easy_run(0, 0, [run(45)])


def analyze_outing(outing: Outing) -> Session:
    """Return the outing's session with its series rounded, which makes it a third of the size to store."""
    session = outing.analyze()
    columns = dict(session.series)
    for name in columns.keys() - {"activity", "lost_samples"}:
        values = np.array(columns[name], np.float64).round(_DECIMALS)
        columns[name] = np.where(np.isnan(values), np.array(None), values).tolist()
    return Session(summary=session.summary, series=Series.model_validate(columns))


def _past_runs_of(runner: int) -> Iterator[PastRun]:
    random = np.random.default_rng(runner)
    change, change_days = CHANGES.get(runner, (0.0, 0))
    for days_ago in (7 * week + day + runner % 2 for week in range(WEEKS) for day in (1, 3, 5)):
        is_missed = random.random() < _MISSED_SHARE and days_ago > 14
        if is_missed or (runner == INJURED and BACK_DAYS_AGO < days_ago <= INJURED_DAYS_AGO):
            continue
        shift = _DAY_TO_DAY_SD * float(np.clip(random.standard_normal(), -1.3, 1.3))
        if days_ago <= change_days and (runner != INJURED or days_ago > INJURED_DAYS_AGO):
            shift += change
        running = [run(60 * int(random.integers(15, 22)), entropy_shift=round(shift, 3))]
        start = timedelta(-days_ago, hours=15, minutes=int(random.integers(0, 150)))
        yield PastRun(runner, start, _easy_run(runner, days_ago, running, random.uniform(-0.3, 0.3)))


def _rotation(first: Outing, runners: tuple[int, ...]) -> Iterator[Outing]:
    yield first
    for runner, seed in zip(cycle(runners), count(first.seed + 1)):
        yield _staged_test(runner, seed, 12) if first.is_test else _easy_run(runner, seed, [run(1500)])


def _easy_run(runner: int, seed: int, running: Sequence[Phase], faster_kmh: float = 0.0) -> Outing:
    """Make an outing of `running` at the runner's easy pace, with a short walk before and after."""
    speed_kmh = round(RunnerProfile.from_seed(runner).easy_kmh + faster_kmh, 1)
    paced = (replace(phase, speed_kmh=speed_kmh) for phase in running)
    return Outing(runner, seed, (stand(15), walk(30, 5.0), *paced, walk(30, 5.0), stand(15)))


def _staged_test(runner: int, seed: int, turning_kmh: float) -> Outing:
    stages = treadmill_test(turning_kmh=turning_kmh, top_kmh=18)
    return Outing(runner, seed, (*stages, stand(15)), is_test=True)
