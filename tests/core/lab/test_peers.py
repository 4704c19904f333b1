"""Agreement with other libraries, wherever their conventions are ours."""

import numba
import numpy as np
import pytest

from stridewatch import lab
from tests.support.known_systems import lorenz, noise

X = lorenz(30_000)[:2400:2] + 0.2 * noise(1200)
TOLERANCE = 0.2 * X.std(ddof=1)


def peer(name):
    return pytest.importorskip(name, reason=f"needs the package {name}")


def long_table(values, *factors):
    index = np.indices(values.shape).reshape(values.ndim, -1)
    return peer("pandas").DataFrame(
        {"value": values.ravel(), **dict(zip(("person", *factors), index, strict=True))}
    )


@pytest.mark.slow
def test_entropies_with_antropy(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", True)  # Its import would compile all of its kernels.
        antropy = peer("antropy")
    assert lab.approximate_entropy(X) == pytest.approx(antropy.app_entropy(X, 2, tolerance=TOLERANCE))
    assert lab.sample_entropy(X, 3, 0.2) == pytest.approx(antropy.sample_entropy(X, 3, tolerance=TOLERANCE))


def test_entropies_with_neurokit():
    nk = peer("neurokit2")
    theirs = nk.entropy_approximate(X, delay=6, dimension=2, tolerance=TOLERANCE)[0]
    assert lab.approximate_entropy(X, delay=6) == pytest.approx(theirs)
    curve = nk.entropy_multiscale(X, scale=[1, 2, 3, 4], dimension=2, tolerance=TOLERANCE)[1]["Value"]
    assert lab.multiscale_entropy(X, 4, r=0.2).curve == pytest.approx(curve)


def test_dfa_with_neurokit():
    boxes = np.array([10, 20, 40, 100])
    assert lab.dfa(X, boxes).alpha == pytest.approx(
        peer("neurokit2").fractal_dfa(X, scale=boxes, overlap=False)[0]
    )


def test_rosenstein_with_neurokit():
    slope, details = peer("neurokit2").complexity_lyapunov(
        X, delay=5, dimension=4, separation=40, len_trajectory=30
    )
    ours = lab.lyapunov_rosenstein(X, dimension=4, delay=5, theiler=40, fit=(0, 29))
    assert ours.curve == pytest.approx(details["Divergence_Rate"])
    assert ours.exponent == pytest.approx(slope)


def test_recurrence_with_neurokit():
    theirs, details = peer("neurokit2").complexity_rqa(X[:500], dimension=3, delay=5, tolerance=3.0)
    ours = lab.recurrence(X[:500], dimension=3, delay=5, radius=3.0)
    assert [
        ours.rate,
        ours.determinism,
        ours.mean_line,
        1 / ours.longest_line,
        ours.entropy,
    ] == pytest.approx(theirs.loc[0, ["RecurrenceRate", "Determinism", "L", "Divergence", "LEn"]].tolist())
    assert np.array_equal(
        lab.recurrence_plot(X[:500], dimension=3, delay=5, radius=3.0).image, details["Recurrence_Matrix"]
    )


@pytest.mark.parametrize(("paired", "others"), [(True, 12), (False, 9)])
def test_hotelling_with_pingouin(paired, others):
    a, b = noise(36).reshape(12, 3), 0.5 + noise(3 * others, 1).reshape(others, 3)
    theirs = peer("pingouin").multivariate_ttest(a, b, paired=paired).iloc[0]
    ours = lab.hotelling(a, b, paired=paired)
    assert [ours.t2, ours.f, *ours.df, ours.p] == pytest.approx(theirs.tolist())


def test_icc_with_pingouin():
    values = noise(40).reshape(10, 4) + 2 * noise(10, 1)[:, None] + [0, 0.5, 0.2, 1]
    theirs = peer("pingouin").intraclass_corr(long_table(values, "visit"), "person", "visit", "value").iloc[1]
    ours = lab.icc(values)
    assert (ours.icc, ours.p) == pytest.approx((theirs["ICC"], theirs["pval"]))
    assert ours.interval == pytest.approx(tuple(theirs["CI95"]), abs=0.005)


def test_anovas_with_pingouin():
    pingouin = peer("pingouin")
    from stridewatch_core.lab import mixed_anova, repeated_anova

    values = noise(90).reshape(10, 3, 3) * [1, 2, 4] + [0, 1, 1]
    theirs = pingouin.rm_anova(long_table(values[:, 0], "trial"), "value", "trial", "person", correction=True)
    (ours,) = repeated_anova(values[:, 0], ["trial"])
    expected = theirs.loc[0, ["F", "p_unc", "eps", "p_GG_corr"]].tolist()
    assert [ours.f, ours.p, ours.epsilon, ours.p_corrected] == pytest.approx(expected)

    theirs = pingouin.rm_anova(
        long_table(values[:, :2], "visit", "trial"), "value", ["visit", "trial"], "person"
    )
    ours = repeated_anova(values[:, :2], ["visit", "trial"])
    assert np.array([(each.f, each.p, each.epsilon) for each in ours]) == pytest.approx(
        theirs[["F", "p_unc", "eps"]].to_numpy()
    )

    table = long_table(values[:, 0, :2], "site").assign(group=lambda cells: cells.person % 2)
    theirs = pingouin.mixed_anova(table, "value", "site", "person", "group")
    ours = mixed_anova(values[:, 0, 0], values[:, 0, 1], ["a", "b"] * 5, "site")
    assert np.array([(each.f, each.p) for each in ours]) == pytest.approx(theirs[["F", "p_unc"]].to_numpy())


def test_the_multivariate_anova_is_wilks_test_and_for_two_conditions_hotellings():
    peer("statsmodels")
    from stridewatch_core.lab import repeated_manova

    values = noise(108).reshape(12, 3, 3) + np.array([0, 0.6, 0.2])[:, None]
    paired = lab.hotelling(values[:, 0], values[:, 1], paired=True)
    assert repeated_manova(values[:, :2], "condition").p == pytest.approx(paired.p)
    effect = values.mean(axis=0) - values.mean(axis=(0, 1))
    residuals = (values - values.mean(axis=1, keepdims=True) - effect).reshape(-1, 3)
    error = residuals.T @ residuals
    wilks = np.linalg.det(error) / np.linalg.det(error + 12 * effect.T @ effect)
    assert repeated_manova(values, "condition").wilks_lambda == pytest.approx(wilks)
