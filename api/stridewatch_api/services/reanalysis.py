"""Measures stored sessions afresh. Ids, runners, setups, notes and flags stay; statuses follow."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Literal

from sqlalchemy import select

from stridewatch_api.db import Database, Db, FlagRow, RunnerRow, SessionRow
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import (
    copy_measures,
    kept_samples,
    new_session_row,
    record_change,
    session_of,
)
from stridewatch_core import InputError
from stridewatch_core.records import Session, SessionSummary
from stridewatch_drivers import analyze_capture
from stridewatch_drivers.formats import CAPTURE_SUFFIX, CaptureReader

_ROUNDING_S = 0.001
ReanalysisOutcome = Literal["changed", "unchanged", "no_samples", "left"]
# A corrected analyzer may move the ends of a bout a little. A larger difference is not the same running.
_MAX_RUNNING_CHANGE = 0.05


class CaptureIndex:
    """Finds the capture in some folders that a session was measured from.

    `unreadable` says why each file that was passed over was.
    """

    def __init__(self, folders: Iterable[Path]) -> None:
        self.unreadable: list[str] = []
        self._starts_s: defaultdict[str, dict[Path, float]] = defaultdict(dict)
        for path in sorted({path for folder in folders for path in folder.rglob(f"*{CAPTURE_SUFFIX}")}):
            try:
                reader = CaptureReader(path)
                if first := next(reader.entries(), None):
                    self._starts_s[reader.header.sensor.id][path] = first.block.start_s
            except (InputError, OSError) as error:
                self.unreadable.append(f"{path}: {error}")

    def capture_at(self, sensor: str, moment: datetime) -> Path | None:
        """Return the sensor's last capture to have begun by then. It may have ended by then too."""
        latest_s = moment.timestamp() + _ROUNDING_S
        begun = [(start_s, path) for path, start_s in self._starts_s[sensor].items() if start_s <= latest_s]
        return max(begun)[1] if begun else None


@dataclass(frozen=True, slots=True)
class ReanalysisResult:
    """What became of one session.

    `reason` says why it was `left` as it is, and `method` is the one that it has afterwards.
    """

    session_id: str
    outcome: ReanalysisOutcome
    method: str
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class _Revision:
    """A session's new measures, which are yet to be stored.

    The two times tell whether the run has been replaced or re-dated since its samples were read.
    """

    session_id: str
    stored_at: datetime
    clock_offset_s: float
    measured: SessionRow


class Reanalysis:
    """Measures stored sessions afresh: by `method`, or else each by the present version of its own."""

    def __init__(self, database: Database, captures: CaptureIndex, method: str | None) -> None:
        self._database = database
        self._captures = captures
        self._method = method
        self._analyze_file = lru_cache(maxsize=1)(analyze_capture)

    def run(
        self, *, team_id: str | None, runner_id: str | None, on_progress: Callable[[float], None]
    ) -> Iterator[ReanalysisResult]:
        """Measure the sessions of a team or a runner, or all, and yield what became of each.

        Each runner is one transaction, so no baseline is ever scored, or flagged, half converted.
        """
        wanted = self._wanted(team_id, runner_id)
        for _, numbered in groupby(enumerate(wanted, 1), key=lambda each: each[1][0]):
            revisions = []
            for number, (_, session_id) in numbered:
                match self._measure(session_id):
                    case _Revision() as revision:
                        revisions.append(revision)
                    case ReanalysisResult() as result:
                        yield result
                on_progress(number / len(wanted))
            if revisions:
                with self._database.writing() as db:
                    results = _apply(db, revisions)
                yield from results

    def _wanted(self, team_id: str | None, runner_id: str | None) -> list[tuple[str | None, str]]:
        query = select(SessionRow.runner_id, SessionRow.id)
        if team_id is not None:
            query = query.join(RunnerRow).where(RunnerRow.team_id == team_id)
        if runner_id is not None:
            query = query.where(SessionRow.runner_id == runner_id)
        with self._database.reading() as db:
            return list(db.execute(query.order_by(SessionRow.runner_id, SessionRow.started_at)))

    def _measure(self, session_id: str) -> _Revision | ReanalysisResult | None:
        with self._database.reading() as db:
            row, samples = db.get(SessionRow, session_id), kept_samples(db, session_id)
            if row is None:
                return None
            stored = session_of(row)
        try:
            near = (_on_its_date(it, row, stored) for it in self._sessions_near(row, samples))
            found = [it for it in near if _overlaps(it.summary, row)]
            if not found and samples is None:
                return ReanalysisResult(row.id, "no_samples", row.method)
            measured = new_session_row(_as_stored(_same_running(found, row), stored))
        except (InputError, OSError) as error:
            return ReanalysisResult(row.id, "left", row.method, str(error))
        if SessionSummary.model_validate(measured.summary) == SessionSummary.model_validate(row.summary):
            return ReanalysisResult(row.id, "unchanged", row.method)
        return _Revision(row.id, row.stored_at, row.clock_offset_s, measured)

    def _sessions_near(self, row: SessionRow, samples: bytes | None) -> list[Session]:
        method = self._method or row.method
        if samples is not None:
            return analyze_capture(samples, method)
        path = self._captures.capture_at(row.sensor, row.started_at - timedelta(seconds=row.clock_offset_s))
        return self._analyze_file(path, method) if path else []


