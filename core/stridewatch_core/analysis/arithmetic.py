"""The arithmetic of each measure, for a window or for a session.

A measure of the origin `windows` needs a function under `per_window`, and one of the origin `session` a
function under `per_session`. The analyzer does the rest. A window's values must depend on its own samples
alone, so that they are the same however the stream is cut into blocks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from stridewatch_core.analysis.detector import ACTIVITY, SLOW_RATE_HZ
from stridewatch_core.analysis.gait import (
    along,
    averaged_down,
    horizontal_axes,
    mean_acceleration,
    resultant,
    step_rhythm,
    unit_vector,
)
from stridewatch_core.analysis.methods import TEMPLATE_LENGTH, TOLERANCE_SDS
from stridewatch_core.analysis.timeline import END_S, FIRST, SPAN_COLUMNS, START_S, STOP
from stridewatch_core.arrays import Bools, Floats, Ints
from stridewatch_core.entropy import Words, count_pairs, entropy_from_counts, tile_layout
from stridewatch_core.jit import kernel
from stridewatch_core.measures import (
    BATTERY,
    CADENCE,
    CONTROL_ENTROPY,
    IMPACT_PEAK,
    LOAD,
    MEASURES,
    RMS,
    RUNNING_TIME,
    SIGNALS,
    STEP_REGULARITY,
    STEPS,
    STRIDE_REGULARITY,
    SYMMETRY,
    Measure,
    telemetry_measures,
)
from stridewatch_core.records import Telemetry
from stridewatch_core.rms import mean, rms_about, sample_sd

# A window's row is its span and its activity, and then these columns.
COLUMN = {
    name: number
    for number, name in enumerate(
        (name for it in MEASURES.values() if it.origin in ("windows", "telemetry") for name in it.columns),
        ACTIVITY + 1,
    )
}
WINDOW_COLUMNS = ACTIVITY + 1 + len(COLUMN)

_READINGS = tuple(telemetry_measures())
_READING_COLUMNS = np.array([COLUMN[name] for name in _READINGS])

_RHYTHM_RATE_HZ = 100.0
_FLAT_SD_G = 1e-9
# Noise alone reaches about 0.08; a hip sensor, which feels one leg more than the other, 0.2 to 0.3.
_MIN_AXIS_CLARITY = 0.12


@dataclass(slots=True)
class WindowBatch:
    """Some windows of one stream, with the rhythm and the body axes that were found in each.

    Attributes:
        xyz: The samples that the windows lie in, in g.
        bounds: For each window, its first row of `xyz` and the row after its last.
        length: The samples in a window. Its bounds hold one more if the method takes differences.
        rhythms: For each window, its cadence in steps a minute, step regularity and stride regularity.
        axes: For each window, VT, ML and AP as rows of unit vectors. An axis that is not known is NaN.
    """

    xyz: Floats
    bounds: Ints
    length: int
    rate_hz: float
    rhythms: Floats
    axes: Floats

    def __len__(self) -> int:
        return len(self.bounds)

    def signal(self, window: int, name: str) -> Floats:
        """One window's `resultant`, `vt`, `ml` or `ap`, in g. It is all NaN if that axis is not known."""
        first, stop = self.bounds[window]
        return _signal(self.xyz[first:stop], self.axes[window], SIGNALS.index(name))


@dataclass(frozen=True, slots=True)
class Running:
    """What was measured during one session's bouts.

    Attributes:
        windows: The row of each window inside a bout.
        series_windows: Those of the session's series, which in a treadmill test are all its windows.
        step_peaks_g: Each step's largest vertical acceleration.
    """

    duration_s: float
    windows: Floats
    series_windows: Floats
    step_peaks_g: Floats

    def values(self, measure: Measure) -> Floats:
        """A measure's value in each window that has one."""
        windows = self.series_windows if measure.origin == "telemetry" else self.windows
        return _known(windows[:, COLUMN[measure.id]])

    def mean(self, measure: Measure) -> float | None:
        return mean_of_known(self.values(measure))


WindowArithmetic = TypeVar("WindowArithmetic", bound=Callable[[WindowBatch], Floats])
SessionArithmetic = TypeVar("SessionArithmetic", bound=Callable[[Running], float | None])

