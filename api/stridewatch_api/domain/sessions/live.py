"""Each sensor's latest frames, packed small, so that a page that is opened late can show the run so far."""

import logging
import math
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from operator import attrgetter
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, TypeAdapter

from stridewatch_api.clock import now
from stridewatch_core import SIGNALS, Activity, series_columns, series_measures
from stridewatch_core.records import Frame, Series

MAX_FRAMES = 2 * 3600
FORGET_AFTER_S = 600.0

ACTIVITIES: tuple[Activity, ...] = get_args(Activity)
_COLUMNS = tuple(series_columns())
_VALUES_OF = attrgetter(
    *(
        path
        for name, measure in series_measures().items()
        for path in ([f"{name}.{signal}" for signal in SIGNALS] if measure.by_axis else [name])
    )
)
# Those of a file that does not name its columns, as 0.1.0 saved it.
_FIRST_COLUMNS = (
    *("control_entropy", "control_entropy_vt", "control_entropy_ml", "control_entropy_ap"),
    *("rms_g", "rms_g_vt", "rms_g_ml", "rms_g_ap"),
    *("cadence_spm", "battery_pct", "heart_rate_bpm", "speed_kmh", "incline_pct"),
)


def _layout(columns: Sequence[str]) -> np.dtype[np.void]:
    return np.dtype(
        [("t", "<f8"), ("activity", "u1"), ("lost_samples", "<i8"), *((name, "<f4") for name in columns)]
    )


_PACKING = struct.Struct(f"<dBq{len(_COLUMNS)}f")
_PACKED = _layout(_COLUMNS)
_DECIMALS = 4
# Running shows in the frames well within this time of its beginning.
_RECOGNITION_S = 30.0

Frames = NDArray[Any]

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _SensorFrames:
    """One sensor's packed frames. `heard_s` is this server's own clock when that of `last_t` came."""

    runner_id: str | None
    last_t: float
    heard_s: float
    packed: bytearray = field(default_factory=bytearray)


# A sensor's runner, `last_t`, `heard_s` and packed frames, and then the names of their columns.
_Saved = tuple[str | None, float, float, bytes, tuple[str, ...]] | tuple[str | None, float, float, bytes]
_SAVED = TypeAdapter(
    dict[str, _Saved],
    config=ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"),
)


class RecentRuns:
    """Each sensor's latest frames. They are written on the event loop, and read from any thread."""

    def __init__(self) -> None:
        self._runs: dict[str, _SensorFrames] = {}

    def add(self, frame: Frame, runner_id: str | None) -> None:
        packed = _pack(frame)
        run = self._runs.get(frame.sensor)
        goes_on = run and run.runner_id in (None, runner_id) and 0 <= frame.t - run.last_t < FORGET_AFTER_S
        if run is None or not goes_on:
            run = self._runs[frame.sensor] = _SensorFrames(runner_id, frame.t, time.time())
        run.runner_id, run.last_t, run.heard_s = runner_id, frame.t, time.time()
        run.packed += packed
        if len(run.packed) > MAX_FRAMES * _PACKING.size:
            del run.packed[: _PACKING.size]

    def sensors(self) -> list[str]:
        return sorted(self._runs)

    def frames(self, sensor: str, runner_id: str | None) -> Frames:
        """Copy a sensor's frames, oldest first. There are none if they are not `runner_id`'s."""
        run = self._runs.get(sensor)
        return np.frombuffer(
            bytes(run.packed) if run and run.runner_id in (None, runner_id) else b"", _PACKED
        )

    def clock_s(self, sensor: str) -> float:
        """The present on the clock of a sensor's frames, which need not agree with ours."""
        run = self._runs.get(sensor)
        return time.time() + (run.last_t - run.heard_s if run else 0.0)

    def running_since(self, sensor: str, max_pause_s: float) -> datetime | None:
        """When the run that the sensor is in began, by our clock, and a little to spare."""
        run = self._runs.get(sensor)
        frames = self.frames(sensor, run.runner_id if run else None)
        times_s = np.append(
            frames["t"][frames["activity"] == ACTIVITIES.index("running")], self.clock_s(sensor)
        )
        first = max(np.flatnonzero(np.diff(times_s) > max_pause_s), default=-1) + 1
        if first == len(times_s) - 1:
            return None
        ago_s = min(float(times_s[-1] - times_s[first]), MAX_FRAMES)
        return now() - timedelta(seconds=round(ago_s + _RECOGNITION_S))

    def heard_s(self, sensor: str) -> float | None:
        run = self._runs.get(sensor)
        return run.heard_s if run else None

    def forget_runner(self, runner_id: str) -> None:
        for sensor, run in list(self._runs.items()):
            if run.runner_id == runner_id:
                self._runs.pop(sensor, None)

    def forget_silent(self) -> None:
        oldest_s = time.time() - FORGET_AFTER_S
        self._runs = {sensor: run for sensor, run in list(self._runs.items()) if run.heard_s > oldest_s}

    def save(self, path: Path) -> None:
        """Save the frames for the next start, since a gateway's runs go on while the server restarts."""
        runs: dict[str, _Saved] = {
            name: (it.runner_id, it.last_t, it.heard_s, bytes(it.packed), _COLUMNS)
            for name, it in self._runs.items()
        }
        if not runs:
            return
        try:
            path.touch(mode=0o600)
            path.write_bytes(_SAVED.dump_json(runs))
        except OSError as error:
            log.warning("the live charts will start afresh; cannot write %s: %s", path, error.strerror)

    def load(self, path: Path) -> None:
        """Take up what `save` left, whichever measures were declared then, and remove the file."""
        try:
            saved = path.read_bytes()
            path.unlink()
            for sensor, (runner_id, last_t, heard_s, packed, *named) in _SAVED.validate_json(saved).items():
                repacked = _repack(packed, named[0] if named else _FIRST_COLUMNS)
                self._runs[sensor] = _SensorFrames(runner_id, last_t, heard_s, repacked)
        except (OSError, ValueError):
            pass
        self.forget_silent()


def frames_to_series(frames: Frames) -> Series:
    columns = {
        "t": frames["t"].tolist(),
        "activity": [ACTIVITIES[code] for code in frames["activity"].tolist()],
        "lost_samples": frames["lost_samples"].tolist(),
    }
    for name in _COLUMNS:
        values = frames[name].astype(np.float64).round(_DECIMALS)
        columns[name] = [None if math.isnan(value) else value for value in values.tolist()]
    return Series.model_validate(columns)


def _repack(packed: bytes, columns: Sequence[str]) -> bytearray:
    """Pack frames that were saved with other columns. One that they lack is NaN."""
    saved = np.frombuffer(packed, _layout(columns))
    frames = np.empty(len(saved), _PACKED)
    for name in ("t", "activity", "lost_samples"):
        frames[name] = saved[name]
    for name in _COLUMNS:
        frames[name] = saved[name] if name in columns else np.nan
    return bytearray(frames.tobytes())


def _pack(frame: Frame) -> bytes:
    known = [math.nan if value is None else value for value in _VALUES_OF(frame)]
    try:
        return _PACKING.pack(frame.t, ACTIVITIES.index(frame.activity), frame.lost_samples, *known)
    except (OverflowError, struct.error):
        raise ValueError("a frame holds a number that no sensor could give") from None
