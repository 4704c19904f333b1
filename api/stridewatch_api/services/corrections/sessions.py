"""Correcting a stored run or session (whose it is, when it was, how it was worn), and deleting one."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from pydantic import Field
from sqlalchemy import select

from stridewatch_api.clock import date_warning
from stridewatch_api.db import (
    AssignmentRow,
    Db,
    RunKind,
    RunnerRow,
    RunRow,
    SessionRow,
    TeamRow,
)
from stridewatch_api.domain import Body, Name, Note, Placement, TeamTime
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import assignments_of
from stridewatch_api.domain.runs import RunChanges, describe_run, remove_from_run
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import (
    add_tombstones,
    anonymize_posted_sensor,
    apply_assignment,
    assignment_for,
    copy_measures,
    new_session_row,
    record_change,
    register_unassigned_sensor,
    session_of,
    team_id_of,
    without_notes,
)
from stridewatch_api.domain.treadmill import delete_linked_records, move_linked_records
from stridewatch_core.records import Surface


class SessionChanges(Body):
    runner_id: str | None = None
    placement: Placement | None = None
    surface: Surface | None = None
    sensor_model: Name | None = None
    kind: RunKind | None = None
    excluded: bool | None = None
    note: Note | None = None
    follows_assignments: bool | None = Field(None, description="True gives it to whoever held its sensor.")
    started_at: TeamTime | None = None
    same_clock: bool = Field(False, description="Move the other sessions of the same wrong clock as far.")


def apply_session_changes(db: Db, caller: Caller, row: SessionRow, changes: SessionChanges) -> None:
    if changes.runner_id is not None:
        caller.get(db, RunnerRow, changes.runner_id)
    # Only the runner and the note can be taken away; any other null says nothing.
    said = changes.model_dump(exclude_none=True, exclude={"started_at", "same_clock"})
    said |= changes.model_dump(include={"runner_id", "note"}, exclude_unset=True)
    if changes.started_at is not None:
        team = db.get(TeamRow, team_id_of(db, row) or caller.team_id or "")
        zone = changes.started_at.tzinfo or (team.zone if team else UTC)
        started_at = changes.started_at.replace(tzinfo=zone)
        if changes.same_clock:
            _redate_others(db, caller, row, started_at)
        redate_session(db, caller, row, started_at)
    correct_session(db, caller, row, said)


def apply_run_changes(db: Db, caller: Caller, run: RunRow, changes: RunChanges) -> None:
    sessions = _sessions_of(db, run)
    of_sessions = changes.model_dump(include={"surface", "excluded"}, exclude_none=True)
    said = changes.model_dump(exclude={"surface", "excluded"}, exclude_unset=True)
    if changes.kind is None:
        said.pop("kind", None)
    session_ids, team_id = [session.id for session in sessions], team_id_of(db, sessions[0])
    describe_run(db, run, said, by=caller.name, session_ids=session_ids, team_id=team_id)
    for session in sessions:
        correct_session(db, caller, session, of_sessions)
    if any(session.kind != run.kind for session in sessions):
        rescore(db, *sessions)


def correct_session(
    db: Db, caller: Caller, row: SessionRow, corrections: Mapping[str, str | bool | None]
) -> None:
    """Apply a person's corrections, which hold whatever the assignments say, until they are undone."""
    changed = {name: value for name, value in corrections.items() if value != getattr(row, name)}
    if corrections.get("follows_assignments"):
        assignment = _callers_assignment(db, caller, row)
        if assignment is not None and assignment.runner_id != row.runner_id:
            changed["follows_assignments"] = True
    if not changed:
        return
    former_runner_id = row.runner_id
    row.team_id = team_id_of(db, row) or caller.team_id
    if changed.keys() & {"runner_id", "follows_assignments"}:
        anonymize_posted_sensor(row)
    if "kind" in changed:
        run = db.get_one(RunRow, row.run_id)
        # The sessions that this one leaves behind are someone else's run, and keep their kind.
        is_leaving = changed.keys() & {"runner_id", "follows_assignments"}
        session_ids = [row.id] if is_leaving else [session.id for session in _sessions_of(db, run)]
        said = {"kind": changed["kind"]}
        describe_run(db, run, said, by=caller.name, session_ids=session_ids, team_id=row.team_id)
    worn = {name: changed[name] for name in ("placement", "surface") if name in changed}
    if "runner_id" in changed or (worn and row.runner_id):
        row.follows_assignments = False
    elif worn:
        # It still waits for a holder, whose assignment fills in only what the summary leaves unknown.
        row.summary = row.summary | {"setup": row.summary["setup"] | worn}
    for name, value in changed.items():
        setattr(row, name, value)
    if changed.get("follows_assignments"):
        apply_assignment(row, _callers_assignment(db, caller, row))
    if "note" in changed:
        row.history, row.note_about = without_notes(row.history), row.runner_id if row.note else None
    row.team_id = team_id_of(db, row)
    record_change(row, caller.name, changed)
    register_unassigned_sensor(db, row)
    rescore(db, row, former_runner_id)


