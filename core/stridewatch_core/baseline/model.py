"""What a runner's baseline runs lead us to expect of the next one."""

import math
from dataclasses import dataclass

from scipy.special import ndtr, ndtri, stdtr, stdtrit

from stridewatch_core.baseline.measures import Prior

_SMALLEST_TAIL = 1e-300
_REFITS = 3


@dataclass(frozen=True, slots=True)
class Prediction:
    """Student's t distribution of one more run, on the working scale."""

    centre: float
    scale: float
    degrees_of_freedom: float

    def z(self, level: float) -> float:
        """The normal deviate that is as rare as `level` is here."""
        t = (level - self.centre) / self.scale
        tail = max(float(stdtr(self.degrees_of_freedom, -abs(t))), _SMALLEST_TAIL)
        return math.copysign(float(ndtri(tail)), t)

    def reach(self, z: float) -> float:
        """How far from the centre a run must lie to score `z`."""
        return self.scale * float(stdtrit(self.degrees_of_freedom, ndtr(z)))


@dataclass(frozen=True, slots=True)
class Fit:
    """A line through the baseline runs against ln(cadence). `log_cadence` is None if no run had one."""

    runs: int
    mean: float
    sd: float
    degrees_of_freedom: float
    log_cadence: float | None
    slope: float
    slope_sd: float

    def predict(self, log_cadence: float | None) -> Prediction:
        """A run of unknown cadence is taken to be at the usual one."""
        offset = 0.0
        if log_cadence is not None and self.log_cadence is not None:
            offset = log_cadence - self.log_cadence
        variance = self.sd**2 * (1 + 1 / self.runs) + (self.slope_sd * offset) ** 2
        return Prediction(self.mean + self.slope * offset, math.sqrt(variance), self.degrees_of_freedom)


class RunningRegression:
    """Welford's sums for a level on ln(cadence), so that each run costs the same however many came before."""

    def __init__(self) -> None:
        self.runs = 0
        self._mean = 0.0
        self._squares = 0.0
        self._paced_runs = 0
        self._paced_mean = 0.0
        self._cadence_mean = 0.0
        self._cadence_squares = 0.0
        self._products = 0.0

    def add(self, level: float, log_cadence: float | None) -> None:
        self.runs += 1
        step = level - self._mean
        self._mean += step / self.runs
        self._squares += step * (level - self._mean)
        if log_cadence is None:
            return
        self._paced_runs += 1
        cadence_step = log_cadence - self._cadence_mean
        self._cadence_mean += cadence_step / self._paced_runs
        self._paced_mean += (level - self._paced_mean) / self._paced_runs
        self._cadence_squares += cadence_step * (log_cadence - self._cadence_mean)
        self._products += cadence_step * (level - self._paced_mean)

    def fit(self, prior: Prior) -> Fit:
        """Bayesian regression: a flat prior on the mean, a normal one on the slope, and a pooled variance.

        How far the slope's prior gives way depends on the variance, and the variance on the slope, so the
        two are refitted in turn.
        """
        degrees_of_freedom = self.runs - 1 + prior.weight_runs
        products = self._products - prior.slope * self._cadence_squares
        squares = self._squares - prior.slope * (self._products + products)
        variance = prior.sd**2
        for _ in range(_REFITS):
            gain = prior.slope_sd**2 / (variance + prior.slope_sd**2 * self._cadence_squares)
            residual_squares = max(squares - gain * products**2, 0.0)
            variance = (prior.weight_runs * prior.sd**2 + residual_squares) / degrees_of_freedom
        return Fit(
            runs=self.runs,
            mean=self._mean,
            sd=math.sqrt(variance),
            degrees_of_freedom=degrees_of_freedom,
            log_cadence=self._cadence_mean if self._paced_runs else None,
            slope=prior.slope + gain * products,
            slope_sd=math.sqrt(gain * variance),
        )
