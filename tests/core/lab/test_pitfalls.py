"""Small inputs on which such code commonly goes wrong, and what every measure owes its caller."""

import dataclasses
import re

import numpy as np
import pytest

import stridewatch
from stridewatch import lab
from stridewatch_core import kernel
from tests.support.known_systems import logistic, lorenz, noise

X = np.array([0, 1, 2, 1, 0, 1, 3, 1, 0, 2, 2, 1])
P = [0, 1, 2] * 4
D = [0, 1, 0, 11, 0, 1, 1, 12, 0, 0, 12, 1]
EMBEDDING = {"dimension": 3, "delay": 11}

UNITLESS = {
    "sample entropy": lab.sample_entropy,
    "approximate entropy": lab.approximate_entropy,
    "multiscale entropy": lambda x: lab.multiscale_entropy(x, 3).curve[0],
    "dfa": lambda x: lab.dfa(x).alpha,
    "delay": lambda x: lab.embedding_delay(x, bins=4).delay,
    "dimension": lambda x: lab.embedding_dimension(x, 11, max_dimension=3).curve[1],
    "rosenstein": lambda x: lab.lyapunov_rosenstein(x, **EMBEDDING, theiler=50, fit=(0, 60)).exponent,
    "stability": lambda x: lab.local_stability(x, 20, **EMBEDDING).long_term,
    "wolf": lambda x: lab.lyapunov_wolf(x, **EMBEDDING).exponent,
    "kaplan-glass": lambda x: lab.kaplan_glass(x, **EMBEDDING).determinism,
    "recurrence": lambda x: lab.recurrence(x, **EMBEDDING, radius=0.2, radius_of="mean").determinism,
    "radius": lambda x: lab.recurrence_radius(x, **EMBEDDING, rate=0.05).rate,
    "wavelets": lambda x: lab.wavelet_intensity(x, 100).spectrum.argmax(),
}


@pytest.mark.parametrize(
    ("x", "settings", "expected"),
    [
        pytest.param(X, {"tolerance": 1}, 0.154151, id="a tie matches"),
        pytest.param(
            X * 0.1, {"tolerance": 0.15}, 0.154151, id="a tolerance between levels survives rescaling"
        ),
        pytest.param(D, {"r": 0.2}, 0.559616, id="the SD has ddof 1"),
        pytest.param(P, {"tolerance": 0.5}, 0, id="both counts use the same templates"),
        pytest.param(X.astype(np.uint8), {"tolerance": 1.5}, 0.154151, id="unsigned values do not wrap"),
        pytest.param(np.column_stack([X, X, X])[:, 1], {"tolerance": 1}, 0.154151, id="a column"),
        pytest.param([0, 0, 1, 0, 0, 2, 3, 4, 5, 6, 7, 8], {"tolerance": 0.5}, np.nan, id="no longer match"),
        pytest.param(range(12), {"tolerance": 0.5}, np.nan, id="no match"),
    ],
)
def test_sample_entropy(x, settings, expected):
    assert lab.sample_entropy(x, **settings) == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_the_tie_rule_does_not_change_with_length():
    x = np.random.default_rng(0).integers(0, 6, 5000)
    assert [lab.sample_entropy(part, tolerance=1) for part in (x, x[:-1])] == pytest.approx(
        [0.818] * 2, abs=0.001
    )


@pytest.mark.slow
def test_approximate_entropy_keeps_its_sign():
    assert lab.approximate_entropy(P, tolerance=0.5) == pytest.approx(-0.001160, abs=1e-6)


@pytest.mark.parametrize("x", [np.ones(12), np.diff(np.arange(12) * 0.1)])
def test_flat_but_for_rounding_is_flat(x):
    for measure in (lab.sample_entropy, lab.approximate_entropy):
        with pytest.warns(RuntimeWarning, match="flat"):
            assert measure(x) == 0
    with pytest.raises(ValueError, match="flat"):
        lab.dfa(np.tile(x, 10))


def test_kernels_can_see_nan():
    assert kernel(is_nan)(np.nan)


def is_nan(value):
    return np.isnan(value)


