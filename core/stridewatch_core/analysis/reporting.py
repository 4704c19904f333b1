"""Turns the analyzer's rows of numbers into frames and sessions, and says how far those can be trusted."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from stridewatch_core.analysis.arithmetic import (
    COLUMN,
    WINDOW_COLUMNS,
    Running,
    mean_of_known,
    measure_session,
)
from stridewatch_core.analysis.bouts import MeasuredBout
from stridewatch_core.analysis.detector import (
    ACTIVITIES,
    ACTIVITY,
    AT_EXTREMES,
    EXTREMES,
    GRAVITY,
    RUNNING,
    STEP_PEAKS,
)
from stridewatch_core.analysis.timeline import (
    BRIDGED_BEFORE,
    BRIDGED_BY_END,
    END_S,
    FIRST,
    LAST_S,
    LOST_BEFORE,
    LOST_BY_END,
    START_S,
    STOP,
)
from stridewatch_core.arrays import Floats
from stridewatch_core.measures import (
    BODY_AXES,
    SIGNALS,
    Activity,
    axis_measures,
    bout_measures,
    series_columns,
    series_measures,
)
from stridewatch_core.records import (
    Axes,
    AxisMeasures,
    Bout,
    Frame,
    Method,
    Quality,
    Series,
    Session,
    SessionSummary,
    Setup,
)
from stridewatch_core.samples import SensorInfo

MAX_LOST_SHARE = 0.05
MAX_CLIPPED_SHARE = 0.02
MAX_RATE_ERROR = 0.05
MAX_TURN_DEG = 40.0
GRAVITY_RANGE_G = (0.7, 1.3)
MIN_WINDOWS = 20
MIN_ENTROPY_RATE_HZ = 50.0

_MIN_RANGE_G = 2.0
_POSTURE_SECONDS = 20
_SESSION_NAMESPACE = uuid.UUID("6f1c1b0e-5a3d-4c58-9d0a-7b6e2f4a9c11")


def assess_quality(bouts: Sequence[MeasuredBout], sensor: SensorInfo, rate_hz: float) -> Quality:
    """Count what was lost or clipped during the running, and word any problem for the coach."""
    if not bouts:
        return Quality(loss_visible=sensor.loss_visible, windows=0, problems=["it holds no bout of running"])

    def growth(before: int, by_end: int) -> int:
        return int(sum(bout.seconds[-1, by_end] - bout.seconds[0, before] for bout in bouts))

    lost, bridged = growth(LOST_BEFORE, LOST_BY_END), growth(BRIDGED_BEFORE, BRIDGED_BY_END)
    received = growth(FIRST, STOP) - bridged
    seconds = np.concatenate([bout.seconds for bout in bouts])
    seconds = seconds[np.isfinite(seconds[:, GRAVITY])]
    gravity = seconds[:, GRAVITY : GRAVITY + 3]
    lost_share = lost / (lost + received)
    clipped_share = _clipped_samples(seconds, sensor.range_g) / received
    true_rate_hz = (lost + received) / sum(bout.end_s - bout.start_s for bout in bouts)
    gravity_g = float(np.median(np.linalg.norm(gravity, axis=1)))
    turned_deg = _largest_turn_deg(gravity)
    windows = sum(int(np.isfinite(bout.windows[:, COLUMN["control_entropy"]]).sum()) for bout in bouts)

    problems = []
    if lost_share > MAX_LOST_SHARE:
        problems.append(f"{lost_share:.0%} of the samples were lost; bring the receiver nearer")
    if clipped_share > MAX_CLIPPED_SHARE:
        problems.append(f"{clipped_share:.0%} of the samples were clipped; set the sensor to a wider range")
    if abs(true_rate_hz / rate_hz - 1) > MAX_RATE_ERROR:
        problems.append(f"the sensor ran at {true_rate_hz:.1f} Hz, not {rate_hz:g} Hz; check its settings")
    if not GRAVITY_RANGE_G[0] <= gravity_g <= GRAVITY_RANGE_G[1]:
        problems.append(f"gravity reads {gravity_g:.2f} g; check the units and the calibration")
    if turned_deg > MAX_TURN_DEG:
        problems.append(
            f"the sensor turned by {turned_deg:.0f} degrees during the run; fasten it more firmly"
        )
    if windows < MIN_WINDOWS:
        problems.append(f"only {windows} windows gave an entropy, as the rest held a gap or had no matches")
    return Quality(
        lost_samples=lost,
        bridged_samples=bridged,
        lost_share=lost_share,
        loss_visible=sensor.loss_visible,
        clipped_share=clipped_share,
        true_rate_hz=round(true_rate_hz, 4),
        gravity_g=gravity_g,
        turned_deg=turned_deg,
        windows=windows,
        problems=problems,
        notes=_notes(bouts, sensor, rate_hz),
    )


def _notes(bouts: Sequence[MeasuredBout], sensor: SensorInfo, rate_hz: float) -> list[str]:
    notes = []
    if rate_hz < MIN_ENTROPY_RATE_HZ:
        notes.append(f"{rate_hz:g} Hz is too low for entropy to be trusted, though the other measures can be")
    if not sensor.loss_visible:
        notes.append("this sensor does not number its samples, so lost ones cannot be counted")
    if cut := sum(bout.cut_by_gap for bout in bouts):
        notes.append(f"a gap in the samples cut {cut} of the {len(bouts)} bouts short")
    return notes


def _clipped_samples(seconds: Floats, range_g: float | None) -> int:
    """Count the samples at an axis's most extreme value. Calibration moves the limit, so none is assumed."""
    extremes, counts = seconds[:, EXTREMES : EXTREMES + 6], seconds[:, AT_EXTREMES : AT_EXTREMES + 6]
    limits = extremes.max(axis=0)
    at_limits = (counts * (extremes == limits)).sum(axis=0)
    is_clipping = (limits >= 0.9 * (range_g or _MIN_RANGE_G)) & (at_limits > 2)
    return int(at_limits[is_clipping].sum())


