"""How far a session's samples can be trusted, and what to tell the coach when they cannot."""

from collections.abc import Sequence

import numpy as np

from stridewatch_core.analysis.bouts import MeasuredBout
from stridewatch_core.analysis.seconds import AT_EXTREMES, EXTREMES, GRAVITY
from stridewatch_core.analysis.timeline import (
    BRIDGED_BEFORE,
    BRIDGED_BY_END,
    FIRST,
    LOST_BEFORE,
    LOST_BY_END,
    STOP,
)
from stridewatch_core.analysis.windows import ENTROPY
from stridewatch_core.arrays import Floats
from stridewatch_core.records import Quality
from stridewatch_core.samples import SensorInfo

MOST_LOST_SHARE = 0.05
MOST_CLIPPED_SHARE = 0.02
MOST_RATE_ERROR = 0.05
MOST_TURN_DEG = 40.0
GRAVITY_RANGE_G = (0.7, 1.3)
LEAST_WINDOWS = 20
LEAST_ENTROPY_RATE_HZ = 50.0

_NARROWEST_RANGE_G = 2.0
_POSTURE_SECONDS = 20


def judge_quality(bouts: Sequence[MeasuredBout], sensor: SensorInfo, rate_hz: float) -> Quality:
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
    if lost_share > MOST_LOST_SHARE:
        problems.append(f"{lost_share:.0%} of the samples were lost; bring the receiver nearer")
    if clipped_share > MOST_CLIPPED_SHARE:
        problems.append(f"{clipped_share:.0%} of the samples were clipped; set the sensor to a wider range")
    if abs(true_rate_hz / rate_hz - 1) > MOST_RATE_ERROR:
        problems.append(f"the sensor ran at {true_rate_hz:.1f} Hz, not {rate_hz:g} Hz; check its settings")
    if not GRAVITY_RANGE_G[0] <= gravity_g <= GRAVITY_RANGE_G[1]:
        problems.append(f"gravity reads {gravity_g:.2f} g; check the units and the calibration")
    if turned_deg > MOST_TURN_DEG:
        problems.append(
            f"the sensor turned by {turned_deg:.0f} degrees during the run; fasten it more firmly"
        )
    if windows < LEAST_WINDOWS:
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
    if rate_hz < LEAST_ENTROPY_RATE_HZ:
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
    is_clipping = (limits >= 0.9 * (range_g or _NARROWEST_RANGE_G)) & (at_limits > 2)
    return int(at_limits[is_clipping].sum())


def _largest_turn_deg(gravity: Floats) -> float:
    """The widest angle between the directions of gravity in any two parts of the session."""
    parts = np.add.reduceat(gravity, np.arange(0, max(len(gravity) - _POSTURE_SECONDS, 1), _POSTURE_SECONDS))
    directions = parts / np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), 1e-12)
    least_cosine = min(float((directions @ direction).min()) for direction in directions)
    return float(np.degrees(np.arccos(np.clip(least_cosine, -1.0, 1.0))))
