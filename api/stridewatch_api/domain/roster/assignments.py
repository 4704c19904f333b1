"""Assignments: who holds a sensor at some moment, and changes that keep them from overlapping.

Changing a sensor's assignments so that they never overlap. Make each change inside `moving_sessions`.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from sqlalchemy import ColumnElement, and_, case, delete, func, inspect, or_, select

from stridewatch_api.clock import midnight_of, now, time_in_words, today_in
from stridewatch_api.db import (
    AssignmentRow,
    Db,
    ReplacedAssignmentRow,
    RunnerRow,
    SensorRow,
    SessionRow,
    new_id,
)
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.fields import Body, Name, Placement, TeamTime, View
from stridewatch_api.errors import ConflictError, InvalidFieldError
from stridewatch_core.records import Surface, Timestamp

# A session ends a moment after the hand-over that ends it.
HANDOVER_LAG = timedelta(minutes=1)
# A coach often starts the runner first and turns to the screen after.
BACKDATE_BY = timedelta(minutes=5)
# What a roster's row with no start date counts from, so that it takes in every download.
BEFORE_ALL_RUNS = datetime(2000, 1, 1, 12, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Holder:
    runner_id: str
    team_id: str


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


def lasts_beyond(moment: datetime | ColumnElement[datetime]) -> ColumnElement[bool]:
    return or_(AssignmentRow.until.is_(None), AssignmentRow.until > moment)


def in_force_at(moment: datetime) -> ColumnElement[bool]:
    return and_(AssignmentRow.since <= moment, lasts_beyond(moment))


def assignment_at(db: Db, sensor: str, moment: datetime) -> AssignmentRow | None:
    return db.scalar(select(AssignmentRow).where(AssignmentRow.sensor == sensor, in_force_at(moment)))


def assignments_of(db: Db, sensor: str) -> list[AssignmentRow]:
    return list(db.scalars(select(AssignmentRow).filter_by(sensor=sensor).order_by(AssignmentRow.since)))


def was_held_outside(db: Db, team_id: str, session: SessionRow) -> bool:
    """Tell whether another team had the session's sensor, by any of the times that its sender chose."""
    last_moment = max(session.started_at, session.ended_at - HANDOVER_LAG)
    meanwhile = and_(AssignmentRow.since <= last_moment, lasts_beyond(session.started_at))
    query = select(AssignmentRow.id).filter_by(sensor=session.sensor).join(RunnerRow)
    query = query.where(RunnerRow.team_id != team_id, or_(meanwhile, in_force_at(session.worn_at)))
    return db.scalar(query.limit(1)) is not None


def holders_at(db: Db, moment: datetime) -> dict[str, Holder]:
    query = select(AssignmentRow.sensor, RunnerRow.id, RunnerRow.team_id).join(RunnerRow)
    rows = db.execute(query.where(in_force_at(moment)))
    return {sensor: Holder(runner_id, team_id) for sensor, runner_id, team_id in rows}


def last_handovers(db: Db, moment: datetime) -> dict[str, datetime]:
    """Give, for each sensor, when an assignment last began or ended."""
    last_edge = case((AssignmentRow.until <= moment, AssignmentRow.until), else_=AssignmentRow.since)
    query = select(AssignmentRow.sensor, func.max(last_edge)).where(AssignmentRow.since <= moment)
    return dict(db.execute(query.group_by(AssignmentRow.sensor)).all())


def assign_sensor(
    db: Db,
    caller: Caller,
    sensor: str,
    runner: RunnerRow,
    *,
    placement: str = "unknown",
    surface: Surface = "unknown",
    since: datetime | None = None,
    until: datetime | None = None,
    running_since: datetime | None = None,
) -> AssignmentRow:
    """Give a runner the sensor, taking it from whoever held it at `since`. A repeat changes nothing.

    `running_since` is when the run that the sensor is now recording began, if it is in one.
    """
    since = since or _default_start(db, sensor, running_since)
    _require_order(since, until, runner.team.zone)
    _require_release_by_other_teams(db, caller, sensor, since)
    held = assignment_at(db, sensor, since)
    assignment = AssignmentRow(
        id=new_id(), sensor=sensor, runner_id=runner.id, placement=placement, surface=surface, since=since
    )
    if held is not None:
        if _has_same_terms(held, assignment) and until in (None, held.until):
            return held
        _make_room(db, held, assignment, until)
    assignment.until = until or _next_start(db, sensor, since)
    db.add(assignment)
    db.merge(SensorRow(id=sensor))
    _require_no_overlap(db, caller, assignment)
    return assignment


