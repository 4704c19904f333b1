"""How far a session's samples can be trusted, and what to tell the coach when they cannot."""

import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from stridewatch_core.analysis.arithmetic import (
    CADENCE,
    ENTROPY,
    READINGS,
    RMS,
    SIGNALS,
    STEP_REGULARITY,
    STRIDE_REGULARITY,
    TELEMETRY,
    WINDOW_COLUMNS,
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
    WALKING,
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
    """Every count and share is of the running alone."""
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
    windows = sum(int(np.isfinite(bout.windows[:, ENTROPY]).sum()) for bout in bouts)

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
    """Samples that share an axis's most extreme value. Calibration moves the limit, so it is not assumed."""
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

    def moment(self, time_s: float) -> datetime | None:
        return datetime.fromtimestamp(round(self.origin_s + time_s, 3), self.zone) if self.zone else None


def to_frames(windows: Floats, sensor: str, origin_s: float) -> list[Frame]:
    return [_to_frame(window, sensor, origin_s) for window in windows.tolist()]


def _to_frame(window: list[float], sensor: str, origin_s: float) -> Frame:
    values = _with_none(window)
    activity = int(window[ACTIVITY])
    fields = {
        "sensor": sensor,
        "t": origin_s + window[LAST_S],
        "activity": ACTIVITIES[activity],
        "control_entropy": dict(zip(SIGNALS, values[ENTROPY:RMS], strict=True)),
        "rms_g": dict(zip(SIGNALS, values[RMS:CADENCE], strict=True)),
        "cadence_spm": values[CADENCE] if activity in (WALKING, RUNNING) else None,
        "lost_samples": int(window[LOST_BY_END]),
    }
    return Frame.model_validate(fields | dict(zip(READINGS, values[TELEMETRY:], strict=True)))


def to_session(
    stream: StreamInfo,
    bouts: Sequence[MeasuredBout],
    test_id: str | None = None,
    test_windows: Floats | None = None,
) -> Session:
    """The summary is of the bouts alone. The series is too, unless a test has kept every window."""
    windows = np.concatenate([np.empty((0, WINDOW_COLUMNS)), *(bout.windows for bout in bouts)])
    windows[:, ACTIVITY] = RUNNING
    shown = windows if test_windows is None else test_windows
    start_s, end_s = (bouts[0].start_s, bouts[-1].end_s) if bouts else (shown[0, START_S], shown[-1, END_S])
    peaks_g = _finite(np.concatenate([[], *(bout.seconds[:, STEP_PEAKS:].ravel() for bout in bouts)]))
    step_regularity, stride_regularity = (
        _mean(windows[:, STEP_REGULARITY]),
        _mean(windows[:, STRIDE_REGULARITY]),
    )
    readings = {name: _finite(shown[:, TELEMETRY + number]) for number, name in enumerate(READINGS)}
    summary = SessionSummary(
        id=str(uuid.uuid5(_SESSION_NAMESPACE, f"{stream.sensor.id} {stream.origin_s + start_s:.3f}")),
        sensor=stream.sensor.id,
        started_at=stream.moment(start_s),
        ended_at=stream.moment(end_s),
        rate_hz=stream.rate_hz,
        running_s=round(sum(bout.end_s - bout.start_s for bout in bouts), 3),
        bouts=[_to_bout(stream, bout) for bout in bouts],
        control_entropy=_mean(windows[:, ENTROPY]),
        rms_g=_mean(windows[:, RMS]),
        axes=_to_axes(windows),
        cadence_spm=_mean(windows[:, CADENCE]),
        step_regularity=step_regularity,
        stride_regularity=stride_regularity,
        symmetry=step_regularity / stride_regularity if step_regularity and stride_regularity else None,
        impact_peak_g=float(np.median(peaks_g)) if len(peaks_g) else None,
        load_g=float(peaks_g.sum()),
        steps=len(peaks_g),
        heart_rate_bpm=_mean(readings["heart_rate_bpm"]),
        speed_kmh=_mean(readings["speed_kmh"]),
        incline_pct=_mean(readings["incline_pct"]),
        battery_pct=_mean(readings["battery_pct"][-1:]),
        test_id=test_id,
        method=stream.method,
        setup=Setup(
            sensor_model=stream.sensor.model,
            rate_hz=stream.rate_hz,
            method=stream.method.name,
            surface="treadmill" if test_id or _mean(readings["speed_kmh"]) else "unknown",
            source=stream.sensor.source,
        ),
        quality=assess_quality(bouts, stream.sensor, stream.rate_hz),
    )
    return Session(summary=summary, series=_to_series(shown, stream.origin_s if stream.zone else 0.0))


def _to_bout(stream: StreamInfo, bout: MeasuredBout) -> Bout:
    return Bout(
        started_at=stream.moment(bout.start_s),
        start_s=round(bout.start_s, 3),
        end_s=round(bout.end_s, 3),
        control_entropy=_mean(bout.windows[:, ENTROPY]),
        rms_g=_mean(bout.windows[:, RMS]),
        cadence_spm=_mean(bout.windows[:, CADENCE]),
    )


def _to_axes(windows: Floats) -> Axes:
    """ML and AP stand only if most windows could tell them apart."""
    if not len(windows):
        return Axes()
    has_all_axes = np.isfinite(windows[:, RMS + SIGNALS.index("ap")]).mean() >= 0.5
    names = SIGNALS[1:] if has_all_axes else ("vt",)
    rms_g = {name: _mean(windows[:, RMS + SIGNALS.index(name)]) or 0.0 for name in names}
    total_g = math.hypot(*rms_g.values())
    measures = {
        name: AxisMeasures(
            control_entropy=_mean(windows[:, ENTROPY + SIGNALS.index(name)]),
            rms_g=rms_g[name],
            rms_ratio=rms_g[name] / total_g if has_all_axes else None,
        )
        for name in names
    }
    return Axes(**measures)


def _to_series(windows: Floats, origin_s: float) -> Series:
    is_stepping = np.isin(windows[:, ACTIVITY], (WALKING, RUNNING))
    columns: dict[str, object] = {
        "t": (origin_s + windows[:, LAST_S]).tolist(),
        "activity": [ACTIVITIES[int(code)] for code in windows[:, ACTIVITY]],
        "cadence_spm": _with_none(np.where(is_stepping, windows[:, CADENCE], np.nan).tolist()),
        "lost_samples": windows[:, LOST_BY_END].astype(int).tolist(),
    }
    for number, signal in enumerate(SIGNALS):
        suffix = f"_{signal}" if number else ""
        columns[f"control_entropy{suffix}"] = _with_none(windows[:, ENTROPY + number].tolist())
        columns[f"rms_g{suffix}"] = _with_none(windows[:, RMS + number].tolist())
    for number, name in enumerate(READINGS):
        columns[name] = _with_none(windows[:, TELEMETRY + number].tolist())
    return Series.model_validate(columns)


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _mean(values: Floats) -> float | None:
    known = _finite(values)
    return float(known.mean()) if len(known) else None


def _with_none(values: list[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]
