"""The peak of entropy over rising speeds, and the speed from which it falls."""

import numpy as np

from stridewatch_core.arrays import Floats
from stridewatch_core.records import Record

FEWEST_STAGES = 3
_SMALLEST_FALL = 0.05
_FALL_ERRORS = 4.0


class TurningPoint(Record):
    """`falls_from_kmh` is the last speed before a clear fall, and None if there was none."""

    peak_entropy: float
    peak_speed_kmh: float
    falls_from_kmh: float | None


def find_turning_point(speeds_kmh: Floats, entropies: Floats, stage_error: float) -> TurningPoint:
    """Fit a line that rises (or is level) and then falls, with its bend at one of the speeds.

    On a plateau the highest stage is a matter of chance, whereas the bend rests on every stage. A fall
    counts when it is 5% or more and well beyond `stage_error`, the uncertainty of one stage's mean.
    """
    peak = int(np.argmax(entropies))
    fits = [_bent_line(speeds_kmh, entropies, bend_kmh) for bend_kmh in speeds_kmh]
    bend = int(np.argmin([np.sum((fit - entropies) ** 2) for fit in fits]))
    fall = fits[bend][bend] - fits[bend][-1]
    is_clear = fall > max(_SMALLEST_FALL * fits[bend][bend], _FALL_ERRORS * stage_error)
    return TurningPoint(
        peak_entropy=entropies[peak],
        peak_speed_kmh=speeds_kmh[peak],
        falls_from_kmh=speeds_kmh[bend] if is_clear and len(entropies) >= FEWEST_STAGES else None,
    )


def _bent_line(speeds_kmh: Floats, entropies: Floats, bend_kmh: float) -> Floats:
    before, after = np.minimum(speeds_kmh - bend_kmh, 0), np.maximum(speeds_kmh - bend_kmh, 0)
    design = np.column_stack([np.ones(len(speeds_kmh)), after, before])
    coefficients = np.linalg.lstsq(design, entropies)[0]
    if coefficients[-1] < 0:
        design = design[:, :-1]
        coefficients = np.linalg.lstsq(design, entropies)[0]
    return np.asarray(design @ coefficients)
