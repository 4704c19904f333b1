"""Random draws of date-matched runs of uninjured runners (Gruber et al. 2021), all draws at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stridewatch_core.arrays import Bools, Floats, Ints

WINDOW_DAYS = 7
MATCHES_EACH = 2


@dataclass(frozen=True, slots=True)
class InjuredRunner:
    """Days are ordinals."""

    baseline: float
    pre_injury: float
    pre_injury_day: int
    injury_day: int


@dataclass(frozen=True, slots=True, eq=False)
class UninjuredRunner:
    """Every run, oldest first. The first is the baseline run."""

    days: Ints
    entropies: Floats

    def runs_near(self, days: Ints) -> tuple[Ints, Ints]:
        """For each day, the first run within a week of it, and how many there are."""
        first = np.searchsorted(self.days, days - WINDOW_DAYS, side="left")
        return first, np.searchsorted(self.days, days + WINDOW_DAYS, side="right") - first


@dataclass(frozen=True, slots=True, eq=False)
class Draws:
    """Draws by runners, with the injured runners first. One who sits a draw out is NaN in both tables."""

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
