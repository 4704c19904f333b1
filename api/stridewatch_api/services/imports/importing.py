"""Analyses one recording and stores its sessions, for uploads and for the command alike."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from sqlalchemy import select

from stridewatch_api.clock import date_warning
from stridewatch_api.db import AssignmentRow, Database, Db, RunnerRow, SessionRow, TeamRow
from stridewatch_api.domain.access import SERVER, Caller
from stridewatch_api.domain.sessions import keep_samples, overlapping_sessions, session_view
from stridewatch_api.services.corrections import correct_session
from stridewatch_api.services.imports import seen
from stridewatch_api.services.imports.corrections import Reading, correct_earlier_reading, was_misdated
from stridewatch_api.services.imports.options import ImportOptions
from stridewatch_api.services.imports.outcome import FileReport, ImportedRun, misdated_warning
from stridewatch_api.services.ingest import NOT_STORED_BECAUSE, IngestResult, ingest_session
from stridewatch_core import FileOptionError
from stridewatch_core.records import Session, SessionSummary
from stridewatch_drivers import analyze_keeping_samples
from stridewatch_drivers.formats import FileOptions, Recording, read_recording
from stridewatch_drivers.tables import parse_zone

NO_RUNNING = "no running was found (a bout is 30 s or more without a stop)"

# Each session, with the samples to keep of it.
Analysis = Iterable[tuple[Session, bytes]]
# Takes a way to open the recording in another process, and a list to which it adds the file's warnings.
Analyze = Callable[[Callable[[], Recording], ImportOptions, list[str]], Analysis]


def import_recording(
    database: Database,
    path: Path,
    options: ImportOptions,
    *,
    runner_id: str | None = None,
    team_id: str | None = None,
    caller: Caller = SERVER,
    on_progress: Callable[[float], None] | None = None,
    analyze: Analyze | None = None,
) -> FileReport:
    """With no `runner_id`, assignments decide. Each session is committed as soon as it is found."""
    recording, reopen, warnings = _open_dated(database, path, options, team_id)
    file_digest = seen.file_digest(path)
    fingerprint = seen.fingerprint(path, options, str(recording.zone))
    with database.reading() as db:
        if known := seen.sessions_from(db, fingerprint, recording.sensor.id, caller, runner_id):
            runs = [_reported(session_view(row), IngestResult("duplicate", row)) for row in known]
            return FileReport(runs=runs, warnings=_doubts_about(db, caller, runs))
        clock_offset_s = _clock_offset_s(db, recording, file_digest, options, team_id)
    if clock_offset_s:  # The start is applied as this offset, so the reader must not call it unused.
        reopen = partial(reopen, start=None)
        recording = reopen()
    stated = Reading.stated_in(options)
    if recording.has_own_dates and not clock_offset_s:
        stated.pop("start", None)
    runs = []
    if analyze is None:
        found = analyze_here(recording, options, warnings, on_progress)
    else:
        found = analyze(reopen, options, warnings)
    for position, (session, samples) in enumerate(found):
        reading = Reading(file_digest, position, stated, clock_offset_s)
        with database.writing() as db:
            runs.append(_store(db, _worn_as(session, options), samples, reading, runner_id, team_id, caller))
    session_ids = [run.session_id for run in runs if run.session_id]
    is_damaged = any("partial:" in warning for warning in warnings)
    with database.writing() as db:
        seen.forget(db, file_digest)
        if runs and len(session_ids) == len(runs) and not is_damaged:
            seen.remember(db, fingerprint, session_ids)
        warnings += _doubts_about(db, caller, runs)
    return FileReport(runs=runs, warnings=[*warnings, *([] if runs else [NO_RUNNING])])


def analyze_here(
    recording: Recording,
    options: ImportOptions,
    warnings: list[str],
    on_progress: Callable[[float], None] | None = None,
) -> Analysis:
    yield from analyze_keeping_samples(
        recording, method=options.method, axes=options.axes, on_progress=on_progress
    )
    warnings += recording.warnings


def _open_dated(
    database: Database, path: Path, options: ImportOptions, team_id: str | None
) -> tuple[Recording, Callable[..., Recording], list[str]]:
    read = partial(
        read_recording,
        path,
        rate_hz=options.rate,
        timezone=options.timezone,
        start=options.start,
        units=options.units,
        date_order=options.date_order,
    )
    recording = read()
    warnings = []
    if recording.zone is None and options.timezone is None:
        with database.reading() as db:
            team = db.get(TeamRow, team_id) if team_id else _last_team_to_hold(db, recording.sensor.id)
        if team is not None:
            read = partial(read, timezone=team.timezone)
            recording = read()
            warnings.append(f"no time zone was stated, so the team's was used ({team.timezone})")
    if recording.zone is None:
        raise FileOptionError(recording.undated_reason).in_file(path.name)
    return recording, read, warnings


def _clock_offset_s(
    db: Db, recording: Recording, file_digest: str, options: ImportOptions, team_id: str | None
) -> float:
    """A given start overrules a file's own dates only where those cannot be right."""
    start = FileOptions.parse(start=options.start, date_order=options.date_order).start
    if start is None or recording.start is None or not recording.has_own_dates:
        return 0.0
    if not (date_warning(recording.start) or was_misdated(db, file_digest)):
        return 0.0
    team = db.get(TeamRow, team_id) if team_id else _last_team_to_hold(db, recording.sensor.id)
    zone = parse_zone(options.timezone) if options.timezone else team.zone if team else recording.zone
    return round((start.replace(tzinfo=start.tzinfo or zone) - recording.start).total_seconds(), 3)


