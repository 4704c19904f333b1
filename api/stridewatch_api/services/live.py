"""Live sensors: their frames on the way to browsers, their runs so far, and ending a session on request."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from anyio import to_thread
from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import joinedload

from stridewatch_api.clock import now
from stridewatch_api.db import (
    AssignmentRow,
    Database,
    Db,
    RunnerRow,
    RunnerSummaryRow,
    SensorRow,
    SessionRow,
    TreadmillTestRow,
)
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import Holder, assignment_at, in_force_at
from stridewatch_api.domain.scoring import score_runner
from stridewatch_api.domain.sessions import (
    ACTIVITIES,
    Frames,
    RecentRuns,
    StoredSession,
    frames_to_series,
    session_view,
)
from stridewatch_api.domain.treadmill import (
    TreadmillTest,
    notices_between,
    running_test,
    stop_treadmill_test,
    treadmill_test_outline,
)
from stridewatch_api.errors import ConflictError, ForbiddenError
from stridewatch_api.services.broker import BrokerConnection
from stridewatch_core import Measure, baseline_measures
from stridewatch_core.baseline import Band, BaselineTracker
from stridewatch_core.records import Command, Frame, Notice, SensorStatus, Series, Setup, with_measures
from stridewatch_runtime import wait_at_most

MAX_WAITING_FRAMES = 2000
MAX_CACHED_RUNNERS = 2000
TIDY_EVERY_S = 10.0
END_SESSION_TIMEOUT_S = 3.0

_POLL_EVERY_S = 0.05
_RECENT_FRAMES = 30
_LIVE_MEASURES = {name: measure for name, measure in baseline_measures().items() if measure.in_series}
_LATEST_S = datetime(3000, 1, 1, tzinfo=UTC).timestamp()


class LiveFrame(Frame):
    runner_id: str | None


class LiveNotice(Notice):
    runner_id: str | None


@dataclass(frozen=True, slots=True)
class LiveAccessFilter:
    """Says whose frames a caller may see. It is the rule of `Caller`, for data that no query fetches."""

    caller: Caller
    other_teams_sensors: frozenset[str] = frozenset()

    def includes(self, sensor: str, holder: Holder | None) -> bool:
        caller = self.caller
        if caller.role == "admin":
            return True
        if holder is None:
            return caller.role == "coach" and sensor not in self.other_teams_sensors
        return caller.team_id == holder.team_id and caller.runner_id in (None, holder.runner_id)


def live_access_filter(db: Db, caller: Caller) -> LiveAccessFilter:
    """Build a caller's filter. A coach also sees an unassigned sensor, unless another team has had it."""
    if caller.role != "coach":
        return LiveAccessFilter(caller)
    theirs = select(AssignmentRow.sensor).join(RunnerRow).where(RunnerRow.team_id != caller.team_id)
    with_their_runs = (
        select(SessionRow.sensor).filter_by(runner_id=None).where(SessionRow.team_id != caller.team_id)
    )
    return LiveAccessFilter(caller, frozenset(db.scalars(theirs.union(with_their_runs))))


@dataclass(eq=False, slots=True)
class LiveSubscriber:
    """One stream of server-sent events: what it asked for, and the events that wait for it."""

    access: LiveAccessFilter
    sensor: str | None = None
    team_id: str | None = None
    wants_notices: bool = False
    waiting: deque[bytes] = field(default_factory=lambda: deque(maxlen=MAX_WAITING_FRAMES))
    has_events: asyncio.Event = field(default_factory=asyncio.Event)

    def wants(self, sensor: str, holder: Holder | None) -> bool:
        team_id = holder.team_id if holder else None
        is_asked_for = self.sensor in (None, sensor) and self.team_id in (None, team_id)
        return is_asked_for and self.access.includes(sensor, holder)

    async def next_events(self, timeout_s: float) -> bytes:
        """Return all the events that are waiting, or nothing if none comes in time."""
        await wait_at_most(timeout_s, self.has_events)
        self.has_events.clear()
        events = b"".join(self.waiting)
        self.waiting.clear()
        return events


