"""Routes for assignments."""

from stridewatch_api.assignments.lookup import in_force_at
from stridewatch_api.assignments.timeline import assign, reschedule, withdraw
from stridewatch_api.clock import now
from stridewatch_api.database.tables import AssignmentRow, RunnerRow
from stridewatch_api.web.fields import Body, Name, Placement, TeamTime, View, in_zone
from stridewatch_api.web.paging import Page, Paging
from stridewatch_api.web.routing import Anyone, Coach, TheDatabase, TheServices, guarded_router
from stridewatch_core.records.base import Moment
from stridewatch_core.records.sessions import Surface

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
    since: Moment
    until: Moment | None


@router.post("/assignments", status_code=201)
def create_assignment(body: NewAssignment, caller: Coach, services: TheServices) -> Assignment:
    """Gives a sensor to a runner, which ends the last holder's session.

    With no `since` a hand-over counts from now, and a free sensor from five minutes ago, so that a run that
    has just begun stays whole. Stored sessions from `since` on go to the runner.
    """
    with services.changing_assignments() as db:
        runner = caller.get(db, RunnerRow, body.runner_id)
        assignment = assign(
            db,
            caller,
            body.sensor,
            runner,
            placement=body.placement or "unknown",
            surface=body.surface or "unknown",
            since=in_zone(body.since, runner.team.zone),
            until=in_zone(body.until, runner.team.zone),
        )
    return Assignment.model_validate(assignment)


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


@router.patch("/assignments/{assignment_id}")
def change_assignment(
    assignment_id: str, body: AssignmentChanges, caller: Coach, services: TheServices
) -> Assignment:
    """Corrects it, and its sessions with it. Set `until` to take the sensor back."""
    with services.changing_assignments() as db:
        assignment = caller.get(db, AssignmentRow, assignment_id)
        zone = assignment.runner.team.zone
        assignment.placement = body.placement or assignment.placement
        assignment.surface = body.surface or assignment.surface
        until = in_zone(body.until, zone) if "until" in body.model_fields_set else assignment.until
        reschedule(db, caller, assignment, in_zone(body.since, zone) or assignment.since, until)
    return Assignment.model_validate(assignment)


@router.delete("/assignments/{assignment_id}", status_code=204)
def delete_assignment(assignment_id: str, caller: Coach, services: TheServices) -> None:
    """For one made by mistake: its sessions are kept, with no runner."""
    with services.changing_assignments() as db:
        withdraw(db, caller.get(db, AssignmentRow, assignment_id))
