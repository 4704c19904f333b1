"""Giving out sensors and correcting that. Their sessions move too, and the answer says which."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Self

from pydantic import BaseModel
from sqlalchemy import select

from stridewatch_api.clock import now, time_in_words, today_in
from stridewatch_api.db import AssignmentRow, Db, RunnerRow, SessionRow, TeamRow
from stridewatch_api.domain import in_zone
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import (
    Assignment,
    AssignmentChanges,
    NewAssignment,
    assign_sensor,
    assignment_at,
    assignments_of,
    hand_over_time,
    move_assignment,
    runner_name,
    start_in_words,
    undo_assignment,
)
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import apply_assignment, assignment_for, team_id_of
from stridewatch_core import count_of, day_in_words
from stridewatch_core.records import Surface
from stridewatch_core.season import local_day

NO_RUN_MOVED = "No stored run changed hands."


class Moves(BaseModel):
    """What a change of assignment did to stored sessions.

    `sentences` say which runs moved and which stayed, and why.

    `moved` has their sessions' ids, and `stayed` those of the sessions that the new holder could be given.
    """

    sentences: list[str] = []
    moved: list[str] = []
    stayed: list[str] = []


class ExplainedAssignment(Assignment):
    """An assignment, with the `changes` that it made if they were asked for."""

    changes: Moves | None = None


@dataclass(frozen=True, slots=True)
class _AssignmentCopy:
    """An assignment as it was."""

    runner_id: str
    placement: str
    surface: Surface
    since: datetime
    until: datetime | None

    @classmethod
    def of(cls, row: AssignmentRow) -> Self:
        return cls(row.runner_id, row.placement, row.surface, row.since, row.until)


def give_sensor(
    db: Db, caller: Caller, wanted: NewAssignment, running_since: datetime | None
) -> ExplainedAssignment:
    """Assign a sensor to a runner. `running_since` is when the run that it is now recording began, if any."""
    runner = caller.get(db, RunnerRow, wanted.runner_id)
    since, until = in_zone(wanted.since, runner.team.zone), in_zone(wanted.until, runner.team.zone)
    with moving_sessions(db, caller, wanted.sensor) as moves:
        assignment = assign_sensor(
            db,
            caller,
            wanted.sensor,
            runner,
            placement=wanted.placement or "unknown",
            surface=wanted.surface or "unknown",
            since=since if until else hand_over_time(db, wanted.sensor, runner, since),
            until=until,
            running_since=running_since,
        )
    is_current = assignment_at(db, wanted.sensor, now()) is assignment
    if is_current and running_since and assignment.since <= running_since:
        moves.sentences.append(
            f"The run under way began after that, so all of it is {runner_name(db, runner.id)}'s."
        )
    return _explained(db, caller, assignment, moves)


def correct_assignment(
    db: Db, caller: Caller, assignment: AssignmentRow, changes: AssignmentChanges
) -> ExplainedAssignment:
    zone = assignment.runner.team.zone
    with moving_sessions(db, caller, assignment.sensor) as moves:
        assignment.placement = changes.placement or assignment.placement
        assignment.surface = changes.surface or assignment.surface
        until = in_zone(changes.until, zone) if "until" in changes.model_fields_set else assignment.until
        move_assignment(db, caller, assignment, in_zone(changes.since, zone) or assignment.since, until)
    return _explained(db, caller, assignment, moves)


def withdraw_assignment(db: Db, caller: Caller, assignment: AssignmentRow) -> Moves:
    with moving_sessions(db, caller, assignment.sensor) as moves:
        undo_assignment(db, caller, assignment)
    return _with_current_holder(db, caller, assignment.sensor, [], moves)


@contextmanager
def moving_sessions(db: Db, caller: Caller, sensor: str) -> Iterator[Moves]:
    """Move a sensor's sessions after its assignments change in this block, and then fill in `Moves`."""
    before = [_AssignmentCopy.of(row) for row in assignments_of(db, sensor)]
    moves = Moves()
    yield moves
    after = [_AssignmentCopy.of(row) for row in assignments_of(db, sensor)]
    if after != before:
        _move(db, caller, sensor, before, after, moves)


