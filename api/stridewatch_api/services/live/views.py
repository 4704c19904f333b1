"""The run so far, as the routes show it."""

import math
import time
from collections.abc import Sequence
from datetime import UTC, datetime

from pydantic import BaseModel
from sqlalchemy import func, select
from sqlalchemy.orm import joinedload

from stridewatch_api.clock import now
from stridewatch_api.db import AssignmentRow, Db, SessionRow, TreadmillTestRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import Holder, in_force_at
from stridewatch_api.domain.sessions import ACTIVITIES, Frames, frames_to_series
from stridewatch_api.domain.treadmill import TreadmillTest, notices_between, treadmill_test_outline
from stridewatch_api.services.live.hub import LiveHub
from stridewatch_api.services.live.sight import live_access_filter
from stridewatch_api.services.live.usual import Usual
from stridewatch_core.records import Notice, Series

_LATEST_S = datetime(3000, 1, 1, tzinfo=UTC).timestamp()


class LiveRun(BaseModel):
    """`usual` is the holder's range for the mean of a run; `test` is the one under way, without results.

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
    """Of those `sensors` that the caller may watch."""
    sight = live_access_filter(db, caller)
    in_force = select(AssignmentRow).where(in_force_at(now())).options(joinedload(AssignmentRow.runner))
    assignments = {row.sensor: row for row in db.scalars(in_force)}
    tests = {
        row.sensor: row for row in db.scalars(caller.select(TreadmillTestRow).filter_by(stopped_at=None))
    }
    shown = []
    for sensor in sensors:
        held = assignments.get(sensor)
        if sight.includes(sensor, Holder(held.runner_id, held.runner.team_id) if held else None):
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
    frames = _of_this_run(db, sensor, held, hub.runs.frames(sensor, runner_id))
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


def _of_this_run(db: Db, sensor: str, held: AssignmentRow | None, frames: Frames) -> Frames:
    """Without what has since been stored as a session, or came before the holder had the sensor."""
    if not len(frames) or not 0 < frames["t"][-1] < _LATEST_S:
        return frames
    is_over = SessionRow.ended_at <= datetime.fromtimestamp(frames["t"][-1] + 1, UTC)
    stored_until = db.scalar(select(func.max(SessionRow.ended_at)).filter_by(sensor=sensor).where(is_over))
    edges = [moment.timestamp() for moment in (stored_until, held and held.since) if moment]
    return frames[frames["t"] > max(edges, default=0.0)]
