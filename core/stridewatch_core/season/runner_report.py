"""One runner's season, as it is told to that runner."""

from datetime import date, tzinfo

from stridewatch_core.baseline.rule import Status
from stridewatch_core.records.base import Record
from stridewatch_core.season.cohort import SteadyRun, is_steady, steady_runs
from stridewatch_core.season.days import local_day
from stridewatch_core.season.injuries import distinct_injuries
from stridewatch_core.season.records import Injury, PainReport, RunnerSeason
from stridewatch_core.season.training import (
    RUNS_PER_WEEK,
    Compliance,
    LoadJump,
    Week,
    compliance,
    load_jump,
    weekly_totals,
)


class LatestRun(Record):
    day: date
    status: Status
    reason: str


class RunnerReport(Record):
    """`latest` is the latest steady run, and `runs` are the steady runs that share its setup."""

    name: str
    team: str
    made_on: date
    simulated: bool
    latest: LatestRun | None
    runs: list[SteadyRun]
    weeks: list[Week]
    compliance: Compliance
    load_jump: LoadJump | None
    flag_days: list[date]
    pain_reports: list[PainReport]
    injuries: list[Injury]


def runner_report(
    team: str, runner: RunnerSeason, zone: tzinfo, today: date, *, runs_per_week: float = RUNS_PER_WEEK
) -> RunnerReport:
    """Holds nothing about any other runner, so it may be handed to this one."""
    last = max(filter(is_steady, runner.runs), key=lambda run: run.started_at, default=None)
    return RunnerReport(
        name=runner.name,
        team=team,
        made_on=today,
        simulated=any(run.setup.source == "simulated" for run in runner.runs),
        latest=last
        and LatestRun(day=local_day(last.started_at, zone), status=last.status, reason=last.reason),
        runs=steady_runs(runner.runs, last.setup if last else None, zone),
        weeks=weekly_totals(runner.runs, zone),
        compliance=compliance(runner.runs, zone, runs_per_week=runs_per_week),
        load_jump=load_jump(runner.runs, zone, today),
        flag_days=sorted({local_day(flag.opened_at, zone) for flag in runner.flags}),
        pain_reports=sorted(runner.pain_reports, key=lambda report: report.date),
        injuries=distinct_injuries(runner.pain_reports, runner.injuries),
    )
