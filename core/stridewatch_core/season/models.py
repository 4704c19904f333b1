"""The models of the matched comparison, each fitted to every draw at once.

Tables are draws by runners, with NaN for a runner who sits a draw out. Every draw must hold at least two
runners of each group. A fit that does not exist is NaN.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, stdtr, stdtrit

from stridewatch_core.arrays import Bools, Floats
from stridewatch_core.records import Record

_NO_SPREAD = 1e-18
_NEWTON_STEPS = 60
_NEWTON_TOLERANCE = 1e-9
_HISTOGRAM_BINS = 30
_MAX_LOG_RATIO = 50.0
SEPARATED_REASON = (
    "The two groups do not overlap, or barely do, on this measure, so the odds ratio has no finite value."
)
NO_SPREAD_REASON = "The values do not vary enough for this model to be fitted."


@dataclass(frozen=True, slots=True, eq=False)
class Fits:
    """One coefficient in each draw. Infinite degrees of freedom mean a normal (Wald) interval."""

    estimate: Floats
    error: Floats
    degrees_of_freedom: Floats


@dataclass(frozen=True, slots=True, eq=False)
class MixedFits:
    """Injured minus uninjured at each time and in the change between them, and the uninjured's own change."""

    baseline: Fits
    pre_injury: Fits
    interaction: Fits
    time: Fits


class _Groups:
    """One measure, split into its group means and what is left."""

    def __init__(self, values: Floats, injured: Bools) -> None:
        self.injured_count = np.isfinite(values[:, injured]).sum(axis=1).astype(np.float64)
        self.uninjured_count = np.isfinite(values[:, ~injured]).sum(axis=1).astype(np.float64)
        injured_mean = np.nanmean(values[:, injured], axis=1)
        self.uninjured_mean: Floats = np.nanmean(values[:, ~injured], axis=1)
        self.difference: Floats = injured_mean - self.uninjured_mean
        self.residuals = np.nan_to_num(
            values - np.where(injured, injured_mean[:, None], self.uninjured_mean[:, None])
        )
        self.degrees_of_freedom: Floats = self.injured_count + self.uninjured_count - 2
        self.squares: Floats = (self.residuals**2).sum(axis=1)
        self.variance = _positive(self.squares / self.degrees_of_freedom)
        self.leverage: Floats = 1 / self.injured_count + 1 / self.uninjured_count


def mixed_model(baseline: Floats, pre_injury: Floats, injured: Bools) -> MixedFits:
    """Group by time with a random intercept for each runner, by REML.

    With two values a runner, REML has a closed form in the mean squares between and within runners. The
    intervals use Student's t (Satterthwaite's at a single time), as the normal is too narrow for a team.
    """
    level, change = _Groups((baseline + pre_injury) / 2, injured), _Groups(pre_injury - baseline, injured)
    between, within = 2 * level.variance, change.variance / 2
    total = (between + within) / 2
    # The runners' variance cannot be negative; where it would be, all the spread is residual.
    residual = np.minimum(within, total)
    freedom = level.degrees_of_freedom
    satterthwaite = freedom * (between + within) ** 2 / (between**2 + within**2)
    group_error = np.sqrt(total * level.leverage)
    return MixedFits(
        baseline=Fits(level.difference - change.difference / 2, group_error, satterthwaite),
        pre_injury=Fits(level.difference + change.difference / 2, group_error, satterthwaite),
        interaction=Fits(change.difference, np.sqrt(2 * residual * change.leverage), freedom),
        time=Fits(change.uninjured_mean, np.sqrt(2 * residual / change.uninjured_count), freedom),
    )


def adjusted_difference(baseline: Floats, pre_injury: Floats, injured: Bools) -> Fits:
    """The group's coefficient in a least-squares fit of pre-injury on group and baseline."""
    x, y = _Groups(baseline, injured), _Groups(pre_injury, injured)
    products = (x.residuals * y.residuals).sum(axis=1)
    x_squares = _positive(x.squares)
    slope = products / x_squares
    freedom = y.degrees_of_freedom - 1
    variance = _positive((y.squares - slope * products) / freedom)
    error = np.sqrt(variance * (y.leverage + x.difference**2 / x_squares))
    return Fits(y.difference - slope * x.difference, error, freedom)


def cohens_d(values: Floats, injured: Bools) -> Fits:
    """The difference of the means in pooled SDs, with its large-sample error."""
    groups = _Groups(values, injured)
    d = groups.difference / np.sqrt(groups.variance)
    error = np.sqrt(groups.leverage + d**2 / (2 * (groups.injured_count + groups.uninjured_count)))
    return Fits(d, error, np.full(len(d), np.inf))


def log_odds(values: Floats, injured: Bools) -> Fits:
    """The slope of a logistic regression of injury on `values`; infinite where they separate the groups."""
    ours, theirs = values[:, injured], values[:, ~injured]
    all_higher = np.nanmin(ours, axis=1) >= np.nanmax(theirs, axis=1)
    all_lower = np.nanmax(ours, axis=1) <= np.nanmin(theirs, axis=1)
    estimate = np.select([all_higher & all_lower, all_higher, all_lower], [np.nan, np.inf, -np.inf], 0.0)
    error = np.full(len(values), np.nan)
    overlap = ~(all_higher | all_lower)
    if overlap.any():
        estimate[overlap], error[overlap] = _logistic_slope(values[overlap], injured)
    return Fits(estimate, error, np.full(len(values), np.inf))


