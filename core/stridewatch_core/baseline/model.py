"""The model behind a baseline: a Bayesian regression of one measure on its covariates.

Everything here is on the working scale. A covariate that a run lacks is None, and is taken to be at the
runner's usual value. The arithmetic is in plain floats, which for a few covariates is faster than arrays.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from statistics import fmean, median, pvariance
from typing import NamedTuple

from scipy.special import ndtr, ndtri, stdtr, stdtrit

from stridewatch_core.measures import Covariate, Measure, Prior

TEAM_PRIOR_MIN_RUNNERS = 8
TEAM_PRIOR_MIN_RUNS = 10

_MIN_TAIL = 1e-300
_REFITS = 3
_MIN_SHARE_OF_PUBLISHED_SD = 0.2

CovariateLevels = Sequence[float | None]


class Prediction(NamedTuple):
    """Student's t distribution of one more run."""

    centre: float
    scale: float
    degrees_of_freedom: float

    def z(self, level: float) -> float:
        """The normal deviate that is as rare as `level` is here."""
        t = (level - self.centre) / self.scale
        tail = max(float(stdtr(self.degrees_of_freedom, -abs(t))), _MIN_TAIL)
        return math.copysign(float(ndtri(tail)), t)

    def half_width(self, z: float) -> float:
        """How far from the centre a run must lie to score `z`."""
        return self.scale * _t_as_rare_as(z, self.degrees_of_freedom)


@lru_cache(maxsize=4096)
def _t_as_rare_as(z: float, degrees_of_freedom: float) -> float:
    return float(stdtrit(degrees_of_freedom, ndtr(z)))


# One covariate's step of Gaussian elimination: its gain, and its row of the normal equations. The row holds
# its products with itself, with each later covariate, and last with the measure.
_Pivot = tuple[float, list[float]]


class BaselineFit(NamedTuple):
    """The posterior after some runs. `usual` has each covariate's mean, or None if no run had it."""

    runs: int
    mean: float
    variance: float
    degrees_of_freedom: float
    usual: CovariateLevels
    slopes: list[float]
    pivots: list[_Pivot]

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    def predict(self, levels: CovariateLevels) -> Prediction:
        """Predict a run with these covariates, carrying the slopes' uncertainty into its spread."""
        centre, offsets = self.mean, []
        for level, usual, slope in zip(levels, self.usual, self.slopes, strict=True):
            offsets.append(offset := 0.0 if level is None or usual is None else level - usual)
            centre += slope * offset
        variance = math.sqrt(self.variance) ** 2 * (1 + 1 / self.runs) + self._slope_variance(offsets)
        return Prediction(centre, math.sqrt(variance), self.degrees_of_freedom)

    def slope_sd(self, covariate: int) -> float:
        return math.sqrt(self._slope_variance([float(it == covariate) for it in range(len(self.slopes))]))

    def _slope_variance(self, offsets: list[float]) -> float:
        """The posterior variance of the sum of each slope times its offset. `offsets` is used up."""
        total = 0.0
        for gain, row in self.pivots:
            offset = offsets.pop(0)
            total += (math.sqrt(gain * self.variance) * offset) ** 2
            for later in range(len(offsets)):
                offsets[later] -= gain * row[later + 1] * offset
        return total


# Welford's sums of two quantities, over the runs that have both: the count, the two means, and the sum of
# the products of their deviations.
_Moments = tuple[int, float, float, float]
_NO_RUNS: _Moments = (0, 0.0, 0.0, 0.0)


def _updated(moments: _Moments, first: float | None, second: float | None) -> _Moments:
    if first is None or second is None:
        return moments
    count, first_mean, second_mean, products = moments
    count += 1
    step = first - first_mean
    second_mean += (second - second_mean) / count
    return count, first_mean + step / count, second_mean, products + step * (second - second_mean)


