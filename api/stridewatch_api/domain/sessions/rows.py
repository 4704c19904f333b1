"""Converts the analyzer's records and samples to a session's rows, and back."""

import gzip
from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any, Literal

from pydantic import BaseModel
from sqlalchemy import delete, exists, insert, select
from sqlalchemy.orm import Bundle

from stridewatch_api.clock import now
from stridewatch_api.db import (
    PIECE_BYTES,
    Db,
    Json,
    RunKind,
    SamplePieceRow,
    SeriesRow,
    SessionAliasRow,
    SessionRow,
)
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.sessions.eligibility import ineligible_reason
from stridewatch_core import MEASURES, START_ARG, InputError
from stridewatch_core.baseline import Band, Direction, MeasureAssessment, Status
from stridewatch_core.records import Series, Session, SessionSummary, Setup, Timestamp

REMOVED_NOTE = "(removed)"
_SETUP_COLUMNS = tuple(Setup.model_fields)
_MEASURED = (
    *("started_at", "ended_at", "summary", "measures", "unfit_reason"),
    *("running_s", "control_entropy", "rms_g", "cadence_spm", "load_g"),
)


class SessionEvent(BaseModel):
    """What someone changed: each field with its new value."""

    at: Timestamp
    by: str
    changed: dict[str, str | bool | None]


class StoredSession(SessionSummary):
    """A summary, whose run it was, and how it stands against their baseline.

    `assessments` compares each measure with its own baseline. The status is that of the most pressing
    measure that opens flags, and `z` says how unusual that was, as a normal deviate. `band` is the runner's
    usual range of entropy at this cadence. `changes` tells of a lasting change in RMS or cadence.
    With a `date_warning` it counts for nothing. `clock_offset_s` is how far it has been re-dated.
    `follows_assignments` is false once it has been uploaded by name, or corrected by hand.
    """

    started_at: Timestamp
    ended_at: Timestamp
    runner_id: str | None
    status: Status
    reason: str
    z: float | None
    direction: Direction | None
    band: Band | None
    changes: dict[Literal["rms", "cadence"], str]
    assessments: dict[str, MeasureAssessment]
    kind: RunKind
    excluded: bool
    note: str | None
    history: list[SessionEvent]
    date_warning: str | None = None
    clock_offset_s: float = 0.0
    follows_assignments: bool = True
    run_id: str | None = None


_FROM_COLUMNS = (
    "id",
    *(name for name in StoredSession.model_fields if name not in SessionSummary.model_fields),
)

# What `session_view` and a cursor need. A long list comes faster as these than as whole rows.
_VIEW_COLUMNS = ("summary", "started_at", "note_about", *_SETUP_COLUMNS, *_FROM_COLUMNS)
SESSION_VIEW_COLUMNS: Bundle[Any] = Bundle("shown", *(getattr(SessionRow, name) for name in _VIEW_COLUMNS))


def new_session_row(session: Session) -> SessionRow:
    """Make a session's row, which is not yet anyone's, nor in the database."""
    summary = session.summary
    if summary.started_at is None or summary.ended_at is None:
        raise InputError(f"the session has no date, so it cannot be stored; give {START_ARG}")
    if summary.ended_at < summary.started_at:
        raise InputError("the session ends before it starts; check started_at and ended_at")
    # As the database gives them back, so that a row reads the same before and after it is stored.
    started_at, ended_at = summary.started_at.astimezone(UTC), summary.ended_at.astimezone(UTC)
    series = None
    if session.series.t:
        series = SeriesRow(gzipped_json=gzip.compress(session.series.model_dump_json().encode(), 5))
    return SessionRow(
        id=summary.id,
        sensor=summary.sensor,
        worn_at=started_at,
        started_at=started_at,
        ended_at=ended_at,
        stored_at=now(),
        clock_offset_s=0.0,
        summary=summary.model_dump(mode="json"),
        series=series,
        measures={name: value for name in MEASURES if (value := getattr(summary, name)) is not None},
        running_s=summary.running_s,
        control_entropy=summary.control_entropy,
        rms_g=summary.rms_g,
        cadence_spm=summary.cadence_spm,
        load_g=summary.load_g,
        setup=summary.setup,
        unfit_reason=ineligible_reason(summary),
        status="excluded",
        reason="",
    )


