"""Whose a session is: its runner's, by the sensor's assignments or by name, and always one team's."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import Protocol, TypeVar

from sqlalchemy import select

from stridewatch_api.db import AssignmentRow, Db, RunnerRow, SensorRow, SessionRow, TeamRow
from stridewatch_core.records import Surface

# Ids that stand for a file's content or for a sender, and not for a device that could be given out.
_NO_DEVICE = ("file-", "posted-")


class _AssignmentLike(Protocol):
    """An assignment, or a copy of one."""

    @property
    def runner_id(self) -> str: ...
    @property
    def placement(self) -> str: ...
    @property
    def surface(self) -> Surface: ...
    @property
    def since(self) -> datetime: ...
    @property
    def until(self) -> datetime | None: ...


H = TypeVar("H", bound=_AssignmentLike)


def assignment_for(row: SessionRow, timeline: Sequence[H]) -> H | None:
    """Find the assignment in force as the session began, or else the first to begin during it."""
    last_moment = min(row.worn_at + (row.ended_at - row.started_at), row.stored_at)
    for held in timeline:
        if held.until is None or held.until > row.worn_at:
            return held if held.since <= row.worn_at or held.since < last_moment else None
    return None


def apply_assignment(row: SessionRow, assignment: _AssignmentLike | None) -> None:
    """Give a session to an assignment's runner, and fill in what its summary leaves unknown."""
    row.placement, row.surface = (row.summary["setup"][name] for name in ("placement", "surface"))
    row.runner_id = assignment.runner_id if assignment else None
    if assignment is not None:
        row.placement = assignment.placement if row.placement == "unknown" else row.placement
        row.surface = assignment.surface if row.surface == "unknown" else row.surface


def likeliest_team_id(db: Db, row: SessionRow, timeline: Sequence[AssignmentRow]) -> str | None:
    """Guess a session's team: that of the sensor's last or first holder, or the only team there is."""
    if timeline:
        return next((it for it in reversed(timeline) if it.since <= row.worn_at), timeline[0]).runner.team_id
    team_ids = db.scalars(select(TeamRow.id).limit(2)).all()
    return team_ids[0] if len(team_ids) == 1 else None


def team_id_of(db: Db, row: SessionRow) -> str | None:
    return db.get_one(RunnerRow, row.runner_id).team_id if row.runner_id else row.team_id


def register_unassigned_sensor(db: Db, row: SessionRow) -> None:
    if row.runner_id is None and not row.sensor.startswith(_NO_DEVICE):
        db.merge(SensorRow(id=row.sensor))


def posted_sensor(runner_id: str) -> str:
    """Name the sensor of a runner's posted summaries. The name may outlast them, so it hides their id."""
    return f"posted-{hashlib.sha256(runner_id.encode()).hexdigest()[:12]}"


def anonymize_posted_sensor(row: SessionRow) -> None:
    """Remove the runner's id, which release 0.1.0 put in the sensor of a posted summary."""
    if row.runner_id and row.sensor == f"posted-{row.runner_id}":
        row.sensor = posted_sensor(row.runner_id)
        row.summary = row.summary | {"sensor": row.sensor}
