import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from stridewatch import lab
from tests.support import lab_twins
from tests.support.known_systems import awkward_series, lorenz, noise


@pytest.mark.slow
@pytest.mark.parametrize("kind", awkward_series(20))
@pytest.mark.parametrize("theiler", [0, 7])
@pytest.mark.parametrize("other_length", [None, 170, 330])
def test_measures_equal_their_twin(kind, theiler, other_length):
    x = awkward_series(260)[kind]
    y = other_length and awkward_series(other_length)[kind][::-1]
    radius = math.sqrt(3)  # On whole numbers many distances tie with it, and its square is below 3.
    result = lab.recurrence(x, y, dimension=3, delay=2, radius=radius, theiler=theiler)
    expected = lab_twins.recurrence(x, y, 3, 2, radius, theiler)
    assert {name: getattr(result, name) for name in expected} == pytest.approx(expected, nan_ok=True)


def test_a_radius_may_be_a_share_of_the_mean_or_largest_distance():
    x, y = noise(200), noise(150, 1)
    points = lab_twins.vectors(x, 3, 2)
    for other, distances in ((None, pdist(points)), (y, cdist(points, lab_twins.vectors(y, 3, 2)))):
        for name, size in (("mean", distances.mean()), ("max", distances.max())):
            result = lab.recurrence(x, other, dimension=3, delay=2, radius=0.3, radius_of=name)
            assert result.radius == pytest.approx(0.3 * size)


@pytest.mark.slow
@given(st.sampled_from(list(awkward_series(20))), st.floats(0.001, 0.99), st.integers(0, 250), st.booleans())
def test_the_radius_found_gives_the_rate_and_no_smaller_one_does(kind, rate, theiler, is_cross):
    x, y = awkward_series(300)[kind], noise(280) if is_cross else None
    settings = {"dimension": 2, "delay": 3, "theiler": theiler}
    found = lab.recurrence_radius(x, y, **settings, rate=rate)
    assert rate <= found.rate == lab.recurrence(x, y, **settings, radius=found.radius).rate
    assert found.radius == 0 or lab.recurrence(x, y, **settings, radius=0.995 * found.radius).rate < rate


@pytest.mark.slow
def test_a_small_plot_is_the_matrix_and_a_large_one_its_block_means():
    x, y = noise(203), noise(103, 1)
    matrix = lab_twins.recurrence_matrix(x, y, 2, 3, 0.8)
    assert np.array_equal(lab.recurrence_plot(x, y, dimension=2, delay=3, radius=0.8).image, matrix)
    small = lab.recurrence_plot(x, y, dimension=2, delay=3, radius=0.8, pixels=50)
    assert small.image == pytest.approx(matrix.reshape(50, 4, 25, 4).mean(axis=(1, 3)))


def test_with_no_recurrence_the_line_measures_are_missing_not_zero():
    result = lab.recurrence(np.arange(30), dimension=1, delay=1, radius=0.5)
    assert (result.rate, result.longest_line) == (0, 0)
    assert np.isnan([result.determinism, result.mean_line, result.entropy]).all()


def test_drift_gives_a_falling_trend():
    steady = np.sin(0.3 * np.arange(1000))
    trends = [
        lab.recurrence(x, dimension=2, delay=5, radius=0.3).trend
        for x in (steady, steady + np.arange(1000) / 300)
    ]
    assert abs(trends[0]) < 0.02 < -trends[1]


@pytest.mark.parametrize(
    "measure",
    [
        lambda x: lab.recurrence(x, dimension=3, delay=11, radius=0.1, radius_of="mean"),
        lambda x: lab.lyapunov_rosenstein(x, dimension=3, delay=11, theiler=100, fit=(0, 100)),
        lambda x: lab.lyapunov_wolf(x, dimension=3, delay=11),
        lab.approximate_entropy,
        lab.sample_entropy,
    ],
)
def test_no_measure_holds_a_square_matrix(measure):
    x = lorenz(30_000)[:8000]
    measure(x[:1000])
    tracemalloc.start()
    measure(x)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < len(x) ** 2 / 16
