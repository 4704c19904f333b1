"""The one way by which a session enters the database or changes hands, whatever its source."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import select

from stridewatch_api.access.caller import SERVER, Caller
from stridewatch_api.assignments.lookup import assignment_at, was_held_outside
from stridewatch_api.baselines.rescoring import rescore
from stridewatch_api.clock import now
from stridewatch_api.database.columns import new_id
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import (
    AssignmentRow,
    DeletedRunRow,
    RunnerRow,
    SessionAliasRow,
    SessionRow,
)
from stridewatch_api.sessions.rows import SessionEvent, new_row
from stridewatch_api.sessions.same_run import is_fuller, replace_with, same_run_as, stored_forms_of
from stridewatch_api.treadmill.belonging import with_its_test
from stridewatch_core.records.sessions import Session

Outcome = Literal["stored", "replaced", "duplicate", "deleted", "someone_elses"]

NOT_STORED_BECAUSE: dict[Outcome, str] = {
    "deleted": "this run was stored and then deleted, so it is not brought back",
    "someone_elses": "this run is someone else's; if that is wrong, give its session to the right runner",
}


@dataclass(frozen=True, slots=True)
class Arrival:
    """What became of a session. `row` is None for one that was `deleted`, or is `someone_elses`."""

    outcome: Outcome
    row: SessionRow | None = None


def store_session(
    db: Db,
    session: Session,
    *,
    runner_id: str | None = None,
    worn_at: datetime | None = None,
    caller: Caller = SERVER,
) -> Arrival:
    """Stores it unless the run is already known, and rescores its runner.

    With no `runner_id` it goes to whoever held the sensor at `worn_at`, which is its start by default.
    A `caller` can neither touch a session that they may not see, nor add one to another team's runner.
    """
    row = new_row(with_its_test(db, session))
    row.worn_at = worn_at or row.worn_at
    row.follows_assignments = runner_id is None
    assignment = assignment_at(db, row.sensor, row.worn_at)
    if assignment is not None and runner_id in (None, assignment.runner_id):
        _wear_as(row, assignment)
    else:
        row.runner_id = runner_id

    if _was_deleted(db, row, runner_id):
        return Arrival("deleted")
    stored = stored_forms_of(db, row)
    if not _is_callers_business(db, caller, row, stored):
        return Arrival("someone_elses")
    if runner_id is not None:
        if any(other.runner_id not in (None, runner_id) for other in stored):
            return Arrival("someone_elses")
        _claim(db, [other for other in stored if other.runner_id is None], row)

    if not stored:
        if db.get(SessionRow, row.id) or db.get(SessionAliasRow, row.id):
            row.id = new_id()
        db.add(row)
        rescore(db, row)
        return Arrival("stored", row)
    # A file that spans a hand-over is longer than either runner's session, but is no one runner's run.
    spans_runners = len({other.runner_id for other in stored}) > 1
    if spans_runners or not is_fuller(row, stored):
        return Arrival("duplicate", stored[0])
    replace_with(db, stored, row)
    rescore(db, stored[0])
    return Arrival("replaced", stored[0])


def correct_session(db: Db, row: SessionRow, corrections: Mapping[str, str | bool | None], by: str) -> None:
    """What a person says of a session holds from then on, whatever the assignments say."""
    changed = {name: value for name, value in corrections.items() if value != getattr(row, name)}
    if not changed:
        return
    if changed.keys() & {"runner_id", "placement", "surface"}:
        row.follows_assignments = False
    former_runner_id = row.runner_id
    for name, value in changed.items():
        setattr(row, name, value)
    row.history = [*row.history, SessionEvent(at=now(), by=by, changed=changed).model_dump(mode="json")]
    rescore(db, row, former_runner_id)


def reattribute(db: Db, sensor: str) -> None:
    """Brings a sensor's sessions into line with its assignments."""
    assignments = db.scalars(select(AssignmentRow).filter_by(sensor=sensor)).all()
    query = select(SessionRow).filter_by(sensor=sensor, follows_assignments=True)
    affected: list[SessionRow | str | None] = []
    for row in db.scalars(query).all():
        before = (row.runner_id, row.placement, row.surface)
        assignment = next((each for each in assignments if each.covers(row.worn_at)), None)
        if assignment is None and row.runner_id is None:
            continue
        row.placement, row.surface = (row.summary["setup"][name] for name in ("placement", "surface"))
        _wear_as(row, assignment)
        if (row.runner_id, row.placement, row.surface) != before:
            affected += [before[0], row]
    rescore(db, *affected)


def _wear_as(row: SessionRow, assignment: AssignmentRow | None) -> None:
    """The assignment fills in what the summary leaves unknown."""
    row.runner_id = assignment.runner_id if assignment else None
    if assignment is not None:
        row.placement = assignment.placement if row.placement == "unknown" else row.placement
        row.surface = assignment.surface if row.surface == "unknown" else row.surface


def _was_deleted(db: Db, row: SessionRow, named_runner_id: str | None) -> bool:
    query = select(DeletedRunRow.id).where(same_run_as(row, DeletedRunRow))
    if named_runner_id is not None:
        # Deleting a run filed under the wrong name must not bar it from the right one.
        query = query.where(DeletedRunRow.runner_id == named_runner_id)
    return db.scalar(query.limit(1)) is not None


def _is_callers_business(db: Db, caller: Caller, row: SessionRow, stored: list[SessionRow]) -> bool:
    if row.runner_id is not None and not caller.sees(db, RunnerRow, row.runner_id):
        return False
    # Or the other team's real run, when it came, would be merged into this one.
    if caller.team_id is not None and was_held_outside(db, caller.team_id, row):
        return False
    return all(caller.sees(db, SessionRow, other.id) for other in stored)


def _claim(db: Db, unowned: list[SessionRow], named: SessionRow) -> None:
    """A run stored with no runner goes to the one that it is now sent for."""
    for row in unowned:
        row.runner_id, row.placement, row.surface = named.runner_id, named.placement, named.surface
        row.follows_assignments = False
    rescore(db, *unowned)
