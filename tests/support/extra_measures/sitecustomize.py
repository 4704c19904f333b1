"""Two measures that the product lacks, each as one declaration and its arithmetic.

Python runs this first in a process that has this folder on its path. The process then behaves as if the
declarations stood in `measures.py`, and the functions in `analysis/arithmetic.py`.
"""

from importlib import import_module

import numpy as np

from stridewatch_core import SIGNALS, Covariate, Measure
from stridewatch_core.measures import INCLINE, SPEED, Prior, declare

SWING = Measure(
    id="swing_g",
    label="Swing",
    unit="g",
    decimals=2,
    meaning="How far the acceleration swings, from its least to its most.",
    origin="windows",
    by_axis=True,
    nonnegative=True,
    log_scale=True,
    prior=Prior(sd=0.03),
    covariates=(Covariate(SPEED, slope=0.8, slope_sd=0.2), Covariate(INCLINE, slope=0.0, slope_sd=0.01)),
    setup_parts=("placement", "source"),
    opens_flags=True,
    min_span=0.5,
)
HARDEST_STEP = Measure(
    id="hardest_step_g",
    label="Hardest step",
    unit="g",
    decimals=1,
    meaning="The largest vertical acceleration of any step.",
    origin="session",
)
declare(SWING, HARDEST_STEP)

# Only now, since it lays out a window's columns from the declarations.
arithmetic = import_module("stridewatch_core.analysis.arithmetic")


@arithmetic.per_window(SWING)
def swing(windows):
    return np.array([[np.ptp(windows.signal(it, name)) for name in SIGNALS] for it in range(len(windows))])


@arithmetic.per_session(HARDEST_STEP)
def hardest_step(running):
    return max(running.step_peaks_g, default=None)
