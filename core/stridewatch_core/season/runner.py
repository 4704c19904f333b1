"""One runner's season, as it is told to that runner."""

from datetime import date, tzinfo

from stridewatch_core.baseline import NEW_BASELINE, Status, rank_setups_in_use
from stridewatch_core.records import Record, Setup
from stridewatch_core.season.cohort import SeasonMeasure, SteadyRun, is_steady, season_measures, steady_runs
from stridewatch_core.season.injuries import reported_injuries
from stridewatch_core.season.records import Injury, PainReport, RunnerSeason, local_day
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
    """The report on one runner's season.

    `latest` is the steady run that gives the status, and `runs` are those that share its setup.
    """

    name: str
    team: str
    made_on: date
    simulated: bool
    latest: LatestRun | None
    last_steady_day: date | None
    runs: list[SteadyRun]
    measures: dict[str, SeasonMeasure]
    weeks: list[Week]
    compliance: Compliance
    load_jump: LoadJump | None
    flag_days: list[date]
    pain_reports: list[PainReport]
    injuries: list[Injury]


def runner_report(
    team: str, runner: RunnerSeason, zone: tzinfo, today: date, *, runs_per_week: float = RUNS_PER_WEEK
) -> RunnerReport:
    """Report on one runner's season. It holds nothing about any other, so it may be handed to them."""
    setup, latest = _current_status(runner, zone)
    return RunnerReport(
        name=runner.name,
        team=team,
        made_on=today,
        simulated=any(run.setup.source == "simulated" for run in runner.sessions),
        latest=latest,
        last_steady_day=max(
            (local_day(run.started_at, zone) for run in runner.sessions if is_steady(run)), default=None
        ),
        runs=steady_runs(runner.sessions, setup, zone),
        measures=season_measures(runner.sessions, setup),
        weeks=weekly_totals(runner.runs, zone),
        compliance=compliance(runner.runs, zone, runs_per_week=runs_per_week),
        load_jump=load_jump(runner.runs, zone, today),
        flag_days=sorted({local_day(flag.opened_at, zone) for flag in runner.flags}),
        pain_reports=sorted(runner.pain_reports, key=lambda report: (report.date, report.level)),
        injuries=reported_injuries(runner.pain_reports, runner.injuries),
    )


def _current_status(runner: RunnerSeason, zone: tzinfo) -> tuple[Setup | None, LatestRun | None]:
    last_runs = {
        run.setup: run for run in sorted(filter(is_steady, runner.sessions), key=lambda run: run.started_at)
    }
    verdicts = {}
    for setup, run in last_runs.items():
        day = local_day(run.started_at, zone)
        if any(start > day for start in runner.baseline_starts):
            verdicts[setup] = LatestRun(day=day, status="building", reason=NEW_BASELINE)
        else:
            verdicts[setup] = LatestRun(day=day, status=run.status, reason=run.reason)
    setups = rank_setups_in_use(
        {setup: (run.started_at, verdicts[setup].status) for setup, run in last_runs.items()},
        {flag.last_alert_at or flag.opened_at for flag in runner.flags if not flag.is_closed},
    )
    return (setups[0], verdicts[setups[0]]) if setups else (None, None)
