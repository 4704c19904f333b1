"""What a few seconds of movement look like, in numbers that depend on neither mounting nor sample rate."""

import numpy as np

from stridewatch_core.analysis.body_axes import (
    Direction,
    along,
    averaged_down,
    horizontal_axes,
    mean_acceleration,
    unit,
)
from stridewatch_core.analysis.rhythm import centred, lagged_product, mean_square, step_rhythm
from stridewatch_core.arrays import Floats
from stridewatch_core.jit import kernel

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


@kernel
def describe_movement(xyz: Floats, rate_hz: float) -> tuple[Floats, Direction]:
    """The features of these samples, all NaN if they have no rhythm, and the direction of VT."""
    slow = averaged_down(xyz, rate_hz / SLOW_RATE_HZ)
    up = unit(mean_acceleration(slow))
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
