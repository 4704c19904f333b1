"""Changing a sensor's assignments so that they never overlap. Make each change inside `moving_sessions`."""

from datetime import UTC, datetime, timedelta, tzinfo

from sqlalchemy import delete, func, inspect, select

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
from stridewatch_api.domain.roster.holders import assignment_at, lasts_beyond, timeline_of
from stridewatch_api.errors import Conflict
from stridewatch_core import InputError
from stridewatch_core.records import Surface

# A coach often starts the runner first and turns to the screen after.
JUST_BEGUN = timedelta(minutes=5)
# What a roster's row with no start date counts from, so that it takes in every download.
FROM_THE_FIRST = datetime(2000, 1, 1, 12, tzinfo=UTC)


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
    running_since: datetime | None = None,
) -> AssignmentRow:
    """Takes the sensor from whoever held it at `since`. Saying again what already holds changes nothing.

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
        if _is_same_wearing(held, assignment) and until in (None, held.until):
            return held
        _make_room(db, held, assignment, until)
    assignment.until = until or _next_start(db, sensor, since)
    db.add(assignment)
    db.merge(SensorRow(id=sensor))
    _settle(db, caller, assignment)
    return assignment


def hand_over_time(db: Db, sensor: str, runner: RunnerRow, since: datetime | None) -> datetime | None:
    """Today's date means from now (None) if someone else was given the sensor earlier today."""
    midnight = midnight_of(today_in(runner.team.zone), runner.team.zone)
    given_today = (it for it in timeline_of(db, sensor) if midnight < it.since <= now())
    return None if since == midnight and any(it.runner_id != runner.id for it in given_today) else since


def reschedule(
    db: Db, caller: Caller, assignment: AssignmentRow, since: datetime, until: datetime | None
) -> None:
    """Leaves its neighbours as they are."""
    if since < assignment.since:
        _require_release_by_other_teams(db, caller, assignment.sensor, since)
    assignment.since, assignment.until = since, until
    _settle(db, caller, assignment)


def move(db: Db, caller: Caller, assignment: AssignmentRow, since: datetime, until: datetime | None) -> None:
    """A hand-over is one moment, so the assignment on its other side moves too."""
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
        is_loan = after.since == assignment.until and before is not None and _is_same_wearing(before, after)
        if until > after.since or is_loan:
            after.since = until
    reschedule(db, caller, assignment, since, until)


def withdraw(db: Db, caller: Caller, assignment: AssignmentRow) -> None:
    """Undoes it: whoever it took the sensor from has it again."""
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
    if second is not None and first.until == second.since and _is_same_wearing(first, second):
        first.until = second.until
        db.delete(second)


def _neighbours(
    db: Db, caller: Caller, assignment: AssignmentRow
) -> tuple[AssignmentRow | None, AssignmentRow | None]:
    """The one before and the one after, where they are the caller's to change."""
    padded = [None, *timeline_of(db, assignment.sensor), None]
    place = padded.index(assignment)
    before, after = (
        it if it and caller.sees(db, AssignmentRow, it.id) else None
        for it in (padded[place - 1], padded[place + 1])
    )
    return before, after


def _settle(db: Db, caller: Caller, assignment: AssignmentRow) -> None:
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
        raise Conflict(
            f"this overlaps the time that {whose} has the sensor, from {start_in_words(clash.since, zone)}; "
            "change the dates of one of them"
        )


def start_in_words(since: datetime, zone: tzinfo) -> str:
    return "its first run" if since == FROM_THE_FIRST else time_in_words(since, zone)


def _require_release_by_other_teams(db: Db, caller: Caller, sensor: str, since: datetime) -> None:
    later = select(AssignmentRow.id).filter_by(sensor=sensor).where(lasts_beyond(since))
    if not all(caller.sees(db, AssignmentRow, each) for each in db.scalars(later).all()):
        raise Conflict(f"another team holds {sensor} then or later; ask them or the admin to release it")


def _default_start(db: Db, sensor: str, running_since: datetime | None) -> datetime:
    """Now, for a hand-over. A free sensor is dated back, so that the run that it is in stays whole."""
    moment = now()
    if assignment_at(db, sensor, moment):
        return moment
    earliest = min(moment - JUST_BEGUN, running_since or moment)
    returned = (
        select(func.max(AssignmentRow.until)).filter_by(sensor=sensor).where(AssignmentRow.until <= moment)
    )
    # A run that began earlier and is over was someone else's.
    finished = select(func.max(SessionRow.ended_at)).filter_by(sensor=sensor)
    finished = finished.where(SessionRow.worn_at < moment - JUST_BEGUN, SessionRow.ended_at <= moment)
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


def _is_same_wearing(first: AssignmentRow, second: AssignmentRow) -> bool:
    return all(
        getattr(first, name) == getattr(second, name) for name in ("runner_id", "placement", "surface")
    )


def _earlier(first: datetime | None, second: datetime | None) -> datetime | None:
    """Of two ends, where None is no end."""
    return min(filter(None, (first, second)), default=None)


def _require_order(since: datetime, until: datetime | None, zone: tzinfo) -> None:
    if until is not None and until <= since:
        raise InputError(f"until: it must be later than since, which is {time_in_words(since, zone)}")
