"""Which sessions make up one run, and the totals and status that the run takes from them.

Every session belongs to exactly one run. The grouping is worked out again after each change, so a correction
that parts two sessions, or brings them together, needs no code of its own and can be undone.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import exists, select

from stridewatch_api.db import Db, RunRow, SessionRow
from stridewatch_api.domain.runs.context import hand_on_history, move_history
from stridewatch_api.domain.sessions import EDGE_SLACK, is_real
from stridewatch_core.analysis import SessionMeans

# Sensors on different parts of the body count steps differently, and one on a limb may count strides.
_CADENCE_TOLERANCE = 0.1
# Two sensors' clocks differ, so a session that outlasts another by less than this adds no running.
_CLOCK_TOLERANCE = timedelta(minutes=1)
_LIMB = re.compile(r"\b(ankle|arm|calf|foot|forearm|hand|knee|leg|shank|shin|shoe|thigh|tibia|wrist)")
_MOST_PRESSING_FIRST = ("alert", "watch", "normal", "building", "excluded")


@dataclass(frozen=True, slots=True)
class RunGroup:
    """A run's row and its sessions, oldest first."""

    run: RunRow
    sessions: list[SessionRow]


def group_into_runs(db: Db, sessions: Sequence[SessionRow]) -> list[RunGroup]:
    """Put each session in its run, and give it that run's kind.

    `sessions` are all of one runner's, oldest first, or else a single one that has no runner.
    """
    if not sessions:
        return []
    runner_id = sessions[0].runner_id
    query = select(RunRow).filter_by(runner_id=runner_id)
    runs = {run.id: run for run in db.scalars(query)} if runner_id else {}
    groups = []
    for members in _outings(sessions):
        run = _choose_run(db, members, runs)
        for session in members:
            if session.run_id != run.id:
                _move(db, session, run)
        groups.append(RunGroup(run, members))
    for group in groups:
        _update(group.run, runner_id=runner_id)
        for session in group.sessions:
            _update(session, kind=group.run.kind)
    return groups


def summarize_runs(groups: Sequence[RunGroup]) -> None:
    """Store the times, totals and status of one runner's runs, once their sessions have been scored."""
    dated = [group.sessions[0] for group in groups if not group.sessions[0].date_warning]
    has_real_runs = any(is_real(session.source) for session in dated)
    for group in groups:
        sessions = in_order_of_weight(group.sessions)
        main, running_s = sessions[0], _running_s(sessions)
        pressing = min(sessions, key=lambda session: _MOST_PRESSING_FIRST.index(session.status))
        counts = is_real(main.source) or (main.source == "simulated" and not has_real_runs)
        _update(
            group.run,
            started_at=group.sessions[0].started_at,
            ended_at=max(session.ended_at for session in sessions),
            running_s=running_s,
            # Load depends on where the sensor is worn, so the main session's rate of it stands for the run.
            load_g=main.load_g and main.load_g * (running_s / main.running_s if main.running_s else 1),
            placement=main.placement,
            counts_as_training=counts and bool(main.runner_id) and not main.date_warning,
            status=pressing.status,
            reason=pressing.reason,
        )


def in_order_of_weight(sessions: Sequence[SessionRow]) -> list[SessionRow]:
    """Sort a run's sessions with the main one first: the fullest from the trunk, if it has half the running.

    Sessions of nearly equal length go by placement, so that the same sensor is the main one in every run.
    """
    if len(sessions) == 1:
        return list(sessions)
    longest_s = max(session.running_s for session in sessions)

    def weight(session: SessionRow) -> tuple[bool, bool, str, float, str]:
        is_minor = session.running_s < longest_s / 2 or bool(_LIMB.search(session.placement))
        is_shorter = session.running_s < 0.9 * longest_s
        return is_minor, is_shorter, session.placement, -session.running_s, session.id

    return sorted(sessions, key=weight)


def remove_from_run(db: Db, session: SessionRow, heir: SessionRow | None = None) -> None:
    """Take out a session that is about to be deleted.

    What was said of its run stays with the run's other sessions, or passes to the `heir` that absorbs it.
    """
    if heir is not None and heir.run_id not in (None, session.run_id):
        _move(db, session, db.get_one(RunRow, heir.run_id))
    if (run := db.get(RunRow, session.run_id or "")) is not None:
        session.run_id = None
        others = db.scalars(select(SessionRow.id).filter_by(run_id=run.id)).all()
        if others:
            hand_on_history(run, session.id, others)
        else:
            db.delete(run)


