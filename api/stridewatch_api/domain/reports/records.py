"""From stored rows to the records that the season's arithmetic takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from typing import Annotated, Any, TypeVar

from fastapi import Query
from sqlalchemy import Select, select
from sqlalchemy.orm import InstrumentedAttribute

from stridewatch_api.clock import midnight_of, today_in
from stridewatch_api.db import (
    BaselineStartRow,
    Db,
    FlagRow,
    InjuryRow,
    PainReportRow,
    RunnerRow,
    SessionRow,
    TreadmillTestRow,
)
from stridewatch_api.domain.fields import Day
from stridewatch_api.domain.scoring import dated_sessions
from stridewatch_api.domain.sessions import own_running, training_ids
from stridewatch_core import InputError
from stridewatch_core.season import Flag, Injury, PainReport, Run, RunnerSeason, local_day

Row = TypeVar("Row")


@dataclass(frozen=True)
class Span:
    """Which of the team's days count. A team in its second year needs this to report on one season."""

    since: Annotated[Day | None, Query(description="The first day.")] = None
    until: Annotated[Day | None, Query(description="The day after the last.")] = None

    def __post_init__(self) -> None:
        if self.since and self.until and self.until <= self.since:
            raise InputError("until must be later than since")

    def __contains__(self, day: date) -> bool:
        return (self.since or date.min) <= day < (self.until or date.max)

    def last_day(self, zone: tzinfo) -> date:
        return min(today_in(zone), date.fromordinal(self.until.toordinal() - 1) if self.until else date.max)

    def by_day(self, query: Select[Row], day: InstrumentedAttribute[date]) -> Select[Row]:
        return _between(query, day, self.since, self.until)

    def by_time(self, query: Select[Row], time: InstrumentedAttribute[Any], zone: tzinfo) -> Select[Row]:
        since, until = (day and midnight_of(day, zone) for day in (self.since, self.until))
        return _between(query, time, since, until)


def season_of(db: Db, runner: RunnerRow, span: Span, name: str) -> RunnerSeason:
    starts = select(BaselineStartRow.since).filter_by(runner_id=runner.id)
    return RunnerSeason(
        id=runner.id,
        name=name,
        baseline_starts=list(db.scalars(span.by_day(starts, BaselineStartRow.since))),
        runs=runs_of(db, runner, span),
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
            Flag(opened_at=row.first_run_at, last_alert_at=row.last_run_at, is_closed=row.state == "closed")
            for row in flags_of(db, runner, span)
            if not row.superseded
        ],
    )


def runs_of(db: Db, runner: RunnerRow, span: Span) -> list[Run]:
    """Those that speak for the runner."""
    sessions = own_running(dated_sessions(db, runner.id))
    training = training_ids(sessions)
    return [
        Run.model_validate(row, from_attributes=True).model_copy(update={"is_training": row.id in training})
        for row in sessions
        if local_day(row.started_at, runner.team.zone) in span
    ]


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
    query: Select[Row], key: InstrumentedAttribute[Any], since: date | None, until: date | None
) -> Select[Row]:
    if since:
        query = query.where(key >= since)
    if until:
        query = query.where(key < until)
    return query.order_by(key)