def _logistic_slope(values: Floats, injured: Bools) -> tuple[Floats, Floats]:
    """Newton's method on standardised values. Draws drop out of the loop as they converge."""
    present = np.isfinite(values)
    scale = np.nanstd(values, axis=1)
    standard = np.nan_to_num((values - np.nanmean(values, axis=1, keepdims=True)) / scale[:, None])
    intercept, slope, information = np.zeros((3, len(values)))
    active = np.arange(len(values))
    for _ in range(_NEWTON_STEPS):
        x = standard[active]
        chance = expit(intercept[active, None] + slope[active, None] * x)
        weights = chance * (1 - chance) * present[active]
        residuals = (injured - chance) * present[active]
        total_weight = weights.sum(axis=1)
        centre = (weights * x).sum(axis=1) / total_weight
        centred = x - centre[:, None]
        information[active] = (weights * centred**2).sum(axis=1)
        step = (residuals * centred).sum(axis=1) / information[active]
        intercept_step = residuals.sum(axis=1) / total_weight - step * centre
        slope[active] += step
        intercept[active] += intercept_step
        active = active[
            np.abs(step) + np.abs(intercept_step) > _NEWTON_TOLERANCE * (1 + np.abs(slope[active]))
        ]
        if not len(active):
            break
    slope[active] = np.nan
    return slope / scale, 1 / (np.sqrt(information) * scale)


def _positive(spread: Floats) -> Floats:
    return np.where(spread > _NO_SPREAD, spread, np.nan)


class Histogram(Record):
    """How the estimate varies over the middle 99% of the draws."""

    edges: list[float]
    counts: list[int]


class Estimate(Record):
    """A model's estimate, summarized over the draws.

    `low` to `high` is a 95% interval. Where there is no `estimate`, `why_missing` says why.

    The shares are those of draws on each side of no effect. They show how much the result depends on the
    matching, and are no evidence of an effect: every draw reuses the same runners.
    """

    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    p: float | None = None
    share_above: float | None = None
    share_below: float | None = None
    histogram: Histogram | None = None
    why_missing: str | None = None


@dataclass(frozen=True, slots=True)
class _MedianDraw:
    estimate: float
    low: float
    high: float
    p: float


def summarise(fits: Fits, *, with_p: bool = True) -> Estimate:
    """Summarize the draws of a difference, whose value under no effect is 0."""
    draw = _median_draw(fits)
    if draw is None:
        return Estimate(why_missing=NO_SPREAD_REASON)
    return Estimate(
        estimate=draw.estimate,
        low=draw.low,
        high=draw.high,
        p=draw.p if with_p else None,
        share_above=np.mean(fits.estimate > 0),
        share_below=np.mean(fits.estimate < 0),
        histogram=_histogram(fits.estimate),
    )


def summarise_odds(fits: Fits, per: float) -> Estimate:
    """Summarize a logistic slope as the odds ratio of a rise of `per`. Separated draws rank as extremes."""
    if np.isnan(fits.estimate).all():
        return Estimate(why_missing=NO_SPREAD_REASON)
    shares = Estimate(share_above=np.mean(fits.estimate > 0), share_below=np.mean(fits.estimate < 0))
    draw = _median_draw(fits)
    if draw is None or max(-draw.low, draw.high) * per > _MAX_LOG_RATIO:
        return shares.model_copy(update={"why_missing": SEPARATED_REASON})
    log_ratios = fits.estimate * per
    histogram = _histogram(log_ratios[np.abs(log_ratios) <= _MAX_LOG_RATIO])
    return Estimate(
        estimate=math.exp(draw.estimate * per),
        low=math.exp(draw.low * per),
        high=math.exp(draw.high * per),
        p=draw.p,
        share_above=shares.share_above,
        share_below=shares.share_below,
        histogram=Histogram(edges=np.exp(histogram.edges).tolist(), counts=histogram.counts),
    )


def _median_draw(fits: Fits) -> _MedianDraw | None:
    fitted = np.flatnonzero(~np.isnan(fits.estimate))
    if not len(fitted):
        return None
    index = fitted[np.argsort(fits.estimate[fitted], kind="stable")[(len(fitted) - 1) // 2]]
    estimate, error, freedom = fits.estimate[index], fits.error[index], fits.degrees_of_freedom[index]
    if not (np.isfinite(estimate) and np.isfinite(error)):
        return None
    reach = stdtrit(freedom, 0.975) * error
    return _MedianDraw(
        estimate, estimate - reach, estimate + reach, 2 * stdtr(freedom, -abs(estimate) / error)
    )


def _histogram(estimates: Floats) -> Histogram:
    finite = estimates[np.isfinite(estimates)]
    low, high = np.quantile(finite, [0.005, 0.995])
    if math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-12):
        return Histogram(edges=[low, high], counts=[len(finite)])
    counts, edges = np.histogram(finite, _HISTOGRAM_BINS, (low, high))
    return Histogram(edges=edges.tolist(), counts=counts.tolist())
