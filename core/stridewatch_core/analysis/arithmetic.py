"""Each window of a stream: entropy and RMS of the resultant and of each body axis, and the rhythm."""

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
from stridewatch_core.analysis.methods import TOLERANCE_SDS
from stridewatch_core.analysis.timeline import END_S, FIRST, SPAN_COLUMNS, START_S, STOP
from stridewatch_core.arrays import Bools, Floats
from stridewatch_core.entropy import Words, count_pairs, entropy_from_counts, tile_layout
from stridewatch_core.jit import kernel
from stridewatch_core.records import Telemetry
from stridewatch_core.rms import mean, rms_about, sample_sd

SIGNALS = ("resultant", "vt", "ml", "ap")
READINGS = tuple(Telemetry.model_fields)

# A window's row is its span and its activity, then these.
ENTROPY = ACTIVITY + 1
RMS = ENTROPY + len(SIGNALS)
CADENCE, STEP_REGULARITY, STRIDE_REGULARITY, TELEMETRY = range(RMS + len(SIGNALS), RMS + len(SIGNALS) + 4)
WINDOW_COLUMNS = TELEMETRY + len(READINGS)

_RHYTHM_RATE_HZ = 100.0
_FLAT_SD_G = 1e-9
# Noise alone reaches about 0.08; a hip sensor, which feels one leg more than the other, 0.2 to 0.3.
_LEAST_AXIS_CLARITY = 0.12


@kernel
def _entropy(signal: Floats, window: int, m: int, is_start: Bools, layout: Words) -> float:
    """A signal one sample longer than the window is there to be differenced."""
    values = signal
    if len(signal) > window:
        values = np.empty(window)
        for position in range(window):
            values[position] = signal[position + 1] - signal[position]
    sd = sample_sd(values)
    if not sd > _FLAT_SD_G:
        return np.nan
    longer, shorter = count_pairs(values, is_start, TOLERANCE_SDS * sd, layout, m)
    return entropy_from_counts(longer, shorter)


@kernel
def _note_rhythm_and_axes(xyz: Floats, rate_hz: float, axes: Floats, axes_stated: bool, row: Floats) -> int:
    """Fill in the row's rhythm and, unless stated, the `axes`. Returns how many axes are known."""
    samples_per_mean = max(float(round(rate_hz / _RHYTHM_RATE_HZ)), 1.0)
    reduced = averaged_down(xyz, samples_per_mean) if samples_per_mean > 1 else xyz
    reduced_hz = rate_hz / samples_per_mean
    up = (axes[0, 0], axes[0, 1], axes[0, 2]) if axes_stated else unit_vector(mean_acceleration(xyz))
    step, row[STEP_REGULARITY], row[STRIDE_REGULARITY] = step_rhythm(along(reduced, up), reduced_hz)
    true_period_s = (row[END_S] - row[START_S]) / len(xyz)
    row[CADENCE] = 60 / (step * samples_per_mean * true_period_s)
    if axes_stated:
        return 3
    axes[0, 0], axes[0, 1], axes[0, 2] = up
    if np.isnan(step):
        return 1
    slowing = reduced_hz / SLOW_RATE_HZ
    ml, ap, clarity = horizontal_axes(averaged_down(reduced, slowing), up, step / slowing)
    axes[1, 0], axes[1, 1], axes[1, 2] = ml
    axes[2, 0], axes[2, 1], axes[2, 2] = ap
    return 3 if clarity >= _LEAST_AXIS_CLARITY else 1


@kernel
def measure_windows(
    xyz: Floats, xyz_first: int, spans: Floats, window: int, m: int, rate_hz: float, stated_axes: Floats
) -> Floats:
    """A row for each span, but for its activity and telemetry. A window depends on its own samples alone."""
    rows = np.full((len(spans), WINDOW_COLUMNS), np.nan)
    layout = tile_layout(m)
    is_start = np.ones(window - m, np.bool_)
    axes = stated_axes if len(stated_axes) else np.empty((3, 3))
    for number in range(len(rows)):
        row = rows[number]
        for column in range(SPAN_COLUMNS):
            row[column] = spans[number, column]
        part = xyz[int(row[FIRST]) - xyz_first : int(row[STOP]) - xyz_first]
        known_axes = _note_rhythm_and_axes(part, rate_hz, axes, len(stated_axes) > 0, row)
        for axis in range(-1, known_axes):
            signal = (
                resultant(part) if axis < 0 else along(part, (axes[axis, 0], axes[axis, 1], axes[axis, 2]))
            )
            row[ENTROPY + 1 + axis] = _entropy(signal, window, m, is_start, layout)
            row[RMS + 1 + axis] = rms_about(signal[:window], mean(signal[:window]))
    return rows
