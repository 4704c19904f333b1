"""Imports one recording, for uploads and for the command alike.

A file often comes again. If nothing has changed it is known by its fingerprint, so that only the new
downloads in a season's folder are analysed. With corrected options it moves its sessions, and adds none.
"""

import hashlib
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from math import isclose
from pathlib import Path

from sqlalchemy import delete, select

from stridewatch_api.clock import date_warning
from stridewatch_api.db import AssignmentRow, Database, Db, RunnerRow, SeenFileRow, SessionRow, TeamRow
from stridewatch_api.domain.access import SERVER, Caller
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import (
    keep_samples,
    new_session_row,
    overlapping_sessions,
    replace_sessions,
    session_view,
)
from stridewatch_api.services.corrections import correct_session, settle_at_new_date
from stridewatch_api.services.imports.schemas import FileReport, ImportedRun, ImportOptions, misdated_warning
from stridewatch_api.services.ingest import NOT_STORED_BECAUSE, IngestResult, ingest_session
from stridewatch_core import FileOptionError
from stridewatch_core.records import Session, SessionSummary
from stridewatch_drivers import analyze_keeping_samples
from stridewatch_drivers.formats import FileOptions, Recording, open_recording
from stridewatch_drivers.tables import parse_zone

_END_BYTES = 2**20
_DATING = ("start", "timezone", "date_order")
_MEASURING = ("rate", "units", "axes")
_WEARING = ("placement", "surface")
NO_RUNNING = "no running was found (a bout is 30 s or more without a stop)"


@dataclass(slots=True)
class ReadOutcome:
    """What reading a file has shown. It is complete once its analysis has ended."""

    warnings: list[str] = field(default_factory=list)
    is_damaged: bool = False


# Each session, with the samples to keep of it.
Analysis = Iterable[tuple[Session, bytes]]
# Takes a way to open the recording in another process, and an outcome to fill in.
Analyze = Callable[[Callable[[], Recording], ImportOptions, ReadOutcome], Analysis]


@dataclass(frozen=True, slots=True)
class _FileReading:
    """One session's place in a file, and how the file was read.

    Attributes:
        options: Those that were given and had an effect.
        clock_offset_s: How far a given start lies from a file's own, unbelievable one.
    """

    file_digest: str
    position: int
    options: dict[str, object]
    clock_offset_s: float

    @staticmethod
    def stated_in(options: ImportOptions) -> dict[str, object]:
        return options.model_dump(include={*_DATING, *_MEASURING, *_WEARING}, exclude_none=True)

    def note_on(self, row: SessionRow) -> None:
        row.file_digest = self.file_digest
        row.file_reading = {"position": self.position, "options": _options_of(row) | self.options}

    def corrects(self, row: SessionRow, names: tuple[str, ...]) -> bool:
        """Whether any of these options differs from those that the session was read with.

        Leaving an option out undoes nothing, or a folder's weekly import would undo each correction.
        """
        return any(self.options.get(name) not in (None, _options_of(row).get(name)) for name in names)


def import_recording(
    database: Database,
    path: Path,
    options: ImportOptions,
    *,
    runner_id: str | None = None,
    team_id: str | None = None,
    caller: Caller = SERVER,
    name: str | None = None,
    warn_of_dates: bool = True,
    on_progress: Callable[[float], None] | None = None,
    analyze: Analyze | None = None,
) -> FileReport:
    """Analyse a recording and store its sessions, each of which is committed as soon as it is found.

    Args:
        runner_id: Whose runs these are. With none, assignments decide.
        name: What errors call the file, if not its own name.
        warn_of_dates: Warn of sessions whose dates cannot be right. A report that is stored leaves that to
            whoever shows it, since a date may be corrected meanwhile.
        analyze: Analyses the recording somewhere else than in this process.
    """
    name = name or path.name
    recording, file_options, warnings = _open_dated(database, path, name, options, team_id)
    file_digest = _file_digest(path)
    fingerprint = file_fingerprint(path, options, str(recording.zone))
    with database.reading() as db:
        if known := _known_sessions(db, fingerprint, recording.sensor.id, caller, runner_id):
            runs = [_imported_run(session_view(row), IngestResult("duplicate", row)) for row in known]
            return FileReport(runs=runs, warnings=_warnings_about(db, caller, runs, warn_of_dates))
        clock_offset_s = _clock_offset_s(db, recording, file_digest, options, team_id)
    if clock_offset_s:  # The start is applied as this offset, so the reader must not call it unused.
        file_options = replace(file_options, start=None)
        recording = open_recording(path, file_options, name)
    stated = _FileReading.stated_in(options)
    if recording.has_own_dates and not clock_offset_s:
        stated.pop("start", None)
    runs, outcome = [], ReadOutcome()
    if analyze is None:
        found = analyze_here(recording, options, outcome, on_progress)
    else:
        found = analyze(partial(open_recording, path, file_options, name), options, outcome)
    for position, (session, samples) in enumerate(found):
        reading = _FileReading(file_digest, position, stated, clock_offset_s)
        worn = _with_stated_setup(session, options)
        with database.writing() as db:
            runs.append(_store(db, worn, samples, reading, runner_id, team_id, caller))
    session_ids = [run.session_id for run in runs if run.session_id]
    with database.writing() as db:
        _forget_file(db, file_digest)
        if runs and len(session_ids) == len(runs) and not outcome.is_damaged:
            _remember_file(db, fingerprint, session_ids)
        warnings += [*outcome.warnings, *_warnings_about(db, caller, runs, warn_of_dates)]
    return FileReport(runs=runs, warnings=[*warnings, *([] if runs else [NO_RUNNING])])


