"""A team's own prior, to replace the published one once enough of its runners have a baseline."""

import math
from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean, median, pvariance

from stridewatch_core.baseline.measures import Measure, Prior
from stridewatch_core.baseline.model import Fit
from stridewatch_core.baseline.rule import Tracker

RUNNERS_NEEDED = 8
RUNS_NEEDED = 10
_SMALLEST_SHARE_OF_PUBLISHED_SD = 0.2


def fitted_to_team(measure: Measure, trackers: Iterable[Tracker]) -> Measure:
    """Return `measure` with the team's prior, or as it is while too few runners have a long baseline.

    Give one tracker for each runner, all of one setup and made with `measure` itself. The SD is the median
    of the runners' own. The slope takes one step of empirical Bayes, so it stays where it was for a team
    that never varies its pace. The prior's weight is kept, because runners differ within a team too.
    """
    fits = [fit for tracker in trackers if (fit := tracker.fit()) and fit.runs >= RUNS_NEEDED]
    if len(fits) < RUNNERS_NEEDED:
        return measure
    published = measure.prior
    slopes = [fit.slope for fit in fits]
    team_sd = median(_unpooled_sd(fit, published) for fit in fits)
    return measure.with_prior(
        replace(
            published,
            sd=max(team_sd, _SMALLEST_SHARE_OF_PUBLISHED_SD * published.sd),
            slope=fmean(slopes),
            slope_sd=math.sqrt(pvariance(slopes) + fmean(fit.slope_sd**2 for fit in fits)),
        )
    )


def _unpooled_sd(fit: Fit, prior: Prior) -> float:
    squares = fit.degrees_of_freedom * fit.sd**2 - prior.weight_runs * prior.sd**2
    return math.sqrt(max(squares, 0.0) / (fit.runs - 1))