def _move(
    db: Db,
    caller: Caller,
    sensor: str,
    before: list[_AssignmentCopy],
    after: list[_AssignmentCopy],
    moves: Moves,
) -> None:
    affected: list[SessionRow | str | None] = []
    groups: defaultdict[tuple[str, str | None, str | None], list[SessionRow]] = defaultdict(list)
    other_teams = 0
    for row in db.scalars(select(SessionRow).filter_by(sensor=sensor).order_by(SessionRow.started_at)).all():
        was, current = assignment_for(row, before), assignment_for(row, after)
        if _terms(was) == _terms(current):
            continue
        if current is not None and not caller.sees(db, RunnerRow, current.runner_id):
            current = None
        owner_id, holder_id, team_id = (
            row.runner_id,
            current.runner_id if current else None,
            team_id_of(db, row),
        )
        is_new_holder = (was.runner_id if was else None) != holder_id
        if caller.team_id is not None and team_id not in (None, caller.team_id):
            other_teams += current is not None
        elif not row.follows_assignments:
            if owner_id != holder_id and is_new_holder:
                groups["stayed", owner_id, holder_id].append(row)
        elif (
            holder_id
            and team_id not in (None, db.get_one(RunnerRow, holder_id).team_id)
            and (row.note or not is_new_holder)
        ):
            if is_new_holder:
                groups["noted", owner_id, holder_id].append(row)
        else:
            apply_assignment(row, current)
            # The admin's undo of a mistake gives a session back to the team that it came from.
            row.team_id = caller.team_id or row.team_id or team_id
            affected += [owner_id, row]
            groups["corrected" if owner_id == holder_id else "moved", owner_id, holder_id].append(row)
    rescore(db, *affected)
    for (fate, owner_id, holder_id), rows in groups.items():
        moves.sentences.append(_in_words(db, fate, rows, owner_id, holder_id))
        if fate == "moved":
            moves.moved += [row.id for row in rows]
        elif fate != "corrected" and holder_id is not None:
            moves.stayed += [row.id for row in rows]
    if other_teams:
        moves.sentences.append(
            f"{count_of(other_teams, 'run')} of {sensor} stayed with another team; the admin can move a run."
        )


def _terms(held: _AssignmentCopy | None) -> tuple[str, str, str] | None:
    return (held.runner_id, held.placement, held.surface) if held else None


def _in_words(db: Db, fate: str, rows: list[SessionRow], owner_id: str | None, holder_id: str | None) -> str:
    team = db.get(TeamRow, team_id_of(db, rows[0]) or "")
    zone: tzinfo = team.zone if team else UTC
    days = (day_in_words(local_day(row.started_at, zone), today_in(zone)) for row in (rows[0], rows[-1]))
    runs = f"{count_of(len(rows), 'run')} of {rows[0].sensor} ({' to '.join(dict.fromkeys(days))})"
    owner, holder = (runner_name(db, it) if it else "no runner" for it in (owner_id, holder_id))
    if fate == "stayed":
        they_were = "it was" if len(rows) == 1 else "they were"
        return f"{runs} stayed with {owner}, as {they_were} uploaded by name or corrected by hand."
    if fate == "noted":
        return f"{runs} stayed with {team.name if team else owner}, whose notes {holder}'s team would read."
    if fate == "corrected":
        return f"{runs} stayed with {owner}, and took the new placement and surface."
    if holder_id is None:
        return f"{runs} moved from {owner} to no runner, as no one had the sensor then."
    if rows[0].team_id not in (None, team_id_of(db, rows[0])):
        holder = f"{holder} of another team, {team.name if team else ''}"
    return f"{runs} moved from {owner} to {holder}, who had the sensor then."


def _explained(db: Db, caller: Caller, assignment: AssignmentRow, moves: Moves) -> ExplainedAssignment:
    zone = assignment.runner.team.zone
    until = f" until {time_in_words(assignment.until, zone)}" if assignment.until else ""
    span = (
        f"{assignment.sensor} is {runner_name(db, assignment.runner_id)}'s "
        f"from {start_in_words(assignment.since, zone)}{until}."
    )
    answer = ExplainedAssignment.model_validate(assignment)
    answer.changes = _with_current_holder(db, caller, assignment.sensor, [span], moves)
    return answer


def _with_current_holder(db: Db, caller: Caller, sensor: str, opening: list[str], moves: Moves) -> Moves:
    holder = "No one"
    if held := assignment_at(db, sensor, now()):
        holder = (
            runner_name(db, held.runner_id) if caller.sees(db, AssignmentRow, held.id) else "Another team"
        )
    sentences = [*opening, f"{holder} has the sensor now.", *(moves.sentences or [NO_RUN_MOVED])]
    return Moves(sentences=sentences, moved=moves.moved, stayed=moves.stayed)