def test_rms_of_raw_counts_small_variations_and_gravity():
    def rms(x, **settings):
        return stridewatch.rolling_rms(x, window=len(x), hop=1, **settings)[0]

    assert rms(np.array([300, -300], np.int16)) == 300
    assert rms(np.float32(9.81) + np.array([0, 0.001, 0.002], np.float32)) ** 2 == pytest.approx(
        6.67e-7, rel=0.01
    )
    swaying = 9.81 + np.array([1, -1, 1, -1])
    assert (rms(swaying), rms(swaying, centre=False)) == pytest.approx((1, 9.861), abs=0.001)


def test_differences_of_raw_counts_do_not_overflow():
    counts = np.random.default_rng(0).integers(-30_000, 30_000, 800).astype(np.int16)
    assert stridewatch.control_entropy(counts)[0] == stridewatch.control_entropy(counts.astype(float))[0]


@pytest.mark.slow
def test_the_lyapunov_fit_is_the_callers_and_repeats():
    def slope(last):
        return lab.lyapunov_rosenstein(
            logistic(2000), dimension=2, delay=1, theiler=10, fit=(0, last)
        ).exponent

    assert slope(4) == pytest.approx(0.6937, abs=0.0001)
    assert slope(19) == slope(19) == pytest.approx(0.398, abs=0.001)


@pytest.mark.slow
def test_recurrence_leaves_out_the_main_diagonal():
    result = lab.recurrence([0, 1, 5, 0, 1, 9, 5], dimension=1, delay=1, radius=0.5)
    assert (result.rate, result.determinism, result.longest_line) == pytest.approx((6 / 42, 4 / 6, 2))


def test_dfa_takes_the_root_of_the_mean_square_and_keeps_flat_boxes():
    assert lab.dfa([0, 0, 0, 0, 1, -1, 1, -1] * 8, [4, 8]).curve[0] == pytest.approx(0.316228, abs=1e-6)


def test_dfa_on_stated_boxes():
    boxes = [16, 32, 64, 128, 256]
    assert lab.dfa(noise(4096), boxes).alpha == pytest.approx(0.543391, abs=1e-6)
    assert lab.dfa(noise(4096).cumsum(), boxes).alpha == pytest.approx(1.539296, abs=1e-6)
    assert lab.dfa(noise(4096), boxes).boxes.tolist() == boxes


@pytest.mark.parametrize("name", UNITLESS)
class TestEveryMeasure:
    x = lorenz(30_000)[:1500]

    @pytest.mark.slow
    @pytest.mark.parametrize("factor", [1e-9, 1e9])
    def test_units_do_not_matter(self, name, factor):
        assert UNITLESS[name](factor * self.x) == pytest.approx(UNITLESS[name](self.x), rel=1e-6)

    def test_raw_counts_in_a_read_only_column_serve(self, name):
        counts = np.column_stack([self.x * 1500] * 3).astype(np.int16)
        counts.flags.writeable = False
        assert UNITLESS[name](counts[:, 1]) == UNITLESS[name](counts[:, 1].astype(float).tolist())

    def test_nan_is_refused(self, name):
        with pytest.raises(ValueError, match="value 5 is NaN"):
            UNITLESS[name](np.where(np.arange(1500) == 5, np.nan, self.x))

    def test_a_short_series_is_refused_with_the_length_needed(self, name):
        with pytest.raises(ValueError, match="at least") as refusal:
            UNITLESS[name]([1, 2, 3])
        needed = int(re.search(r"at least (\d+)", str(refusal.value))[1])
        with pytest.raises(ValueError, match=f"at least {needed}"):
            UNITLESS[name](self.x[: needed - 1])


def test_a_result_says_how_it_was_made():
    result = dataclasses.asdict(
        lab.lyapunov_rosenstein(logistic(500), dimension=2, delay=1, theiler=9, fit=(1, 4))
    )
    made = {"dimension": 2, "delay": 1, "theiler": 9, "fit": (1, 4), "unit": "nats per sample"}
    assert {name: result[name] for name in made} == made
    assert len(result["curve"]) == 5
