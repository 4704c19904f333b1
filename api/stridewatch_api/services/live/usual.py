"""The range in which a live sensor's holder usually runs."""

import numpy as np
from pydantic import BaseModel

from stridewatch_api.db import AssignmentRow, Db, DigestRow, SensorRow
from stridewatch_api.domain.scoring import score_runner
from stridewatch_api.domain.sessions import Frames
from stridewatch_core.baseline import Band, Tracker
from stridewatch_core.records import SensorStatus, Setup

MAX_CACHED_RUNNERS = 2000
_RECENT_FRAMES = 30


class Usual(BaseModel):
    """Null until the runner has a baseline in this setup."""

    control_entropy: Band | None = None
    rms_g: Band | None = None


class BaselineRanges:
    """Scoring a season is too slow for every tile, so it is redone only when the digest changes."""

    def __init__(self) -> None:
        self._scored: dict[str, tuple[object, dict[Setup, tuple[Tracker, Tracker]]]] = {}

    def of(self, db: Db, held: AssignmentRow, running: Frames) -> Usual:
        """At the cadence of the latest of the `running` frames, or with none at the runner's usual one."""
        setup = _setup_of(db, held, has_speed=bool((running["speed_kmh"] > 0).any()))
        trackers = setup and self._trackers(db, held.runner_id).get(setup)
        if not trackers:
            return Usual()
        cadences_spm = running["cadence_spm"][running["cadence_spm"] > 0][-_RECENT_FRAMES:]
        cadence_spm = float(np.median(cadences_spm)) if len(cadences_spm) else None
        entropy, rms = trackers
        return Usual(control_entropy=entropy.band(cadence_spm), rms_g=rms.band(cadence_spm))

    def _trackers(self, db: Db, runner_id: str) -> dict[Setup, tuple[Tracker, Tracker]]:
        row = db.get(DigestRow, runner_id)
        if row is None:
            return {}
        digest, trackers = self._scored.get(runner_id, (None, {}))
        if digest != (row.digest, row.baselines):
            trackers = {
                history.setup: (history.tracker, history.rms) for history in score_runner(db, runner_id)
            }
            if len(self._scored) >= MAX_CACHED_RUNNERS:
                self._scored.clear()
            self._scored[runner_id] = ((row.digest, row.baselines), trackers)
        return trackers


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