def analyze_here(
    recording: Recording,
    options: ImportOptions,
    outcome: ReadOutcome,
    on_progress: Callable[[float], None] | None = None,
) -> Analysis:
    """Analyse a recording in this process, and then fill in `outcome`."""
    yield from analyze_keeping_samples(
        recording, method=options.method, axes=options.axes, on_progress=on_progress
    )
    outcome.warnings, outcome.is_damaged = recording.warnings, recording.is_damaged


def _open_dated(
    database: Database, path: Path, name: str, options: ImportOptions, team_id: str | None
) -> tuple[Recording, FileOptions, list[str]]:
    """Open a recording, in the team's zone if it needs one. Also return the options used, and any warning."""
    file_options = options.for_reader()
    recording = open_recording(path, file_options, name)
    warnings = []
    if recording.zone is None and options.timezone is None:
        with database.reading() as db:
            team = db.get(TeamRow, team_id) if team_id else _last_team_to_hold(db, recording.sensor.id)
        if team is not None:
            file_options = replace(file_options, zone=parse_zone(team.timezone))
            recording = open_recording(path, file_options, name)
            warnings.append(f"no time zone was stated, so the team's was used ({team.timezone})")
    if recording.zone is None:
        raise FileOptionError(recording.undated_reason).in_file(name)
    return recording, file_options, warnings


def _clock_offset_s(
    db: Db, recording: Recording, file_digest: str, options: ImportOptions, team_id: str | None
) -> float:
    """Return how far a given start moves a file's own dates.

    It overrules them only where they cannot be right, and elsewhere this is 0.
    """
    start = options.for_reader().start
    if start is None or recording.start is None or not recording.has_own_dates:
        return 0.0
    if not (date_warning(recording.start) or _was_misdated(db, file_digest)):
        return 0.0
    team = db.get(TeamRow, team_id) if team_id else _last_team_to_hold(db, recording.sensor.id)
    zone = parse_zone(options.timezone) if options.timezone else team.zone if team else recording.zone
    return round((start.replace(tzinfo=start.tzinfo or zone) - recording.start).total_seconds(), 3)


def _last_team_to_hold(db: Db, sensor: str) -> TeamRow | None:
    query = select(TeamRow).join(RunnerRow).join(AssignmentRow).where(AssignmentRow.sensor == sensor)
    return db.scalar(query.order_by(AssignmentRow.since.desc()).limit(1))


def _with_stated_setup(session: Session, options: ImportOptions) -> Session:
    stated = options.model_dump(include={"placement", "surface"}, exclude_none=True)
    summary = session.summary.model_copy(update={"setup": session.summary.setup.model_copy(update=stated)})
    return Session(summary=summary, series=session.series)


