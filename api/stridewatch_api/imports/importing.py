"""Analyses one recording and stores its sessions, for uploads and for the command alike."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from sqlalchemy import select

from stridewatch_api.access.caller import SERVER, Caller
from stridewatch_api.database.connection import Database, Db
from stridewatch_api.database.tables import AssignmentRow, RunnerRow, TeamRow
from stridewatch_api.imports import seen
from stridewatch_api.imports.options import ImportOptions
from stridewatch_api.imports.outcome import FileReport, ImportedRun
from stridewatch_api.samples.keeping import keep_samples
from stridewatch_api.sessions.rows import present
from stridewatch_api.sessions.storing import NOT_STORED_BECAUSE, Arrival, store_session
from stridewatch_core.errors import InputError
from stridewatch_core.records.sessions import Session, SessionSummary
from stridewatch_drivers.capture.excerpts import analyze_keeping_samples
from stridewatch_drivers.files.opening import read_recording
from stridewatch_drivers.files.recording import Recording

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
    fingerprint = seen.fingerprint(path, options, str(recording.zone))
    with database.reading() as db:
        if known := seen.sessions_from(db, fingerprint, caller, runner_id):
            return FileReport(
                runs=[_reported(present(row), Arrival("duplicate", row)) for row in known], warnings=[]
            )
    runs = []
    if analyze is None:
        found = analyze_here(recording, options, warnings, on_progress)
    else:
        found = analyze(reopen, options, warnings)
    for session, samples in found:
        with database.writing() as db:
            runs.append(_store(db, _worn_as(session, options), samples, runner_id, caller))
    session_ids = [run.session_id for run in runs if run.session_id]
    is_damaged = any("partial:" in warning for warning in warnings)
    if runs and len(session_ids) == len(runs) and not is_damaged:
        with database.writing() as db:
            seen.remember(db, fingerprint, session_ids)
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
) -> tuple[Recording, Callable[[], Recording], list[str]]:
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
        raise InputError(f"{path.name}: {recording.undated_reason}")
    return recording, read, warnings


def _last_team_to_hold(db: Db, sensor: str) -> TeamRow | None:
    query = select(TeamRow).join(RunnerRow).join(AssignmentRow).where(AssignmentRow.sensor == sensor)
    return db.scalar(query.order_by(AssignmentRow.since.desc()).limit(1))


def _worn_as(session: Session, options: ImportOptions) -> Session:
    stated = options.model_dump(include={"placement", "surface"}, exclude_none=True)
    summary = session.summary.model_copy(update={"setup": session.summary.setup.model_copy(update=stated)})
    return Session(summary=summary, series=session.series)


def _store(db: Db, session: Session, samples: bytes, runner_id: str | None, caller: Caller) -> ImportedRun:
    if runner_id is not None:
        caller.get(db, RunnerRow, runner_id)
    arrival = store_session(db, session, runner_id=runner_id, caller=caller)
    if arrival.row is not None:
        keep_samples(db, arrival.row, session.summary, samples)
    return _reported(session.summary, arrival)


def _reported(summary: SessionSummary, arrival: Arrival) -> ImportedRun:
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
    )
