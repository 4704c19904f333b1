"""Routes for teams and their runners."""

from stridewatch_api.db import RunnerRow, TeamRow, purge_deleted_rows
from stridewatch_api.domain.reports import TeamStatus, team_status
from stridewatch_api.domain.roster import (
    Duplicate,
    NewRunner,
    NewTeam,
    Runner,
    RunnerChanges,
    Team,
    TeamChanges,
    delete_empty_team,
)
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Admin, Authenticated, Coach, DatabaseDep, ServicesDep, guarded_router
from stridewatch_api.services import erase_runner
from stridewatch_api.services.corrections import correct_team, merge_runner_into, rename_runner

router = guarded_router("teams")
runner_router = guarded_router("runners")


@router.post("/teams", status_code=201)
def create_team(body: NewTeam, caller: Admin, database: DatabaseDep) -> Team:
    """Add a team.

    The zone, UTC by default, sets the team's days and weeks, and serves for files that state none.
    """
    with database.writing() as db:
        team = TeamRow(**body.model_dump(exclude_none=True))
        db.add(team)
    return Team.model_validate(team)


@router.get("/teams")
def list_teams(caller: Authenticated, database: DatabaseDep, paging: Paging) -> Page[Team]:
    with database.reading() as db:
        return paging.fetch(db, caller.select(TeamRow), (TeamRow.name, TeamRow.id), Team.model_validate)


@router.get("/teams/{team_id}")
def read_team(team_id: str, caller: Authenticated, database: DatabaseDep) -> Team:
    with database.reading() as db:
        return Team.model_validate(caller.get(db, TeamRow, team_id))


@router.patch("/teams/{team_id}")
def change_team(team_id: str, body: TeamChanges, caller: Coach, database: DatabaseDep) -> Team:
    with database.writing() as db:
        correct_team(db, team := caller.get(db, TeamRow, team_id), body)
    return Team.model_validate(team)


@router.delete("/teams/{team_id}", status_code=204)
def delete_team(team_id: str, caller: Admin, database: DatabaseDep) -> None:
    """Delete a team. Only an empty one can go, so that one slip cannot erase a season."""
    with database.writing() as db:
        delete_empty_team(db, caller.get(db, TeamRow, team_id))


@router.get("/teams/{team_id}/status")
def read_team_status(team_id: str, caller: Authenticated, database: DatabaseDep) -> TeamStatus:
    """Give every runner's present status, with those who need attention first."""
    with database.reading() as db:
        return team_status(db, caller, caller.get(db, TeamRow, team_id))


@runner_router.post("/runners", status_code=201)
def create_runner(body: NewRunner, caller: Coach, database: DatabaseDep) -> Runner:
    with database.writing() as db:
        runner = RunnerRow(
            name=body.name, roster_id=body.roster_id, team=caller.get(db, TeamRow, body.team_id)
        )
        db.add(runner)
    return Runner.model_validate(runner)


@runner_router.get("/runners")
def list_runners(
    caller: Authenticated, database: DatabaseDep, paging: Paging, team_id: str | None = None
) -> Page[Runner]:
    query = caller.select(RunnerRow)
    with database.reading() as db:
        if team_id is not None:
            query = query.where(RunnerRow.team_id == caller.get(db, TeamRow, team_id).id)
        return paging.fetch(db, query, (RunnerRow.name, RunnerRow.id), Runner.model_validate)


@runner_router.get("/runners/{runner_id}")
def read_runner(runner_id: str, caller: Authenticated, database: DatabaseDep) -> Runner:
    with database.reading() as db:
        return Runner.model_validate(caller.get(db, RunnerRow, runner_id))


@runner_router.patch("/runners/{runner_id}")
def change_runner(runner_id: str, body: RunnerChanges, caller: Coach, services: ServicesDep) -> Runner:
    with services.changing_assignments() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        roster_id = body.roster_id if "roster_id" in body.model_fields_set else runner.roster_id
        team = caller.get(db, TeamRow, runner.team_id if body.team_id is None else body.team_id)
        rename_runner(db, runner, body.name or runner.name, roster_id, team)
    return Runner.model_validate(runner)


@runner_router.post("/runners/{runner_id}/merge")
def merge_runners(runner_id: str, body: Duplicate, caller: Coach, services: ServicesDep) -> Runner:
    """Merge a runner who was entered twice. The duplicate's records pass to this one, with no undo."""
    with services.changing_assignments() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        merge_runner_into(db, runner, caller.get(db, RunnerRow, body.duplicate_id))
        return Runner.model_validate(runner)


@runner_router.delete("/runners/{runner_id}", status_code=204)
def delete_runner(runner_id: str, caller: Coach, services: ServicesDep) -> None:
    """Erase a runner and all that is kept about them, beyond recovery. Export it first if it is wanted."""
    with services.changing_assignments() as db:
        jobs = erase_runner(db, caller.get(db, RunnerRow, runner_id))
    for job in jobs:
        services.uploads.path(job.id, job.filename).unlink(missing_ok=True)
    services.hub.runs.forget_runner(runner_id)
    purge_deleted_rows(services.database)
