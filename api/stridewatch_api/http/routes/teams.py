"""Routes for teams."""

from typing import Annotated

from pydantic import Field

from stridewatch_api.db import RunnerRow, TeamRow
from stridewatch_api.domain import Body, Name, View, ZoneName
from stridewatch_api.domain.reports import TeamStatus
from stridewatch_api.domain.reports.team_status import team_status
from stridewatch_api.domain.scoring import rescore_team
from stridewatch_api.errors import Conflict
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Admin, Anyone, Coach, TheDatabase, guarded_router
from stridewatch_core.records import Timestamp

router = guarded_router("teams")

RunsPerWeek = Annotated[float, Field(gt=0, le=21, description="What compliance is measured against.")]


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


@router.post("/teams", status_code=201)
def create_team(body: NewTeam, caller: Admin, database: TheDatabase) -> Team:
    """The zone, UTC by default, sets the team's days and weeks, and serves for files that state none."""
    with database.writing() as db:
        team = TeamRow(**body.model_dump(exclude_none=True))
        db.add(team)
    return Team.model_validate(team)


@router.get("/teams")
def list_teams(caller: Anyone, database: TheDatabase, paging: Paging) -> Page[Team]:
    with database.reading() as db:
        return paging.fetch(db, caller.select(TeamRow), (TeamRow.name, TeamRow.id), Team.model_validate)


@router.get("/teams/{team_id}")
def read_team(team_id: str, caller: Anyone, database: TheDatabase) -> Team:
    with database.reading() as db:
        return Team.model_validate(caller.get(db, TeamRow, team_id))


@router.patch("/teams/{team_id}")
def change_team(team_id: str, body: TeamChanges, caller: Coach, database: TheDatabase) -> Team:
    with database.writing() as db:
        team = caller.get(db, TeamRow, team_id)
        if body.name not in (None, team.name):
            team.former_names = [name for name in (*team.former_names, team.name) if name != body.name]
        team.name = body.name or team.name
        team.timezone = body.timezone or team.timezone
        team.runs_per_week = body.runs_per_week or team.runs_per_week
        if body.timezone or body.runs_per_week:
            rescore_team(db, team.id)
    return Team.model_validate(team)


@router.delete("/teams/{team_id}", status_code=204)
def delete_team(team_id: str, caller: Admin, database: TheDatabase) -> None:
    """Only an empty team can go, so that one slip cannot erase a season."""
    with database.writing() as db:
        team = caller.get(db, TeamRow, team_id)
        if db.scalar(caller.select(RunnerRow).where(RunnerRow.team_id == team.id).limit(1)):
            raise Conflict("the team still has runners; move or delete them first")
        db.delete(team)


@router.get("/teams/{team_id}/status")
def read_team_status(team_id: str, caller: Anyone, database: TheDatabase) -> TeamStatus:
    """Every runner's present status, with those who need attention first."""
    with database.reading() as db:
        return team_status(db, caller, caller.get(db, TeamRow, team_id))
