"""Reads a season from the database, and makes a team's or a runner's report of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from typing import Any, Literal, TypeVar

from sqlalchemy import Select, select
from sqlalchemy.orm import InstrumentedAttribute

from stridewatch_api.clock import midnight_of, today_in
from stridewatch_api.db import (
    BaselineStartRow,
    Database,
    Db,
    FlagRow,
    InjuryRow,
    PainReportRow,
    RunnerRow,
    RunRow,
    SessionRow,
    TeamRow,
    TreadmillTestRow,
)
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.fields import Day
from stridewatch_api.domain.roster import distinct_names
from stridewatch_api.domain.scoring import dated_sessions
from stridewatch_api.domain.sessions import own_sessions
from stridewatch_core import InputError, noun_of
from stridewatch_core.season import (
    SEED,
    Injury,
    PainReport,
    RunnerSeason,
    SeasonFlag,
    SeasonSession,
    TrainingRun,
    local_day,
    runner_report,
    season_report,
)

_Selected = TypeVar("_Selected")
ReportFormat = Literal["json", "html"]
REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass(frozen=True)
class Span:
    """Which of the team's days count. A team in its second year needs this to report on one season."""

    since: Day | None = None
    until: Day | None = None

    def __post_init__(self) -> None:
        if self.since and self.until and self.until <= self.since:
            raise InputError("until must be later than since")

    def __contains__(self, day: date) -> bool:
        return (self.since or date.min) <= day < (self.until or date.max)

    def last_day(self, zone: tzinfo) -> date:
        return min(today_in(zone), date.fromordinal(self.until.toordinal() - 1) if self.until else date.max)

    def by_day(self, query: Select[_Selected], day: InstrumentedAttribute[date]) -> Select[_Selected]:
        return _between(query, day, self.since, self.until)

    def by_time(
        self, query: Select[_Selected], time: InstrumentedAttribute[Any], zone: tzinfo
    ) -> Select[_Selected]:
        since, until = (day and midnight_of(day, zone) for day in (self.since, self.until))
        return _between(query, time, since, until)


def season_of(db: Db, runner: RunnerRow, span: Span, name: str) -> RunnerSeason:
    starts = select(BaselineStartRow.since).filter_by(runner_id=runner.id)
    return RunnerSeason(
        id=runner.id,
        name=name,
        baseline_starts=list(db.scalars(span.by_day(starts, BaselineStartRow.since))),
        runs=training_of(db, runner, span),
        sessions=[
            SeasonSession.model_validate(row, from_attributes=True)
            for row in own_sessions(dated_sessions(db, runner.id))
            if local_day(row.started_at, runner.team.zone) in span
        ],
        pain_reports=[
            PainReport.model_validate(row, from_attributes=True)
            for row in pain_of(db, runner, span)
            if not row.date_warning
        ],
        injuries=[
            Injury.model_validate(row, from_attributes=True)
            for row in injuries_of(db, runner, span)
            if not row.date_warning
        ],
        flags=[
            SeasonFlag(
                measure=noun_of(row.measure),
                opened_at=row.first_run_at,
                last_alert_at=row.last_run_at,
                is_closed=row.state == "closed",
            )
            for row in flags_of(db, runner, span)
            if not row.superseded
        ],
    )


def training_of(db: Db, runner: RunnerRow, span: Span) -> list[TrainingRun]:
    """Give the runs that count in totals, compliance and load, oldest first."""
    query = runs_query(runner, span).filter_by(counts_as_training=True)
    return [TrainingRun.model_validate(row, from_attributes=True) for row in db.scalars(query)]


def runs_query(runner: RunnerRow, span: Span) -> Select[RunRow]:
    return span.by_time(select(RunRow).filter_by(runner_id=runner.id), RunRow.started_at, runner.team.zone)


def sessions_query(runner: RunnerRow, span: Span) -> Select[SessionRow]:
    return span.by_time(
        select(SessionRow).filter_by(runner_id=runner.id), SessionRow.started_at, runner.team.zone
    )


def pain_of(db: Db, runner: RunnerRow, span: Span) -> Sequence[PainReportRow]:
    return db.scalars(
        span.by_day(select(PainReportRow).filter_by(runner_id=runner.id), PainReportRow.date).order_by(
            PainReportRow.created_at
        )
    ).all()


def injuries_of(db: Db, runner: RunnerRow, span: Span) -> Sequence[InjuryRow]:
    return db.scalars(span.by_day(select(InjuryRow).filter_by(runner_id=runner.id), InjuryRow.date)).all()


def flags_of(db: Db, runner: RunnerRow, span: Span) -> Sequence[FlagRow]:
    query = select(FlagRow).filter_by(runner_id=runner.id)
    return db.scalars(span.by_time(query, FlagRow.first_run_at, runner.team.zone)).all()


def tests_of(db: Db, runner: RunnerRow, span: Span) -> Sequence[TreadmillTestRow]:
    query = select(TreadmillTestRow).filter_by(runner_id=runner.id)
    return db.scalars(span.by_time(query, TreadmillTestRow.started_at, runner.team.zone)).all()


def _between(
    query: Select[_Selected], key: InstrumentedAttribute[Any], since: date | None, until: date | None
) -> Select[_Selected]:
    if since:
        query = query.where(key >= since)
    if until:
        query = query.where(key < until)
    return query.order_by(key)


def team_runners(db: Db, caller: Caller, team: TeamRow) -> list[RunnerRow]:
    query = caller.select(RunnerRow).filter_by(team_id=team.id)
    return list(db.scalars(query.order_by(RunnerRow.name, RunnerRow.id)))


def team_document(
    database: Database, caller: Caller, team_id: str, span: Span, output: ReportFormat, seed: int = SEED
) -> bytes:
    with database.reading() as db:
        team = caller.get(db, TeamRow, team_id)
        names = distinct_names(runners := team_runners(db, caller, team))
        seasons = [season_of(db, runner, span, names[runner.id]) for runner in runners]
    today = span.last_day(team.zone)
    report = season_report(team.name, seasons, team.zone, today, runs_per_week=team.runs_per_week, seed=seed)
    if output == "json":
        return report.model_dump_json().encode()
    from stridewatch_api.domain.reports.pages import season_page  # Only pages need matplotlib.

    return season_page(report, REPORT_POLICY).encode()


def runner_document(
    database: Database, caller: Caller, runner_id: str, span: Span, output: ReportFormat
) -> bytes:
    with database.reading() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        team, season = runner.team, season_of(db, runner, span, runner.name)
    report = runner_report(
        team.name, season, team.zone, span.last_day(team.zone), runs_per_week=team.runs_per_week
    )
    if output == "json":
        return report.model_dump_json().encode()
    from stridewatch_api.domain.reports.pages import runner_page

    return runner_page(report, REPORT_POLICY).encode()
