"""Finds the activity and the steps of each second of a stream, from the five seconds around it.

The movement is described by features that depend on neither mounting nor sample rate. A small network, which
`scripts/fit_running_detector.py` fits, then tells running from everything else.
"""

from typing import NamedTuple

import numpy as np

from stridewatch_core.analysis import detector_weights
from stridewatch_core.analysis.gait import (
    Vector,
    along,
    averaged_down,
    centred,
    horizontal_axes,
    lagged_product,
    mean_acceleration,
    mean_square,
    step_rhythm,
    unit_vector,
)
from stridewatch_core.analysis.timeline import FIRST, SPAN_COLUMNS, STOP
from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.jit import kernel, reordered_kernel
from stridewatch_core.measures import Activity

SLOW_RATE_HZ = 25.0

FEATURE_COUNT = 12
(
    LOG_STEP_HZ,
    LOG_VERTICAL_SD,
    STEP_REGULARITY,
    STRIDE_REGULARITY,
    FLIGHT_SHARE,
    VERTICAL_SKEW,
    LOG_ML_SHARE,
    LOG_AP_SHARE,
    ML_STEP_CORRELATION,
    AP_STEP_CORRELATION,
    HORIZONTAL_STRIDE_CORRELATION,
    LOG_VERTICAL_ROUGHNESS,
) = range(FEATURE_COUNT)

ACTIVITIES: tuple[Activity, ...] = ("still", "walking", "running", "other")
STILL, WALKING, RUNNING, OTHER = range(4)

STILL_SD_G = 0.04
MIN_RUNNING_SD_G = 0.25
MIN_RUNNING_STEP_HZ = 2.0
CONTEXT_SECONDS = 5
MAX_STEPS_PER_SECOND = 6

# A second's row is its span, then these. Extremes are the largest x, y, z, -x, -y and -z.
ACTIVITY = SPAN_COLUMNS
GRAVITY = ACTIVITY + 1
EXTREMES = GRAVITY + 3
AT_EXTREMES = EXTREMES + 6
STEP_PEAKS = AT_EXTREMES + 6
SECOND_COLUMNS = STEP_PEAKS + MAX_STEPS_PER_SECOND

_PEAK_REACH_STEPS = 0.6


@kernel
def describe_movement(xyz: Floats, rate_hz: float) -> tuple[Floats, Vector]:
    """The features of these samples, all NaN if they have no rhythm, and the direction of VT."""
    slow = averaged_down(xyz, rate_hz / SLOW_RATE_HZ)
    up = unit_vector(mean_acceleration(slow))
    vertical = along(slow, up)
    step, step_regularity, stride_regularity = step_rhythm(vertical, SLOW_RATE_HZ)
    features = np.full(FEATURE_COUNT, np.nan)
    if np.isnan(step):
        return features, up

    swing = centred(vertical)
    step_lag, stride_lag = int(step + 0.5), int(2 * step + 0.5)
    power = mean_square(swing)
    in_flight = cubes = 0.0
    for position in range(len(swing)):
        in_flight += min(max((0.5 - vertical[position]) / 0.4, 0.0), 1.0)
        cubes += swing[position] ** 3
    ml_direction, ap_direction, _ = horizontal_axes(slow, up, step)
    ml, ap = centred(along(slow, ml_direction)), centred(along(slow, ap_direction))
    floor = 1e-3 * power
    ml_power, ap_power = mean_square(ml) + floor, mean_square(ap) + floor

    features[LOG_STEP_HZ] = np.log(SLOW_RATE_HZ / step)
    features[LOG_VERTICAL_SD] = 0.5 * np.log(power)
    features[STEP_REGULARITY] = step_regularity
    features[STRIDE_REGULARITY] = stride_regularity
    features[FLIGHT_SHARE] = in_flight / len(swing)
    features[VERTICAL_SKEW] = cubes / len(swing) / power**1.5
    features[LOG_ML_SHARE] = 0.5 * np.log(ml_power / power)
    features[LOG_AP_SHARE] = 0.5 * np.log(ap_power / power)
    features[ML_STEP_CORRELATION] = lagged_product(ml, ml, step_lag) / ml_power
    features[AP_STEP_CORRELATION] = lagged_product(ap, ap, step_lag) / ap_power
    stride_covariance = lagged_product(ml, ml, stride_lag) + lagged_product(ap, ap, stride_lag)
    features[HORIZONTAL_STRIDE_CORRELATION] = stride_covariance / (ml_power + ap_power)
    features[LOG_VERTICAL_ROUGHNESS] = np.log(max(1 - lagged_product(swing, swing, 1) / power, 0.01))
    return features, up


