"""A simulated team's season: who runs when, and what is planted for the analysis to find."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np

from stridewatch_drivers.simulators.runner import Runner

DAY_TO_DAY_SD = 0.053  # Gruber et al. 2021
PACE_SD_KMH = 0.25
MISSED_SHARE = 0.08
LATE_NIGHT_SHARE = 0.03
INJURED_SHARE = 0.25
CHANGED_RUNS = 4
DAYS_OFF = 21

_INJURIES = (
    ("left shin", "medial tibial stress syndrome"),
    ("right knee", "patellofemoral pain"),
    ("right foot", "plantar fasciitis"),
    ("left Achilles", "tendinopathy"),
)


@dataclass(frozen=True, slots=True)
class Outing:
    start: datetime
    seconds: int
    speed_kmh: float
    entropy_shift: float
    seed: int


@dataclass(slots=True)
class PlannedRunner:
    """Pain is (day, place, level, whether treated), and an injury is (day, place, diagnosis)."""

    name: str
    serial: str
    gait: Runner
    outings: list[Outing]
    pain_reports: list[tuple[date, str, int, bool]] = field(default_factory=list)
    injuries: list[tuple[date, str, str]] = field(default_factory=list)
    planted: str | None = None


@dataclass(frozen=True, slots=True)
class SeasonPlan:
    """`effect` is the change in entropy before each injury, and in one runner who stays well."""

    last_day: date
    zone: tzinfo
    runners: int = 30
    weeks: int = 14
    minutes: float = 10.0
    effect: float = -0.25
    seed: int = 1

    @property
    def first_day(self) -> date:
        return self.last_day - timedelta(days=7 * self.weeks - 1)

    def team(self) -> list[PlannedRunner]:
        """The effect changes no draw, so two seasons that differ in it differ in nothing else."""
        random = np.random.default_rng([self.seed, 4])
        team = [self._runner(number, random) for number in range(1, self.runners + 1)]
        in_turn = [team[index] for index in random.permutation(len(team))]
        injured = round(INJURED_SHARE * len(team))
        for runner in in_turn[:injured]:
            self._injure(runner, random)
        stories: list[Callable[[PlannedRunner], None]] = [
            self._change,
            self._overload,
            self._forget,
            self._hurt,
        ]
        for runner, story in zip(in_turn[injured:], stories, strict=False):
            story(runner)
        return team

    def _runner(self, number: int, random: np.random.Generator) -> PlannedRunner:
        gait = Runner.from_seed(1000 * self.seed + number)
        outings = []
        for day in range(7 * self.weeks):
            if (day + number) % 7 not in (0, 2, 4) or (day >= 7 and random.random() < MISSED_SHARE):
                continue
            minute = (
                23 * 60 + 55 if random.random() < LATE_NIGHT_SHARE else int(random.integers(6 * 60, 19 * 60))
            )
            outings.append(
                Outing(
                    start=datetime.combine(
                        self.first_day + timedelta(day), time(*divmod(minute, 60)), self.zone
                    ),
                    seconds=round(60 * self.minutes * random.uniform(0.9, 1.1)),
                    speed_kmh=gait.easy_kmh + random.normal(0, PACE_SD_KMH),
                    entropy_shift=random.normal(0, DAY_TO_DAY_SD),
                    seed=day,
                )
            )
        return PlannedRunner(f"Runner {number:02}", f"SIM{self.seed % 10**5:05}{number:05}", gait, outings)

    def _injure(self, runner: PlannedRunner, random: np.random.Generator) -> None:
        day = self.first_day + timedelta(int(7 * self.weeks * random.uniform(0.6, 0.95)))
        location, diagnosis = _INJURIES[random.integers(len(_INJURIES))]
        before = [each for each in runner.outings if each.start.date() < day]
        after = [each for each in runner.outings if each.start.date() > day + timedelta(DAYS_OFF)]
        runner.outings = self._shifted_at_the_end(before) + after
        runner.pain_reports += [(day - timedelta(3), location, 2, False), (day, location, 6, True)]
        runner.injuries.append((day + timedelta(1), location, diagnosis))
        change = (
            f", after {CHANGED_RUNS} runs with entropy changed by {self.effect:+g}" if self.effect else ""
        )
        runner.planted = f"injured on {day}{change}"

    def _change(self, runner: PlannedRunner) -> None:
        if self.effect:
            runner.outings = self._shifted_at_the_end(runner.outings)
            runner.planted = (
                f"entropy changed by {self.effect:+g} in the last {CHANGED_RUNS} runs, with no injury"
            )

    def _overload(self, runner: PlannedRunner) -> None:
        since = self.last_day - timedelta(6)
        runner.outings = [
            replace(each, seconds=3 * each.seconds) if each.start.date() >= since else each
            for each in runner.outings
        ]
        runner.planted = "runs three times as long in the last week"

    def _forget(self, runner: PlannedRunner) -> None:
        runner.outings = [each for each in runner.outings if (self.last_day - each.start.date()).days > 11]
        runner.planted = "has not worn the sensor in the last 12 days"

    def _hurt(self, runner: PlannedRunner) -> None:
        runner.pain_reports.append((self.last_day, "right hip", 5, False))
        runner.planted = "reported pain of 5 on the last day, and sought no treatment"

    def _shifted_at_the_end(self, outings: list[Outing]) -> list[Outing]:
        changed = [
            replace(each, entropy_shift=each.entropy_shift + self.effect) for each in outings[-CHANGED_RUNS:]
        ]
        return outings[:-CHANGED_RUNS] + changed