class RunningRegression(NamedTuple):
    """Running sums, so that each run costs the same however many came before.

    Attributes:
        own: The measure's sums with itself.
        rows: Each covariate's sums with itself, with each later covariate, and last with the measure.
    """

    own: _Moments
    rows: list[list[_Moments]]

    @classmethod
    def empty(cls, covariates: int) -> "RunningRegression":
        return cls(_NO_RUNS, [[_NO_RUNS] * (covariates - number + 1) for number in range(covariates)])

    @property
    def runs(self) -> int:
        return self.own[0]

    def with_run(self, level: float, covariates: CovariateLevels) -> "RunningRegression":
        values = (*covariates, level)
        rows: list[list[_Moments]] = []
        for first, row in enumerate(self.rows):
            rows.append([])
            for second, moments in enumerate(row, first):
                rows[-1].append(_updated(moments, values[first], values[second]))
        return RunningRegression(_updated(self.own, level, level), rows)

    def fit(self, prior: Prior, covariates: Sequence[Covariate]) -> BaselineFit:
        """Fit with a flat prior on the mean, a normal one on each slope, and a pooled variance.

        How far the slopes' priors give way depends on the variance, and the variance on the slopes, so the
        two are refitted in turn.
        """
        runs, mean, _, squares = self.own
        degrees_of_freedom = runs - 1 + prior.weight_runs
        usual, slopes, equations = self._normal_equations(covariates)
        for row, sums, slope in zip(equations, self.rows, slopes, strict=True):
            squares -= slope * (sums[-1][3] + row[-1])

        variance = prior.sd**2
        prior_squares = prior.weight_runs * variance
        for _ in range(_REFITS if covariates else 1):
            residual_squares, rows, pivots = squares, equations, []
            for covariate in covariates:
                row, slope_variance = rows[0], covariate.slope_sd**2
                gain = slope_variance / (variance + slope_variance * row[0])
                residual_squares -= gain * row[-1] ** 2
                pivots.append((gain, row))
                if len(rows) > 1:
                    rows = _without_first(rows, gain)
            variance = (prior_squares + max(residual_squares, 0.0)) / degrees_of_freedom

        shifts: list[float] = []
        for gain, row in reversed(pivots):
            products = row[-1]
            for later, shift in enumerate(shifts, 1):
                products -= row[later] * shift
            shifts.insert(0, gain * products)
            slopes[-len(shifts)] += shifts[0]
        return BaselineFit(runs, mean, variance, degrees_of_freedom, usual, slopes, pivots)

    def _normal_equations(
        self, covariates: Sequence[Covariate]
    ) -> tuple[list[float | None], list[float], list[list[float]]]:
        """The covariates' means and assumed slopes, and the equations for what those slopes leave over."""
        usual, slopes, equations = [], [], []
        for row, covariate in zip(self.rows, covariates, strict=True):
            count, mean, _, squares = row[0]
            usual.append(mean if count else None)
            slopes.append(covariate.slope)
            equations.append([squares, row[-1][3] - covariate.slope * squares])
        for first, row in enumerate(self.rows[:-1]):
            for second, (count, first_mean, second_mean, products) in enumerate(row[1:-1], first + 1):
                # These sums are about the means of the runs that have both, not about each one's own.
                products += count * (first_mean - row[0][1]) * (second_mean - self.rows[second][0][1])
                equations[first].insert(-1, products)
                equations[first][-1] -= slopes[second] * products
                equations[second][-1] -= slopes[first] * products
        return usual, slopes, equations


def _without_first(rows: list[list[float]], gain: float) -> list[list[float]]:
    """Eliminate the first covariate from the equations of the others."""
    first = rows[0]
    return [
        [cell - gain * first[number] * above for cell, above in zip(row, first[number:], strict=True)]
        for number, row in enumerate(rows[1:], 1)
    ]


def fitted_to_team(measure: Measure, fits: Iterable[BaselineFit | None]) -> Measure:
    """Return `measure` with the team's priors, or as it is while too few runners have a long baseline.

    Give one fit for each runner, all of one setup and made with `measure` itself. The SD is the median of the
    runners' own. Each slope takes one step of empirical Bayes, so it stays where it was for a team in which
    that covariate never varies. The prior's weight is kept, because runners differ within a team too.
    """
    long = [fit for fit in fits if fit and fit.runs >= TEAM_PRIOR_MIN_RUNS]
    published = measure.prior
    if published is None or len(long) < TEAM_PRIOR_MIN_RUNNERS:
        return measure
    team_sd = median(_unpooled_sd(fit, published) for fit in long)
    covariates = []
    for number, covariate in enumerate(measure.covariates):
        slopes = [fit.slopes[number] for fit in long]
        slope_variance = pvariance(slopes) + fmean(fit.slope_sd(number) ** 2 for fit in long)
        covariates.append(replace(covariate, slope=fmean(slopes), slope_sd=math.sqrt(slope_variance)))
    prior = replace(published, sd=max(team_sd, _MIN_SHARE_OF_PUBLISHED_SD * published.sd))
    return replace(measure, prior=prior, covariates=tuple(covariates))


def _unpooled_sd(fit: BaselineFit, prior: Prior) -> float:
    squares = fit.degrees_of_freedom * fit.sd**2 - prior.weight_runs * prior.sd**2
    return math.sqrt(max(squares, 0.0) / (fit.runs - 1))
