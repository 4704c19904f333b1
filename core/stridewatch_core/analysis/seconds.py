"""Each second of a stream: its activity, judged from the five seconds around it, and its steps."""

import numpy as np

from stridewatch_core.analysis.body_axes import along, mean_acceleration
from stridewatch_core.analysis.detector import LEAST_RUNNING_SD_G, OTHER, STILL, STILL_SD_G, Network, classify
from stridewatch_core.analysis.movement import LOG_STEP_HZ, describe_movement
from stridewatch_core.analysis.timeline import FIRST, SPAN_COLUMNS, STOP
from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.jit import kernel, reordered_kernel

CONTEXT_SECONDS = 5
MOST_STEPS = 6

# A second's row is its span, then these. Extremes are the largest x, y, z, -x, -y and -z.
ACTIVITY = SPAN_COLUMNS
GRAVITY = ACTIVITY + 1
EXTREMES = GRAVITY + 3
AT_EXTREMES = EXTREMES + 6
STEP_PEAKS = AT_EXTREMES + 6
SECOND_COLUMNS = STEP_PEAKS + MOST_STEPS

_PEAK_REACH_STEPS = 0.6


@reordered_kernel
def _total_sd(xyz: Floats) -> float:
    """The spread of all three axes together, which no single direction's can exceed."""
    x, y, z = mean_acceleration(xyz)
    flat = xyz.reshape(-1)
    squares = 0.0
    for position in range(len(flat)):
        squares += flat[position] * flat[position]
    return float(np.sqrt(max(squares / len(xyz) - (x * x + y * y + z * z), 0.0)))


@kernel
def _note_step_peaks(vertical: Floats, first: int, stop: int, reach: int, peaks: Floats) -> None:
    """A step's peak is a sample that nothing within `reach` of it exceeds."""
    found = 0
    for position in range(first, stop):
        height = vertical[position]
        distance = 1
        while distance <= reach:
            if position >= distance and vertical[position - distance] >= height:
                break
            if position + distance < len(vertical) and vertical[position + distance] > height:
                break
            distance += 1
        if distance > reach and found < len(peaks):
            peaks[found] = height
            found += 1


@kernel
def _note_extremes(xyz: Floats, row: Floats) -> None:
    for side in range(6):
        sign = 1.0 if side < 3 else -1.0
        extreme, count = -np.inf, 0
        for sample in range(len(xyz)):
            value = sign * xyz[sample, side % 3]
            if value > extreme:
                extreme, count = value, 0
            count += value == extreme
        row[EXTREMES + side], row[AT_EXTREMES + side] = extreme, count


@kernel
def describe_seconds(
    xyz: Floats,
    xyz_first: int,
    spans: Floats,
    context_firsts: Ints,
    context_samples: int,
    rate_hz: float,
    stated_axes: Floats,
    network: Network,
    only_running: bool,
) -> Floats:
    """A row for each span. With `only_running`, movement too weak to be running is not looked at further."""
    rows = np.full((len(spans), SECOND_COLUMNS), np.nan)
    for second in range(len(rows)):
        row = rows[second]
        for column in range(SPAN_COLUMNS):
            row[column] = spans[second, column]
        offset = context_firsts[second]
        context = xyz[offset - xyz_first : offset - xyz_first + context_samples]
        first, stop = int(row[FIRST]) - offset, int(row[STOP]) - offset
        sd_g = _total_sd(context)
        if sd_g < (LEAST_RUNNING_SD_G if only_running else STILL_SD_G):
            row[ACTIVITY] = STILL if sd_g < STILL_SD_G else OTHER
            continue
        features, up = describe_movement(context, rate_hz)
        row[ACTIVITY] = classify(features, network)
        if sd_g < LEAST_RUNNING_SD_G or np.isnan(features[LOG_STEP_HZ]):
            continue
        row[GRAVITY], row[GRAVITY + 1], row[GRAVITY + 2] = mean_acceleration(context)
        _note_extremes(context[first:stop], row)
        if len(stated_axes):
            x, y, z = stated_axes[0, 0], stated_axes[0, 1], stated_axes[0, 2]
            up = (x, y, z) if x * up[0] + y * up[1] + z * up[2] >= 0 else (-x, -y, -z)
        reach = int(_PEAK_REACH_STEPS * rate_hz / np.exp(features[LOG_STEP_HZ]))
        _note_step_peaks(along(context, up), first, stop, reach, row[STEP_PEAKS:])
    return rows
