"""Changing a sensor's assignments so that they never overlap, and taking its sessions along."""

from datetime import datetime, timedelta

from sqlalchemy import func, select

from stridewatch_api.access.caller import Caller
from stridewatch_api.assignments.lookup import assignment_at, lasts_beyond
from stridewatch_api.clock import now
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import AssignmentRow, RunnerRow, SensorRow
from stridewatch_api.errors import Conflict
from stridewatch_api.sessions.storing import reattribute
from stridewatch_core.errors import InputError
from stridewatch_core.records.sessions import Surface

# A coach often starts the runner first and turns to the screen after.
JUST_BEGUN = timedelta(minutes=5)


def assign(
    db: Db,
    caller: Caller,
    sensor: str,
    runner: RunnerRow,
    *,
    placement: str = "unknown",
    surface: Surface = "unknown",
    since: datetime | None = None,
    until: datetime | None = None,
) -> AssignmentRow:
    """Takes the sensor from whoever held it at `since`. Saying again what already holds changes nothing."""
    since = since or _default_start(db, sensor)
    _require_order(since, until)
    _require_release_by_other_teams(db, caller, sensor, since)
    held = assignment_at(db, sensor, since)
    if held is not None:
        is_same_wearing = (held.runner_id, held.placement, held.surface) == (runner.id, placement, surface)
        if is_same_wearing and until in (None, held.until):
            return held
        _make_room(db, held, since, until)

    assignment = AssignmentRow(
        sensor=sensor,
        runner_id=runner.id,
        placement=placement,
        surface=surface,
        since=since,
        until=until or _next_start(db, sensor, since),
    )
    db.add(assignment)
    db.merge(SensorRow(id=sensor))
    _settle(db, assignment)
    return assignment


def reschedule(
    db: Db, caller: Caller, assignment: AssignmentRow, since: datetime, until: datetime | None
) -> None:
    if since < assignment.since:
        _require_release_by_other_teams(db, caller, assignment.sensor, since)
    assignment.since, assignment.until = since, until
    _settle(db, assignment)


def withdraw(db: Db, assignment: AssignmentRow) -> None:
    db.delete(assignment)
    reattribute(db, assignment.sensor)


def _settle(db: Db, assignment: AssignmentRow) -> None:
    _require_order(assignment.since, assignment.until)
    db.flush()
    others = (
        select(AssignmentRow).filter_by(sensor=assignment.sensor).where(AssignmentRow.id != assignment.id)
    )
    others = others.where(lasts_beyond(assignment.since))
    if assignment.until is not None:
        others = others.where(AssignmentRow.since < assignment.until)
    if clash := db.scalar(others.order_by(AssignmentRow.since).limit(1)):
        start = clash.since.isoformat(timespec="seconds")
        raise Conflict(f"this overlaps the sensor's assignment from {start}; change the dates of one of them")
    reattribute(db, assignment.sensor)


def _require_release_by_other_teams(db: Db, caller: Caller, sensor: str, since: datetime) -> None:
    later = select(AssignmentRow.id).filter_by(sensor=sensor).where(lasts_beyond(since))
    if not all(caller.sees(db, AssignmentRow, each) for each in db.scalars(later).all()):
        raise Conflict(f"another team holds {sensor} then or later; ask them or the admin to release it")


def _default_start(db: Db, sensor: str) -> datetime:
    """Now, for a hand-over. A free sensor is dated back a little, so that a run just begun stays whole."""
    moment = now()
    if assignment_at(db, sensor, moment):
        return moment
    ends = select(func.max(AssignmentRow.until)).filter_by(sensor=sensor).where(AssignmentRow.until <= moment)
    earliest = moment - JUST_BEGUN
    return max(earliest, db.scalar(ends) or earliest)


def _next_start(db: Db, sensor: str, after: datetime) -> datetime | None:
    starts = select(func.min(AssignmentRow.since)).filter_by(sensor=sensor)
    return db.scalar(starts.where(AssignmentRow.since > after))


def _make_room(db: Db, held: AssignmentRow, since: datetime, until: datetime | None) -> None:
    is_a_loan = until is not None and (held.until is None or until < held.until)
    if is_a_loan:
        db.add(
            AssignmentRow(
                sensor=held.sensor,
                runner_id=held.runner_id,
                placement=held.placement,
                surface=held.surface,
                since=until,
                until=held.until,
            )
        )
    if held.since == since:
        db.delete(held)
    else:
        held.until = since


def _require_order(since: datetime, until: datetime | None) -> None:
    if until is not None and until <= since:
        raise InputError(f"until must be later than since, which is {since.isoformat(timespec='seconds')}")
