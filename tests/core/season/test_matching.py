import numpy as np
import pytest

from stridewatch_core.season.comparison import InjuredRunner, UninjuredRunner, draw_matches
from stridewatch_core.season.models import mixed_model, summarise


def drawn_days(pre_injury_days, days_of_uninjured, draws=3000):
    """Each run's entropy is its day, so the draws show which runs were chosen."""
    injured = [InjuredRunner(0.0, float(day), day, day + 1) for day in pre_injury_days]
    uninjured = [UninjuredRunner(np.array(days), np.array(days, dtype=float)) for days in days_of_uninjured]
    return draw_matches(injured, uninjured, draws, seed=0).pre_injury[:, len(injured) :]


def test_each_injured_runner_draws_two_others_and_any_run_within_a_week():
    days = drawn_days([20, 60], [range(100)] * 4)
    assert ((abs(days - 20) <= 7).sum(axis=1) == 2).all()
    assert ((abs(days - 60) <= 7).sum(axis=1) == 2).all()
    assert set(days[:, 0]) == {*range(13, 28), *range(53, 68)}


def test_a_runner_left_over_gets_a_date_among_the_injuries_or_sits_out():
    days = drawn_days([20, 60], [[0, 20], [0, 20], [60], [60], [41], [90]])
    assert (days[:, :4] == [20, 20, 60, 60]).all()
    assert np.mean(days[:, 4] == 41) == pytest.approx(15 / 41, abs=0.03)
    assert np.isnan(days[:, 5]).all()


def test_too_small_a_pool_is_shared_out_fairly():
    days = drawn_days([20, 60], [[20, 60]] * 3)
    matches_of_first = (days == 20).sum(axis=1)
    assert set(matches_of_first) == {1, 2}
    assert matches_of_first.mean() == pytest.approx(1.5, abs=0.04)


@pytest.mark.slow
def test_the_median_draw_finds_an_effect_in_at_most_5_percent_of_seasons_with_none():
    rng = np.random.default_rng(401)

    def entropies(runs):
        return rng.normal(0.7, 0.087) + rng.normal(0, 0.053, runs)

    p_values = []
    for season in range(800):
        injured = [InjuredRunner(*entropies(2), day, day + 2) for day in rng.integers(30, 90, 8)]
        uninjured = [UninjuredRunner(np.sort(rng.choice(98, 36)), entropies(36)) for _ in range(20)]
        drawn = draw_matches(injured, uninjured, 41, season)
        p_values.append(summarise(mixed_model(drawn.baseline, drawn.pre_injury, drawn.injured).interaction).p)
    assert 0.01 < np.mean(np.array(p_values) < 0.05) <= 0.05
