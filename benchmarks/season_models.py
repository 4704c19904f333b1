"""The season report's matched comparison, beside statsmodels fitting the same models draw by draw."""

import warnings

import numpy as np
import statsmodels.api as sm

from benchmarks.harness import Row, speed_row, timed
from stridewatch_core import Floats
from stridewatch_core.season import SEED
from stridewatch_core.season.comparison import (
    DRAWS,
    Draws,
    InjuredRunner,
    UninjuredRunner,
    compare_groups,
    draw_matches,
)

PEER_DRAWS = 10


def _fit_with_statsmodels(drawn: Draws) -> None:
    injured = drawn.injured.astype(float)
    group, time = np.tile(injured, 2), np.repeat([0, 1], len(injured))
    design = sm.add_constant(np.column_stack([group, time, group * time]))
    runners = np.tile(np.arange(len(injured)), 2)
    for baseline, pre_injury in zip(drawn.baseline, drawn.pre_injury, strict=True):
        sm.MixedLM(np.concatenate([baseline, pre_injury]), design, runners).fit()
        sm.OLS(pre_injury, sm.add_constant(np.column_stack([injured, baseline]))).fit()
        for values in (baseline, pre_injury, pre_injury - baseline):
            sm.Logit(injured, sm.add_constant(values)).fit(disp=False)


def run() -> list[Row]:
    rng = np.random.default_rng(0)

    def entropies(runs: int) -> Floats:
        return rng.normal(0.7, 0.087) + rng.normal(0, 0.053, runs)

    injured = [InjuredRunner(*entropies(2).tolist(), day, day + 2) for day in range(20, 100, 10)]
    uninjured = [UninjuredRunner(np.arange(0, 98, 2), entropies(49)) for _ in range(22)]
    ours = timed(lambda: compare_groups(injured, uninjured), units=DRAWS, runs=3)
    few = draw_matches(injured, uninjured, PEER_DRAWS, SEED)
    with warnings.catch_warnings(action="ignore"):
        peer = timed(lambda: _fit_with_statsmodels(few), units=PEER_DRAWS, runs=3)
    work = "Season report, 30 runners: matching and all models, a draw (of 10,000)"
    return [speed_row(work, ours, "statsmodels", peer, target_ratio=100)]
