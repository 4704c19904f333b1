import numpy as np
import pytest
from scipy.signal import hilbert

from stridewatch import lab
from tests.support.known_systems import noise

RATE_HZ = 625
TIME_S = np.arange(15 * RATE_HZ) / RATE_HZ


def test_the_eleven_published_centres():
    published = [0.37, 1.03, 2.02, 3.33, 4.95, 6.88, 9.13, 11.68, 14.54, 17.71, 21.18]
    assert lab.wavelet_intensity(noise(len(TIME_S)), RATE_HZ).centres_hz.round(2).tolist() == published


@pytest.mark.parametrize("length", [1000, 1001])
def test_intensity_is_the_squared_envelope_of_each_filtered_band(length):
    x = 1 + noise(length)
    result = lab.wavelet_intensity(x, 50)
    f = np.fft.rfftfreq(length, 1 / 50)
    for centre, row in zip(result.centres_hz, result.intensity, strict=True):
        wavelet = (f / centre) ** (centre * 5.6) * np.exp((1 - f / centre) * centre * 5.6)
        assert row == pytest.approx(np.abs(hilbert(np.fft.irfft(np.fft.rfft(x) * wavelet, length))) ** 2)
    assert result.total == pytest.approx(result.intensity.sum(axis=0))
    assert result.spectrum == pytest.approx(result.intensity.sum(axis=1))


def test_a_burst_shows_at_its_time_and_frequency_and_gravity_does_not():
    burst = 0.3 * np.sin(2 * np.pi * 6.88 * TIME_S) * (np.abs(TIME_S - 9) < 2)
    result = lab.wavelet_intensity(1 + burst, RATE_HZ)
    assert result.spectrum.argmax() == 5
    assert result.intensity[5, 9 * RATE_HZ] == pytest.approx(0.3**2, rel=0.001)
    assert result.total[3 * RATE_HZ] < 1e-6


def test_a_rate_too_low_for_the_wavelets_is_refused():
    with pytest.raises(ValueError, match=r"above 42\.4 Hz"):
        lab.wavelet_intensity(noise(1000), 25)


@pytest.mark.parametrize("unit_length", [False, True])
def test_pattern_space_equals_the_full_decomposition(unit_length):
    trials = np.random.default_rng(0).random((8, 11, 40))
    rows = trials.reshape(8, -1) / (np.linalg.norm(trials, axis=(1, 2))[:, None] if unit_length else 1)
    left, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    result = lab.pattern_space(trials, unit_length=unit_length)
    assert np.abs(result.scores) == pytest.approx(np.abs(left * sizes)[:, :3])
    assert result.shares == pytest.approx(sizes[:3] ** 2 / (sizes**2).sum())
    assert result.patterns.shape == (3, 11, 40)
    assert (result.scores[:, 0] > 0).all()
    assert lab.pattern_space(trials[::-1], unit_length=unit_length).scores[::-1] == pytest.approx(
        result.scores
    )


def test_trials_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="one length"):
        lab.pattern_space([np.ones((11, 5)), np.ones((11, 6)), np.ones((11, 6))])
