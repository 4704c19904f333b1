"""A test as the routes show it: its stages, its results, and how those stand against earlier tests."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from datetime import timedelta
from typing import Any, Literal

from pydantic import BaseModel
from sqlalchemy import select

from stridewatch_api.db import Db, RunnerRow, SessionRow, StagesFrom, TreadmillTestRow, recorded_for
from stridewatch_api.domain.sessions import RecentRuns, frames_to_series, series_json
from stridewatch_core import BODY_AXES, axis_measures, bout_measures
from stridewatch_core.records import Series, Timestamp
from stridewatch_core.treadmill import (
    Press,
    Protocol,
    Stage,
    StageComparison,
    TreadmillResult,
    analyze_stages,
    compare_with_earlier,
)
from stridewatch_core.treadmill import stages as staging

MAX_EARLIER_TESTS = 10


class Marker(BaseModel):
    t: float
    label: str


class TreadmillTest(BaseModel):
    """A treadmill test with its stages, markers and results.

    `start_s`, `end_s` and the times of stages and markers are on the clock of the frames' `t`.

    `result` is provisional until the test has stopped and has a `session_id`. `comparison` comes then too.
    """

    id: str
    sensor: str
    runner_id: str
    session_id: str | None
    state: Literal["running", "stopped"]
    protocol: Protocol
    stages_from: StagesFrom
    started_at: Timestamp
    stopped_at: Timestamp | None
    start_s: float
    end_s: float | None
    stages: list[Stage]
    markers: list[Marker]
    result: TreadmillResult | None = None
    comparison: list[StageComparison] = []


def treadmill_test_view(db: Db, test: TreadmillTestRow, runs: RecentRuns) -> TreadmillTest:
    series = _series_so_far(db, test, runs)
    shown = _without_results(test, series, runs)
    if series.t:
        shown.result = analyze_stages(series, shown.stages)
        shown.comparison = compare_with_earlier(shown.result, _earlier_results(db, test))
    return shown


def treadmill_test_outline(db: Db, test: TreadmillTestRow, runs: RecentRuns) -> TreadmillTest:
    return _without_results(test, _series_so_far(db, test, runs), runs)


def _without_results(test: TreadmillTestRow, series: Series, runs: RecentRuns) -> TreadmillTest:
    is_running = test.stopped_at is None
    worked_out = {
        "state": "running" if is_running else "stopped",
        "stages": _stages(test, series, now_s=runs.clock_s(test.sensor) if is_running else None),
    }
    stored = {name: getattr(test, name) for name in TreadmillTest.model_fields if hasattr(test, name)}
    return TreadmillTest.model_validate(stored | worked_out)


def _stages(test: TreadmillTestRow, series: Series, now_s: float | None) -> list[Stage]:
    protocol = Protocol.model_validate(test.protocol)
    end_s = now_s or (series.t[-1] if series.t else test.end_s or test.start_s)
    if test.stages_from == "button":
        presses = [Press.model_validate(press) for press in test.presses]
        return staging.stages_from_presses(presses, protocol, test.start_s, end_s)
    if test.stages_from == "timer" or not any(series.speed_kmh):
        return staging.stages_from_timer(protocol, test.start_s, end_s)
    return staging.stages_from_speed(series.t, series.speed_kmh, is_under_way=now_s is not None)


def _series_so_far(db: Db, test: TreadmillTestRow, runs: RecentRuns | None = None) -> Series:
    """Join what is stored of the test and the live frames that are not stored yet."""
    query = select(SessionRow).where(recorded_for(test.id, test.sensor)).order_by(SessionRow.started_at)
    sessions = [session for session in db.scalars(query) if session.runner_id in (None, test.runner_id)]
    parts = [Series.model_validate_json(series_json(session)) for session in sessions]
    if runs is not None and (test.stopped_at is None or not parts):
        frames = runs.frames(test.sensor, test.runner_id)
        parts.append(frames_to_series(frames[frames["t"] > test.start_s]))

    columns: dict[str, list[Any]] = {name: [] for name in Series.model_fields}
    for part in parts:
        first = bisect_right(part.t, columns["t"][-1] if columns["t"] else test.start_s)
        stop = bisect_right(part.t, test.end_s or math.inf)
        for name, column in part:
            columns[name] += column[first:stop]
    return Series.model_validate(columns)


def _earlier_results(db: Db, test: TreadmillTestRow) -> list[TreadmillResult]:
    """Give the results of the same runner's earlier tests in the same setup."""
    if test.session_id is None:
        return []
    setup = db.get_one(SessionRow, test.session_id).setup
    query = select(TreadmillTestRow).filter_by(runner_id=test.runner_id)
    query = query.where(TreadmillTestRow.started_at < test.started_at)
    alike = [
        other
        for other in db.scalars(query.order_by(TreadmillTestRow.started_at)).all()
        if other.session_id is not None and db.get_one(SessionRow, other.session_id).setup == setup
    ]
    results = []
    for other in alike[-MAX_EARLIER_TESTS:]:
        series = _series_so_far(db, other)
        results.append(analyze_stages(series, _stages(other, series, now_s=None)))
    return results


_FIRST_STAGE_COLUMNS = (
    *("test_id", "session_id", "runner_id", "runner", "stage", "started_at", "duration_s"),
    *("speed_kmh", "incline_pct", "activity", "windows", "control_entropy", "rms_g"),
    *(f"{measure}_{axis}" for measure in ("control_entropy", "rms_g") for axis in BODY_AXES),
    *("cadence_spm", "heart_rate_bpm"),
)
STAGE_COLUMNS = tuple(
    dict.fromkeys([*_FIRST_STAGE_COLUMNS, *(name for it in bout_measures().values() for name in it.columns)])
)


def stage_records(test: TreadmillTest, runner: RunnerRow) -> Iterator[dict[str, object]]:
    """Give a record of at least `STAGE_COLUMNS` for each stage. Times are in the team's zone."""
    whose = {"test_id": test.id, "session_id": test.session_id, "runner_id": test.runner_id}
    for number, stage in enumerate(test.result.stages if test.result else (), 1):
        record = dict(stage) | whose | {"runner": runner.name, "stage": number}
        started_at = test.started_at + timedelta(seconds=stage.start_s - test.start_s)
        record["started_at"] = started_at.astimezone(runner.team.zone).isoformat(timespec="seconds")
        record["duration_s"] = round(stage.end_s - stage.start_s, 3)
        for measure in axis_measures():
            by_signal = getattr(stage, measure)
            record[measure] = by_signal.resultant
            record |= {f"{measure}_{axis}": getattr(by_signal, axis) for axis in BODY_AXES}
        yield record
