import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch import lab
from stridewatch_core.lab.neighbours import neighbour_pairs
from tests.support import lab_twins
from tests.support.known_systems import LORENZ_STEP, awkward_series, henon, logistic, lorenz, noise

KNOWN = {
    "logistic": (lambda: logistic(3000), {"dimension": 2, "delay": 1}, 10, (0, 4), math.log(2)),
    "henon": (lambda: henon(3000), {"dimension": 2, "delay": 1}, 10, (0, 6), 0.418),
    "lorenz": (lambda: lorenz(30_000), {"dimension": 3, "delay": 11}, 100, (50, 200), 0.906 * LORENZ_STEP),
}


@pytest.mark.parametrize("system", KNOWN)
def test_both_methods_find_the_known_exponent(system):
    make, embedding, theiler, fit, exponent = KNOWN[system]
    rosenstein = lab.lyapunov_rosenstein(make(), **embedding, theiler=theiler, fit=fit)
    assert rosenstein.exponent == pytest.approx(exponent, rel=0.1)
    assert lab.lyapunov_wolf(make(), **embedding).exponent == pytest.approx(exponent, rel=0.1)


def test_a_limit_cycle_does_not_diverge():
    x = np.sin(0.0731 * np.arange(4000))
    assert abs(lab.lyapunov_rosenstein(x, dimension=2, delay=21, theiler=90, fit=(0, 90)).exponent) < 1e-3
    assert abs(lab.lyapunov_wolf(x, dimension=2, delay=21).exponent) < 1e-3


@given(st.integers(0, 10**6), st.integers(40, 400), st.integers(1, 6), st.integers(0, 15), st.integers(2, 50))
def test_the_tree_finds_the_nearest_neighbours(seed, count, dimension, theiler, levels):
    points = np.random.default_rng(seed).integers(0, levels, (count, dimension)).astype(float)
    rows, neighbours = neighbour_pairs(points, np.arange(count), theiler)
    assert list(zip(rows, neighbours, strict=True)) == lab_twins.nearest(points, theiler)


@pytest.mark.parametrize("kind", awkward_series(20))
class TestTwins:
    def test_divergence(self, kind):
        x = awkward_series(500)[kind]
        result = lab.lyapunov_rosenstein(x, dimension=3, delay=2, theiler=12, fit=(2, 9), steps=20)
        curve = lab_twins.divergence(x, 3, 2, 12, 20)
        assert result.curve == pytest.approx(curve, abs=1e-10)
        assert result.exponent == pytest.approx(np.polyfit(range(8), curve[2:10], 1)[0], abs=1e-10)

    def test_false_neighbours(self, kind):
        x = awkward_series(400)[kind]
        expected = [lab_twins.false_neighbours(x, dimension, 3, 5) for dimension in (1, 2, 3, 4)]
        assert lab.embedding_dimension(x, 3, max_dimension=4, theiler=5).curve == pytest.approx(expected)

    def test_mutual_information(self, kind):
        x = awkward_series(300)[kind]
        expected = [lab_twins.mutual_information_bits(list(x), lag, 16) for lag in range(61)]
        assert lab.embedding_delay(x, bins=16, max_delay=60).curve == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["smooth", "noise", "interrupted"])
@pytest.mark.parametrize(("dimension", "delay", "evolve"), [(2, 1, 3), (5, 3, 2)])
def test_wolf_equals_its_twin(kind, dimension, delay, evolve):
    x = awkward_series(300)[kind]
    result = lab.lyapunov_wolf(x, dimension=dimension, delay=delay, evolve=evolve)
    assert result.exponent == pytest.approx(lab_twins.wolf(x, dimension, delay, evolve), abs=1e-9)


def test_the_delay_is_the_first_minimum():
    result = lab.embedding_delay(lorenz(30_000))
    assert 15 <= result.delay <= 19
    assert (np.diff(result.curve[: result.delay + 1]) < 0).all()
    assert result.curve[result.delay + 1] >= result.curve[result.delay]


def test_the_search_for_a_delay_goes_on_in_a_finely_sampled_series():
    x = np.interp(np.arange(0, 29_999, 0.125), np.arange(30_000), lorenz(30_000))
    assert lab.embedding_delay(x, bins=32).delay == pytest.approx(8 * 17, abs=16)
    with pytest.raises(ValueError, match="no minimum within 50 samples"):
        lab.embedding_delay(x, bins=32, max_delay=50)


def test_known_dimensions():
    assert lab.embedding_dimension(henon(2000), 1, max_dimension=5).dimension == 2
    assert lab.embedding_dimension(lorenz(30_000), 16, max_dimension=5).dimension == 3
    assert not lab.embedding_dimension(noise(2000), 1).converged


def test_stability_is_the_two_slopes_per_stride():
    x, embedding = lorenz(30_000)[:6000], {"dimension": 3, "delay": 11}
    result = lab.local_stability(x, 70, **embedding)
    for found, fit in ((result.short_term, (0, 70)), (result.long_term, (280, 700))):
        slope = lab.lyapunov_rosenstein(x, **embedding, theiler=420, fit=fit, steps=700).exponent
        assert found == pytest.approx(70 * slope)
    assert result.plateau == pytest.approx(result.curve[631:].mean())


def test_kaplan_glass_orders_a_flow_its_surrogate_and_noise():
    x = lorenz(30_000)
    flow, surrogate, white = (
        lab.kaplan_glass(series, dimension=3, delay=16).determinism
        for series in (x, lab.surrogates(x, 1)[0], noise(len(x)))
    )
    assert flow > 0.95
    assert 0.1 < surrogate < 0.8
    assert abs(white) < 0.02