class LiveHub:
    """Hands each frame to the subscribers. A slow one loses its own oldest frames, and no one else's."""

    def __init__(self, data_dir: Path) -> None:
        self._saved_runs = data_dir / "live-runs.json"
        self.runs = RecentRuns()
        self.runs.load(self._saved_runs)
        self.usual = BaselineRanges()
        self.dropped_frames = 0
        self.is_closed = False
        self._subscribers: set[LiveSubscriber] = set()

    async def run(self) -> None:
        """Forget silent sensors until cancelled, and then save the runs for the next start."""
        try:
            while True:
                await asyncio.sleep(TIDY_EVERY_S)
                self.runs.forget_silent()
        finally:
            self.runs.save(self._saved_runs)

    @contextmanager
    def subscribed(self, subscriber: LiveSubscriber) -> Iterator[None]:
        self._subscribers.add(subscriber)
        try:
            yield
        finally:
            self._subscribers.remove(subscriber)

    def publish(self, frame: Frame, holder: Holder | None) -> None:
        runner_id = holder.runner_id if holder else None
        self.runs.add(frame, runner_id)
        if subscribers := [
            subscriber for subscriber in self._subscribers if subscriber.wants(frame.sensor, holder)
        ]:
            labelled = LiveFrame(**dict(frame), runner_id=runner_id)
            self._send(f"data: {labelled.model_dump_json()}\n\n", subscribers)

    def publish_notice(self, notice: Notice, holder: Holder | None) -> None:
        subscribers = [
            each for each in self._subscribers if each.wants_notices and each.wants(notice.sensor, holder)
        ]
        labelled = LiveNotice(**dict(notice), runner_id=holder.runner_id if holder else None)
        self._send(f"event: notice\ndata: {labelled.model_dump_json()}\n\n", subscribers)

    def close(self) -> None:
        """End every stream, which would otherwise hold up the server's shutdown."""
        self.is_closed = True
        for subscriber in self._subscribers:
            subscriber.has_events.set()

    def _send(self, event: str, subscribers: list[LiveSubscriber]) -> None:
        encoded = event.encode()
        for subscriber in subscribers:
            self.dropped_frames += len(subscriber.waiting) == subscriber.waiting.maxlen
            subscriber.waiting.append(encoded)
            subscriber.has_events.set()


@with_measures(_LIVE_MEASURES, Band | None)
class Usual(BaseModel):
    """The usual range of each measure, under its id. It is null until the runner has a baseline here."""

    control_entropy: Band | None = None
    rms_g: Band | None = None


class BaselineRanges:
    """Gives each runner's usual ranges.

    Scoring a season is too slow for every tile, so it is redone only when the cached runner summary changes.
    """

    def __init__(self) -> None:
        self._scored: dict[str, tuple[object, dict[Setup, list[BaselineTracker]]]] = {}

    def of(self, db: Db, held: AssignmentRow, running: Frames) -> Usual:
        """Return the ranges at the latest covariates in `running`, or else at the runner's usual ones."""
        setup = _setup_of(db, held, has_speed=bool((running["speed_kmh"] > 0).any()))
        trackers = setup and self._trackers(db, held.runner_id).get(setup)
        if not trackers:
            return Usual()
        covariates = {it.measure.id: it.measure for tracker in trackers for it in tracker.measure.covariates}
        latest = {name: _recent_median(measure, running) for name, measure in covariates.items()}
        return Usual(**{tracker.measure.id: tracker.band(latest) for tracker in trackers})

    def _trackers(self, db: Db, runner_id: str) -> dict[Setup, list[BaselineTracker]]:
        row = db.get(RunnerSummaryRow, runner_id)
        if row is None:
            return {}
        digest, trackers = self._scored.get(runner_id, (None, {}))
        if digest != (row.digest, row.baselines):
            trackers = {
                history.setup: [history.measures[name].tracker for name in _LIVE_MEASURES]
                for history in score_runner(db, runner_id)
            }
            if len(self._scored) >= MAX_CACHED_RUNNERS:
                self._scored.clear()
            self._scored[runner_id] = ((row.digest, row.baselines), trackers)
        return trackers


def _recent_median(measure: Measure, frames: Frames) -> float | None:
    if not measure.in_series:
        return None
    values = frames[measure.id]
    known = values[values > 0 if measure.log_scale else np.isfinite(values)][-_RECENT_FRAMES:]
    return float(np.median(known)) if len(known) else None


def _setup_of(db: Db, held: AssignmentRow, *, has_speed: bool) -> Setup | None:
    """Return the setup that the session will have once it is stored."""
    sensor = db.get(SensorRow, held.sensor)
    status = SensorStatus.model_validate(sensor.status) if sensor and sensor.status else None
    if status is None or status.rate_hz is None:
        return None
    return Setup(
        sensor_model=status.model,
        placement=held.placement,
        rate_hz=status.rate_hz,
        surface="treadmill" if has_speed else held.surface,
        source=status.source,
    )


class LiveRun(BaseModel):
    """A sensor's run so far.

    `usual` is the holder's range for the mean of a run; `test` is the one under way, without results.
    `silent_s` is how long ago the last frame reached this server, which the frames' own clock cannot tell.
    """

    sensor: str
    runner_id: str | None
    series: Series
    running_since_s: float | None
    silent_s: float | None
    notices: list[Notice]
    usual: Usual
    test: TreadmillTest | None


