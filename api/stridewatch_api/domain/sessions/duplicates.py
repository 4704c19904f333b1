"""Tells when a session is a copy of a stored or a deleted one, and keeps the fuller of two copies."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta
from math import isclose

from sqlalchemy import ColumnElement, and_, or_, select, update

from stridewatch_api.db import Db, DeletedSessionRow, FlagRow, SessionAliasRow, SessionRow
from stridewatch_api.domain.sessions.eligibility import EDGE_SLACK
from stridewatch_api.domain.sessions.ownership import posted_sensor
from stridewatch_api.domain.sessions.rows import copy_measures, forget_samples, new_session_row, session_of
from stridewatch_core.analysis import SessionMeans, is_same_running
from stridewatch_core.records import Session

# What a fuller summary brings with it, beside its measures.
_OF_THE_RECORDING = (
    *("sensor", "stored_at", "clock_offset_s", "file_digest", "file_reading"),
    *("sensor_model", "rate_hz", "method", "source"),
)
_OPENING_WINDOWS = 10


def at_the_same_time_as(
    row: SessionRow, table: type[SessionRow] | type[DeletedSessionRow]
) -> ColumnElement[bool]:
    """Select the rows that overlap this one, and share its sensor or its runner and placement."""
    overlaps = and_(
        table.started_at < row.ended_at - EDGE_SLACK, table.ended_at > row.started_at + EDGE_SLACK
    )
    same_wearer = table.sensor == row.sensor
    if row.runner_id is not None:
        if row.sensor == posted_sensor(row.runner_id):
            same_wearer |= table.sensor == f"posted-{row.runner_id}"  # As release 0.1.0 named it.
        same_wearer |= and_(table.runner_id == row.runner_id, table.placement == row.placement)
    return and_(same_wearer, or_(overlaps, table.started_at == row.started_at))


def overlapping_sessions(db: Db, row: SessionRow) -> list[SessionRow]:
    query = select(SessionRow).where(at_the_same_time_as(row, SessionRow), SessionRow.id != row.id)
    return list(db.scalars(query.order_by(SessionRow.started_at)))


def stored_copies(db: Db, row: SessionRow, session: Session) -> list[SessionRow]:
    """Find the stored copies of a new session, earliest first. Those of its own sensor exclude others."""
    query = select(SessionRow).where(at_the_same_time_as(row, SessionRow)).order_by(SessionRow.started_at)
    copies = [
        other
        for other in db.scalars(query).all()
        if _can_replace(row, other) and is_same_running(session, session_of(other))
    ]
    return [copy for copy in copies if copy.sensor == row.sensor] or copies


def copies_on_another_clock(
    db: Db, row: SessionRow, session: Session, clock_offset_s: float
) -> list[SessionRow]:
    """Find the copies of a new session that were re-dated by another amount than it will be."""
    query = select(SessionRow).filter_by(sensor=row.sensor).where(SessionRow.clock_offset_s != clock_offset_s)
    copies = []
    for other in db.scalars(query.order_by(SessionRow.started_at)).all():
        back = timedelta(seconds=other.clock_offset_s)
        overlaps = other.started_at - back < row.ended_at and other.ended_at - back > row.started_at
        if overlaps and is_same_running(session, session_of(other).shifted(-other.clock_offset_s)):
            copies.append(other)
    return copies


def is_fuller(row: SessionRow, parts: Sequence[SessionRow]) -> bool:
    """Tell whether it has more running than all the `parts`, or as much and a series that they lack."""
    extra_s = round(row.running_s - sum(part.running_s for part in parts), 3)
    return extra_s > 0 or (extra_s == 0 and row.series is not None and not any(p.series for p in parts))


def replace_sessions(db: Db, parts: Sequence[SessionRow], fuller: SessionRow) -> None:
    """Give the first of `parts` the measures of `fuller`, and let it absorb the rest."""
    kept, *rest = parts
    if fuller.sensor != kept.sensor:
        kept.worn_at = fuller.worn_at
        kept.follows_assignments = kept.follows_assignments and fuller.follows_assignments
    copy_measures(kept, new_session_row(_completed(session_of(fuller), session_of(kept))))
    for name in _OF_THE_RECORDING:
        setattr(kept, name, getattr(fuller, name))
    forget_samples(db, kept.id)
    for part in rest:
        _absorb(db, kept, part)


def add_tombstones(db: Db, row: SessionRow) -> None:
    """Keep just enough of a session that is being deleted to know it when it is sent again."""
    means = asdict(SessionMeans.of(row, row.method)) | {"opening_rms_g": _opening_rms_g(row)}
    # One that was re-dated may come again at either time.
    for back in {timedelta(), timedelta(seconds=row.clock_offset_s)}:
        db.add(
            DeletedSessionRow(
                sensor=row.sensor,
                runner_id=row.runner_id,
                placement=row.placement,
                started_at=row.started_at - back,
                ended_at=row.ended_at - back,
                means=means,
            )
        )


def was_session_deleted(db: Db, row: SessionRow, named_runner_id: str | None) -> bool:
    query = select(DeletedSessionRow).where(at_the_same_time_as(row, DeletedSessionRow))
    if named_runner_id is not None:
        # Deleting a run filed under the wrong name must not bar it from the right one.
        query = query.where(DeletedSessionRow.runner_id == named_runner_id)
    return any(_is_the_deleted_run(row, deleted) for deleted in db.scalars(query).all())


def _can_replace(row: SessionRow, other: SessionRow) -> bool:
    """Tell whether one may replace the other. Another kind of sensor has its own baseline to keep it in."""
    if row.sensor == other.sensor or row.series is None or other.series is None:
        return True
    return (row.sensor_model, row.rate_hz, row.source) == (other.sensor_model, other.rate_hz, other.source)


def _completed(session: Session, earlier: Session) -> Session:
    """Add what only the earlier copy knew: its telemetry, its test, and how it was worn."""
    summary, known = session.summary, earlier.summary
    worn = {
        name: getattr(known.setup, name)
        for name in ("placement", "surface")
        if getattr(summary.setup, name) == "unknown"
    }
    stated = {"setup": summary.setup.model_copy(update=worn), "test_id": summary.test_id or known.test_id}
    return Session(summary=summary.model_copy(update=stated), series=session.series).with_telemetry_of(
        earlier
    )


def _absorb(db: Db, kept: SessionRow, other: SessionRow) -> None:
    """Delete `other`, and pass its id, its flags and what a coach said of it to `kept`."""
    kept.note = "\n\n".join(note for note in (kept.note, other.note) if note) or None
    if other.note_about not in (None, other.runner_id) or kept.note_about is None:
        kept.note_about = other.note_about
    kept.excluded = kept.excluded or other.excluded
    kept.history = sorted([*kept.history, *other.history], key=lambda event: event["at"])
    for table in (FlagRow, SessionAliasRow):
        db.execute(update(table).where(table.session_id == other.id).values(session_id=kept.id))
    db.add(SessionAliasRow(id=other.id, session_id=kept.id))
    db.delete(other)
    db.flush()


def _is_the_deleted_run(row: SessionRow, deleted: DeletedSessionRow) -> bool:
    if deleted.means is None:
        return True
    means = dict(deleted.means)
    theirs = means.pop("opening_rms_g")
    is_same_sensor = row.sensor == deleted.sensor
    is_same_start = abs(row.started_at - deleted.started_at) < EDGE_SLACK
    if theirs and is_same_sensor and is_same_start and (ours := _opening_rms_g(row)):
        return all(isclose(*pair, rel_tol=1e-3) for pair in zip(ours, theirs, strict=False))
    # A device whose clock is right cannot have made two recordings at once.
    is_on_time = row.series is not None and not (row.date_warning or row.clock_offset_s)
    return (is_on_time and is_same_sensor) or SessionMeans(**means).agree_with(
        SessionMeans.of(row, row.method)
    )


def _opening_rms_g(row: SessionRow) -> list[float]:
    """Give the first windows' RMS, which tells two runs apart and survives a cut-off download."""
    return [value for value in session_of(row).series.rms_g[:_OPENING_WINDOWS] if value is not None]