_PER_WINDOW: list[tuple[Ints, Callable[[WindowBatch], Floats]]] = []
_PER_SESSION: dict[str, Callable[[Running], float | None]] = {}


def per_window(*measures: Measure) -> Callable[[WindowArithmetic], WindowArithmetic]:
    """Register a function that computes these measures, which may share their work, for a batch of windows.

    It returns a row for each window and a column for each of the measures' `columns`, in order. A value that
    cannot be had is NaN.
    """

    def register(arithmetic: WindowArithmetic) -> WindowArithmetic:
        _PER_WINDOW.append((np.array([COLUMN[name] for it in measures for name in it.columns]), arithmetic))
        return arithmetic

    return register


def per_session(measure: Measure) -> Callable[[SessionArithmetic], SessionArithmetic]:
    """Register a function that gives a session's value, or None. It takes the place of any windows' mean."""

    def register(arithmetic: SessionArithmetic) -> SessionArithmetic:
        _PER_SESSION[measure.id] = arithmetic
        return arithmetic

    return register


def measures_without_arithmetic() -> list[str]:
    """The ids of the measures that the analyzer should compute, but has no function for."""
    computed = {column for columns, _ in _PER_WINDOW for column in columns.tolist()}
    return [
        name
        for name, it in MEASURES.items()
        if (it.origin == "windows" and COLUMN[name] not in computed)
        or (it.origin == "session" and name not in _PER_SESSION)
    ]


def measure_windows(
    xyz: Floats,
    xyz_first: int,
    spans: Floats,
    length: int,
    rate_hz: float,
    stated_axes: Floats,
    telemetry: Telemetry | None,
) -> Floats:
    """Make a row for each span, with all but its activity. `xyz` begins at sample number `xyz_first`."""
    rows, bounds, rhythms, axes = _prepare_windows(
        xyz, xyz_first, spans, WINDOW_COLUMNS, rate_hz, stated_axes
    )
    batch = WindowBatch(xyz, bounds, length, rate_hz, rhythms, axes)
    for columns, arithmetic in _PER_WINDOW:
        rows[:, columns] = arithmetic(batch)
    if telemetry is not None:
        rows[:, _READING_COLUMNS] = np.array([getattr(telemetry, name) for name in _READINGS], np.float64)
    return rows


def measure_session(running: Running) -> dict[str, Any]:
    """Give every measure's value for a session, by id."""
    values: dict[str, float | None] = {}
    for name, measure in MEASURES.items():
        if name in _PER_SESSION:
            value = _PER_SESSION[name](running)
            values[name] = value if value is not None and math.isfinite(value) else None
        else:
            values[name] = running.mean(measure) if name in COLUMN else None
    return values


def mean_of_known(values: Floats) -> float | None:
    known = _known(values)
    return float(known.mean()) if len(known) else None


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


@kernel
def _prepare_windows(
    xyz: Floats, xyz_first: int, spans: Floats, columns: int, rate_hz: float, stated_axes: Floats
) -> tuple[Floats, Ints, Floats, Floats]:
    """Begin each window's row with its span, and find its bounds, its rhythm and its axes."""
    rows = np.full((len(spans), columns), np.nan)
    bounds = np.empty((len(spans), 2), np.int64)
    rhythms, axes = np.empty((len(spans), 3)), np.empty((len(spans), 3, 3))
    for number in range(len(spans)):
        span = spans[number]
        for column in range(SPAN_COLUMNS):
            rows[number, column] = span[column]
        first, stop = int(span[FIRST]) - xyz_first, int(span[STOP]) - xyz_first
        bounds[number, 0], bounds[number, 1] = first, stop
        for axis in range(3):
            for part in range(3):
                axes[number, axis, part] = stated_axes[axis, part] if len(stated_axes) else np.nan
        period_s = (span[END_S] - span[START_S]) / (stop - first)
        _find_rhythm_and_axes(xyz[first:stop], rate_hz, period_s, rhythms[number], axes[number])
    return rows, bounds, rhythms, axes


