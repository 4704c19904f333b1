"""What the demo's team did, and does now. Only movement is planted here; every verdict is the product's."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from itertools import count, cycle

import numpy as np

from stridewatch.demo.outings import Outing, easy_run, staged_test
from stridewatch_drivers.simulators import run, tire

TEAM = "Simulated Harriers"
RUNNERS = range(1, 13)
WEEKS = 8
RUNS_PER_WEEK = 3

STEADY, TIRING, TESTED = 1, 7, 9
LOWER, HIGHER, INJURED = 3, 8, 11
# By runner: the change in entropy, and for how many days it has lasted.
CHANGES = {LOWER: (-0.22, 8), HIGHER: (0.24, 6), INJURED: (-0.09, 40)}
INJURED_DAYS_AGO, BACK_DAYS_AGO = 33, 19

# Runner, days ago, place, level, and whether treatment was sought.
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


@dataclass(frozen=True, slots=True)
class PastRun:
    """`start` counts from the midnight that began today. `runner` is None for a sensor that no one held."""

    runner: int | None
    start: timedelta
    outing: Outing


@dataclass(frozen=True, slots=True)
class Booking:
    """Who is on a treadmill now, `under_way_s` into their outing, and then who follows, for ever."""

    sensor: str
    under_way_s: float
    outings: Iterator[Outing]


def name_of(runner: int) -> str:
    return f"Runner {runner:02}"


def past_runs() -> list[PastRun]:
    tests = [
        PastRun(runner, timedelta(-days_ago, hours=11), staged_test(runner, days_ago, turning_kmh))
        for runner, days_ago, turning_kmh in ((TESTED, 50, 12), (TESTED, 22, 14), (4, 23, 12))
    ]
    stray = PastRun(None, timedelta(-2, hours=12, minutes=20), easy_run(13, 0, [run(840)]))
    return [*(each for runner in RUNNERS for each in _season_of(runner)), *tests, stray]


def bookings() -> list[Booking]:
    tiring = [run(330), tire(300, entropy_drift=-0.3), run(750, entropy_shift=-0.3)]
    return [
        Booking("sim-treadmill-1", 510, _taking_turns(easy_run(STEADY, 1000, [run(1800)]), (2, 4, STEADY))),
        Booking("sim-treadmill-2", 750, _taking_turns(easy_run(TIRING, 1001, tiring), (6, 12, TIRING))),
        Booking("sim-treadmill-3", 630, _taking_turns(staged_test(TESTED, 1002, 14), (10, 5, TESTED))),
    ]


def _season_of(runner: int) -> Iterator[PastRun]:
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
        yield PastRun(runner, start, easy_run(runner, days_ago, running, random.uniform(-0.3, 0.3)))


def _taking_turns(first: Outing, runners: tuple[int, ...]) -> Iterator[Outing]:
    yield first
    for runner, seed in zip(cycle(runners), count(first.seed + 1)):
        yield staged_test(runner, seed, 12) if first.is_test else easy_run(runner, seed, [run(1500)])