def _outings(sessions: Sequence[SessionRow]) -> list[list[SessionRow]]:
    """Part the sessions into runs. One that overlaps two others joins them, as when a sensor dropped out."""
    outings: dict[str, list[SessionRow]] = {}
    outing_of: dict[str, str] = {}
    under_way: list[SessionRow] = []
    for session in sessions:
        under_way = [other for other in under_way if other.ended_at > session.started_at + EDGE_SLACK]
        joined = {outing_of[other.id] for other in under_way if _is_same_outing(other, session)}
        members = [member for key in joined for member in outings.pop(key)] + [session]
        outings[session.id] = sorted(members, key=_start)
        outing_of |= dict.fromkeys((member.id for member in members), session.id)
        under_way.append(session)
    return sorted(outings.values(), key=lambda members: _start(members[0]))


def _start(session: SessionRow) -> tuple[datetime, str]:
    return session.started_at, session.id


def _is_same_outing(first: SessionRow, second: SessionRow) -> bool:
    """Tell whether two sessions that overlap also agree. One of them may have the wrong date or runner."""
    if first.date_warning or second.date_warning:
        return False
    if first.source != second.source and not (is_real(first.source) and is_real(second.source)):
        return False
    if first.placement == second.placement:
        means = SessionMeans.of(first, first.method), SessionMeans.of(second, second.method)
        return means[0].agree_with(means[1], in_cadence_alone=first.setup != second.setup)
    shorter_s, longer_s = sorted((first.running_s, second.running_s))
    if not first.cadence_spm or not second.cadence_spm or shorter_s < longer_s / 2:
        return True
    slower_spm, faster_spm = sorted((first.cadence_spm, second.cadence_spm))
    return any(abs(faster_spm / (slower_spm * steps) - 1) <= _CADENCE_TOLERANCE for steps in (1, 2))


def _choose_run(db: Db, members: list[SessionRow], unclaimed: dict[str, RunRow]) -> RunRow:
    """Find or make the run of these sessions, and take it out of `unclaimed`.

    A run bears the id of its first stored session, and goes wherever that one goes. So undoing a correction
    gives back the same ids. A run whose first session was deleted stays with the rest.
    """
    by_age = sorted(members, key=lambda session: (session.stored_at, session.id))
    for session in by_age:
        if session.run_id == session.id:
            return unclaimed.pop(session.id, None) or db.get_one(RunRow, session.id)
    for session in by_age:
        if session.run_id in unclaimed and db.get(SessionRow, session.run_id) is None:
            return unclaimed.pop(session.run_id)
    first = by_age[0]
    run = RunRow(id=first.id, runner_id=first.runner_id, started_at=first.started_at, ended_at=first.ended_at)
    db.add(run)
    db.flush()
    return run


def _move(db: Db, session: SessionRow, run: RunRow) -> None:
    former = db.get(RunRow, session.run_id) if session.run_id else None
    session.run_id = run.id
    if former is not None:
        move_history(session.id, former, run)
        if not db.scalar(select(exists().where(SessionRow.run_id == former.id))):
            db.delete(former)


def _running_s(sessions: Sequence[SessionRow]) -> float:
    """Add to the fullest session what each other one recorded outside the time that is already counted."""
    total_s = 0.0
    counted: list[tuple[datetime, datetime]] = []
    for session in sorted(sessions, key=lambda session: -session.running_s):
        span = session.ended_at - session.started_at
        outside, position = timedelta(), session.started_at
        for start, end in sorted([*counted, (session.ended_at, session.ended_at)]):
            if (gap := min(start, session.ended_at) - position) > _CLOCK_TOLERANCE:
                outside += gap
            position = max(position, end)
        total_s += session.running_s * (outside / span if counted and span else 1)
        counted.append((session.started_at, session.ended_at))
    return total_s


def _update(row: RunRow | SessionRow, **values: object) -> None:
    """Set only what differs, since a row that is merely touched is compared again at the next flush."""
    for name, value in values.items():
        if getattr(row, name) != value:
            setattr(row, name, value)