def _store(
    db: Db,
    session: Session,
    samples: bytes,
    reading: _FileReading,
    runner_id: str | None,
    team_id: str | None,
    caller: Caller,
) -> ImportedRun:
    if runner_id is not None:
        caller.get(db, RunnerRow, runner_id)
    corrected = _correct_earlier_reading(db, caller, runner_id, session, reading)
    if corrected is not None and corrected.row is not None and runner_id and not corrected.row.runner_id:
        correct_session(db, caller, corrected.row, {"runner_id": runner_id})
    result = corrected or ingest_session(
        db,
        session,
        runner_id=runner_id,
        caller=caller,
        team_id=team_id,
        clock_offset_s=reading.clock_offset_s,
    )
    row = result.row
    if row is None:
        return _imported_run(session.summary, result)
    if corrected is None or corrected.outcome != "duplicate":
        keep_samples(db, row, session.summary, samples)
        if (row.sensor, row.running_s) == (session.summary.sensor, session.summary.running_s):
            reading.note_on(row)
    return _imported_run(session_view(row) if corrected or row.clock_offset_s else session.summary, result)


def _warnings_about(db: Db, caller: Caller, runs: list[ImportedRun], warn_of_dates: bool) -> list[str]:
    rows = [row for run in runs if (row := db.get(SessionRow, run.session_id or ""))]
    warnings = [misdated_warning()] if warn_of_dates and any(row.date_warning for row in rows) else []
    if any(
        caller.sees(db, SessionRow, other.id) and other.setup == row.setup
        for row in rows
        if row.date_warning is None
        for other in overlapping_sessions(db, row)
    ):
        warnings.append(
            "another run, with different samples, is stored for the same time. Both are kept, but only the "
            "longer joins the baseline; correct the date or the runner of the one that is wrong"
        )
    for row in rows:
        copies = caller.select(SessionRow).filter_by(file_digest=row.file_digest or "", rms_g=row.rms_g)
        if db.scalar(copies.where(SessionRow.runner_id != row.runner_id).limit(1)):
            return [
                *warnings,
                "this recording is also stored for another runner; delete the session that is wrong",
            ]
    return warnings


def _imported_run(summary: SessionSummary, result: IngestResult) -> ImportedRun:
    row = result.row
    return ImportedRun(
        outcome=result.outcome,
        sensor=summary.sensor,
        started_at=summary.started_at,
        running_s=summary.running_s,
        control_entropy=summary.control_entropy,
        session_id=row.id if row else None,
        runner_id=row.runner_id if row else None,
        status=row.status if row else None,
        reason=row.reason if row else NOT_STORED_BECAUSE[result.outcome],
        moved_from=result.moved_from,
    )


def _file_digest(path: Path) -> str:
    """Hash a file's size and both its ends.

    That is enough, since a .gt3x ends with checksums of all of it, and a CSV's ends date its rows.
    """
    with path.open("rb") as file:
        digest = hashlib.sha256(file.read(_END_BYTES))
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _END_BYTES, 0))
        digest.update(file.read())
    digest.update(str(size).encode())
    return digest.hexdigest()


def file_fingerprint(path: Path, *settings: object) -> str:
    """Hash a file, and all else that its sessions depend on."""
    of_settings = hashlib.sha256(repr((version("stridewatch"), settings)).encode()).hexdigest()
    return f"{_file_digest(path)}-{of_settings}"


def _remember_file(db: Db, fingerprint: str, session_ids: list[str]) -> None:
    db.merge(SeenFileRow(fingerprint=fingerprint, session_ids=session_ids))


def _forget_file(db: Db, file_digest: str) -> None:
    """Forget a file's earlier readings, so that going back to one of them corrects its sessions too."""
    db.execute(delete(SeenFileRow).where(SeenFileRow.fingerprint.startswith(file_digest)))


def _known_sessions(
    db: Db, fingerprint: str, sensor: str, caller: Caller, runner_id: str | None
) -> list[SessionRow] | None:
    """Return the sessions that a file gave before.

    None if it is new, or if any of them has since gone or is another sensor's or runner's.
    """
    seen = db.get(SeenFileRow, fingerprint)
    if seen is None:
        return None
    query = caller.select(SessionRow).filter_by(sensor=sensor).where(SessionRow.id.in_(seen.session_ids))
    if runner_id is not None:
        query = query.filter_by(runner_id=runner_id)
    rows = {row.id: row for row in db.scalars(query)}
    return [rows[each] for each in seen.session_ids] if rows.keys() == set(seen.session_ids) else None


