"""A file that is sent again with corrected options moves its sessions, and adds none."""

from dataclasses import dataclass
from math import isclose

from sqlalchemy import select

from stridewatch_api.db import Db, SessionRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import new_session_row, replace_sessions
from stridewatch_api.services.corrections import correct_session, settle_at_new_date
from stridewatch_api.services.imports.options import ImportOptions
from stridewatch_api.services.ingest import IngestResult
from stridewatch_core.records import Session

_DATING = ("start", "timezone", "date_order")
_MEASURING = ("rate", "units", "axes")
_WEARING = ("placement", "surface")


@dataclass(frozen=True, slots=True)
class Reading:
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
        """Leaving an option out undoes nothing, or a folder's weekly import would undo each correction."""
        return any(self.options.get(name) not in (None, _options_of(row).get(name)) for name in names)


def correct_earlier_reading(
    db: Db, caller: Caller, runner_id: str | None, session: Session, reading: Reading
) -> IngestResult | None:
    """None if this file has not given the session before, or gives it just as it did then."""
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
    db: Db, caller: Caller, runner_id: str | None, arriving: SessionRow, reading: Reading
) -> SessionRow | None:
    visible = caller.select(SessionRow)
    rows = list(db.scalars(visible.filter_by(file_digest=reading.file_digest)))
    # The same samples may have come in another download, in a file saved anew, or to release 0.1.0.
    alike = db.scalars(visible.filter_by(sensor=arriving.sensor, running_s=arriving.running_s))
    rows += [row for row in alike if reading.corrects(row, _DATING)]
    rows = [
        row for row in rows if runner_id is None or row.runner_id in (None, runner_id) or _was_given_away(row)
    ]
    same = [row for row in rows if row.series is not None and _has_same_measures(row, arriving)]
    remeasured = [
        row
        for row in rows
        if row.file_digest == reading.file_digest
        and (row.file_reading or {})["position"] == reading.position
        and any(reading.options.get(it) != _options_of(row).get(it) for it in _MEASURING)
    ]
    return max(same or remeasured, key=lambda row: _is_at_same_time(row, arriving), default=None)


def was_misdated(db: Db, file_digest: str) -> bool:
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
    """By the file, whatever a person has made of its date since."""
    return abs((row.started_at - arriving.started_at).total_seconds() - row.clock_offset_s) < 0.01