def _on_its_date(session: Session, row: SessionRow, stored: Session) -> Session:
    """Move a session to its corrected date, since samples bear the times of the sensor's clock."""
    zone = stored.summary.started_at.tzinfo if stored.summary.started_at else None
    return session.shifted(row.clock_offset_s, zone) if row.clock_offset_s else session


def _overlaps(summary: SessionSummary, row: SessionRow) -> bool:
    started_at, ended_at = summary.started_at, summary.ended_at
    return bool(started_at and ended_at and started_at < row.ended_at and ended_at > row.started_at)


def _same_running(found: Sequence[Session], row: SessionRow) -> Session:
    """Return the one session found, if it is the running that was stored.

    A capture can have holes, from damage or a full disk, where the stored session has none.
    """
    if len(found) != 1:
        raise InputError(f"its samples now give {len(found)} sessions")
    summary, stored = found[0].summary, SessionSummary.model_validate(row.summary)
    if abs(summary.running_s - stored.running_s) > _MAX_RUNNING_CHANGE * stored.running_s:
        raise InputError(
            f"its samples hold {summary.running_s:.0f} s of running, not {stored.running_s:.0f} s"
        )
    if summary.quality.lost_samples > stored.quality.lost_samples:
        raise InputError("some of its samples are missing or damaged")
    return found[0]


def _as_stored(session: Session, stored: Session) -> Session:
    """Add what the samples may not tell: the id, the test, how the sensor was worn, and the telemetry."""
    known = stored.summary
    setup = known.setup.model_copy(update={"method": session.summary.setup.method})
    summary = session.summary.model_copy(update={"id": known.id, "test_id": known.test_id, "setup": setup})
    return Session(summary=summary, series=session.series).with_telemetry_of(stored)


def _apply(db: Db, revisions: Sequence[_Revision]) -> list[ReanalysisResult]:
    rows, results = [], []
    for revision in revisions:
        if (row := db.get(SessionRow, revision.session_id)) is None:
            continue
        if (row.stored_at, row.clock_offset_s) != (revision.stored_at, revision.clock_offset_s):
            results.append(
                ReanalysisResult(row.id, "left", row.method, "it changed meanwhile; run this again")
            )
            continue
        _revise(db, row, revision.measured)
        rows.append(row)
        results.append(ReanalysisResult(row.id, "changed", row.method))
    rescore(db, *rows)
    return results


def _revise(db: Db, row: SessionRow, measured: SessionRow) -> None:
    copy_measures(row, measured)
    row.method = measured.method
    record_change(row, "reanalyze", {"method": row.method})
    # A flag finds its episode by its setup, so one that stayed behind would be opened a second time.
    for flag in db.scalars(select(FlagRow).filter_by(session_id=row.id)):
        flag.setup = flag.setup | {"method": row.method}
