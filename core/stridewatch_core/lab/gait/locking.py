"""Whether two people step at the same frequency (Nessler et al. 2009)."""

from dataclasses import dataclass, field

import numpy as np

from stridewatch_core.arrays import Bools, Floats
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import positive_number
from stridewatch_core.lab.gait.events import Strides

_GRID_S = 0.1


@dataclass(frozen=True, slots=True, eq=False)
class FrequencyLocking:
    """`share` of the time is locked, and `best_share` of the stretch with the most locking.

    That stretch starts and ends at `best_bounds_s`.
    `step_hz` is 2 x len(time_s): each person's step frequency, NaN around a pause.
    """

    share: float
    best_share: float
    best_bounds_s: tuple[float, float]
    time_s: Floats = field(repr=False)
    step_hz: Floats = field(repr=False)
    locked: Bools = field(repr=False)
    window_s: float
    tolerance_hz: float
    best_s: float


def frequency_locking(
    one: Strides, other: Strides, *, window_s: float = 5.0, tolerance_hz: float = 0.02, best_s: float = 120.0
) -> FrequencyLocking:
    """Two people are locked while their step frequencies over `window_s` differ by under `tolerance_hz`.

    Both recordings must start at the same moment. Steps are counted in fractions, since whole steps in 5 s
    resolve only 0.2 Hz. A pause counts as not locked. The best stretch is the earliest of equals, or all
    the time there is if that is under `best_s`.
    """
    window_s, best_s = positive_number("window_s", window_s), positive_number("best_s", best_s)
    tolerance_hz = positive_number("tolerance_hz", tolerance_hz)
    start_s = max(one.events_s[0], other.events_s[0])
    end_s = min(one.events_s[-1], other.events_s[-1])
    if end_s - start_s < 2 * window_s:
        together = f"{max(0, end_s - start_s):.1f} s"
        raise InputError(f"the two step together for {together}; locking needs at least {2 * window_s:g} s")

    time_s = np.arange(start_s + window_s / 2, end_s - window_s / 2, _GRID_S)
    step_hz = np.array([_step_frequency(strides, time_s, window_s) for strides in (one, other)])
    locked = np.abs(step_hz[0] - step_hz[1]) < tolerance_hz
    width = min(len(locked), max(1, round(best_s / _GRID_S)))
    so_far = np.concatenate([[0], np.cumsum(locked)])
    in_stretch = so_far[width:] - so_far[:-width]
    best_start_s = float(time_s[in_stretch.argmax()])
    return FrequencyLocking(
        share=float(locked.mean()),
        best_share=float(in_stretch.max() / width),
        best_bounds_s=(best_start_s, best_start_s + width * _GRID_S),
        time_s=time_s,
        step_hz=step_hz,
        locked=locked,
        window_s=window_s,
        tolerance_hz=tolerance_hz,
        best_s=best_s,
    )


def _step_frequency(strides: Strides, time_s: Floats, window_s: float) -> Floats:
    edges_s = np.array([time_s - window_s / 2, time_s + window_s / 2])
    cycles = np.interp(edges_s, strides.events_s, np.arange(len(strides.events_s)))
    pauses = np.interp(edges_s, strides.events_s, np.concatenate([[0], np.cumsum(~strides.regular)]))
    return np.where(
        pauses[1] > pauses[0], np.nan, (cycles[1] - cycles[0]) * strides.steps_per_cycle / window_s
    )
