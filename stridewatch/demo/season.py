"""The demo's season so far: simulated and analysed once, cached on disk, and stored in a new database."""

import gzip
import hashlib
import math
import multiprocessing
import shutil
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from threading import Timer

from stridewatch.demo import plan
from stridewatch.demo.plan import Outing, PastRun, analyze_outing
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
from stridewatch_runtime import children_ignoring_ctrl_c

_MAX_PROCESSES = 6
_PROGRESS_LINES = 10
_PLACEMENT = "lower back"
_SPARE_SENSOR = "sim-spare"


@dataclass(frozen=True, slots=True)
class DemoTeam:
    team_id: str
    runner_ids: dict[int, str]


def simulate_season(cache_dir: Path) -> list[tuple[PastRun, Session]]:
    """Return each past run with its session, simulating those that are not in the cache."""
    with _notice_if_slow(f"Loading the analysis. {COMPILING_HINT}"):
        cache = _SessionCache(cache_dir)
    runs = plan.past_runs()
    sessions = {run.outing: session for run in runs if (session := cache.get(run.outing))}
    if missing := [run.outing for run in runs if run.outing not in sessions]:
        made = _with_progress(cache.fill(missing, usable_cores()), len(missing))
        sessions.update(zip(missing, made, strict=True))
    return [(run, sessions[run.outing]) for run in runs]


class _SessionCache:
    """The sessions of outings, kept on disk for the next start.

    Opening it compiles or loads the kernels. A damaged or unwritable cache only costs time.
    """

    def __init__(self, cache_dir: Path) -> None:
        probe = analyze_outing(plan.probe_outing())
        self._folder = cache_dir / _short_hash(probe.model_dump_json())
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for outdated in set(cache_dir.iterdir()) - {self._folder}:
                shutil.rmtree(outdated)

    def get(self, outing: Outing) -> Session | None:
        try:
            return Session.model_validate_json(gzip.decompress(self._path(outing).read_bytes()))
        except (OSError, EOFError, zlib.error, ValueError):
            return None

    def fill(self, outings: Sequence[Outing], cores: int) -> Iterator[Session]:
        """Yield the outings' sessions in order, saving each at once in case the start is interrupted."""
        with children_ignoring_ctrl_c():
            pool = multiprocessing.get_context("spawn").Pool(min(cores, len(outings), _MAX_PROCESSES))
        with pool:
            for outing, session in zip(outings, pool.imap(analyze_outing, outings), strict=True):
                with suppress(OSError):
                    self._path(outing).write_bytes(gzip.compress(session.model_dump_json().encode(), 1))
                yield session

    def _path(self, outing: Outing) -> Path:
        return self._folder / f"{_short_hash(repr(outing))}.json.gz"


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@contextmanager
def _notice_if_slow(notice: str) -> Iterator[None]:
    timer = Timer(STALL_AFTER_S, err.print, [notice])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _with_progress(sessions: Iterator[Session], total: int) -> Iterator[Session]:
    err.print(f"Simulating and analysing {total} runs of the season. They are kept for the next start.")
    with progress_bars() as bars:
        for done, session in enumerate(bars.track(sessions, total, description="Runs"), 1):
            if bars.disable and done % math.ceil(total / _PROGRESS_LINES) == 0:
                err.print(f"  {done} of {total}")
            yield session


def seed_database(db: Db, runs: Iterable[tuple[PastRun, Session]]) -> DemoTeam:
    """Store the team, its runs, its pain reports and its injury, dated back from today."""
    midnight = now().replace(hour=0, minute=0, second=0, microsecond=0)
    first_day = midnight - timedelta(weeks=plan.WEEKS)
    team = TeamRow(name=plan.TEAM, timezone="UTC", runs_per_week=plan.RUNS_PER_WEEK)
    runners = {number: RunnerRow(name=plan.runner_name(number), team=team) for number in plan.RUNNERS}
    db.add_all(runners.values())
    db.flush()
    assignments = {
        number: assign(db, f"sim-{number:02}", runner, first_day) for number, runner in runners.items()
    }

    for run, session in runs:
        if run.runner is None:
            ingest_session(db, _moved_to(session, _SPARE_SENSOR, midnight + run.start))
        else:
            _add_run(db, assignments[run.runner], session, midnight + run.start)
    # Once, where `ingest_session` would score the season again for each of its runs.
    rescore_team(db, team.id)

    demo_team = DemoTeam(team.id, {number: runner.id for number, runner in runners.items()})
    _add_pain_and_injury(db, demo_team, midnight)
    return demo_team


def assign(db: Db, sensor: str, runner: RunnerRow, since: datetime) -> AssignmentRow:
    return assign_sensor(db, SERVER, sensor, runner, placement=_PLACEMENT, surface="treadmill", since=since)


def _add_run(db: Db, assignment: AssignmentRow, session: Session, start: datetime) -> None:
    test_id = None
    if session.summary.test_id is not None:
        test = start_treadmill_test(db, assignment, DEFAULT_PROTOCOL, start.timestamp())
        test.started_at, test.stopped_at = start, start + timedelta(seconds=session.series.t[-1])
        test.end_s = test.stopped_at.timestamp()
        test.markers = [{"t": test.start_s + 790, "label": "Breathing hard"}]
        test_id = test.id
    row = new_session_row(_moved_to(session, assignment.sensor, start, test_id))
    row.runner_id, row.placement, row.follows_assignments = assignment.runner_id, assignment.placement, True
    db.add(row)


def _moved_to(session: Session, sensor: str, start: datetime, test_id: str | None = None) -> Session:
    """Copy a session that began at Unix time 0, as if it had begun at `start` on this sensor."""
    moved = session.shifted(start.timestamp(), start.tzinfo)
    summary = moved.summary.model_copy(update={"id": new_id(), "sensor": sensor, "test_id": test_id})
    return Session(summary=summary, series=moved.series)


def _add_pain_and_injury(db: Db, team: DemoTeam, midnight: datetime) -> None:
    today = midnight.date()
    for runner, days_ago, location, level, sought_treatment in plan.PAIN:
        db.add(
            PainReportRow(
                runner_id=team.runner_ids[runner],
                date=today - timedelta(days_ago),
                location=location,
                level=level,
                sought_treatment=sought_treatment,
                by=plan.runner_name(runner),
            )
        )
    location, diagnosis = plan.INJURY
    db.add(
        InjuryRow(
            runner_id=team.runner_ids[plan.INJURED],
            date=today - timedelta(plan.INJURED_DAYS_AGO),
            location=location,
            diagnosis=diagnosis,
            by="Trainer",
        )
    )