def hand_over_time(db: Db, sensor: str, runner: RunnerRow, since: datetime | None) -> datetime | None:
    """Give the start to use. Today's date means now (None) if another got the sensor earlier today."""
    midnight = midnight_of(today_in(runner.team.zone), runner.team.zone)
    given_today = (it for it in assignments_of(db, sensor) if midnight < it.since <= now())
    return None if since == midnight and any(it.runner_id != runner.id for it in given_today) else since


def reschedule_assignment(
    db: Db, caller: Caller, assignment: AssignmentRow, since: datetime, until: datetime | None
) -> None:
    """Change an assignment's times, and leave its neighbours as they are."""
    if since < assignment.since:
        _require_release_by_other_teams(db, caller, assignment.sensor, since)
    assignment.since, assignment.until = since, until
    _require_no_overlap(db, caller, assignment)


def move_assignment(
    db: Db, caller: Caller, assignment: AssignmentRow, since: datetime, until: datetime | None
) -> None:
    """Change an assignment's times, and move the other side of each hand-over with it."""
    before, after = _neighbours(db, caller, assignment)
    if before is not None and before.until is not None and before.since < since != assignment.since:
        if before.until == assignment.since:
            if before.took_over and before.took_over_until == assignment.since:
                before.took_over_until = since
            limit = assignment.took_over_until if assignment.took_over else None
            before.until, assignment.took_over = _earlier(since, limit), True
        elif since < before.until:
            assignment.took_over, assignment.took_over_until = True, before.until
            before.until = since
    if after is not None and until is not None and (after.until is None or until < after.until):
        is_loan = after.since == assignment.until and before is not None and _has_same_terms(before, after)
        if until > after.since or is_loan:
            after.since = until
    reschedule_assignment(db, caller, assignment, since, until)


def undo_assignment(db: Db, caller: Caller, assignment: AssignmentRow) -> None:
    """Remove an assignment, and give the sensor back to whoever it was taken from."""
    before, after = _neighbours(db, caller, assignment)
    next_start = _next_start(db, assignment.sensor, assignment.since)
    replaced = db.scalar(select(ReplacedAssignmentRow).filter_by(replaced_by=assignment.id))
    db.execute(delete(ReplacedAssignmentRow).filter_by(replaced_by=assignment.id))
    db.delete(assignment)
    if replaced is not None and caller.sees(db, RunnerRow, replaced.runner_id):
        restored, until = AssignmentRow(**_columns(replaced)), replaced.until
        restored.since = assignment.since
    elif assignment.took_over and before is not None and before.until == assignment.since:
        restored, until = before, assignment.took_over_until
    else:
        return
    if until is not None and until <= assignment.since:
        return
    restored.until = _earlier(until, next_start)
    db.add(restored)
    # So that its neighbours' own undos come out right, in whichever order they were made.
    if restored.took_over and restored.took_over_until == assignment.since:
        restored.took_over_until = until
    if after is not None and after.took_over and until != after.since:
        after.took_over_until = _earlier(after.took_over_until, until)
    join_if_continued(db, restored, after)


def join_if_continued(db: Db, first: AssignmentRow, second: AssignmentRow | None) -> None:
    if second is not None and first.until == second.since and _has_same_terms(first, second):
        first.until = second.until
        db.delete(second)


def start_in_words(since: datetime, zone: tzinfo) -> str:
    return "its first run" if since == BEFORE_ALL_RUNS else time_in_words(since, zone)


