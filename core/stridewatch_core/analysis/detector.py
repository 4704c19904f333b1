"""Tells running from everything else, with a small network that `scripts/fit_running_detector.py` fits."""

from typing import NamedTuple

import numpy as np

from stridewatch_core.analysis import detector_weights
from stridewatch_core.analysis.movement import (
    LOG_STEP_HZ,
    LOG_VERTICAL_SD,
    STEP_REGULARITY,
    STRIDE_REGULARITY,
)
from stridewatch_core.arrays import Floats
from stridewatch_core.jit import kernel
from stridewatch_core.records import Activity

ACTIVITIES: tuple[Activity, ...] = ("still", "walking", "running", "other")
STILL, WALKING, RUNNING, OTHER = range(4)

STILL_SD_G = 0.04
LEAST_RUNNING_SD_G = 0.25
LEAST_RUNNING_STEP_HZ = 2.0


class Network(NamedTuple):
    """One hidden layer of tanh units. The last entry of each row of weights is its bias."""

    hidden: Floats
    output: Floats


FITTED = Network(np.array(detector_weights.HIDDEN), np.array(detector_weights.OUTPUT))


@kernel
def could_be_running(features: Floats) -> bool:
    """Bounds that keep the network away from movements unlike any that it was fitted on."""
    strong_enough = features[LOG_VERTICAL_SD] > np.log(LEAST_RUNNING_SD_G)
    return bool(strong_enough and features[LOG_STEP_HZ] > np.log(LEAST_RUNNING_STEP_HZ))


@kernel
def _running_log_odds(features: Floats, network: Network) -> float:
    log_odds = network.output[-1]
    for unit in range(len(network.hidden)):
        drive = network.hidden[unit, -1]
        for feature in range(len(features)):
            drive += network.hidden[unit, feature] * features[feature]
        log_odds += network.output[unit] * np.tanh(drive)
    return float(log_odds)


@kernel
def classify(features: Floats, network: Network) -> int:
    """The activity of a moving body. Walking is any gentle, regular stepping, on stairs too."""
    if could_be_running(features) and _running_log_odds(features, network) > 0:
        return RUNNING
    is_regular = max(features[STEP_REGULARITY], features[STRIDE_REGULARITY]) > 0.4
    is_gentle = np.log(0.06) < features[LOG_VERTICAL_SD] < np.log(0.65)
    return WALKING if is_regular and is_gentle and features[LOG_STEP_HZ] < np.log(2.7) else OTHER