def _largest_turn_deg(gravity: Floats) -> float:
    """The widest angle between the directions of gravity in any two parts of the session."""
    parts = np.add.reduceat(gravity, np.arange(0, max(len(gravity) - _POSTURE_SECONDS, 1), _POSTURE_SECONDS))
    directions = parts / np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), 1e-12)
    least_cosine = min(float((directions @ direction).min()) for direction in directions)
    return float(np.degrees(np.arccos(np.clip(least_cosine, -1.0, 1.0))))


@dataclass(frozen=True, slots=True)
class StreamInfo:
    """What holds for every session of one stream. With no `zone`, its times are not dates."""

    sensor: SensorInfo
    rate_hz: float
    method: Method
    zone: tzinfo | None
    origin_s: float

    def timestamp(self, time_s: float) -> datetime | None:
        return datetime.fromtimestamp(round(self.origin_s + time_s, 3), self.zone) if self.zone else None


def _frame_fields(activity: Activity) -> list[tuple[str, int, bool]]:
    """Each measure that a frame of this activity shows: its id, its first column, and if it is by axis."""
    return [
        (name, COLUMN[name], measure.by_axis)
        for name, measure in series_measures().items()
        if not measure.activities or activity in measure.activities
    ]


_FRAME_FIELDS = [_frame_fields(activity) for activity in ACTIVITIES]


def to_frames(windows: Floats, sensor: str, origin_s: float) -> list[Frame]:
    return [_to_frame(window, sensor, origin_s) for window in windows.tolist()]


def _to_frame(window: list[float], sensor: str, origin_s: float) -> Frame:
    values = _with_none(window)
    activity = int(window[ACTIVITY])
    fields = {
        "sensor": sensor,
        "t": origin_s + window[LAST_S],
        "activity": ACTIVITIES[activity],
        "lost_samples": int(window[LOST_BY_END]),
    }
    for name, column, by_axis in _FRAME_FIELDS[activity]:
        fields[name] = dict(zip(SIGNALS, values[column:], strict=False)) if by_axis else values[column]
    return Frame.model_validate(fields)


