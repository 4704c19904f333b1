"""Who in a team needs attention. It takes the same few indexed queries however many sessions there are."""

from pydantic import BaseModel
from sqlalchemy import ColumnElement, Select, func, select, true
from sqlalchemy.orm import defer

from stridewatch_api.access.caller import Caller
from stridewatch_api.baselines.standing import NO_RUNS_YET
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import FlagRow, RunnerRow, SessionRow, TeamRow
from stridewatch_api.web.fields import View
from stridewatch_core.baseline.rule import Status
from stridewatch_core.records.base import Moment
from stridewatch_core.records.sessions import Setup


class LastSession(View):
    id: str
    started_at: Moment
    running_s: float
    control_entropy: float | None
    rms_g: float | None
    cadence_spm: float | None
    setup: Setup
    status: Status


class RunnerStatus(BaseModel):
    """`status`, `reason` and `z` are those of the latest session that was not excluded, if there is one."""

    runner_id: str
    name: str
    status: Status
    reason: str
    z: float | None
    open_flags: int
    last_session: LastSession | None


class TeamStatus(BaseModel):
    team_id: str
    name: str
    runners: list[RunnerStatus]


def team_status(db: Db, caller: Caller, team: TeamRow) -> TeamStatus:
    runners = caller.select(RunnerRow).where(RunnerRow.team_id == team.id)
    latest = _latest_sessions(db, runners, true())
    latest_scored = _latest_sessions(db, runners, SessionRow.status != "excluded")
    open_flags = _open_flag_counts(db, runners)

    statuses = []
    for runner in db.scalars(runners):
        last = latest.get(runner.id)
        telling = latest_scored.get(runner.id, last)
        statuses.append(
            RunnerStatus(
                runner_id=runner.id,
                name=runner.name,
                status=telling.status if telling else "building",
                reason=telling.reason if telling else NO_RUNS_YET,
                z=telling.z if telling else None,
                open_flags=open_flags.get(runner.id, 0),
                last_session=LastSession.model_validate(last) if last else None,
            )
        )
    return TeamStatus(team_id=team.id, name=team.name, runners=sorted(statuses, key=_most_pressing_first))


def _latest_sessions(
    db: Db, runners: Select[RunnerRow], condition: ColumnElement[bool]
) -> dict[str | None, SessionRow]:
    runners_latest = (
        select(SessionRow.id)
        .where(SessionRow.runner_id == RunnerRow.id, condition)
        .order_by(SessionRow.started_at.desc(), SessionRow.id.desc())
        .limit(1)
        .correlate(RunnerRow)
    )
    latest_ids = runners.with_only_columns(runners_latest.scalar_subquery(), maintain_column_froms=True)
    query = select(SessionRow).where(SessionRow.id.in_(latest_ids)).options(defer(SessionRow.summary))
    return {session.runner_id: session for session in db.scalars(query)}


def _open_flag_counts(db: Db, runners: Select[RunnerRow]) -> dict[str, int]:
    query = (
        select(FlagRow.runner_id, func.count())
        .where(FlagRow.runner_id.in_(runners.with_only_columns(RunnerRow.id)))
        .where(FlagRow.state != "closed", ~FlagRow.superseded)
        .group_by(FlagRow.runner_id)
    )
    return dict(db.execute(query).all())


def _most_pressing_first(runner: RunnerStatus) -> tuple[bool, bool, bool, str]:
    return runner.status != "alert", not runner.open_flags, runner.status != "watch", runner.name.casefold()
