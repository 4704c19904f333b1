"""Teams and runners, as they are sent and shown."""

from typing import Annotated

from pydantic import Field
from sqlalchemy import select

from stridewatch_api.db import Db, RunnerRow, TeamRow
from stridewatch_api.domain.fields import Body, Name, View, ZoneName
from stridewatch_api.errors import ConflictError
from stridewatch_core.records import Timestamp

RunsPerWeek = Annotated[float, Field(gt=0, le=21, description="What compliance is measured against.")]
RosterId = Annotated[Name | None, Field(description="A bib or student number, which tells namesakes apart.")]


class NewTeam(Body):
    name: Name
    timezone: ZoneName | None = None
    runs_per_week: RunsPerWeek | None = None


class TeamChanges(Body):
    name: Name | None = None
    timezone: ZoneName | None = None
    runs_per_week: RunsPerWeek | None = None


class Team(View):
    id: str
    name: str
    timezone: str
    runs_per_week: float
    created_at: Timestamp
    former_names: list[str] = Field(default_factory=list)


class NewRunner(Body):
    name: Name
    team_id: str
    roster_id: RosterId = None


class RunnerChanges(Body):
    name: Name | None = None
    team_id: str | None = None
    roster_id: RosterId = None


class Duplicate(Body):
    duplicate_id: str


class FormerName(View):
    name: str
    team_id: str
    roster_id: str | None


class Runner(View):
    """A member of a team. A table or a command that gives one of their `former_names` still means them."""

    id: str
    name: str
    team_id: str
    created_at: Timestamp
    roster_id: str | None = None
    former_names: list[FormerName] = Field(default_factory=list)


def delete_empty_team(db: Db, team: TeamRow) -> None:
    """Delete a team that has no runners. One that has is refused, so that one slip cannot erase a season."""
    if db.scalar(select(RunnerRow.id).filter_by(team_id=team.id).limit(1)):
        raise ConflictError("the team still has runners; move or delete them first")
    db.delete(team)
