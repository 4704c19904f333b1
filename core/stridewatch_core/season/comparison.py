"""Injured against uninjured runners at baseline and before the injury (Gruber et al. 2021)."""

from collections.abc import Sequence

import numpy as np

from stridewatch_core.arrays import Floats
from stridewatch_core.errors import InputError
from stridewatch_core.records import Record
from stridewatch_core.season import models
from stridewatch_core.season.estimates import Estimate, summarise, summarise_odds
from stridewatch_core.season.matching import Draws, InjuredRunner, UninjuredRunner, draw_matches

DRAWS = 10_000
MOST_DRAWS = 100_000
SEED = 2021
FEWEST_IN_GROUP = 3
FEWEST_FOR_ODDS = 5


class MeanAndSd(Record):
    mean: float
    sd: float


class GroupEntropy(Record):
    """For the uninjured, each figure is its median over the draws."""

    runners: int
    baseline: MeanAndSd
    pre_injury: MeanAndSd
    change: MeanAndSd


class MixedModel(Record):
    """Injured minus uninjured at each time and in their change; `time` is the uninjured's change."""

    baseline: Estimate
    pre_injury: Estimate
    interaction: Estimate
    time: Estimate


class ByMoment(Record):
    baseline: Estimate
    pre_injury: Estimate
    change: Estimate


class Comparison(Record):
    """Odds ratios are per 0.1 of entropy, but that of the change is per 0.01.

    `draws` is how many were made; `usable_draws` had enough uninjured runners with a run at the right time.
    """

    draws: int
    usable_draws: int
    seed: int
    injured: GroupEntropy
    uninjured: GroupEntropy
    mixed_model: MixedModel
    adjusted_difference: Estimate
    odds_ratios: ByMoment
    cohens_d: ByMoment


class TooFew(Exception):
    """The season cannot support a comparison. The message says why, for the report's reader."""


def compare_groups(
    injured: Sequence[InjuredRunner],
    uninjured: Sequence[UninjuredRunner],
    *,
    draws: int = DRAWS,
    seed: int = SEED,
) -> Comparison:
    if not 1 <= draws <= MOST_DRAWS or seed < 0:
        raise InputError(
            f"draws must be from 1 to {MOST_DRAWS}, and the seed 0 or more; got {draws} and {seed}"
        )
    if min(len(injured), len(uninjured)) < FEWEST_IN_GROUP:
        raise TooFew(
            f"There are too few runners to compare: {len(injured)} injured and {len(uninjured)} uninjured. "
            f"It takes at least {FEWEST_IN_GROUP} of each, and far more for a firm answer."
        )
    drawn = _usable(draw_matches(injured, uninjured, draws, seed))
    if 2 * len(drawn.baseline) < draws:
        raise TooFew(
            "Too few uninjured runners recorded a run within a week of the injuries to compare with."
        )

    is_injured = drawn.injured
    mixed = models.mixed_model(drawn.baseline, drawn.pre_injury, is_injured)
    ours, theirs = _group_entropy(drawn, injured=True), _group_entropy(drawn, injured=False)
    return Comparison(
        draws=draws,
        usable_draws=len(drawn.baseline),
        seed=seed,
        injured=ours,
        uninjured=theirs,
        mixed_model=MixedModel(
            baseline=summarise(mixed.baseline),
            pre_injury=summarise(mixed.pre_injury),
            interaction=summarise(mixed.interaction),
            time=summarise(mixed.time),
        ),
        adjusted_difference=summarise(
            models.adjusted_difference(drawn.baseline, drawn.pre_injury, is_injured)
        ),
        odds_ratios=_odds_ratios(drawn, min(ours.runners, theirs.runners)),
        cohens_d=ByMoment(
            baseline=summarise(models.cohens_d(drawn.baseline, is_injured), with_p=False),
            pre_injury=summarise(models.cohens_d(drawn.pre_injury, is_injured), with_p=False),
            change=summarise(models.cohens_d(drawn.change, is_injured), with_p=False),
        ),
    )


def _usable(drawn: Draws) -> Draws:
    usable = np.isfinite(drawn.pre_injury[:, ~drawn.injured]).sum(axis=1) >= FEWEST_IN_GROUP
    return Draws(drawn.injured, drawn.baseline[usable], drawn.pre_injury[usable])


def _odds_ratios(drawn: Draws, smaller_group: int) -> ByMoment:
    if smaller_group < FEWEST_FOR_ODDS:
        too_few = Estimate(
            why_missing=f"Too few: an odds ratio needs {FEWEST_FOR_ODDS} runners in each group."
        )
        return ByMoment(baseline=too_few, pre_injury=too_few, change=too_few)
    return ByMoment(
        baseline=summarise_odds(models.log_odds(drawn.baseline, drawn.injured), per=0.1),
        pre_injury=summarise_odds(models.log_odds(drawn.pre_injury, drawn.injured), per=0.1),
        change=summarise_odds(models.log_odds(drawn.change, drawn.injured), per=0.01),
    )


def _group_entropy(drawn: Draws, *, injured: bool) -> GroupEntropy:
    members = drawn.injured == injured

    def describe(table: Floats) -> MeanAndSd:
        values = table[:, members]
        return MeanAndSd(
            mean=np.median(np.nanmean(values, axis=1)), sd=np.median(np.nanstd(values, axis=1, ddof=1))
        )

    return GroupEntropy(
        runners=int(np.median(np.isfinite(drawn.baseline[:, members]).sum(axis=1))),
        baseline=describe(drawn.baseline),
        pre_injury=describe(drawn.pre_injury),
        change=describe(drawn.change),
    )