def redate_session(db: Db, caller: Caller, row: SessionRow, started_at: datetime) -> None:
    """Move a session to that start. To give the start that it has is to confirm it."""
    shift_s = round((started_at - row.started_at).total_seconds(), 3)
    if not shift_s and row.date_warning in (None, date_warning(started_at)):
        return
    move_linked_records(db, row, shift_s)
    copy_measures(row, new_session_row(session_of(row).shifted(shift_s, started_at.tzinfo)))
    row.clock_offset_s = round(row.clock_offset_s + shift_s, 3)
    settle_at_new_date(db, caller, row)


def settle_at_new_date(db: Db, caller: Caller, row: SessionRow) -> None:
    """Give a re-dated session to whoever had the sensor then, as if it had come with that date."""
    former_runner_id = row.runner_id
    row.team_id = team_id_of(db, row) or caller.team_id
    row.date_warning = date_warning(row.started_at)
    row.worn_at = row.stored_at if row.date_warning else row.started_at
    if row.follows_assignments:
        apply_assignment(row, _callers_assignment(db, caller, row))
    record_change(row, caller.name, {"started_at": row.started_at.isoformat(timespec="milliseconds")})
    rescore(db, row, former_runner_id)


def delete_session_for_good(db: Db, row: SessionRow) -> None:
    """Delete a session so that a resend or a second import does not bring it back."""
    remember_as_deleted(db, row)
    remove_from_run(db, row)
    db.delete(row)
    rescore(db, row.runner_id)


def remember_as_deleted(db: Db, row: SessionRow) -> None:
    delete_linked_records(db, row)
    add_tombstones(db, row)


def _redate_others(db: Db, caller: Caller, row: SessionRow, started_at: datetime) -> None:
    """Move the other sessions of the same wrong clock as far as `row` will move, if that mends them.

    Those are its sensor's misdated sessions or, once it has been moved, the ones that were moved with it.
    """
    query = caller.select(SessionRow).filter_by(sensor=row.sensor, clock_offset_s=row.clock_offset_s)
    if not row.clock_offset_s:
        query = query.where(SessionRow.date_warning.is_not(None))
    for other in db.scalars(query.where(SessionRow.id != row.id).order_by(SessionRow.started_at)).all():
        its_start = (other.started_at + (started_at - row.started_at)).astimezone(started_at.tzinfo)
        if date_warning(its_start) is None:
            redate_session(db, caller, other, its_start)


def _sessions_of(db: Db, run: RunRow) -> Sequence[SessionRow]:
    return db.scalars(select(SessionRow).filter_by(run_id=run.id)).all()


def _callers_assignment(db: Db, caller: Caller, row: SessionRow) -> AssignmentRow | None:
    assignment = assignment_for(row, assignments_of(db, row.sensor))
    return assignment if assignment and caller.sees(db, RunnerRow, assignment.runner_id) else None
