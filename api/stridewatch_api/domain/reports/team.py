"""Who in a team needs attention. It takes the same few queries however many sessions there are."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache

from pydantic import BaseModel
from sqlalchemy import Select, Text, cast, func, or_, select

from stridewatch_api.clock import today_in
from stridewatch_api.db import (
    NOW,
    AssignmentRow,
    Db,
    FlagRow,
    InjuryRow,
    PainReportRow,
    RunnerRow,
    RunnerSummaryRow,
    TeamRow,
)
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.health import StoredPainReport
from stridewatch_api.domain.reports.attention import (
    ATTENTION_LEVELS,
    RECENT_PAIN_DAYS,
    Attention,
    RunnerFacts,
    current_pain,
    date_warnings,
    reasons_for_attention,
)
from stridewatch_api.domain.roster import lasts_beyond
from stridewatch_api.domain.scoring import CachedRunnerSummary, LastSession, TrendPoint
from stridewatch_core.baseline import Status
from stridewatch_core.season import Compliance, Totals, is_injury, local_day


class RunnerStatus(BaseModel):
    """How one runner stands today.

    `status`, `reason` and `z` are those of the latest steady run in the most pressing setup in recent use.

    `attention` is empty when all is well. `pain` is the worst that stands from the last 14 days, and
    `compliance` is over the 20 weeks up to the last run. `open_flags` counts those not yet closed.
    `date_warnings` names what counts for nothing until its date is corrected.
    """

    runner_id: str
    name: str
    roster_id: str | None = None
    status: Status
    reason: str
    z: float | None
    attention: list[Attention]
    open_flags: int
    last_session: LastSession | None
    trend: list[TrendPoint]
    pain: StoredPainReport | None
    compliance: Compliance
    last_7_days: Totals
    smallest_detectable_change: float | None
    date_warnings: list[str] = []


class TeamStatus(BaseModel):
    team_id: str
    name: str
    timezone: str
    today: date
    simulated: bool
    runners: list[RunnerStatus]


def team_status(db: Db, caller: Caller, team: TeamRow) -> TeamStatus:
    zone, today = team.zone, today_in(team.zone)
    queries = _queries(caller, team.id, today)
    rows = db.execute(queries.summaries).all()
    facts = {
        runner_id: RunnerFacts(CachedRunnerSummary.model_validate_json(summary or "{}"))
        for runner_id, _, _, summary in rows
    }
    _add_recent_facts(db, queries, facts, zone, today)
    team_last_ran_on = max(
        filter(None, (each.last_run_on(zone) for each in facts.values())), default=date.min
    )
    statuses = [
        _runner_status(
            runner_id, name, roster_id, facts[runner_id], zone, today, min(team_last_ran_on, today)
        )
        for runner_id, name, roster_id, _ in rows
    ]
    return TeamStatus(
        team_id=team.id,
        name=team.name,
        timezone=team.timezone,
        today=today,
        simulated=any(
            each.last_session and each.last_session.setup.source == "simulated" for each in statuses
        ),
        runners=sorted(statuses, key=_most_pressing_first),
    )


@dataclass(frozen=True, slots=True)
class _Queries:
    summaries: Select[str, str, str | None, str]
    pain_reports: Select[PainReportRow]
    injuries: Select[InjuryRow]
    flags: Select[FlagRow]
    holdings: Select[str, datetime]


@lru_cache(maxsize=256)
def _queries(caller: Caller, team_id: str, today: date) -> _Queries:
    """Build the queries of a team's status. They are kept, since that costs more than running them."""
    ids = caller.select(RunnerRow).where(RunnerRow.team_id == team_id).with_only_columns(RunnerRow.id)
    pain, injury, held = PainReportRow, InjuryRow, AssignmentRow
    is_recent = pain.date >= today - timedelta(RECENT_PAIN_DAYS)
    return _Queries(
        summaries=ids.add_columns(
            RunnerRow.name, RunnerRow.roster_id, cast(RunnerSummaryRow.digest, Text)
        ).outerjoin(RunnerSummaryRow),
        pain_reports=select(pain)
        .where(pain.runner_id.in_(ids), or_(is_recent, pain.sought_treatment, pain.date_warning.is_not(None)))
        .order_by(pain.runner_id, pain.date, pain.created_at),
        injuries=select(injury).where(injury.runner_id.in_(ids)).order_by(injury.runner_id, injury.date),
        flags=select(FlagRow).where(
            FlagRow.runner_id.in_(ids), FlagRow.state != "closed", ~FlagRow.superseded
        ),
        holdings=select(held.runner_id, func.min(held.since).filter(lasts_beyond(NOW)))
        .where(held.runner_id.in_(ids))
        .group_by(held.runner_id),
    )


def _add_recent_facts(
    db: Db, queries: _Queries, facts: dict[str, RunnerFacts], zone: tzinfo, today: date
) -> None:
    for report in db.scalars(queries.pain_reports):
        if report.date_warning:
            facts[report.runner_id].misdated.append(report)
            continue
        if (today - report.date).days <= RECENT_PAIN_DAYS:
            facts[report.runner_id].pain_reports.append(report)
        if is_injury(report.level, report.sought_treatment):
            facts[report.runner_id].treated_pain.append(report)
    for injury in db.scalars(queries.injuries):
        theirs = facts[injury.runner_id]
        (theirs.misdated if injury.date_warning else theirs.injuries).append(injury)
    for flag in db.scalars(queries.flags):
        facts[flag.runner_id].flags.append(flag)
    for runner_id, since in db.execute(queries.holdings):
        facts[runner_id].has_sensor_since = since and local_day(since, zone)
        facts[runner_id].has_returned_sensor = since is None


def _runner_status(
    runner_id: str,
    name: str,
    roster_id: str | None,
    facts: RunnerFacts,
    zone: tzinfo,
    today: date,
    team_last_ran_on: date,
) -> RunnerStatus:
    summary = facts.summary
    pain = current_pain(facts) or facts.pain_reports[-1:]
    return RunnerStatus(
        runner_id=runner_id,
        name=name,
        roster_id=roster_id,
        date_warnings=date_warnings(facts),
        status=summary.status,
        reason=summary.reason,
        z=summary.z,
        attention=reasons_for_attention(facts, zone, today, team_last_ran_on),
        open_flags=len(facts.flags),
        last_session=summary.last_session,
        trend=summary.trend,
        pain=StoredPainReport.model_validate(pain[0]) if pain else None,
        compliance=summary.compliance,
        last_7_days=summary.training_on(today).last_7_days,
        smallest_detectable_change=summary.smallest_detectable_change,
    )


def _most_pressing_first(runner: RunnerStatus) -> tuple[list[int], str]:
    levels = [reason.level for reason in runner.attention]
    return [-levels.count(level) for level in ATTENTION_LEVELS[:-1]], runner.name.casefold()
