"""A simulated team's season: who runs when, what is planted for the analysis to find, and its files."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path

import numpy as np

from stridewatch_core import InputError, SampleBlock
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators.gait import RunnerProfile
from stridewatch_drivers.simulators.script import run, stand, walk
from stridewatch_drivers.simulators.signal import SimulatedRun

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

TEAM = "Simulated team"
OVERLAP = timedelta(days=1)
STANDING_S, WALKING_S = 5, 15
# Every so many downloads, one is made in the middle of a run.
CUT_EVERY = 5


@dataclass(frozen=True, slots=True)
class PlannedRun:
    start: datetime
    seconds: int
    speed_kmh: float
    entropy_shift: float
    seed: int


@dataclass(slots=True)
class PlannedRunner:
    """One runner's season.

    Pain is (day, place, level, whether treated), and an injury is (day, place, diagnosis).
    """

    name: str
    serial: str
    gait: RunnerProfile
    runs: list[PlannedRun]
    pain_reports: list[tuple[date, str, int, bool]] = field(default_factory=list)
    injuries: list[tuple[date, str, str]] = field(default_factory=list)
    planted: str | None = None


@dataclass(frozen=True, slots=True)
class SeasonPlan:
    """The settings of a simulated season.

    `effect` is the change in entropy before each injury, and in one runner who stays well.
    """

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
        """Draws the team. The effect changes no draw, so seasons that differ in it differ in nothing else."""
        random = np.random.default_rng([self.seed, 4])
        team = [self._runner(number, random) for number in range(1, self.runners + 1)]
        in_turn = [team[index] for index in random.permutation(len(team))]
        injured = round(INJURED_SHARE * len(team))
        for runner in in_turn[:injured]:
            self._plant_injury(runner, random)
        scenarios: list[Callable[[PlannedRunner], None]] = [
            self._plant_change,
            self._plant_overload,
            self._plant_lapse,
            self._plant_pain,
        ]
        for runner, scenario in zip(in_turn[injured:], scenarios, strict=False):
            scenario(runner)
        return team

    def _runner(self, number: int, random: np.random.Generator) -> PlannedRunner:
        gait = RunnerProfile.from_seed(1000 * self.seed + number)
        runs = []
        for day in range(7 * self.weeks):
            if (day + number) % 7 not in (0, 2, 4) or (day >= 7 and random.random() < MISSED_SHARE):
                continue
            minute = (
                23 * 60 + 55 if random.random() < LATE_NIGHT_SHARE else int(random.integers(6 * 60, 19 * 60))
            )
            runs.append(
                PlannedRun(
                    start=datetime.combine(
                        self.first_day + timedelta(day), time(*divmod(minute, 60)), self.zone
                    ),
                    seconds=round(60 * self.minutes * random.uniform(0.9, 1.1)),
                    speed_kmh=gait.easy_kmh + random.normal(0, PACE_SD_KMH),
                    entropy_shift=random.normal(0, DAY_TO_DAY_SD),
                    seed=day,
                )
            )
        return PlannedRunner(f"Runner {number:02}", f"SIM{self.seed % 10**5:05}{number:05}", gait, runs)

    def _plant_injury(self, runner: PlannedRunner, random: np.random.Generator) -> None:
        day = self.first_day + timedelta(int(7 * self.weeks * random.uniform(0.6, 0.95)))
        location, diagnosis = _INJURIES[random.integers(len(_INJURIES))]
        before = [each for each in runner.runs if each.start.date() < day]
        after = [each for each in runner.runs if each.start.date() > day + timedelta(DAYS_OFF)]
        runner.runs = self._shifted_at_the_end(before) + after
        runner.pain_reports += [(day - timedelta(3), location, 2, False), (day, location, 6, True)]
        runner.injuries.append((day + timedelta(1), location, diagnosis))
        change = (
            f", after {CHANGED_RUNS} runs with entropy changed by {self.effect:+g}" if self.effect else ""
        )
        runner.planted = f"injured on {day}{change}"

    def _plant_change(self, runner: PlannedRunner) -> None:
        if self.effect:
            runner.runs = self._shifted_at_the_end(runner.runs)
            runner.planted = (
                f"entropy changed by {self.effect:+g} in the last {CHANGED_RUNS} runs, with no injury"
            )

    def _plant_overload(self, runner: PlannedRunner) -> None:
        since = self.last_day - timedelta(6)
        runner.runs = [
            replace(each, seconds=3 * each.seconds) if each.start.date() >= since else each
            for each in runner.runs
        ]
        runner.planted = "runs three times as long in the last week"

    def _plant_lapse(self, runner: PlannedRunner) -> None:
        runner.runs = [each for each in runner.runs if (self.last_day - each.start.date()).days > 11]
        runner.planted = "has not worn the sensor in the last 12 days"

    def _plant_pain(self, runner: PlannedRunner) -> None:
        runner.pain_reports.append((self.last_day, "right hip", 5, False))
        runner.planted = "reported pain of 5 on the last day, and sought no treatment"

    def _shifted_at_the_end(self, runs: list[PlannedRun]) -> list[PlannedRun]:
        changed = [
            replace(each, entropy_shift=each.entropy_shift + self.effect) for each in runs[-CHANGED_RUNS:]
        ]
        return runs[:-CHANGED_RUNS] + changed


def write_season(folder: Path, plan: SeasonPlan, on_progress: Callable[[float], None]) -> list[PlannedRunner]:
    """Writes a season as a trainer would have it: three tables, and each sensor's weekly downloads."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already holds something; give a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    team = plan.team()
    _write_tables(folder, plan, team)
    for number, runner in enumerate(team):
        for week, (since, until) in enumerate(_downloads(plan, runner, number), 1):
            runs = [each for each in runner.runs if since <= each.start < until]
            if runs:
                path = folder / f"week-{week:02}" / f"{runner.serial} ({until:%Y-%m-%d}).gt3x"
                path.parent.mkdir(exist_ok=True)
                blocks = (block for each in runs for block in _samples(runner, each, until))
                # A device keeps the offset that it was given, even across a change of the clocks.
                offset_s = round((since.utcoffset() or timedelta()).total_seconds())
                write_gt3x(path, blocks, serial=runner.serial, utc_offset_s=offset_s)
            on_progress((number + week / plan.weeks) / len(team))
    return team