class DetectorNetwork(NamedTuple):
    """One hidden layer of tanh units. The last entry of each row of weights is its bias."""

    hidden: Floats
    output: Floats


FITTED_NETWORK = DetectorNetwork(np.array(detector_weights.HIDDEN), np.array(detector_weights.OUTPUT))


@kernel
def could_be_running(features: Floats) -> bool:
    """Whether a movement is strong and quick enough, which keeps the network from any unlike its data."""
    strong_enough = features[LOG_VERTICAL_SD] > np.log(MIN_RUNNING_SD_G)
    return bool(strong_enough and features[LOG_STEP_HZ] > np.log(MIN_RUNNING_STEP_HZ))


@kernel
def _running_log_odds(features: Floats, network: DetectorNetwork) -> float:
    log_odds = network.output[-1]
    for unit in range(len(network.hidden)):
        drive = network.hidden[unit, -1]
        for feature in range(len(features)):
            drive += network.hidden[unit, feature] * features[feature]
        log_odds += network.output[unit] * np.tanh(drive)
    return float(log_odds)


@kernel
def classify(features: Floats, network: DetectorNetwork) -> int:
    """The activity of a moving body. Walking is any gentle, regular stepping, on stairs too."""
    if could_be_running(features) and _running_log_odds(features, network) > 0:
        return RUNNING
    is_regular = max(features[STEP_REGULARITY], features[STRIDE_REGULARITY]) > 0.4
    is_gentle = np.log(0.06) < features[LOG_VERTICAL_SD] < np.log(0.65)
    return WALKING if is_regular and is_gentle and features[LOG_STEP_HZ] < np.log(2.7) else OTHER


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
    """Fill `peaks` with each step's peak, which is a sample that nothing within `reach` of it exceeds."""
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
    network: DetectorNetwork,
    only_running: bool,
) -> Floats:
    """Make a row for each span. With `only_running`, movement too weak to be running is skipped."""
    rows = np.full((len(spans), SECOND_COLUMNS), np.nan)
    for second in range(len(rows)):
        row = rows[second]
        for column in range(SPAN_COLUMNS):
            row[column] = spans[second, column]
        offset = context_firsts[second]
        context = xyz[offset - xyz_first : offset - xyz_first + context_samples]
        first, stop = int(row[FIRST]) - offset, int(row[STOP]) - offset
        sd_g = _total_sd(context)
        if sd_g < (MIN_RUNNING_SD_G if only_running else STILL_SD_G):
            row[ACTIVITY] = STILL if sd_g < STILL_SD_G else OTHER
            continue
        features, up = describe_movement(context, rate_hz)
        row[ACTIVITY] = classify(features, network)
        if sd_g < MIN_RUNNING_SD_G or np.isnan(features[LOG_STEP_HZ]):
            continue
        row[GRAVITY], row[GRAVITY + 1], row[GRAVITY + 2] = mean_acceleration(context)
        _note_extremes(context[first:stop], row)
        if len(stated_axes):
            x, y, z = stated_axes[0, 0], stated_axes[0, 1], stated_axes[0, 2]
            up = (x, y, z) if x * up[0] + y * up[1] + z * up[2] >= 0 else (-x, -y, -z)
        reach = int(_PEAK_REACH_STEPS * rate_hz / np.exp(features[LOG_STEP_HZ]))
        _note_step_peaks(along(context, up), first, stop, reach, row[STEP_PEAKS:])
    return rows
