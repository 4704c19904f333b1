"""Whether two records that overlap in time are of the same running. Equal times alone do not show it.

A doubtful pair counts as two runs, since a person can delete a copy but cannot part two runs made one.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from stridewatch_core.arrays import Floats
from stridewatch_core.records import Series, Session

_MIN_WINDOWS = 15
# Two sensors' clocks differ, and trying many offsets on a short run would find a likeness by chance.
_MIN_WINDOWS_OF_TWO_SENSORS = 120
_OFFSETS_OF_TWO_SENSORS_S = np.arange(-10.0, 10.1, 0.25)
_MAX_GAP_S = 1.5
_SAME_MOMENT_S = 0.01
# Changes over this many windows are compared, because any two runs may share a slow rise.
_CHANGE_WINDOWS = 4
_MIN_CORRELATION = 0.7
_CADENCE_TOLERANCE_SPM = 1.0
# As shares of the RMS.
_RMS_TOLERANCE_OF_ONE_SENSOR = 0.01
_RMS_TOLERANCE_OF_TWO_SENSORS = 0.1
# What rounding can change, and how far the rest of a run is taken to lie from a part of it.
_TOLERANCES = {"control_entropy": (0.006, 0.08), "rms_g": (0.006, 0.08), "cadence_spm": (0.6, 4.0)}


@dataclass(frozen=True, slots=True)
class SessionMeans:
    """What is left to compare of a session that has no series."""

    running_s: float
    control_entropy: float | None
    rms_g: float | None
    cadence_spm: float | None
    method: str

    @classmethod
    def of(cls, session: Any, method: str) -> Self:
        return cls(session.running_s, session.control_entropy, session.rms_g, session.cadence_spm, method)

    def agree_with(self, other: "SessionMeans", *, in_cadence_alone: bool = False) -> bool:
        """Whether one could be the other, or a part of it. Only cadence is the same on any sensor."""
        shorter_s, longer_s = sorted((self.running_s, other.running_s))
        unshared = 1 - shorter_s / longer_s if longer_s else 0.0
        names = {"cadence_spm"} if in_cadence_alone else set(_TOLERANCES)
        if self.method != other.method:
            names.discard("control_entropy")
        for name in names:
            ours, theirs, (rounding, spread) = getattr(self, name), getattr(other, name), _TOLERANCES[name]
            if ours is not None and theirs is not None and abs(ours - theirs) > rounding + unshared * spread:
                return False
        return True


def is_same_running(first: Session, second: Session) -> bool:
    """Whether two sessions record the same running, by RMS and cadence in each window, or else by means."""
    ours, theirs = _windows(first.series), _windows(second.series)
    if min(len(ours), len(theirs)) < _MIN_WINDOWS:
        means = [SessionMeans.of(it.summary, it.summary.setup.method) for it in (first, second)]
        # Beside a recording, a bare summary may be another program's, with its own entropy and RMS.
        return means[0].agree_with(means[1], in_cadence_alone=max(len(ours), len(theirs)) >= _MIN_WINDOWS)
    if first.summary.sensor == second.summary.sensor:
        return _are_alike(_paired(ours, theirs, 0.0), _MIN_WINDOWS, _RMS_TOLERANCE_OF_ONE_SENSOR)
    is_long = min(len(ours), len(theirs)) >= _MIN_WINDOWS_OF_TWO_SENSORS
    return any(
        _are_alike(
            _paired(ours, theirs, offset_s), _MIN_WINDOWS_OF_TWO_SENSORS, _RMS_TOLERANCE_OF_TWO_SENSORS
        )
        for offset_s in (_OFFSETS_OF_TWO_SENSORS_S if is_long else [0.0])
    )


def _windows(series: Series) -> Floats:
    """A row of time, RMS and cadence for each window that has all three."""
    rows = np.array([series.t, series.rms_g, series.cadence_spm], np.float64).T
    return rows[np.isfinite(rows).all(axis=1)]


def _paired(ours: Floats, theirs: Floats, offset_s: float) -> tuple[Floats, Floats]:
    """Our RMS and cadence where they have windows too, and theirs at those moments."""
    times_s, their_times_s = ours[:, 0] + offset_s, theirs[:, 0]
    nexts = np.searchsorted(their_times_s, times_s).clip(1, len(theirs) - 1)
    gaps_s = np.abs([their_times_s[nexts] - times_s, times_s - their_times_s[nexts - 1]])
    is_shared = (gaps_s.max(axis=0) < _MAX_GAP_S) | (gaps_s.min(axis=0) < _SAME_MOMENT_S)
    columns = [np.interp(times_s[is_shared], their_times_s, column) for column in theirs.T[1:]]
    return ours[is_shared, 1:], np.column_stack(columns)


def _are_alike(pair: tuple[Floats, Floats], min_windows: int, rms_tolerance_share: float) -> bool:
    ours, theirs = pair
    if len(ours) < _MIN_WINDOWS:
        return False
    rms_gap_g, cadence_gap_spm = np.median(np.abs(ours - theirs), axis=0)
    rms_gap_share = rms_gap_g / max(float(np.median(ours[:, 0])), 1e-9)
    if rms_gap_share < 1e-5:
        return True
    if (
        len(ours) < min_windows
        or rms_gap_share > rms_tolerance_share
        or cadence_gap_spm > _CADENCE_TOLERANCE_SPM
    ):
        return False
    our_changes, their_changes = (it[_CHANGE_WINDOWS:, 0] - it[:-_CHANGE_WINDOWS, 0] for it in pair)
    return bool(
        our_changes @ their_changes
        > _MIN_CORRELATION * np.linalg.norm(our_changes) * np.linalg.norm(their_changes)
    )
