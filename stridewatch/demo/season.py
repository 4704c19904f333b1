"""The season's sessions, made by the simulator and the analyzer, and kept on disk for the next start."""

import gzip
import hashlib
import math
import multiprocessing
import shutil
import signal
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from threading import Timer

from stridewatch.demo import plan
from stridewatch.demo.plan import Outing, PastRun, compact_session
from stridewatch.terminal import COMPILING_HINT, STALL_AFTER_S, err, progress_bars
from stridewatch_api import now
from stridewatch_api.db import AssignmentRow, Db, InjuryRow, PainReportRow, RunnerRow, TeamRow, new_id
from stridewatch_api.domain.access import SERVER
from stridewatch_api.domain.roster import assign_sensor
from stridewatch_api.domain.scoring import rescore_team
from stridewatch_api.domain.sessions import new_session_row
from stridewatch_api.domain.treadmill import start_treadmill_test
from stridewatch_api.services import ingest_session
from stridewatch_api.services.imports import usable_cores
from stridewatch_core.records import Session
from stridewatch_core.treadmill import DEFAULT_PROTOCOL

_MOST_PROCESSES = 6
_LINES_OF_PROGRESS = 10
PLACEMENT = "lower back"
SPARE_SENSOR = "sim-spare"


class History:
    """Making one compiles or loads the kernels. A damaged or unwritable cache only costs time."""

    def __init__(self, cache_dir: Path) -> None:
        probe = compact_session(plan.PROBE)
        self._folder = cache_dir / _digest(probe.model_dump_json())
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for outdated in set(cache_dir.iterdir()) - {self._folder}:
                shutil.rmtree(outdated)

    def recall(self, outing: Outing) -> Session | None:
        try:
            return Session.model_validate_json(gzip.decompress(self._path(outing).read_bytes()))
        except (OSError, EOFError, zlib.error, ValueError):
            return None

    def make(self, outings: Sequence[Outing], cores: int) -> Iterator[Session]:
        """In order. Each is kept as it comes, so a start that is interrupted has not worked in vain."""
        # The workers inherit this, and so leave Ctrl-C to us.
        on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            pool = multiprocessing.get_context("spawn").Pool(min(cores, len(outings), _MOST_PROCESSES))
        finally:
            signal.signal(signal.SIGINT, on_interrupt)
        with pool:
            for outing, session in zip(outings, pool.imap(compact_session, outings), strict=True):
                with suppress(OSError):
                    self._path(outing).write_bytes(gzip.compress(session.model_dump_json().encode(), 1))
                yield session

    def _path(self, outing: Outing) -> Path:
        return self._folder / f"{_digest(repr(outing))}.json.gz"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def simulate_season(cache_dir: Path) -> list[tuple[plan.PastRun, Session]]:
    with _excusing(f"Loading the analysis. {COMPILING_HINT}"):
        history = History(cache_dir)
    runs = plan.past_runs()
    sessions = {run.outing: session for run in runs if (session := history.recall(run.outing))}
    if missing := [run.outing for run in runs if run.outing not in sessions]:
        made = _with_progress(history.make(missing, usable_cores()), len(missing))
        sessions.update(zip(missing, made, strict=True))
    return [(run, sessions[run.outing]) for run in runs]


@contextmanager
def _excusing(excuse: str) -> Iterator[None]:
    timer = Timer(STALL_AFTER_S, err.print, [excuse])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _with_progress(sessions: Iterator[Session], total: int) -> Iterator[Session]:
    err.print(f"Simulating and analysing {total} runs of the season. They are kept for the next start.")
    with progress_bars() as bars:
        for done, session in enumerate(bars.track(sessions, total, description="Runs"), 1):
            if bars.disable and done % math.ceil(total / _LINES_OF_PROGRESS) == 0:
                err.print(f"  {done} of {total}")
            yield session


@dataclass(frozen=True, slots=True)
class Roster:
    team_id: str
    runner_ids: dict[int, str]


def seed(db: Db, runs: Iterable[tuple[PastRun, Session]]) -> Roster:
    midnight = now().replace(hour=0, minute=0, second=0, microsecond=0)
    first_day = midnight - timedelta(weeks=plan.WEEKS)
    team = TeamRow(name=plan.TEAM, timezone="UTC", runs_per_week=plan.RUNS_PER_WEEK)
    runners = {number: RunnerRow(name=plan.name_of(number), team=team) for number in plan.RUNNERS}
    db.add_all(runners.values())
    db.flush()
    held = {number: lend(db, f"sim-{number:02}", runner, first_day) for number, runner in runners.items()}

    for run, session in runs:
        if run.runner is None:
            ingest_session(db, _dated(session, SPARE_SENSOR, midnight + run.start))
        else:
            _add_run(db, held[run.runner], session, midnight + run.start)
    # Once, where `ingest_session` would score the season again for each of its runs.
    rescore_team(db, team.id)

    roster = Roster(team.id, {number: runner.id for number, runner in runners.items()})
    _add_pain_and_injury(db, roster, midnight)
    return roster


def lend(db: Db, sensor: str, runner: RunnerRow, since: datetime) -> AssignmentRow:
    return assign_sensor(db, SERVER, sensor, runner, placement=PLACEMENT, surface="treadmill", since=since)


def _add_run(db: Db, held: AssignmentRow, session: Session, start: datetime) -> None:
    test_id = None
    if session.summary.test_id is not None:
        test = start_treadmill_test(db, held, DEFAULT_PROTOCOL, start.timestamp())
        test.started_at, test.stopped_at = start, start + timedelta(seconds=session.series.t[-1])
        test.end_s = test.stopped_at.timestamp()
        test.markers = [{"t": test.start_s + 790, "label": "Breathing hard"}]
        test_id = test.id
    row = new_session_row(_dated(session, held.sensor, start, test_id))
    row.runner_id, row.placement, row.follows_assignments = held.runner_id, held.placement, True
    db.add(row)


def _dated(session: Session, sensor: str, start: datetime, test_id: str | None = None) -> Session:
    """A session that began at Unix time 0, as if it had begun at `start`."""
    moved = session.shifted(start.timestamp(), start.tzinfo)
    summary = moved.summary.model_copy(update={"id": new_id(), "sensor": sensor, "test_id": test_id})
    return Session(summary=summary, series=moved.series)


def _add_pain_and_injury(db: Db, roster: Roster, midnight: datetime) -> None:
    today = midnight.date()
    for runner, days_ago, location, level, sought_treatment in plan.PAIN:
        db.add(
            PainReportRow(
                runner_id=roster.runner_ids[runner],
                date=today - timedelta(days_ago),
                location=location,
                level=level,
                sought_treatment=sought_treatment,
                by=plan.name_of(runner),
            )
        )
    location, diagnosis = plan.INJURY
    db.add(
        InjuryRow(
            runner_id=roster.runner_ids[plan.INJURED],
            date=today - timedelta(plan.INJURED_DAYS_AGO),
            location=location,
            diagnosis=diagnosis,
            by="Trainer",
        )
    )
