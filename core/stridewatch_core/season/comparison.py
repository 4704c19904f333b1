"""Injured against uninjured runners at baseline and before the injury (Gruber et al. 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stridewatch_core.arrays import Bools, Floats, Ints
from stridewatch_core.errors import InputError
from stridewatch_core.records import Record
from stridewatch_core.season import models
from stridewatch_core.season.models import Estimate, summarise, summarise_odds

WINDOW_DAYS = 7
MATCHES_EACH = 2
DRAWS = 10_000
MAX_DRAWS = 100_000
SEED = 2021
MIN_GROUP_SIZE = 3
MIN_GROUP_SIZE_FOR_ODDS = 5


@dataclass(frozen=True, slots=True)
class InjuredRunner:
    """An injured runner's baseline and pre-injury runs. Days are ordinals."""

    baseline: float
    pre_injury: float
    pre_injury_day: int
    injury_day: int


@dataclass(frozen=True, slots=True, eq=False)
class UninjuredRunner:
    """An uninjured runner's runs, oldest first. The first is the baseline run."""

    days: Ints
    entropies: Floats

    def runs_near(self, days: Ints) -> tuple[Ints, Ints]:
        """For each day, the first run within a week of it, and how many there are."""
        first = np.searchsorted(self.days, days - WINDOW_DAYS, side="left")
        return first, np.searchsorted(self.days, days + WINDOW_DAYS, side="right") - first


@dataclass(frozen=True, slots=True, eq=False)
class Draws:
    """The entropies that the matching drew, as tables of draws by runners.

    Draws by runners, with the injured runners first. One who sits a draw out is NaN in both tables.
    """

    injured: Bools
    baseline: Floats
    pre_injury: Floats

    @property
    def change(self) -> Floats:
        return self.pre_injury - self.baseline


def draw_matches(
    injured: Sequence[InjuredRunner], uninjured: Sequence[UninjuredRunner], draws: int, seed: int
) -> Draws:
    """Give each uninjured runner a day in each draw, and pick one of their runs within a week of it."""
    rng = np.random.default_rng(seed)
    days = _draw_days(injured, uninjured, draws, rng)
    pre_injury = [np.full(draws, runner.pre_injury) for runner in injured]
    for runner, own_days in zip(uninjured, days.T, strict=True):
        first, count = runner.runs_near(own_days)
        chosen = first + rng.integers(np.maximum(count, 1))
        pre_injury.append(np.where(count > 0, runner.entropies.take(chosen, mode="clip"), np.nan))

    table = np.column_stack(pre_injury)
    baseline = [runner.baseline for runner in injured] + [runner.entropies[0] for runner in uninjured]
    return Draws(
        injured=np.arange(len(baseline)) < len(injured),
        baseline=np.where(np.isnan(table), np.nan, baseline),
        pre_injury=table,
    )


def _draw_days(
    injured: Sequence[InjuredRunner],
    uninjured: Sequence[UninjuredRunner],
    draws: int,
    rng: np.random.Generator,
) -> Ints:
    """A matched runner gets the day of the pre-injury run, and one left over a day among the injuries.

    The injured take turns, in a new order each draw, so that too small a pool is shared out fairly.
    """
    injury_days = [runner.injury_day for runner in injured]
    days = rng.integers(min(injury_days), max(injury_days), (draws, len(uninjured)), endpoint=True)
    pre_injury_days = np.array([runner.pre_injury_day for runner in injured])
    eligible = np.column_stack([runner.runs_near(pre_injury_days)[1] > 0 for runner in uninjured])
    turns = rng.permuted(np.tile(np.arange(len(injured)), (draws, 1)), axis=1)

    free = np.ones(days.shape, dtype=np.bool_)
    for choosers in np.tile(turns.T, (MATCHES_EACH, 1)):
        candidates = eligible[choosers] & free
        served = np.flatnonzero(candidates.any(axis=1))
        chosen = np.where(candidates, rng.random(days.shape, dtype=np.float32), -1).argmax(axis=1)[served]
        days[served, chosen] = pre_injury_days[choosers[served]]
        free[served, chosen] = False
    return days


class MeanAndSd(Record):
    mean: float
    sd: float


class GroupEntropy(Record):
    """One group's entropy. For the uninjured, each figure is its median over the draws."""

    runners: int
    baseline: MeanAndSd
    pre_injury: MeanAndSd
    change: MeanAndSd


class MixedModel(Record):
    """The estimates of the mixed model of group by time.

    Injured minus uninjured at each time and in their change; `time` is the uninjured's change.
    """

    baseline: Estimate
    pre_injury: Estimate
    interaction: Estimate
    time: Estimate


class ByTimePoint(Record):
    baseline: Estimate
    pre_injury: Estimate
    change: Estimate


class Comparison(Record):
    """The results of comparing the injured runners with the uninjured.

    Odds ratios are per 0.1 of entropy, but that of the change is per 0.01.

    `draws` is how many were made; `usable_draws` had enough uninjured runners with a run at the right time.
    """

    draws: int
    usable_draws: int
    seed: int
    injured: GroupEntropy
    uninjured: GroupEntropy
    mixed_model: MixedModel
    adjusted_difference: Estimate
    odds_ratios: ByTimePoint
    cohens_d: ByTimePoint


class TooFewRunnersError(Exception):
    """The season cannot support a comparison. The message says why, for the report's reader."""


def compare_groups(
    injured: Sequence[InjuredRunner],
    uninjured: Sequence[UninjuredRunner],
    *,
    draws: int = DRAWS,
    seed: int = SEED,
) -> Comparison:
    if not 1 <= draws <= MAX_DRAWS or seed < 0:
        raise InputError(
            f"draws must be from 1 to {MAX_DRAWS}, and the seed 0 or more; got {draws} and {seed}"
        )
    if min(len(injured), len(uninjured)) < MIN_GROUP_SIZE:
        raise TooFewRunnersError(
            f"There are too few runners to compare: {len(injured)} injured and {len(uninjured)} uninjured. "
            f"It takes at least {MIN_GROUP_SIZE} of each, and far more for a firm answer."
        )
    drawn = _usable(draw_matches(injured, uninjured, draws, seed))
    if 2 * len(drawn.baseline) < draws:
        raise TooFewRunnersError(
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
        cohens_d=ByTimePoint(
            baseline=summarise(models.cohens_d(drawn.baseline, is_injured), with_p=False),
            pre_injury=summarise(models.cohens_d(drawn.pre_injury, is_injured), with_p=False),
            change=summarise(models.cohens_d(drawn.change, is_injured), with_p=False),
        ),
    )


def _usable(drawn: Draws) -> Draws:
    usable = np.isfinite(drawn.pre_injury[:, ~drawn.injured]).sum(axis=1) >= MIN_GROUP_SIZE
    return Draws(drawn.injured, drawn.baseline[usable], drawn.pre_injury[usable])


def _odds_ratios(drawn: Draws, smaller_group: int) -> ByTimePoint:
    if smaller_group < MIN_GROUP_SIZE_FOR_ODDS:
        too_few = Estimate(
            why_missing=f"Too few: an odds ratio needs {MIN_GROUP_SIZE_FOR_ODDS} runners in each group."
        )
        return ByTimePoint(baseline=too_few, pre_injury=too_few, change=too_few)
    return ByTimePoint(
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
