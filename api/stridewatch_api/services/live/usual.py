"""The range in which a live sensor's holder usually runs."""

import numpy as np
from pydantic import BaseModel

from stridewatch_api.db import AssignmentRow, Db, DigestRow, SensorRow
from stridewatch_api.domain.scoring import score_runner
from stridewatch_api.domain.sessions import Frames
from stridewatch_core import Measure, baseline_measures, series_measures
from stridewatch_core.baseline import Band, BaselineTracker
from stridewatch_core.records import SensorStatus, Setup, with_fields

MAX_CACHED_RUNNERS = 2000
_RECENT_FRAMES = 30
_LIVE_MEASURES = [name for name in baseline_measures() if name in series_measures()]


@with_fields(_LIVE_MEASURES, Band | None)
class Usual(BaseModel):
    """The usual range of each measure, under its id. It is null until the runner has a baseline here."""

    control_entropy: Band | None = None
    rms_g: Band | None = None


class BaselineRanges:
    """Scoring a season is too slow for every tile, so it is redone only when the digest changes."""

    def __init__(self) -> None:
        self._scored: dict[str, tuple[object, dict[Setup, list[BaselineTracker]]]] = {}

    def of(self, db: Db, held: AssignmentRow, running: Frames) -> Usual:
        """The ranges at the covariates of the latest `running` frames, or else at the runner's usual ones."""
        setup = _setup_of(db, held, has_speed=bool((running["speed_kmh"] > 0).any()))
        trackers = setup and self._trackers(db, held.runner_id).get(setup)
        if not trackers:
            return Usual()
        covariates = {it.measure.id: it.measure for tracker in trackers for it in tracker.measure.covariates}
        latest = {name: _recent_median(measure, running) for name, measure in covariates.items()}
        return Usual(**{tracker.measure.id: tracker.band(latest) for tracker in trackers})

    def _trackers(self, db: Db, runner_id: str) -> dict[Setup, list[BaselineTracker]]:
        row = db.get(DigestRow, runner_id)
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
    """The setup that the session will have once it is stored."""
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
