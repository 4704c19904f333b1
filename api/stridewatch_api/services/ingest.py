"""The one way by which a session enters the database, whatever its source."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from stridewatch_api.clock import date_warning
from stridewatch_api.db import Db, RunnerRow, RunRow, SessionAliasRow, SessionRow, new_id
from stridewatch_api.domain.access import SERVER, Caller
from stridewatch_api.domain.roster import assignments_of, was_held_outside
from stridewatch_api.domain.runs import remove_from_run
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import (
    apply_assignment,
    assignment_for,
    copies_on_another_clock,
    is_fuller,
    likeliest_team_id,
    new_session_row,
    register_unassigned_sensor,
    replace_sessions,
    stored_copies,
    team_id_of,
    was_session_deleted,
)
from stridewatch_api.domain.treadmill import link_to_test
from stridewatch_api.services.corrections import redate_session
from stridewatch_core.records import Session

# The command of release 0.1.0 refuses an answer with any other.
IngestOutcome = Literal["stored", "replaced", "duplicate", "deleted", "someone_elses"]

NOT_STORED_BECAUSE: dict[IngestOutcome, str] = {
    "deleted": "this run was stored and then deleted, so it is not brought back",
    "someone_elses": "this run is someone else's; if that is wrong, give its session to the right runner",
}


@dataclass(frozen=True, slots=True)
class IngestResult:
    """What became of a session. `row` is None for one that was `deleted`, or is `someone_elses`."""

    outcome: IngestOutcome
    row: SessionRow | None = None
    moved_from: datetime | None = None


def ingest_session(
    db: Db,
    session: Session,
    *,
    runner_id: str | None = None,
    worn_at: datetime | None = None,
    caller: Caller = SERVER,
    team_id: str | None = None,
    clock_offset_s: float = 0.0,
) -> IngestResult:
    """Store a session unless it is known, link it to its treadmill test and run, and score and flag it.

    With no `runner_id` it goes to whoever held the sensor at `worn_at`, which is its start by default, or
    else to `team_id`. `clock_offset_s` is how far the sensor's clock is known to be behind. A `caller` can
    neither touch a session that they may not see, nor add one to another team's runner.
    """
    session = link_to_test(db, session)
    row = new_session_row(session)
    if clock_offset_s := _reconcile_clock(db, caller, row, session, clock_offset_s):
        session, worn_at = session.shifted(clock_offset_s), None
        row = new_session_row(session)
        row.clock_offset_s = clock_offset_s
    _date(row, worn_at)
    _attribute(db, row, runner_id, caller.team_id or team_id)
    stored = stored_copies(db, row, session)
    if not stored and was_session_deleted(db, row, runner_id):
        return IngestResult("deleted")
    if not _may_store(db, caller, row, stored):
        return IngestResult("someone_elses")
    if runner_id is not None and any(other.runner_id not in (None, runner_id) for other in stored):
        return IngestResult("someone_elses")
    _claim(db, [other for other in stored if other.runner_id is None], row)

    if not stored:
        if any(db.get(table, row.id) for table in (SessionRow, SessionAliasRow, RunRow)):
            row.id = new_id()
        db.add(row)
        register_unassigned_sensor(db, row)
        rescore(db, row)
        return IngestResult("stored", row)
    # A file that spans a hand-over is longer than either runner's session, but is no one runner's run.
    spans_runners = len({other.runner_id for other in stored}) > 1
    if spans_runners or not is_fuller(row, stored):
        return IngestResult("duplicate", stored[0])
    for absorbed in stored[1:]:
        remove_from_run(db, absorbed, heir=stored[0])
    replace_sessions(db, stored, row)
    rescore(db, stored[0])
    return IngestResult("replaced", stored[0])


def _reconcile_clock(
    db: Db, caller: Caller, row: SessionRow, session: Session, clock_offset_s: float
) -> float:
    """Give the offset to apply. A re-dated run comes again on its sensor's clock with each download."""
    copies = copies_on_another_clock(db, row, session, clock_offset_s)
    if copies and not clock_offset_s:
        return copies[0].clock_offset_s
    for copy in copies:
        if caller.sees(db, SessionRow, copy.id):
            redate_session(
                db, caller, copy, copy.started_at + timedelta(seconds=clock_offset_s - copy.clock_offset_s)
            )
    return clock_offset_s


def _date(row: SessionRow, worn_at: datetime | None) -> None:
    row.worn_at = worn_at or row.worn_at
    # The stamps of a fast replay run ahead of the clock.
    row.date_warning = date_warning(
        row.worn_at if row.source in ("replayed", "simulated") else row.started_at
    )
    if row.date_warning:
        # Until its date is known, the best guess at its runner is whoever has the sensor now.
        row.worn_at = row.stored_at


def _attribute(db: Db, row: SessionRow, runner_id: str | None, team_id: str | None) -> None:
    timeline = assignments_of(db, row.sensor)
    assignment = assignment_for(row, timeline)
    if row.date_warning and assignment is not None and team_id not in (None, assignment.runner.team_id):
        assignment = None
    row.follows_assignments = runner_id is None
    if assignment is not None and runner_id in (None, assignment.runner_id):
        apply_assignment(row, assignment)
    else:
        row.runner_id = runner_id
    row.team_id = team_id_of(db, row) or team_id or likeliest_team_id(db, row, timeline)


def _may_store(db: Db, caller: Caller, row: SessionRow, stored: list[SessionRow]) -> bool:
    if row.runner_id is not None and not caller.sees(db, RunnerRow, row.runner_id):
        return False
    # Or the other team's real run, when it came, would be merged into this one.
    if caller.team_id is not None and not row.date_warning and was_held_outside(db, caller.team_id, row):
        return False
    return all(team_id_of(db, other) is None or caller.sees(db, SessionRow, other.id) for other in stored)


def _claim(db: Db, unowned: list[SessionRow], arriving: SessionRow) -> None:
    """Give a session that was stored with no runner, or no team, to the one that it is now sent for."""
    for row in unowned:
        row.team_id = row.team_id or arriving.team_id
        if not arriving.follows_assignments:
            row.runner_id, row.placement, row.surface = (
                arriving.runner_id,
                arriving.placement,
                arriving.surface,
            )
            row.team_id, row.follows_assignments = arriving.team_id, False
            rescore(db, row)