def live_runs(
    db: Db, caller: Caller, hub: LiveHub, sensors: Sequence[str], last_seconds: float | None
) -> list[LiveRun]:
    """Return the run so far of each of the `sensors` that the caller may watch."""
    access = live_access_filter(db, caller)
    in_force = select(AssignmentRow).where(in_force_at(now())).options(joinedload(AssignmentRow.runner))
    assignments = {row.sensor: row for row in db.scalars(in_force)}
    tests = {
        row.sensor: row for row in db.scalars(caller.select(TreadmillTestRow).filter_by(stopped_at=None))
    }
    shown = []
    for sensor in sensors:
        held = assignments.get(sensor)
        if access.includes(sensor, Holder(held.runner_id, held.runner.team_id) if held else None):
            shown.append(_live_run(db, hub, sensor, held, tests.get(sensor), last_seconds))
    return shown


def _live_run(
    db: Db,
    hub: LiveHub,
    sensor: str,
    held: AssignmentRow | None,
    test: TreadmillTestRow | None,
    last_seconds: float | None,
) -> LiveRun:
    runner_id = held.runner_id if held else None
    frames = _frames_of_this_run(db, sensor, held, hub.runs.frames(sensor, runner_id))
    running = frames[frames["activity"] == ACTIVITIES.index("running")]
    first_s, last_s = frames["t"][[0, -1]].tolist() if len(frames) else (0.0, 0.0)
    heard_s = hub.runs.heard_s(sensor)
    return LiveRun(
        sensor=sensor,
        runner_id=runner_id,
        series=frames_to_series(
            frames[frames["t"] > last_s - (math.inf if last_seconds is None else last_seconds)]
        ),
        running_since_s=running["t"][0] if len(running) else None,
        silent_s=None if heard_s is None else max(0.0, time.time() - heard_s),
        notices=notices_between(db, sensor, first_s, last_s),
        usual=hub.usual.of(db, held, running) if held else Usual(),
        test=test and treadmill_test_outline(db, test, hub.runs),
    )


def _frames_of_this_run(db: Db, sensor: str, held: AssignmentRow | None, frames: Frames) -> Frames:
    """Drop the frames that have since been stored as a session, or came before the holder had the sensor."""
    if not len(frames) or not 0 < frames["t"][-1] < _LATEST_S:
        return frames
    is_over = SessionRow.ended_at <= datetime.fromtimestamp(frames["t"][-1] + 1, UTC)
    stored_until = db.scalar(select(func.max(SessionRow.ended_at)).filter_by(sensor=sensor).where(is_over))
    edges = [moment.timestamp() for moment in (stored_until, held and held.since) if moment]
    return frames[frames["t"] > max(edges, default=0.0)]


async def end_session(
    database: Database, hub: LiveHub, broker: BrokerConnection, caller: Caller, sensor: str
) -> StoredSession | None:
    """Tell a sensor's gateway to end its session, and return that if it is stored within a few seconds."""
    # anyio's threads are those of requests. asyncio's must stay free for the background loops.
    gateway = broker.gateway_of(sensor)
    await to_thread.run_sync(_authorize, database, caller, sensor, gateway is not None)
    if gateway is None:
        raise ConflictError(f"no gateway that is online has {sensor}; check that its gateway is running")
    asked_at = now()
    await broker.send_command(gateway, Command(action="end-session", sensor=sensor))
    await to_thread.run_sync(_stop_any_test, database, hub, sensor)

    deadline_s = time.monotonic() + END_SESSION_TIMEOUT_S
    session = None
    while session is None and time.monotonic() < deadline_s:
        await asyncio.sleep(_POLL_EVERY_S)
        session = await to_thread.run_sync(_stored_since, database, caller, sensor, asked_at)
    return session


def _authorize(database: Database, caller: Caller, sensor: str, is_live: bool) -> None:
    with database.reading() as db:
        # Frames can come before the status that gives a sensor its row.
        if not is_live or db.scalar(select(SensorRow.id).filter_by(id=sensor)):
            caller.get(db, SensorRow, sensor)
        held = assignment_at(db, sensor, now())
        if held is not None and not caller.sees(db, AssignmentRow, held.id):
            raise ForbiddenError(f"another team holds {sensor} now")


def _stop_any_test(database: Database, hub: LiveHub, sensor: str) -> None:
    with database.writing() as db:
        if test := running_test(db, sensor):
            stop_treadmill_test(test, hub.runs)


def _stored_since(database: Database, caller: Caller, sensor: str, moment: datetime) -> StoredSession | None:
    query = caller.select(SessionRow).where(SessionRow.sensor == sensor, SessionRow.stored_at >= moment)
    with database.reading() as db:
        row = db.scalar(query.order_by(SessionRow.ended_at.desc()).limit(1))
        return session_view(row) if row else None
