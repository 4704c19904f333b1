"""One model's result over all draws, for which the draw in the middle of their order stands."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from stridewatch_core.arrays import Floats
from stridewatch_core.records import Record
from stridewatch_core.season.models import Fits

_HISTOGRAM_BINS = 30
_LARGEST_LOG_RATIO = 50.0

SEPARATED = (
    "The two groups do not overlap, or barely do, on this measure, so the odds ratio has no finite value."
)
NO_SPREAD = "The values do not vary enough for this model to be fitted."


class Histogram(Record):
    """How the estimate varies over the middle 99% of the draws."""

    edges: list[float]
    counts: list[int]


class Estimate(Record):
    """`low` to `high` is a 95% interval. Where there is no `estimate`, `why_missing` says why.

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
    """For a difference, whose value under no effect is 0."""
    draw = _median_draw(fits)
    if draw is None:
        return Estimate(why_missing=NO_SPREAD)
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
    """For a logistic slope, as the odds ratio of a rise of `per`. Separated draws rank as extremes."""
    if np.isnan(fits.estimate).all():
        return Estimate(why_missing=NO_SPREAD)
    shares = Estimate(share_above=np.mean(fits.estimate > 0), share_below=np.mean(fits.estimate < 0))
    draw = _median_draw(fits)
    if draw is None or max(-draw.low, draw.high) * per > _LARGEST_LOG_RATIO:
        return shares.model_copy(update={"why_missing": SEPARATED})
    log_ratios = fits.estimate * per
    histogram = _histogram(log_ratios[np.abs(log_ratios) <= _LARGEST_LOG_RATIO])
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