def to_session(
    stream: StreamInfo,
    bouts: Sequence[MeasuredBout],
    test_id: str | None = None,
    test_windows: Floats | None = None,
) -> Session:
    """Summarize the bouts. The series is of the bouts alone too, unless a test has kept every window."""
    windows = np.concatenate([np.empty((0, WINDOW_COLUMNS)), *(bout.windows for bout in bouts)])
    windows[:, ACTIVITY] = RUNNING
    shown = windows if test_windows is None else test_windows
    start_s, end_s = (bouts[0].start_s, bouts[-1].end_s) if bouts else (shown[0, START_S], shown[-1, END_S])
    peaks_g = np.concatenate([[], *(bout.seconds[:, STEP_PEAKS:].ravel() for bout in bouts)])
    running_s = sum(bout.end_s - bout.start_s for bout in bouts)
    measures = measure_session(Running(running_s, windows, shown, peaks_g[np.isfinite(peaks_g)]))
    summary = SessionSummary(
        id=str(uuid.uuid5(_SESSION_NAMESPACE, f"{stream.sensor.id} {stream.origin_s + start_s:.3f}")),
        sensor=stream.sensor.id,
        started_at=stream.timestamp(start_s),
        ended_at=stream.timestamp(end_s),
        rate_hz=stream.rate_hz,
        bouts=[_to_bout(stream, bout) for bout in bouts],
        axes=_to_axes(windows),
        test_id=test_id,
        method=stream.method,
        setup=Setup(
            sensor_model=stream.sensor.model,
            rate_hz=stream.rate_hz,
            method=stream.method.name,
            surface="treadmill" if test_id or measures["speed_kmh"] else "unknown",
            source=stream.sensor.source,
        ),
        quality=assess_quality(bouts, stream.sensor, stream.rate_hz),
        **measures,
    )
    return Session(summary=summary, series=_to_series(shown, stream.origin_s if stream.zone else 0.0))


def _to_bout(stream: StreamInfo, bout: MeasuredBout) -> Bout:
    return Bout(
        started_at=stream.timestamp(bout.start_s),
        start_s=round(bout.start_s, 3),
        end_s=round(bout.end_s, 3),
        **{name: mean_of_known(bout.windows[:, COLUMN[name]]) for name in bout_measures()},
    )


def _to_axes(windows: Floats) -> Axes:
    """Average each axis's measures. ML and AP stand only if most windows could tell them apart."""
    if not len(windows):
        return Axes()
    has_all_axes = np.isfinite(windows[:, COLUMN["rms_g_ap"]]).mean() >= 0.5
    means = {
        axis: {name: mean_of_known(windows[:, COLUMN[f"{name}_{axis}"]]) for name in axis_measures()}
        for axis in (BODY_AXES if has_all_axes else ("vt",))
    }
    rms_g = {axis: of_axis["rms_g"] or 0.0 for axis, of_axis in means.items()}
    total_g = math.hypot(*rms_g.values())
    return Axes(
        **{
            axis: AxisMeasures(**of_axis, rms_ratio=rms_g[axis] / total_g if has_all_axes else None)
            for axis, of_axis in means.items()
        }
    )


def _to_series(windows: Floats, origin_s: float) -> Series:
    columns: dict[str, object] = {
        "t": (origin_s + windows[:, LAST_S]).tolist(),
        "activity": [ACTIVITIES[int(code)] for code in windows[:, ACTIVITY]],
        "lost_samples": windows[:, LOST_BY_END].astype(int).tolist(),
    }
    for name, measure in series_columns().items():
        values = windows[:, COLUMN[name]]
        if measure.activities:
            is_shown = np.isin(windows[:, ACTIVITY], [ACTIVITIES.index(it) for it in measure.activities])
            values = np.where(is_shown, values, np.nan)
        columns[name] = _with_none(values.tolist())
    return Series.model_validate(columns)


def _with_none(values: list[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]