def _last_team_to_hold(db: Db, sensor: str) -> TeamRow | None:
    query = select(TeamRow).join(RunnerRow).join(AssignmentRow).where(AssignmentRow.sensor == sensor)
    return db.scalar(query.order_by(AssignmentRow.since.desc()).limit(1))


def _worn_as(session: Session, options: ImportOptions) -> Session:
    stated = options.model_dump(include={"placement", "surface"}, exclude_none=True)
    summary = session.summary.model_copy(update={"setup": session.summary.setup.model_copy(update=stated)})
    return Session(summary=summary, series=session.series)


def _store(
    db: Db,
    session: Session,
    samples: bytes,
    reading: Reading,
    runner_id: str | None,
    team_id: str | None,
    caller: Caller,
) -> ImportedRun:
    if runner_id is not None:
        caller.get(db, RunnerRow, runner_id)
    corrected = correct_earlier_reading(db, caller, runner_id, session, reading)
    if corrected is not None and corrected.row is not None and runner_id and not corrected.row.runner_id:
        correct_session(db, caller, corrected.row, {"runner_id": runner_id})
    arrival = corrected or ingest_session(
        db,
        session,
        runner_id=runner_id,
        caller=caller,
        team_id=team_id,
        clock_offset_s=reading.clock_offset_s,
    )
    row = arrival.row
    if row is None:
        return _reported(session.summary, arrival)
    if corrected is None or corrected.outcome != "duplicate":
        keep_samples(db, row, session.summary, samples)
        if (row.sensor, row.running_s) == (session.summary.sensor, session.summary.running_s):
            reading.note_on(row)
    return _reported(session_view(row) if corrected or row.clock_offset_s else session.summary, arrival)


def _doubts_about(db: Db, caller: Caller, runs: list[ImportedRun]) -> list[str]:
    rows = [row for run in runs if (row := db.get(SessionRow, run.session_id or ""))]
    doubts = [misdated_warning()] if any(row.date_warning for row in rows) else []
    if any(
        caller.sees(db, SessionRow, other.id) and other.setup == row.setup
        for row in rows
        if row.date_warning is None
        for other in overlapping_sessions(db, row)
    ):
        doubts.append(
            "another run, with different samples, is stored for the same time. Both are kept, but only the "
            "longer joins the baseline; correct the date or the runner of the one that is wrong"
        )
    for row in rows:
        copies = caller.select(SessionRow).filter_by(file_digest=row.file_digest or "", rms_g=row.rms_g)
        if db.scalar(copies.where(SessionRow.runner_id != row.runner_id).limit(1)):
            return [
                *doubts,
                "this recording is also stored for another runner; delete the session that is wrong",
            ]
    return doubts


def _reported(summary: SessionSummary, arrival: IngestResult) -> ImportedRun:
    row = arrival.row
    return ImportedRun(
        outcome=arrival.outcome,
        sensor=summary.sensor,
        started_at=summary.started_at,
        running_s=summary.running_s,
        control_entropy=summary.control_entropy,
        session_id=row.id if row else None,
        runner_id=row.runner_id if row else None,
        status=row.status if row else None,
        reason=row.reason if row else NOT_STORED_BECAUSE[arrival.outcome],
        moved_from=arrival.moved_from,
    )
