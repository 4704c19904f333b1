"""A simulated season as a trainer would have it: three tables, and a download from each sensor each week."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from pathlib import Path

from stridewatch_core import InputError, SampleBlock
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators.script import run, stand, walk
from stridewatch_drivers.simulators.season_plan import Outing, PlannedRunner, SeasonPlan
from stridewatch_drivers.simulators.signal import SimulatedRun

TEAM = "Simulated team"
OVERLAP = timedelta(days=1)
STANDING_S, WALKING_S = 5, 15
# Every so many downloads, one is made in the middle of a run.
CUT_EVERY = 5


def write_season(folder: Path, plan: SeasonPlan, on_progress: Callable[[float], None]) -> list[PlannedRunner]:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already holds something; give a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    team = plan.team()
    _write_tables(folder, plan, team)
    for number, runner in enumerate(team):
        for week, (since, until) in enumerate(_downloads(plan, runner, number), 1):
            outings = [each for each in runner.outings if since <= each.start < until]
            if outings:
                path = folder / f"week-{week:02}" / f"{runner.serial} ({until:%Y-%m-%d}).gt3x"
                path.parent.mkdir(exist_ok=True)
                blocks = (block for each in outings for block in _samples(runner, each, until))
                # A device keeps the offset that it was given, even across a change of the clocks.
                offset_s = round((since.utcoffset() or timedelta()).total_seconds())
                write_gt3x(path, blocks, serial=runner.serial, utc_offset_s=offset_s)
            on_progress((number + week / plan.weeks) / len(team))
    return team


def _downloads(plan: SeasonPlan, runner: PlannedRunner, number: int) -> Iterator[tuple[datetime, datetime]]:
    """What each download spans. It reaches back into the one before."""
    since = first_midnight = datetime.combine(plan.first_day, time(), plan.zone)
    for week in range(1, plan.weeks + 1):
        until = first_midnight + timedelta(weeks=week, hours=3)
        this_week = [each for each in runner.outings if since + OVERLAP <= each.start < until]
        if this_week and week < plan.weeks and (number + week) % CUT_EVERY == 0:
            until = this_week[-1].start + timedelta(seconds=this_week[-1].seconds // 2)
        yield since, until
        since = until - OVERLAP


def _samples(runner: PlannedRunner, outing: Outing, until: datetime) -> Iterator[SampleBlock]:
    """Between outings the sensor sleeps, and stores nothing."""
    running = run(outing.seconds, outing.speed_kmh, outing.entropy_shift)
    script = [stand(STANDING_S), walk(WALKING_S), running, walk(WALKING_S), stand(STANDING_S)]
    start_s = outing.start.timestamp() - STANDING_S - WALKING_S
    seconds = min(sum(phase.seconds for phase in script), until.timestamp() - start_s)
    return SimulatedRun(script, seconds=seconds, seed=outing.seed, runner=runner.gait).blocks(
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
