"""Who held a sensor at some moment."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, and_, case, func, or_, select

from stridewatch_api.db import AssignmentRow, Db, RunnerRow, SessionRow

# A session ends a moment after the hand-over that ends it.
HANDOVER_LAG = timedelta(minutes=1)


@dataclass(frozen=True, slots=True)
class Holder:
    runner_id: str
    team_id: str


def lasts_beyond(moment: datetime | ColumnElement[datetime]) -> ColumnElement[bool]:
    return or_(AssignmentRow.until.is_(None), AssignmentRow.until > moment)


def in_force_at(moment: datetime) -> ColumnElement[bool]:
    return and_(AssignmentRow.since <= moment, lasts_beyond(moment))


def assignment_at(db: Db, sensor: str, moment: datetime) -> AssignmentRow | None:
    return db.scalar(select(AssignmentRow).where(AssignmentRow.sensor == sensor, in_force_at(moment)))


def timeline_of(db: Db, sensor: str) -> list[AssignmentRow]:
    return list(db.scalars(select(AssignmentRow).filter_by(sensor=sensor).order_by(AssignmentRow.since)))


def was_held_outside(db: Db, team_id: str, session: SessionRow) -> bool:
    """Whether another team had its sensor. Its stamps and `worn_at` all count, as the sender chooses each."""
    last_moment = max(session.started_at, session.ended_at - HANDOVER_LAG)
    meanwhile = and_(AssignmentRow.since <= last_moment, lasts_beyond(session.started_at))
    query = select(AssignmentRow.id).filter_by(sensor=session.sensor).join(RunnerRow)
    query = query.where(RunnerRow.team_id != team_id, or_(meanwhile, in_force_at(session.worn_at)))
    return db.scalar(query.limit(1)) is not None


def holders_at(db: Db, moment: datetime) -> dict[str, Holder]:
    query = select(AssignmentRow.sensor, RunnerRow.id, RunnerRow.team_id).join(RunnerRow)
    rows = db.execute(query.where(in_force_at(moment)))
    return {sensor: Holder(runner_id, team_id) for sensor, runner_id, team_id in rows}


def last_changes_of_hands(db: Db, moment: datetime) -> dict[str, datetime]:
    """For each sensor, when an assignment last began or ended."""
    last_edge = case((AssignmentRow.until <= moment, AssignmentRow.until), else_=AssignmentRow.since)
    query = select(AssignmentRow.sensor, func.max(last_edge)).where(AssignmentRow.since <= moment)
    return dict(db.execute(query.group_by(AssignmentRow.sensor)).all())
