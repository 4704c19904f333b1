import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch import lab
from tests.support import lab_twins
from tests.support.known_systems import awkward_series, logistic, noise


@pytest.mark.parametrize("kind", awkward_series(20))
@pytest.mark.parametrize(("m", "delay"), [(1, 1), (2, 1), (2, 6), (4, 3)])
def test_approximate_entropy_equals_its_twin(kind, m, delay):
    x = awkward_series(1100)[kind]
    expected = lab_twins.approximate_entropy(x, m, 1.0, delay)
    assert lab.approximate_entropy(x, m, delay=delay, tolerance=1.0) == pytest.approx(expected, abs=1e-12)


@pytest.mark.filterwarnings("ignore:the series is flat")
@given(st.lists(st.integers(0, 4), min_size=14, max_size=80), st.integers(1, 3), st.integers(1, 4))
def test_approximate_entropy_of_any_short_series(x, m, delay):
    expected = lab_twins.approximate_entropy(x, m, 1, delay)
    assert lab.approximate_entropy(x, m, delay=delay, tolerance=1) == pytest.approx(expected, abs=1e-12)


def test_multiscale_entropy_of_white_noise_falls_as_theory_says():
    from scipy.special import erf

    result = lab.multiscale_entropy(noise(20_000), scales=8)
    assert result.curve == pytest.approx(-np.log(erf(0.15 * np.sqrt(result.scales) / 2)), abs=0.06)
    assert result.index == pytest.approx(result.curve.sum())


def test_multiscale_entropy_passes_its_delay_on():
    x = logistic(1000)
    assert lab.multiscale_entropy(x, 2, delay=3).curve[0] == lab.sample_entropy(x, delay=3)


@pytest.mark.parametrize("alpha", [0.5, 0.75, 1.0, 1.5])
def test_dfa_recovers_the_slope_of_a_made_spectrum(alpha):
    spectrum = np.fft.rfft(noise(2**15))
    spectrum[1:] *= np.arange(1, len(spectrum)) ** (0.5 - alpha)
    assert lab.dfa(np.fft.irfft(spectrum)).alpha == pytest.approx(alpha, abs=0.06)


@pytest.mark.parametrize("length", [256, 257])
def test_phase_surrogates_keep_the_spectrum_and_nothing_else(length):
    x = logistic(length)
    made = lab.surrogates(x, 3)
    assert np.abs(np.fft.rfft(made)) == pytest.approx(np.tile(np.abs(np.fft.rfft(x)), (3, 1)))
    assert made.mean(axis=1) == pytest.approx(x.mean())
    assert np.abs(np.corrcoef([x, *made]) - np.eye(4)).max() < 0.35
    assert np.array_equal(made, lab.surrogates(x, 3))
    assert not np.array_equal(made, lab.surrogates(x, 3, seed=1))


def test_shuffled_surrogates_keep_the_values():
    x = np.arange(50.0)
    one, other = lab.surrogates(x, 2, kind="shuffle")
    assert sorted(one) == sorted(other) == list(x)
    assert list(x) != list(one) != list(other)


@pytest.mark.parametrize("kind", ["phase", "shuffle"])
def test_the_rank_test_finds_chaos_and_keeps_its_level_on_noise(kind):
    assert lab.surrogate_test(logistic(500), lab.sample_entropy, kind=kind).p == 0.05
    tests = [
        lab.surrogate_test(noise(200, seed), lab.approximate_entropy, kind=kind, seed=seed)
        for seed in range(60)
    ]
    assert sum(test.p <= 0.05 for test in tests) <= 8


def test_a_missing_value_of_the_measure_is_never_significant():
    assert np.isnan(lab.surrogate_test(noise(50), lambda _: np.nan).p)
