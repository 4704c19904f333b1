"""Who in a team needs attention. It takes the same few queries however many sessions there are."""

from datetime import date, timedelta, tzinfo

from pydantic import BaseModel
from sqlalchemy import Select, Text, cast, func, select

from stridewatch_api.access.caller import Caller
from stridewatch_api.assignments.lookup import lasts_beyond
from stridewatch_api.baselines.digest import Digest, LastSession, TrendPoint
from stridewatch_api.clock import now, today_in
from stridewatch_api.database.connection import Db
from stridewatch_api.database.season_tables import DigestRow, InjuryRow, PainReportRow
from stridewatch_api.database.tables import AssignmentRow, FlagRow, RunnerRow, TeamRow
from stridewatch_api.injuries.entries import PainReport
from stridewatch_api.teams.attention import LEVELS, RECENT_PAIN_DAYS, Attention, Facts, reasons_for_attention
from stridewatch_core.baseline.rule import Status
from stridewatch_core.season.days import local_day
from stridewatch_core.season.injuries import SAME_INJURY_DAYS, is_injury
from stridewatch_core.season.training import Compliance, Totals, last_seven_days


class RunnerStatus(BaseModel):
    """`status`, `reason` and `z` are those of the latest session that was not excluded, if there is one.

    `attention` is empty when all is well. `pain` is the latest report of the last 14 days, `week` is the last
    7 days, and `compliance` is over the 20 weeks up to the last run.
    """

    runner_id: str
    name: str
    status: Status
    reason: str
    z: float | None
    attention: list[Attention]
    open_flags: int
    last_session: LastSession | None
    trend: list[TrendPoint]
    pain: PainReport | None
    compliance: Compliance
    week: Totals
    smallest_detectable_change: float | None


class TeamStatus(BaseModel):
    team_id: str
    name: str
    timezone: str
    today: date
    simulated: bool
    runners: list[RunnerStatus]


def team_status(db: Db, caller: Caller, team: TeamRow) -> TeamStatus:
    zone, today = team.zone, today_in(team.zone)
    runners = caller.select(RunnerRow).where(RunnerRow.team_id == team.id)
    rows = db.execute(runners.add_columns(cast(DigestRow.digest, Text)).outerjoin(DigestRow)).all()
    facts = {runner.id: Facts(Digest.model_validate_json(digest or "{}")) for runner, digest in rows}
    _add_recent_facts(db, facts, runners.with_only_columns(RunnerRow.id), zone, today)

    team_last_ran_on = max(
        filter(None, (each.last_run_on(zone) for each in facts.values())), default=date.min
    )
    statuses = [
        _runner_status(runner, facts[runner.id], zone, today, min(team_last_ran_on, today))
        for runner, _ in rows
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


def _add_recent_facts(db: Db, facts: dict[str, Facts], ids: Select[str], zone: tzinfo, today: date) -> None:
    # A phone in another zone may already be on tomorrow's date.
    tomorrow = today + timedelta(1)
    injured_since = today - timedelta(SAME_INJURY_DAYS)
    pain = select(PainReportRow).where(PainReportRow.date.between(injured_since, tomorrow))
    pain = pain.where(PainReportRow.runner_id.in_(ids))
    for report in sorted(db.scalars(pain), key=lambda report: (report.date, report.created_at)):
        if (today - report.date).days <= RECENT_PAIN_DAYS:
            facts[report.runner_id].pain_reports.append(report)
        if is_injury(report.level, report.sought_treatment):
            facts[report.runner_id].treated_pain.append(report)

    injuries = select(InjuryRow).where(InjuryRow.date.between(injured_since, tomorrow))
    for injury in sorted(
        db.scalars(injuries.where(InjuryRow.runner_id.in_(ids))), key=lambda each: each.date
    ):
        facts[injury.runner_id].injuries.append(injury)

    flags = select(FlagRow).where(FlagRow.runner_id.in_(ids), FlagRow.state != "closed", ~FlagRow.superseded)
    for flag in db.scalars(flags):
        facts[flag.runner_id].flags.append(flag)

    held_since = func.min(AssignmentRow.since).filter(lasts_beyond(now()))
    holdings = select(AssignmentRow.runner_id, held_since).where(AssignmentRow.runner_id.in_(ids))
    for runner_id, since in db.execute(holdings.group_by(AssignmentRow.runner_id)):
        facts[runner_id].has_sensor_since = since and local_day(since, zone)
        facts[runner_id].has_returned_sensor = since is None


def _runner_status(
    runner: RunnerRow, facts: Facts, zone: tzinfo, today: date, team_last_ran_on: date
) -> RunnerStatus:
    digest = facts.digest
    return RunnerStatus(
        runner_id=runner.id,
        name=runner.name,
        status=digest.status,
        reason=digest.reason,
        z=digest.z,
        attention=reasons_for_attention(facts, zone, today, team_last_ran_on),
        open_flags=len(facts.flags),
        last_session=digest.last_session,
        trend=digest.trend,
        pain=PainReport.model_validate(facts.pain_reports[-1]) if facts.pain_reports else None,
        compliance=digest.compliance,
        week=last_seven_days(digest.recent_runs, zone, today),
        smallest_detectable_change=digest.smallest_detectable_change,
    )


def _most_pressing_first(runner: RunnerStatus) -> tuple[list[int], str]:
    levels = [reason.level for reason in runner.attention]
    return [-levels.count(level) for level in LEVELS[:-1]], runner.name.casefold()
