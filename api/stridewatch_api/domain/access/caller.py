"""The caller, and the one place that decides which rows are theirs to see."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Select, and_, bindparam, false, or_, select, true

from stridewatch_api.db import (
    AssignmentRow,
    BaseRow,
    Db,
    GatewayRow,
    ImportRow,
    Role,
    RunnerRow,
    RunRow,
    SensorRow,
    SessionRow,
    TeamRow,
    TokenRow,
)
from stridewatch_api.errors import NotFoundError

R = TypeVar("R", bound=BaseRow)


@dataclass(frozen=True, slots=True)
class Caller:
    """Who is making a request.

    `team_id` is set for every role but admin, and `runner_id` for a runner. `name` signs what they do.
    """

    role: Role
    name: str
    team_id: str | None = None
    runner_id: str | None = None
    runner_name: str | None = None

    def select(self, table: type[R]) -> Select[R]:
        """Select the rows that this caller may see. Any table with a `runner_id` works unaided."""
        return _visible_rows(self, table)

    def get(self, db: Db, table: type[R], row_id: str) -> R:
        row: R | None = db.scalar(_visible_row(self, table), {"id": row_id})
        if row is None:
            noun = re.sub("ies$", "y", table.__tablename__).removesuffix("s").replace("_", " ")
            raise NotFoundError(f"there is no {noun} with the id {row_id!r}")
        return row

    def sees(self, db: Db, table: type[R], row_id: str) -> bool:
        return self.role == "admin" or db.scalar(_visible_row(self, table), {"id": row_id}) is not None


# For what the server does of its own accord, and for commands that have the database's own files.
SERVER = Caller("admin", "stridewatch")


# Building a query costs more than running it, and a caller asks the same few again and again.
@lru_cache(maxsize=1024)
def _visible_rows(caller: Caller, table: Any) -> Select[Any]:
    return select(table).where(_may_see(caller, table))


@lru_cache(maxsize=1024)
def _visible_row(caller: Caller, table: Any) -> Select[Any]:
    return _visible_rows(caller, table).filter_by(id=bindparam("id"))


def _may_see(caller: Caller, table: Any) -> ColumnElement[bool]:
    if caller.role == "admin":
        return true()
    is_coach = true() if caller.role == "coach" else false()
    our_runner = RunnerRow.id == caller.runner_id if caller.runner_id else RunnerRow.team_id == caller.team_id
    runners = select(RunnerRow.id).where(our_runner).correlate(None)
    assigned_sensors = select(AssignmentRow.sensor).correlate(None)
    our_sensors = assigned_sensors.where(AssignmentRow.runner_id.in_(runners))

    if table is TeamRow:
        return TeamRow.id == caller.team_id
    if table is RunnerRow:
        return our_runner
    if table is SessionRow:
        others_too = assigned_sensors.where(
            AssignmentRow.sensor.in_(our_sensors), AssignmentRow.runner_id.not_in(runners)
        )
        ours_alone = and_(SessionRow.sensor.in_(our_sensors), SessionRow.sensor.not_in(others_too))
        is_ours = or_(SessionRow.team_id == caller.team_id, and_(SessionRow.team_id.is_(None), ours_alone))
        return or_(SessionRow.runner_id.in_(runners), and_(is_coach, SessionRow.runner_id.is_(None), is_ours))
    if table is RunRow:
        unowned = select(SessionRow.run_id).where(
            SessionRow.runner_id.is_(None), _may_see(caller, SessionRow)
        )
        return or_(RunRow.runner_id.in_(runners), RunRow.id.in_(unowned.correlate(None)))
    if table is SensorRow:
        unassigned = select(SessionRow.sensor).where(SessionRow.runner_id.is_(None)).correlate(None)
        has_our_runs = SensorRow.id.in_(unassigned.where(SessionRow.team_id == caller.team_id))
        is_no_ones = and_(
            SensorRow.id.not_in(assigned_sensors),
            SensorRow.id.not_in(unassigned.where(SessionRow.team_id != caller.team_id)),
        )
        return or_(SensorRow.id.in_(our_sensors), and_(is_coach, or_(has_our_runs, is_no_ones)))
    if table is GatewayRow:
        return false()
    if table is ImportRow:
        return and_(is_coach, ImportRow.team_id == caller.team_id)
    if table is TokenRow:
        viewer = and_(TokenRow.role == "viewer", TokenRow.team_id == caller.team_id)
        return and_(is_coach, or_(viewer, TokenRow.runner_id.in_(runners)))
    belongs_to_our_runner: ColumnElement[bool] = table.runner_id.in_(runners)
    return belongs_to_our_runner