def session_view(row: SessionRow | Sequence[Any], *, to_its_runner: bool = False) -> StoredSession:
    """Show a session, from its row or its `SESSION_VIEW_COLUMNS`.

    Its runner does not read a note that was written while it was someone else's.
    """
    values = [getattr(row, name) for name in _VIEW_COLUMNS] if isinstance(row, SessionRow) else row
    summary, _, note_about, *others = values
    fields = summary | dict(zip(_FROM_COLUMNS, others[len(_SETUP_COLUMNS) :], strict=True))
    fields["setup"] = dict(zip(_SETUP_COLUMNS, others, strict=False))
    if to_its_runner and note_about not in (None, fields["runner_id"]):
        fields |= {"note": None, "history": without_notes(fields["history"])}
    return StoredSession.model_validate(fields)


def without_notes(history: list[Json]) -> list[Json]:
    """Remove the text of notes from a history, which still says who wrote each and when."""
    return [
        event | {"changed": event["changed"] | {"note": REMOVED_NOTE}}
        if event["changed"].get("note")
        else event
        for event in history
    ]


def record_change(row: SessionRow, by: str, changed: Mapping[str, str | bool | None]) -> None:
    row.history = [*row.history, SessionEvent(at=now(), by=by, changed=changed).model_dump(mode="json")]


def session_of(row: SessionRow) -> Session:
    return Session(
        summary=SessionSummary.model_validate(row.summary),
        series=Series.model_validate_json(series_json(row)),
    )


def copy_measures(row: SessionRow, measured: SessionRow) -> None:
    """Copy another row's measures and series. The id, runner, note and placement stay."""
    for name in _MEASURED:
        setattr(row, name, getattr(measured, name))
    # A summary with no series must not leave the old one's in place, since they would disagree.
    row.series = measured.series and SeriesRow(gzipped_json=measured.series.gzipped_json)


def series_json(row: SessionRow) -> bytes:
    """The series as JSON, with nulls for any measure that was declared after it was stored."""
    if row.series is None:
        return Series.empty().model_dump_json().encode()
    stored = gzip.decompress(row.series.gzipped_json)
    if all(f'"{name}":'.encode() in stored for name in Series.model_fields):
        return stored
    return Series.model_validate_json(stored).model_dump_json().encode()


def find_session(db: Db, caller: Caller, session_id: str) -> SessionRow:
    merged_into = db.scalar(select(SessionAliasRow.session_id).filter_by(id=session_id))
    return caller.get(db, SessionRow, merged_into or session_id)


def keep_samples(db: Db, row: SessionRow, summary: SessionSummary, samples: bytes) -> None:
    """Store a session's samples, unless it has them already or is fuller than these."""
    is_same_copy = (summary.sensor, summary.running_s) == (row.sensor, row.running_s)
    if not is_same_copy or db.scalar(select(exists().where(SamplePieceRow.session_id == row.id))):
        return
    for position, first in enumerate(range(0, len(samples), PIECE_BYTES)):
        piece = samples[first : first + PIECE_BYTES]
        db.execute(insert(SamplePieceRow).values(session_id=row.id, position=position, content=piece))


def kept_samples(db: Db, session_id: str) -> bytes | None:
    query = select(SamplePieceRow.content).filter_by(session_id=session_id).order_by(SamplePieceRow.position)
    return b"".join(db.scalars(query)) or None


def forget_samples(db: Db, session_id: str) -> None:
    db.execute(delete(SamplePieceRow).filter_by(session_id=session_id))
