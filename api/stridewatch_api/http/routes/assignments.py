"""Routes for assignments."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import JSONResponse

from stridewatch_api.clock import now
from stridewatch_api.db import AssignmentRow, RunnerRow
from stridewatch_api.domain.roster import (
    BACKDATE_BY,
    Assignment,
    AssignmentChanges,
    NewAssignment,
    in_force_at,
)
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Authenticated, Coach, DatabaseDep, ServicesDep, guarded_router
from stridewatch_api.services.corrections import (
    ExplainedAssignment,
    Moves,
    correct_assignment,
    give_sensor,
    withdraw_assignment,
)

router = guarded_router("assignments")


Explain = Annotated[bool, Query(description="Also say who has the sensor, and which runs moved or stayed.")]


@router.post("/assignments", status_code=201, response_model_exclude_unset=True)
def create_assignment(
    body: NewAssignment, caller: Coach, services: ServicesDep, explain: Explain = False
) -> ExplainedAssignment:
    """Give a sensor to a runner, which ends the last holder's session.

    With no `since` a hand-over counts from now. A free sensor counts from five minutes ago, or from the start
    of the run that it is in. Stored sessions from `since` on go to the runner, unless they were sent by name.
    """
    with services.changing_assignments() as db:
        running_since = services.hub.runs.running_since(body.sensor, BACKDATE_BY.total_seconds())
        return _answer(give_sensor(db, caller, body, running_since), explain)


@router.get("/assignments")
def list_assignments(
    caller: Authenticated,
    database: DatabaseDep,
    paging: Paging,
    sensor: str | None = None,
    runner_id: str | None = None,
    current: bool = False,
) -> Page[Assignment]:
    query = caller.select(AssignmentRow)
    if sensor is not None:
        query = query.where(AssignmentRow.sensor == sensor)
    if current:
        query = query.where(in_force_at(now()))
    with database.reading() as db:
        if runner_id is not None:
            query = query.where(AssignmentRow.runner_id == caller.get(db, RunnerRow, runner_id).id)
        return paging.fetch(db, query, (AssignmentRow.since, AssignmentRow.id), Assignment.model_validate)


@router.get("/assignments/{assignment_id}")
def read_assignment(assignment_id: str, caller: Authenticated, database: DatabaseDep) -> Assignment:
    with database.reading() as db:
        return Assignment.model_validate(caller.get(db, AssignmentRow, assignment_id))


@router.patch("/assignments/{assignment_id}", response_model_exclude_unset=True)
def change_assignment(
    assignment_id: str,
    body: AssignmentChanges,
    caller: Coach,
    services: ServicesDep,
    explain: Explain = False,
) -> ExplainedAssignment:
    """Correct an assignment, and its sessions with it. Set `until` to take the sensor back.

    To move a hand-over, change the taker's `since`: the giver's `until` follows.
    """
    with services.changing_assignments() as db:
        assignment = caller.get(db, AssignmentRow, assignment_id)
        return _answer(correct_assignment(db, caller, assignment, body), explain)


@router.delete(
    "/assignments/{assignment_id}", status_code=204, response_model=None, responses={200: {"model": Moves}}
)
def delete_assignment(
    assignment_id: str, caller: Coach, services: ServicesDep, explain: Explain = False
) -> Response | None:
    """Undo an assignment. Whoever it took the sensor from has it again, with its sessions."""
    with services.changing_assignments() as db:
        moves = withdraw_assignment(db, caller, caller.get(db, AssignmentRow, assignment_id))
    return JSONResponse(moves.model_dump()) if explain else None


def _answer(assignment: ExplainedAssignment, explain: bool) -> ExplainedAssignment:
    return assignment if explain else ExplainedAssignment(**assignment.model_dump(exclude={"changes"}))
