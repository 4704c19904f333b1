"""Routes for assignments."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import JSONResponse

from stridewatch_api.clock import now, time_in_words
from stridewatch_api.db import AssignmentRow, Db, RunnerRow
from stridewatch_api.domain import Body, Name, Placement, TeamTime, View, in_zone
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import (
    JUST_BEGUN,
    assign,
    assignment_at,
    hand_over_time,
    in_force_at,
    move,
    start_in_words,
    withdraw,
)
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Anyone, Coach, TheDatabase, TheServices, guarded_router
from stridewatch_api.services.corrections import NO_RUN_MOVED, Moves, moving_sessions, name_of
from stridewatch_core.records import Surface, Timestamp

router = guarded_router("assignments")


class AssignmentChanges(Body):
    placement: Placement | None = None
    surface: Surface | None = None
    since: TeamTime | None = None
    until: TeamTime | None = None


class NewAssignment(AssignmentChanges):
    sensor: Name
    runner_id: str


class Assignment(View):
    id: str
    sensor: str
    runner_id: str
    placement: str
    surface: Surface
    since: Timestamp
    until: Timestamp | None


class ExplainedAssignment(Assignment):
    """`changes` is there only if it was asked for."""

    changes: Moves | None = None


Explain = Annotated[bool, Query(description="Also say who has the sensor, and which runs moved or stayed.")]


@router.post("/assignments", status_code=201, response_model_exclude_unset=True)
def create_assignment(
    body: NewAssignment, caller: Coach, services: TheServices, explain: Explain = False
) -> ExplainedAssignment:
    """Gives a sensor to a runner, which ends the last holder's session.

    With no `since` a hand-over counts from now. A free sensor counts from five minutes ago, or from the start
    of the run that it is in. Stored sessions from `since` on go to the runner, unless they were sent by name.
    """
    with services.changing_assignments() as db:
        runner = caller.get(db, RunnerRow, body.runner_id)
        zone = runner.team.zone
        since, until = in_zone(body.since, zone), in_zone(body.until, zone)
        running_since = services.hub.runs.running_since(body.sensor, JUST_BEGUN.total_seconds())
        with moving_sessions(db, caller, body.sensor) as moves:
            assignment = assign(
                db,
                caller,
                body.sensor,
                runner,
                placement=body.placement or "unknown",
                surface=body.surface or "unknown",
                since=since if until else hand_over_time(db, body.sensor, runner, since),
                until=until,
                running_since=running_since,
            )
        if (
            running_since
            and assignment.since <= running_since
            and assignment_at(db, body.sensor, now()) is assignment
        ):
            moves.sentences.append(
                f"The run under way began after that, so all of it is {name_of(db, runner.id)}'s."
            )
        return _answer(db, caller, assignment, moves if explain else None)


@router.get("/assignments")
def list_assignments(
    caller: Anyone,
    database: TheDatabase,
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
def read_assignment(assignment_id: str, caller: Anyone, database: TheDatabase) -> Assignment:
    with database.reading() as db:
        return Assignment.model_validate(caller.get(db, AssignmentRow, assignment_id))


@router.patch("/assignments/{assignment_id}", response_model_exclude_unset=True)
def change_assignment(
    assignment_id: str,
    body: AssignmentChanges,
    caller: Coach,
    services: TheServices,
    explain: Explain = False,
) -> ExplainedAssignment:
    """Corrects it, and its sessions with it. Set `until` to take the sensor back.

    To move a hand-over, change the taker's `since`: the giver's `until` follows.
    """
    with services.changing_assignments() as db:
        assignment = caller.get(db, AssignmentRow, assignment_id)
        zone = assignment.runner.team.zone
        with moving_sessions(db, caller, assignment.sensor) as moves:
            assignment.placement = body.placement or assignment.placement
            assignment.surface = body.surface or assignment.surface
            until = in_zone(body.until, zone) if "until" in body.model_fields_set else assignment.until
            move(db, caller, assignment, in_zone(body.since, zone) or assignment.since, until)
        return _answer(db, caller, assignment, moves if explain else None)


@router.delete(
    "/assignments/{assignment_id}", status_code=204, response_model=None, responses={200: {"model": Moves}}
)
def delete_assignment(
    assignment_id: str, caller: Coach, services: TheServices, explain: Explain = False
) -> Response | None:
    """For one made by mistake. Whoever it took the sensor from has it again, and its sessions with it."""
    with services.changing_assignments() as db:
        assignment = caller.get(db, AssignmentRow, assignment_id)
        with moving_sessions(db, caller, assignment.sensor) as moves:
            withdraw(db, caller, assignment)
        return JSONResponse(_told(db, caller, assignment.sensor, [], moves).model_dump()) if explain else None


def _answer(db: Db, caller: Caller, assignment: AssignmentRow, moves: Moves | None) -> ExplainedAssignment:
    answer = ExplainedAssignment.model_validate(assignment)
    if moves is not None:
        zone = assignment.runner.team.zone
        until = f" until {time_in_words(assignment.until, zone)}" if assignment.until else ""
        span = (
            f"{assignment.sensor} is {name_of(db, assignment.runner_id)}'s "
            f"from {start_in_words(assignment.since, zone)}{until}."
        )
        answer.changes = _told(db, caller, assignment.sensor, [span], moves)
    return answer


def _told(db: Db, caller: Caller, sensor: str, opening: list[str], moves: Moves) -> Moves:
    holder = "No one"
    if held := assignment_at(db, sensor, now()):
        holder = name_of(db, held.runner_id) if caller.sees(db, AssignmentRow, held.id) else "Another team"
    sentences = [*opening, f"{holder} has the sensor now.", *(moves.sentences or [NO_RUN_MOVED])]
    return Moves(sentences=sentences, moved=moves.moved, stayed=moves.stayed)
