"""Routes for runners."""

from typing import Annotated

from pydantic import Field

from stridewatch_api.db import RunnerRow, TeamRow, purge_deleted_rows
from stridewatch_api.domain import Body, Name, View
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Anyone, Coach, TheDatabase, TheServices, guarded_router
from stridewatch_api.services import erase_runner
from stridewatch_api.services.corrections import merge, rename
from stridewatch_core.records import Timestamp

router = guarded_router("runners")


RosterId = Annotated[Name | None, Field(description="A bib or student number, which tells namesakes apart.")]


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
    """A table or a command that gives one of their `former_names` still means them."""

    id: str
    name: str
    team_id: str
    created_at: Timestamp
    roster_id: str | None = None
    former_names: list[FormerName] = Field(default_factory=list)


@router.post("/runners", status_code=201)
def create_runner(body: NewRunner, caller: Coach, database: TheDatabase) -> Runner:
    with database.writing() as db:
        runner = RunnerRow(
            name=body.name, roster_id=body.roster_id, team=caller.get(db, TeamRow, body.team_id)
        )
        db.add(runner)
    return Runner.model_validate(runner)


@router.get("/runners")
def list_runners(
    caller: Anyone, database: TheDatabase, paging: Paging, team_id: str | None = None
) -> Page[Runner]:
    query = caller.select(RunnerRow)
    with database.reading() as db:
        if team_id is not None:
            query = query.where(RunnerRow.team_id == caller.get(db, TeamRow, team_id).id)
        return paging.fetch(db, query, (RunnerRow.name, RunnerRow.id), Runner.model_validate)


@router.get("/runners/{runner_id}")
def read_runner(runner_id: str, caller: Anyone, database: TheDatabase) -> Runner:
    with database.reading() as db:
        return Runner.model_validate(caller.get(db, RunnerRow, runner_id))


@router.patch("/runners/{runner_id}")
def change_runner(runner_id: str, body: RunnerChanges, caller: Coach, services: TheServices) -> Runner:
    with services.changing_assignments() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        roster_id = body.roster_id if "roster_id" in body.model_fields_set else runner.roster_id
        team = caller.get(db, TeamRow, runner.team_id if body.team_id is None else body.team_id)
        rename(db, runner, body.name or runner.name, roster_id, team)
    return Runner.model_validate(runner)


@router.post("/runners/{runner_id}/merge")
def merge_runners(runner_id: str, body: Duplicate, caller: Coach, services: TheServices) -> Runner:
    """For one person who was entered twice. The duplicate's records pass to this runner. There is no undo."""
    with services.changing_assignments() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        merge(db, runner, caller.get(db, RunnerRow, body.duplicate_id))
        return Runner.model_validate(runner)


@router.delete("/runners/{runner_id}", status_code=204)
def delete_runner(runner_id: str, caller: Coach, services: TheServices) -> None:
    """Erases the runner and all that is kept about them, beyond recovery. Export it first if it is wanted."""
    with services.changing_assignments() as db:
        jobs = erase_runner(db, caller.get(db, RunnerRow, runner_id))
    for job in jobs:
        services.uploads.path(job.id, job.filename).unlink(missing_ok=True)
    services.hub.runs.forget_runner(runner_id)
    purge_deleted_rows(services.database)