def _neighbours(
    db: Db, caller: Caller, assignment: AssignmentRow
) -> tuple[AssignmentRow | None, AssignmentRow | None]:
    """Give the assignments before and after this one, where they are the caller's to change."""
    padded = [None, *assignments_of(db, assignment.sensor), None]
    place = padded.index(assignment)
    before, after = (
        it if it and caller.sees(db, AssignmentRow, it.id) else None
        for it in (padded[place - 1], padded[place + 1])
    )
    return before, after


def _require_no_overlap(db: Db, caller: Caller, assignment: AssignmentRow) -> None:
    db.flush()
    zone = assignment.runner.team.zone
    _require_order(assignment.since, assignment.until, zone)
    others = (
        select(AssignmentRow).filter_by(sensor=assignment.sensor).where(AssignmentRow.id != assignment.id)
    )
    others = others.where(lasts_beyond(assignment.since))
    if assignment.until is not None:
        others = others.where(AssignmentRow.since < assignment.until)
    if clash := db.scalar(others.order_by(AssignmentRow.since).limit(1)):
        whose = clash.runner.name if caller.sees(db, AssignmentRow, clash.id) else "another team"
        raise ConflictError(
            f"this overlaps the time that {whose} has the sensor, from {start_in_words(clash.since, zone)}; "
            "change the dates of one of them"
        )


def _require_release_by_other_teams(db: Db, caller: Caller, sensor: str, since: datetime) -> None:
    later = select(AssignmentRow.id).filter_by(sensor=sensor).where(lasts_beyond(since))
    if not all(caller.sees(db, AssignmentRow, each) for each in db.scalars(later).all()):
        raise ConflictError(f"another team holds {sensor} then or later; ask them or the admin to release it")


def _default_start(db: Db, sensor: str, running_since: datetime | None) -> datetime:
    """Give now for a hand-over. Date a free sensor back, so that the run that it is in stays whole."""
    moment = now()
    if assignment_at(db, sensor, moment):
        return moment
    earliest = min(moment - BACKDATE_BY, running_since or moment)
    returned = (
        select(func.max(AssignmentRow.until)).filter_by(sensor=sensor).where(AssignmentRow.until <= moment)
    )
    # A run that began earlier and is over was someone else's.
    finished = select(func.max(SessionRow.ended_at)).filter_by(sensor=sensor)
    finished = finished.where(SessionRow.worn_at < moment - BACKDATE_BY, SessionRow.ended_at <= moment)
    return max(earliest, db.scalar(returned) or earliest, db.scalar(finished) or earliest)


def _next_start(db: Db, sensor: str, after: datetime) -> datetime | None:
    starts = select(func.min(AssignmentRow.since)).filter_by(sensor=sensor)
    return db.scalar(starts.where(AssignmentRow.since > after))


def _make_room(db: Db, held: AssignmentRow, taker: AssignmentRow, until: datetime | None) -> None:
    is_a_loan = until is not None and (held.until is None or until < held.until)
    if is_a_loan:
        after_the_loan = {"id": new_id(), "since": until, "took_over": False, "took_over_until": None}
        db.add(AssignmentRow(**_columns(held) | after_the_loan))
    if held.since == taker.since:
        db.add(ReplacedAssignmentRow(**_columns(held), replaced_by=taker.id))
        db.delete(held)
    else:
        taker.took_over, taker.took_over_until = True, held.until
        held.until = taker.since


def _columns(row: AssignmentRow | ReplacedAssignmentRow) -> dict[str, object]:
    return {column.key: getattr(row, column.key) for column in inspect(AssignmentRow).column_attrs}


def _has_same_terms(first: AssignmentRow, second: AssignmentRow) -> bool:
    return all(
        getattr(first, name) == getattr(second, name) for name in ("runner_id", "placement", "surface")
    )


def _earlier(first: datetime | None, second: datetime | None) -> datetime | None:
    """Give the earlier of two ends, where None is no end."""
    return min(filter(None, (first, second)), default=None)


def _require_order(since: datetime, until: datetime | None, zone: tzinfo) -> None:
    if until is not None and until <= since:
        raise InvalidFieldError(
            "until", f"it must be later than since, which is {time_in_words(since, zone)}"
        )
