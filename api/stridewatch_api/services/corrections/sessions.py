"""What a person says of a stored session: whose it is, when it was, how it was worn, and their note."""

from collections.abc import Mapping
from datetime import datetime

from stridewatch_api.clock import date_warning
from stridewatch_api.db import AssignmentRow, Db, RunnerRow, SessionRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import timeline_of
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import (
    assignment_for,
    list_sensor_if_unheld,
    new_row,
    record_change,
    session_of,
    take_measures,
    team_id_of,
    unname_sensor,
    wear_as,
    without_notes,
)
from stridewatch_api.domain.treadmill import move_belongings


def correct_session(
    db: Db, caller: Caller, row: SessionRow, corrections: Mapping[str, str | bool | None]
) -> None:
    """What a person says of a session holds, whatever the assignments say, until they undo it."""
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
        unname_sensor(row)
    worn = {name: changed[name] for name in ("placement", "surface") if name in changed}
    if "runner_id" in changed or (worn and row.runner_id):
        row.follows_assignments = False
    elif worn:
        # It still waits for a holder, whose assignment fills in only what the summary leaves unknown.
        row.summary = row.summary | {"setup": row.summary["setup"] | worn}
    for name, value in changed.items():
        setattr(row, name, value)
    if changed.get("follows_assignments"):
        wear_as(row, _callers_assignment(db, caller, row))
    if "note" in changed:
        row.history, row.note_about = without_notes(row.history), row.runner_id if row.note else None
    row.team_id = team_id_of(db, row)
    record_change(row, caller.name, changed)
    list_sensor_if_unheld(db, row)
    rescore(db, row, former_runner_id)


def redate(db: Db, caller: Caller, row: SessionRow, started_at: datetime) -> None:
    """Moves it to that start. To give the start that it has is to confirm it."""
    shift_s = round((started_at - row.started_at).total_seconds(), 3)
    if not shift_s and row.date_warning in (None, date_warning(started_at)):
        return
    move_belongings(db, row, shift_s)
    take_measures(row, new_row(session_of(row).shifted(shift_s, started_at.tzinfo)))
    row.clock_offset_s = round(row.clock_offset_s + shift_s, 3)
    settle_at_new_date(db, caller, row)


def redate_others(db: Db, caller: Caller, row: SessionRow, started_at: datetime) -> None:
    """Before `row` is moved there, moves the sessions of the same wrong clock as far, if that mends them.

    Those are its sensor's misdated sessions or, once it has been moved, the ones that were moved with it.
    """
    query = caller.select(SessionRow).filter_by(sensor=row.sensor, clock_offset_s=row.clock_offset_s)
    if not row.clock_offset_s:
        query = query.where(SessionRow.date_warning.is_not(None))
    for other in db.scalars(query.where(SessionRow.id != row.id).order_by(SessionRow.started_at)).all():
        its_start = (other.started_at + (started_at - row.started_at)).astimezone(started_at.tzinfo)
        if date_warning(its_start) is None:
            redate(db, caller, other, its_start)


def settle_at_new_date(db: Db, caller: Caller, row: SessionRow) -> None:
    """It goes to whoever had the sensor then, as if it had come with that date."""
    former_runner_id = row.runner_id
    row.team_id = team_id_of(db, row) or caller.team_id
    row.date_warning = date_warning(row.started_at)
    row.worn_at = row.stored_at if row.date_warning else row.started_at
    if row.follows_assignments:
        wear_as(row, _callers_assignment(db, caller, row))
    record_change(row, caller.name, {"started_at": row.started_at.isoformat(timespec="milliseconds")})
    rescore(db, row, former_runner_id)


def _callers_assignment(db: Db, caller: Caller, row: SessionRow) -> AssignmentRow | None:
    assignment = assignment_for(row, timeline_of(db, row.sensor))
    return assignment if assignment and caller.sees(db, RunnerRow, assignment.runner_id) else None
