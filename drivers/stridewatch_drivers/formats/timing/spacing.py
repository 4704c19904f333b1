"""The rate behind a column of stamps, and the difference between jitter and a hole.

A sample's lag is its stamp less its place in an even series. Jitter, rounding and delivery in bursts move
the lag about, but it comes back. Lost samples raise it for good.
"""

from dataclasses import dataclass, replace

import numpy as np

from stridewatch_core import Bools, Floats, Ints, kernel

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
        steps = np.diff(times)
        if not (steps > self.period + self.least_hole).any():
            return np.empty(0, np.int64)
        stays_up = _stays_up(times, self.period, self.least_hole, self.memory)
        is_new_high = _stays_up(-times[::-1], self.period, self.least_hole, self.memory)[::-1]
        if self.tick:
            # Samples lost under one shared stamp show as a new high only at the next.
            ticks = np.flatnonzero(steps > 0)
            is_new_high[ticks[:-1]] |= is_new_high[ticks[1:]] & (steps[ticks[1:]] < 1.5 * self.tick)
        return np.flatnonzero(stays_up & is_new_high) + 1


def are_even(times: Floats) -> bool:
    steps = np.diff(times)
    return bool(np.ptp(steps) < 1e-3 * steps[0])


def rough_period(times: Floats) -> float | None:
    """The period to within a few percent, in any unit, or None if the stamps do not advance."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    if are_even(times):
        return float(steps.mean())
    if _is_steady(steps):
        median = np.median(steps)
        period = steps[np.abs(steps - median) < 0.55 * abs(median)].mean()
    else:
        period = steps[np.abs(steps) <= _longest_ordinary_step(steps)].mean()
    return float(period) if period > 0 else None


def measure_spacing(times_s: Floats, period_s: float) -> Spacing:
    """Refine `rough_period`, by turns finding the holes and fitting a line to the stamps between them."""
    steps = np.diff(times_s)
    if are_even(times_s):
        return Spacing.exact(float(steps.mean()))
    tick = float(np.median(steps[steps > 0])) if np.mean(steps == 0) > 0.02 else 0.0
    largest = 0.75 * period_s if _is_steady(steps) else _longest_ordinary_step(steps)
    # Samples that come in packets are lost in packets, and a slow clock fits fewer under a shared stamp.
    is_in_packets = tick > 0 or largest > 15 * period_s
    smallest = 1.5 * period_s + largest / 30 if is_in_packets else 0.5 * period_s
    spacing = Spacing(period_s, smallest, period_s / 2, tick)
    for _ in range(3):
        holes = spacing.holes(times_s)
        slope = _common_slope(times_s, holes)
        spacing = replace(spacing, period=slope if period_s / 2 < slope < 2 * period_s else period_s)
        least_hole = min(max(10 * _wander(steps, holes, spacing), smallest), largest)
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
def _stays_up(times: Floats, period: float, least_rise: float, memory: int) -> Bools:
    """For each step, whether the lag rises there and does not come back within `memory` samples."""
    stays_up = np.ones(len(times) - 1, dtype=np.bool_)
    for step in range(len(stays_up)):
        for later in range(step + 1, min(step + memory + 1, len(times))):
            if times[later] - times[step] <= (later - step) * period + least_rise:
                stays_up[step] = False
                break
    return stays_up


def _is_steady(steps: Floats) -> bool:
    """Whether long steps can only be losses, and are not due to jitter, bursts or rounding."""
    median = np.median(steps)
    if median <= 0 or np.mean(steps < 0.55 * median) > 0.02:
        return False
    if steps[steps <= _longest_ordinary_step(steps)].mean() > 3 * median:
        return False
    # 800 Hz in whole milliseconds steps by 1, 1, 1, 2, as regularly as no real loss does.
    is_double = np.abs(steps - 2 * median) < 0.1 * median
    if len(steps) < 500 or is_double.mean() < 0.06:
        return True
    doubles_in_100 = is_double[: len(steps) // 100 * 100].reshape(-1, 100).sum(axis=1)
    return bool(np.quantile(doubles_in_100, 0.9) - np.quantile(doubles_in_100, 0.1) > 2)


def _longest_ordinary_step(steps: Floats) -> float:
    between_ticks = np.quantile(steps[steps > 0], 0.9, method="lower")
    between_bursts = np.quantile(steps, 0.995, method="lower")
    return 3 * float(max(between_ticks, between_bursts))


def _common_slope(times: Floats, holes: Ints) -> float:
    """The least-squares slope of parallel lines, one through each stretch between holes."""
    firsts = np.concatenate(([0], holes))
    lengths = np.diff(firsts, append=len(times))
    places = np.arange(len(times)) - np.repeat(firsts + (lengths - 1) / 2, lengths)
    covariance = (places * (times - np.repeat(times[firsts], lengths))).sum()
    return float(covariance / np.square(places).sum()) if covariance > 0 else 0.0


def _wander(steps: Floats, holes: Ints, spacing: Spacing) -> float:
    """How much the lowest lag varies, holes and drift aside, from one stretch of `memory` to the next."""
    stretches = len(steps) // spacing.memory
    if stretches < 4:
        return 0.0
    rises = steps - spacing.period
    rises[holes - 1] -= np.round(rises[holes - 1] / spacing.period) * spacing.period
    lowest = np.cumsum(rises)[: stretches * spacing.memory].reshape(stretches, -1).min(axis=1)
    changes = np.diff(lowest)
    return float(np.median(np.abs(changes - np.median(changes))))
