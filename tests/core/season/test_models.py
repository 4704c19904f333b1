"""The closed forms and the vectorised fits, against statsmodels on the same draws."""

import warnings

import numpy as np
import pytest

from stridewatch_core.season import models
from stridewatch_core.season.comparison import InjuredRunner, UninjuredRunner, draw_matches
from stridewatch_core.season.models import NO_SPREAD_REASON, SEPARATED_REASON, summarise, summarise_odds

sm = pytest.importorskip("statsmodels.api", reason="needs statsmodels, from the lab extra")


@pytest.fixture(scope="module", params=[0.087, 0.0], ids=["runners differ", "runners alike"])
def drawn(request):
    rng = np.random.default_rng(7)
    injured = [
        InjuredRunner(*(rng.normal(0.7, request.param) + rng.normal(0, 0.053, 2)), day, day + 3)
        for day in (10, 20, 35, 50, 60, 70, 80)
    ]
    uninjured = [
        UninjuredRunner(np.sort(rng.choice(90, 6)), rng.normal(0.7, request.param) + rng.normal(0, 0.053, 6))
        for _ in range(18)
    ]
    draws = draw_matches(injured, uninjured, 8, seed=1)
    assert np.isnan(draws.pre_injury).any()
    return draws


def each_draw(drawn):
    for draw, present in enumerate(np.isfinite(drawn.pre_injury)):
        yield (
            draw,
            drawn.baseline[draw, present],
            drawn.pre_injury[draw, present],
            1.0 * drawn.injured[present],
        )


def assert_agrees(fits, draw, fit, contrast, rel=1e-6):
    contrast = np.array(contrast)
    covariance = fit.cov_params()[: len(contrast), : len(contrast)]
    assert fits.estimate[draw] == pytest.approx(contrast @ fit.params[: len(contrast)], rel=1e-6)
    assert fits.error[draw] == pytest.approx(np.sqrt(contrast @ covariance @ contrast), rel=rel)


@pytest.mark.slow
def test_the_mixed_model(drawn):
    ours = models.mixed_model(drawn.baseline, drawn.pre_injury, drawn.injured)
    for draw, baseline, pre_injury, injured in each_draw(drawn):
        group, time = np.tile(injured, 2), np.repeat([0, 1], len(injured))
        design = sm.add_constant(np.column_stack([group, time, group * time]))
        model = sm.MixedLM(np.concatenate([baseline, pre_injury]), design, np.tile(range(len(injured)), 2))
        with warnings.catch_warnings(action="ignore"):
            fit = model.fit(method="nm", xtol=1e-6)
        assert_agrees(ours.baseline, draw, fit, [0, 1, 0, 0], rel=1e-3)
        assert_agrees(ours.pre_injury, draw, fit, [0, 1, 0, 1], rel=1e-3)
        assert_agrees(ours.time, draw, fit, [0, 0, 1, 0], rel=1e-3)
        assert_agrees(ours.interaction, draw, fit, [0, 0, 0, 1], rel=1e-3)


def test_the_adjusted_model_and_its_median_draw(drawn):
    ours = models.adjusted_difference(drawn.baseline, drawn.pre_injury, drawn.injured)
    theirs = []
    for draw, baseline, pre_injury, injured in each_draw(drawn):
        theirs.append(sm.OLS(pre_injury, sm.add_constant(np.column_stack([injured, baseline]))).fit())
        assert_agrees(ours, draw, theirs[-1], [0, 1, 0])
    median = sorted(theirs, key=lambda fit: fit.params[1])[3]
    result = summarise(ours)
    assert [result.low, result.high, result.p] == pytest.approx([*median.conf_int()[1], median.pvalues[1]])
    assert result.share_above == np.mean([fit.params[1] > 0 for fit in theirs])


def test_the_odds_ratios_and_their_median_draw(drawn):
    ours = models.log_odds(drawn.change, drawn.injured)
    theirs = []
    for draw, baseline, pre_injury, injured in each_draw(drawn):
        theirs.append(sm.Logit(injured, sm.add_constant(pre_injury - baseline)).fit(disp=False))
        assert_agrees(ours, draw, theirs[-1], [0, 1])
    median = sorted(theirs, key=lambda fit: fit.params[1])[3]
    result = summarise_odds(ours, per=0.01)
    assert [result.low, result.high] == pytest.approx(np.exp(0.01 * median.conf_int()[1]))
    assert [result.estimate, result.p] == pytest.approx([np.exp(0.01 * median.params[1]), median.pvalues[1]])


def test_cohens_d_is_that_of_the_papers_baseline():
    def sample(count, mean, sd):
        values = np.arange(count) - (count - 1) / 2
        return mean + sd * values / values.std(ddof=1)

    values = np.concatenate([sample(7, 0.658, 0.085), sample(15, 0.618, 0.103)])
    assert models.cohens_d(values[None], np.arange(22) < 7).estimate[0] == pytest.approx(0.41, abs=0.005)


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ([4, 5, 6, 1, 2, 3], SEPARATED_REASON),
        ([1, 2, 3, 3, 4, 5], SEPARATED_REASON),
        ([1] * 6, NO_SPREAD_REASON),
    ],
)
def test_an_odds_ratio_that_does_not_exist_is_explained(values, why):
    result = summarise_odds(models.log_odds(np.array([values], dtype=float), np.arange(6) < 3), per=0.1)
    assert (result.estimate, result.why_missing) == (None, why)


def test_separated_draws_rank_as_the_most_extreme():
    weak, strong, separated = [1, 4, 6, 2, 3, 5], [3, 5, 6, 1, 2, 4], [4, 5, 6, 1, 2, 3]
    fits = models.log_odds(np.array([separated, weak, strong], dtype=float), np.arange(6) < 3)
    assert summarise_odds(fits, per=1).estimate == pytest.approx(np.exp(fits.estimate[2]))
