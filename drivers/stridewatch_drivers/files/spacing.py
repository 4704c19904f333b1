"""The rate behind a column of stamps, and the difference between jitter and a hole.

A sample's lag is its stamp less its place in an even series. Jitter, rounding and delivery in bursts move
the lag about, but it comes back. Lost samples raise it for good.
"""

from dataclasses import dataclass, replace

import numpy as np

from stridewatch_core.arrays import Bools, Floats, Ints
from stridewatch_core.jit import kernel

# Rates that sensors are set to, and around which their clocks drift.
_ROUND_RATES_HZ = (
    *(10, 12.5, 15, 20, 25, 30, 32, 40, 50, 60, 64, 70, 75, 80, 90, 100, 120, 128, 150, 160, 200, 250),
    *(300, 400, 500, 625, 800, 1000, 1600, 2000, 3200, 4000, 5000),
)
# Rates so near one of those that only a close match tells them apart.
_EXACT_RATES_HZ = (
    *(13, 26, 51.2, 52, 62.5, 85.7, 102.4, 104, 125, 204.8, 208, 240, 256, 416, 512, 600, 617, 833),
    *(1024, 2048, 4096),
)
_MEMORY_S = 3.0
_LONGEST_MEMORY = 200_000


@dataclass(frozen=True, slots=True)
class Spacing:
    """How a file's stamps behave, in the stamps' own unit.

    Attributes:
        period: The time from one sample to the next.
        least_hole: The smallest lasting rise in lag that counts as lost samples.
        slack: How far even times may stray from the stamps before they are corrected.
        tick: The step of stamps that several samples share, else 0.
    """

    period: float
    least_hole: float
    slack: float
    tick: float = 0.0

    @classmethod
    def exact(cls, period: float) -> "Spacing":
        return cls(period, least_hole=period / 2, slack=period / 2)

    @property
    def memory(self) -> int:
        """For how many samples a rise in lag must last. The stamps must be in seconds."""
        return min(round(max(_MEMORY_S, 3 * self.tick) / self.period), _LONGEST_MEMORY)

    def holes(self, times: Floats) -> Ints:
        """The index of each sample that follows a hole."""
        return np.flatnonzero(_follows_hole(times, self.period, self.least_hole, self.memory))


def rough_period(times: Floats) -> float | None:
    """The period to within a few percent, in any unit, or None if the stamps do not advance."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    if _is_steady(steps):
        median = np.median(steps)
        period = steps[np.abs(steps - median) < 0.55 * abs(median)].mean()
    else:
        period = steps[np.abs(steps) <= _longest_ordinary_step(steps)].mean()
    return float(period) if period > 0 else None


def measure_spacing(times_s: Floats, period_s: float) -> Spacing:
    """Refine `rough_period`, by turns finding the holes and fitting a line to the stamps between them."""
    steps = np.diff(times_s)
    if np.ptp(steps) < 1e-3 * period_s:
        return Spacing.exact(float(steps.mean()))
    tick = float(np.median(steps[steps > 0])) if np.mean(steps == 0) > 0.02 else 0.0
    largest = 0.75 * period_s if _is_steady(steps) else _longest_ordinary_step(steps)
    # Under a shared stamp, a slow clock now and then fits in one sample fewer.
    smallest = (1.5 if tick else 0.5) * period_s
    spacing = Spacing(period_s, largest, period_s / 2, tick)
    for _ in range(3):
        holes = spacing.holes(times_s)
        spacing = replace(spacing, period=_common_slope(times_s, holes) or period_s)
        least_hole = min(max(10 * _wander(times_s, spacing), smallest), largest)
        spacing = replace(spacing, least_hole=least_hole)
    scatter = np.delete(steps, holes - 1).std() if len(holes) < len(steps) else 0.0
    return replace(spacing, slack=max(spacing.period / 2, float(scatter)))


def nominal_rate_hz(measured_hz: float) -> float:
    """The rate that the sensor was set to. It must come out alike each day, or a baseline would split."""
    for rates, tolerance in ((_EXACT_RATES_HZ, 0.004), (_ROUND_RATES_HZ, 0.03), (_EXACT_RATES_HZ, 0.03)):
        nearest = min(rates, key=lambda rate_hz: abs(rate_hz - measured_hz))
        if abs(measured_hz / nearest - 1) <= tolerance:
            return float(nearest)
    if abs(measured_hz - round(measured_hz)) < 1e-4 * measured_hz:
        return float(round(measured_hz))
    return float(f"{measured_hz:.2g}")


@kernel
def _follows_hole(times: Floats, period: float, least_hole: float, memory: int) -> Bools:
    """Whether the lag rises at each sample, neither coming back later nor having been as high before."""
    follows = np.zeros(len(times), dtype=np.bool_)
    for after in range(1, len(times)):
        before = after - 1
        lasts = True
        for distance in range(1, memory + 1):
            least_span = distance * period + least_hole
            later, earlier = before + distance, after - distance
            comes_back = later < len(times) and times[later] - times[before] <= least_span
            was_as_high = earlier >= 0 and times[after] - times[earlier] <= least_span
            if comes_back or was_as_high:
                lasts = False
                break
        follows[after] = lasts
    return follows


def _is_steady(steps: Floats) -> bool:
    """Whether long steps can only be losses: no short ones make up for them, and rounding is not why."""
    median = np.median(steps)
    if median <= 0 or np.mean(steps < 0.55 * median) > 0.02:
        return False
    # 800 Hz in whole milliseconds steps by 1, 1, 1, 2, as regularly as no real loss does.
    long_steps = np.flatnonzero(np.abs(steps - 2 * median) < 0.1 * median)
    if len(long_steps) < max(10, 0.06 * len(steps)):
        return True
    apart = np.diff(long_steps)
    return bool(np.quantile(apart, 0.98) - np.quantile(apart, 0.02) > 1)


def _longest_ordinary_step(steps: Floats) -> float:
    between_ticks = np.quantile(steps[steps > 0], 0.9, method="lower")
    between_bursts = np.quantile(steps, 0.995, method="lower")
    return 3 * float(max(between_ticks, between_bursts))


def _common_slope(times: Floats, holes: Ints) -> float | None:
    """The least-squares slope of parallel lines, one through each stretch between holes."""
    firsts = np.concatenate(([0], holes))
    lengths = np.diff(firsts, append=len(times))
    places = np.arange(len(times)) - np.repeat(firsts + (lengths - 1) / 2, lengths)
    covariance = (places * (times - np.repeat(times[firsts], lengths))).sum()
    return float(covariance / np.square(places).sum()) if covariance > 0 else None


def _wander(times: Floats, spacing: Spacing) -> float:
    """How much the lowest lag usually changes from one stretch of `memory` samples to the next."""
    stretches = len(times) // spacing.memory
    if stretches < 4:
        return 0.0
    lags = times - np.arange(len(times)) * spacing.period
    lowest = lags[: stretches * spacing.memory].reshape(stretches, -1).min(axis=1)
    return float(np.median(np.abs(np.diff(lowest))))