@kernel
def _find_rhythm_and_axes(xyz: Floats, rate_hz: float, period_s: float, rhythm: Floats, axes: Floats) -> None:
    """Fill in `rhythm`, and as many of the `axes` as can be found, unless they were stated."""
    are_stated = not np.isnan(axes[0, 0])
    samples_per_mean = max(float(round(rate_hz / _RHYTHM_RATE_HZ)), 1.0)
    reduced = averaged_down(xyz, samples_per_mean) if samples_per_mean > 1 else xyz
    reduced_hz = rate_hz / samples_per_mean
    up = (axes[0, 0], axes[0, 1], axes[0, 2]) if are_stated else unit_vector(mean_acceleration(xyz))
    step, rhythm[1], rhythm[2] = step_rhythm(along(reduced, up), reduced_hz)
    rhythm[0] = 60 / (step * samples_per_mean * period_s)
    axes[0, 0], axes[0, 1], axes[0, 2] = up
    if are_stated or np.isnan(step):
        return
    slowing = reduced_hz / SLOW_RATE_HZ
    ml, ap, clarity = horizontal_axes(averaged_down(reduced, slowing), up, step / slowing)
    if clarity >= _MIN_AXIS_CLARITY:
        axes[1, 0], axes[1, 1], axes[1, 2] = ml
        axes[2, 0], axes[2, 1], axes[2, 2] = ap


@kernel
def _signal(xyz: Floats, axes: Floats, signal: int) -> Floats:
    """The samples' signal of that number among `SIGNALS`."""
    if signal == 0:
        return resultant(xyz)
    return along(xyz, (axes[signal - 1, 0], axes[signal - 1, 1], axes[signal - 1, 2]))


@per_window(CADENCE, STEP_REGULARITY, STRIDE_REGULARITY)
def _rhythm(windows: WindowBatch) -> Floats:
    return windows.rhythms


@per_window(CONTROL_ENTROPY, RMS)
def _entropy_and_rms(windows: WindowBatch) -> Floats:
    return _entropy_and_rms_by_signal(
        windows.xyz, windows.bounds, windows.axes, windows.length, TEMPLATE_LENGTH
    )


@kernel
def _entropy_and_rms_by_signal(xyz: Floats, bounds: Ints, axes: Floats, length: int, m: int) -> Floats:
    signals = len(SIGNALS)
    values = np.full((len(bounds), 2 * signals), np.nan)
    layout = tile_layout(m)
    is_start = np.ones(length - m, np.bool_)
    for window in range(len(bounds)):
        for number in range(signals):
            if number > 0 and np.isnan(axes[window, number - 1, 0]):
                break
            signal = _signal(xyz[bounds[window, 0] : bounds[window, 1]], axes[window], number)
            values[window, number] = _entropy(signal, length, m, is_start, layout)
            values[window, signals + number] = rms_about(signal[:length], mean(signal[:length]))
    return values


@kernel
def _entropy(signal: Floats, length: int, m: int, is_start: Bools, layout: Words) -> float:
    """The sample entropy of a signal, or of its differences if it is one sample longer than `length`."""
    values = signal
    if len(signal) > length:
        values = np.empty(length)
        for position in range(length):
            values[position] = signal[position + 1] - signal[position]
    sd = sample_sd(values)
    if not sd > _FLAT_SD_G:
        return np.nan
    longer, shorter = count_pairs(values, is_start, TOLERANCE_SDS * sd, layout, m)
    return entropy_from_counts(longer, shorter)


@per_session(RUNNING_TIME)
def _running_time(running: Running) -> float:
    return round(running.duration_s, 3)


@per_session(SYMMETRY)
def _symmetry(running: Running) -> float | None:
    step, stride = running.mean(STEP_REGULARITY), running.mean(STRIDE_REGULARITY)
    return step / stride if step and stride else None


@per_session(IMPACT_PEAK)
def _impact_peak(running: Running) -> float | None:
    return float(np.median(running.step_peaks_g)) if len(running.step_peaks_g) else None


@per_session(LOAD)
def _load(running: Running) -> float:
    return float(running.step_peaks_g.sum())


@per_session(STEPS)
def _steps(running: Running) -> int:
    return len(running.step_peaks_g)


@per_session(BATTERY)
def _battery(running: Running) -> float | None:
    return mean_of_known(running.values(BATTERY)[-1:])
