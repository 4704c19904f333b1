import numpy as np
import pytest
from scipy import stats

from stridewatch import lab
from stridewatch_core.lab import compare_correlations, spearman, tukey_outliers

SHROUT_AND_FLEISS = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]


@pytest.mark.parametrize(
    ("t2", "f", "p"),
    [
        (17.0403, 7.668, 0.0114),
        (6.1313, 2.759, 0.1163),
        (11.4059, 5.133, 0.0326),
        (6.3909, 2.876, 0.1082),
        (16.0559, 7.225, 0.0134),
        (3.9803, 1.791, 0.2214),
        (9.21, 4.145, 0.0530),
    ],
)
def test_parshads_f_and_p(t2, f, p):
    scatter = np.random.default_rng(0).normal(size=(11, 2))
    white = np.linalg.svd(scatter - scatter.mean(axis=0), full_matrices=False)[0] * np.sqrt(10)
    result = lab.hotelling(scatter + white + [np.sqrt(t2 / 11), 0], scatter, paired=True)
    assert (result.t2, result.df) == (pytest.approx(t2), (2, 9))
    assert result.f == pytest.approx(f, abs=0.001)
    assert result.p == pytest.approx(p, abs=0.0001)


def test_with_one_variable_hotelling_is_the_t_test():
    a, b = np.random.default_rng(1).normal(size=(2, 9))
    assert lab.hotelling(a, b, paired=True).p == pytest.approx(stats.ttest_rel(a, b).pvalue)
    assert lab.hotelling(a, b[:6], paired=False).p == pytest.approx(stats.ttest_ind(a, b[:6]).pvalue)


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        (np.eye(2), np.ones((2, 2)), "at least 3 people"),
        (np.eye(4, 2), np.eye(5, 2), "same people"),
        (np.eye(4, 2), np.eye(4, 2), "constant"),
        (np.arange(8).reshape(4, 2), np.zeros((4, 2)), "follows from"),
        ([[1, 2], [3, np.nan], [0, 1]], np.eye(3, 2), "row 1"),
    ],
)
def test_hotelling_refuses_what_it_cannot_test(a, b, words):
    with pytest.raises(ValueError, match=words):
        lab.hotelling(a, b, paired=True)


def test_shrout_and_fleiss():
    result = lab.icc(SHROUT_AND_FLEISS)
    assert result.icc == pytest.approx(0.289764, abs=1e-6)
    assert result.interval == pytest.approx((0.019, 0.761), abs=0.001)
    assert result.sem == pytest.approx(np.std(SHROUT_AND_FLEISS, ddof=1) * np.sqrt(1 - 0.289764), rel=1e-5)
    assert result.cr == pytest.approx(2.7719 * result.sem, rel=1e-4)


def test_perfect_agreement():
    result = lab.icc([[1, 1], [2, 2], [5, 5]])
    assert (result.icc, result.interval, result.sem) == (1, (1, 1), 0)


def test_modes_rebuild_the_curves_whatever_their_order_and_level():
    curves = np.random.default_rng(2).normal(size=(7, 50))
    result = lab.karhunen_loeve(curves)
    assert result.means[:, None] + result.coefficients @ result.modes == pytest.approx(curves)
    assert result.shares.sum() == pytest.approx(1)
    moved = lab.karhunen_loeve((curves + np.arange(7)[:, None])[::-1])
    assert moved.coefficients[::-1] == pytest.approx(result.coefficients)


@pytest.mark.parametrize("people", [7, 40])
def test_the_ellipse_leaves_out_one_in_twenty_even_in_a_small_group(people):
    groups = np.random.default_rng(3).normal(size=(600, people, 2)) @ [[2, 1], [0, 0.5]]
    assert np.mean([lab.ellipse(group).outside for group in groups]) == pytest.approx(0.05, abs=0.01)


def test_the_outline_parts_those_inside_from_those_outside():
    from matplotlib.path import Path

    points = np.random.default_rng(4).normal(size=(200, 2)) @ [[2, -1], [0, 0.5]] + 5
    result = lab.ellipse(points)
    assert result.outside.any()
    assert np.array_equal(~Path(result.outline(2000)).contains_points(points), result.outside)


def test_outliers_use_hinges_not_interpolated_quartiles():
    # The hinges are 2 and 5, so the upper fence is 9.5; interpolated quartiles would put it at 8.5.
    assert not tukey_outliers([1, 2, 3, 4, 5, 9]).any()
    assert tukey_outliers([1, 2, 3, np.nan, 4, 5, 10]).tolist() == [False] * 6 + [True]


def test_spearmans_p_is_exact_in_a_small_group():
    assert spearman(np.arange(4.0), np.arange(4.0)) == pytest.approx((1, 2 / 24))
    assert spearman(np.arange(5.0), np.array([1, 0, 2, 3, 4])) == pytest.approx((0.9, 10 / 120))


@pytest.mark.parametrize("ranks", [False, True])
def test_equal_correlations_are_told_apart_one_time_in_twenty(ranks):
    samples = np.random.default_rng(5).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (2000, 2, 25))
    samples = stats.rankdata(samples, axis=2) if ranks else samples
    r = stats.pearsonr(samples[..., 0], samples[..., 1], axis=2).statistic
    p = np.array([compare_correlations(pair, (25, 25), ranks=ranks)[1] for pair in r])
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.015)