def _correct_earlier_reading(
    db: Db, caller: Caller, runner_id: str | None, session: Session, reading: _FileReading
) -> IngestResult | None:
    """Correct the session that this file gave before with other options.

    Returns None if the file has not given it before, or gives it just as it did then.
    """
    arriving = new_session_row(session)
    row = _earlier_session(db, caller, runner_id, arriving, reading)
    if row is None:
        return None
    if reading.corrects(row, _WEARING):
        correct_session(
            db, caller, row, {it: str(reading.options[it]) for it in _WEARING if it in reading.options}
        )
    is_read_otherwise = not _is_at_same_time(row, arriving)
    is_moved = is_read_otherwise or reading.clock_offset_s not in (0, row.clock_offset_s)
    if not is_moved and not reading.corrects(row, _MEASURING):
        return None
    # With no option of its own, a file follows the team's zone, which may be what was corrected.
    follows_team = is_read_otherwise and row.file_digest is not None and "timezone" not in _options_of(row)
    has_same_options = all(reading.options.get(it) == _options_of(row).get(it) for it in _DATING + _MEASURING)
    if not (reading.corrects(row, _DATING + _MEASURING) or (follows_team and has_same_options)):
        return IngestResult("duplicate", row)
    former_start, offset_s = (
        row.started_at,
        reading.clock_offset_s or (0.0 if is_moved else row.clock_offset_s),
    )
    arriving = new_session_row(session.shifted(offset_s))
    arriving.clock_offset_s, arriving.follows_assignments = offset_s, row.follows_assignments
    arriving.file_reading = row.file_reading
    replace_sessions(db, [row], arriving)
    if row.started_at == former_start:
        rescore(db, row)
        return IngestResult("replaced", row)
    settle_at_new_date(db, caller, row)
    return IngestResult("replaced", row, moved_from=former_start)


def _earlier_session(
    db: Db, caller: Caller, runner_id: str | None, arriving: SessionRow, reading: _FileReading
) -> SessionRow | None:
    visible = caller.select(SessionRow)
    rows = list(db.scalars(visible.filter_by(file_digest=reading.file_digest)))
    # The same samples may have come in another download, in a file saved anew, or to release 0.1.0.
    alike = db.scalars(visible.filter_by(sensor=arriving.sensor, running_s=arriving.running_s))
    rows += [row for row in alike if reading.corrects(row, _DATING)]
    rows = [
        row for row in rows if runner_id is None or row.runner_id in (None, runner_id) or _was_given_away(row)
    ]
    rows = [row for row in rows if not _is_another_session_of_this_reading(row, reading)]
    same = [row for row in rows if row.series is not None and _has_same_measures(row, arriving)]
    remeasured = [
        row
        for row in rows
        if row.file_digest == reading.file_digest
        and (row.file_reading or {})["position"] == reading.position
        and any(reading.options.get(it) != _options_of(row).get(it) for it in _MEASURING)
    ]
    return max(same or remeasured, key=lambda row: _is_at_same_time(row, arriving), default=None)


def _is_another_session_of_this_reading(row: SessionRow, reading: _FileReading) -> bool:
    """Whether it lies elsewhere in the same file, read the same way. Equal samples then make no copy."""
    return (
        row.file_digest == reading.file_digest
        and (row.file_reading or {})["position"] != reading.position
        and not reading.corrects(row, _DATING + _MEASURING)
    )


def _was_misdated(db: Db, file_digest: str) -> bool:
    """Whether the file's clock has been found wrong, although its first sample's date may be believable."""
    rows = db.scalars(select(SessionRow).filter_by(file_digest=file_digest))
    return any(row.date_warning or "start" in _options_of(row) for row in rows)


def _was_given_away(row: SessionRow) -> bool:
    return any("runner_id" in event["changed"] for event in row.history)


def _options_of(row: SessionRow) -> dict[str, object]:
    return dict((row.file_reading or {}).get("options", {}))


def _has_same_measures(row: SessionRow, arriving: SessionRow) -> bool:
    return isclose(row.running_s, arriving.running_s, abs_tol=0.01) and isclose(
        row.rms_g or 0, arriving.rms_g or 0, rel_tol=1e-7
    )


def _is_at_same_time(row: SessionRow, arriving: SessionRow) -> bool:
    """Whether the file dates both alike, whatever a person has made of the date since."""
    return abs((row.started_at - arriving.started_at).total_seconds() - row.clock_offset_s) < 0.01