def _downloads(plan: SeasonPlan, runner: PlannedRunner, number: int) -> Iterator[tuple[datetime, datetime]]:
    """Yields the span of each download, which reaches back into the one before."""
    since = first_midnight = datetime.combine(plan.first_day, time(), plan.zone)
    for week in range(1, plan.weeks + 1):
        until = first_midnight + timedelta(weeks=week, hours=3)
        this_week = [each for each in runner.runs if since + OVERLAP <= each.start < until]
        if this_week and week < plan.weeks and (number + week) % CUT_EVERY == 0:
            until = this_week[-1].start + timedelta(seconds=this_week[-1].seconds // 2)
        yield since, until
        since = until - OVERLAP


def _samples(runner: PlannedRunner, planned: PlannedRun, until: datetime) -> Iterator[SampleBlock]:
    """Simulates one run, cut off at `until`. Between runs the sensor sleeps, and stores nothing."""
    running = run(planned.seconds, planned.speed_kmh, planned.entropy_shift)
    script = [stand(STANDING_S), walk(WALKING_S), running, walk(WALKING_S), stand(STANDING_S)]
    start_s = planned.start.timestamp() - STANDING_S - WALKING_S
    seconds = min(sum(phase.seconds for phase in script), until.timestamp() - start_s)
    return SimulatedRun(script, seconds=seconds, seed=planned.seed, runner=runner.gait).blocks(
        start_s, block_s=120
    )


def _write_tables(folder: Path, plan: SeasonPlan, team: Sequence[PlannedRunner]) -> None:
    _write_table(
        folder / "roster.csv",
        ("runner", "team", "sensor", "placement", "since", "time zone"),
        ((each.name, TEAM, each.serial, "hip", plan.first_day, plan.zone) for each in team),
    )
    _write_table(
        folder / "pain.csv",
        ("runner", "date", "location", "level", "sought treatment"),
        (
            (each.name, day, location, level, "yes" if treated else "no")
            for each in team
            for day, location, level, treated in each.pain_reports
        ),
    )
    _write_table(
        folder / "injuries.csv",
        ("runner", "date", "location", "diagnosis"),
        ((each.name, *injury) for each in team for injury in each.injuries),
    )


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
