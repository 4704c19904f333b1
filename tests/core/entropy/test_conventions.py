"""Reference values, and the small inputs on which entropy code is known to go wrong."""

import doctest
import math
import subprocess
import sys

import numpy as np
import pytest

from stridewatch import control_entropy, rolling_rms, sample_entropy
from stridewatch_core.entropy.sample import match_counts
from tests.support.real_data import real_xyz

X = np.array([0, 1, 2, 1, 0, 1, 3, 1, 0, 2, 2, 1])


@pytest.fixture(scope="module")
def hip():
    return np.linalg.norm(real_xyz(), axis=1)


@pytest.mark.parametrize(
    ("differenced", "options", "counts", "value"),
    [
        (False, {}, (6833, 11896), 0.554438393),
        (True, {}, (6776, 14383), 0.752659996),
        (True, {"m": 3}, (3505, 6776), 0.659196437),
        (True, {"theiler": 10}, (6499, 13851), 0.756709113),
        (False, {"delay": 5}, (2152, 6207), 1.059280045),
    ],
)
def test_reference_values_of_the_hip_run(hip, differenced, options, counts, value):
    x = np.diff(hip[6000:6751]) if differenced else hip[6000:6750]
    assert match_counts(x, **{"m": 2, "tolerance": 0.15 * x.std(ddof=1), **options}) == counts
    assert sample_entropy(x, **options) == pytest.approx(value, abs=1e-9)


def test_rolling_reference_values_of_the_hip_run(hip):
    assert len(control_entropy(hip)) == (len(hip) - 1 - 750) // 100 + 1
    assert control_entropy(hip)[60] == pytest.approx(0.752659996, abs=1e-9)
    assert control_entropy(hip, difference=False)[60] == pytest.approx(0.554438393, abs=1e-9)
    assert control_entropy(hip[6000:6751], symbols=4) == pytest.approx([0.618213024], abs=1e-9)
    assert rolling_rms(hip)[60] == pytest.approx(0.881911414, abs=1e-9)
    assert rolling_rms(hip, centre=False)[60] == pytest.approx(1.648886119, abs=1e-9)


@pytest.mark.parametrize("m", [2, 3])
def test_agrees_with_neurokit(m):
    neurokit = pytest.importorskip("neurokit2", reason="needs the package neurokit2")
    x = np.round(np.random.default_rng(m).normal(size=3000), 1)
    expected, _ = neurokit.entropy_sample(x, dimension=m, tolerance=0.15 * x.std(ddof=1))
    assert sample_entropy(x, m) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("x", "tolerance"),
    [
        (X, 1),
        (X * 0.1, 0.15),
        (X.astype(np.uint8), 1.5),
        (np.column_stack([X, X * 2, X]).astype(float)[:, 0], 1),
        (np.broadcast_to(X.astype(float), X.shape), 1),
        (X.tolist(), 1),
    ],
    ids=["a tie matches", "other units", "unsigned", "strided", "read-only", "list"],
)
def test_any_form_of_the_same_numbers_gives_the_same_entropy(x, tolerance):
    assert sample_entropy(x, tolerance=tolerance) == pytest.approx(math.log(21 / 18))


def test_the_rule_for_ties_does_not_change_with_length():
    x = np.random.default_rng(0).integers(0, 6, 5000)
    assert [sample_entropy(part, tolerance=1) for part in (x, x[:-1])] == pytest.approx([0.818] * 2, abs=1e-3)


def test_the_standard_deviation_divides_by_n_less_one():
    assert sample_entropy([0, 1, 0, 11, 0, 1, 1, 12, 0, 0, 12, 1], r=0.2) == pytest.approx(0.559616, abs=1e-6)


def test_a_wholly_predictable_signal_has_no_entropy():
    assert sample_entropy([0, 1, 2] * 4, tolerance=0.5) == 0


@pytest.mark.parametrize("x", [np.ones(12), np.zeros(12), np.diff(np.arange(12) * 0.1)])
def test_a_flat_series_is_reported(x):
    with pytest.warns(RuntimeWarning, match="flat"):
        assert sample_entropy(x, r=0.2) == 0
    assert np.isnan(control_entropy(x, len(x), difference=False)).all()


def test_a_ramp_far_from_zero_is_flat_once_differenced():
    assert np.isnan(control_entropy(1e9 + np.arange(200) * 0.1, 50, 10)).all()


@pytest.mark.parametrize("x", [[0, 0, 1, 0, 0, 2, 3, 4, 5, 6, 7, 8], range(12)])
def test_no_match_is_nan_and_never_infinity(x):
    assert math.isnan(sample_entropy(x, tolerance=0.5))


@pytest.mark.parametrize("scale", [1e-100, 1e-9, 1e9, 1e100])
def test_units_do_not_matter(scale):
    x = np.random.default_rng(1).normal(size=400)
    assert sample_entropy(x * scale) == sample_entropy(x)
    assert control_entropy(x * scale, 300, 50).tolist() == control_entropy(x, 300, 50).tolist()


@pytest.mark.filterwarnings("ignore:the entropy nears")
@pytest.mark.parametrize("spoiler", [np.nan, np.inf, "flat"])
@pytest.mark.parametrize("options", [{}, {"tolerance": 0.4}, {"symbols": 4}], ids=str)
def test_a_bad_window_spoils_no_other(spoiler, options):
    clean = np.random.default_rng(2).normal(size=1000)
    spoilt = clean.copy()
    spoilt[400:600] = 0.0 if spoiler == "flat" else spoiler
    expected, found = (
        control_entropy(x, 200, 20, r=0.4, difference=False, **options) for x in (clean, spoilt)
    )
    assert np.isnan(found[20] if spoiler == "flat" else found[11:30]).all()
    assert [*found[:11], *found[30:]] == [*expected[:11], *expected[30:]]


@pytest.mark.filterwarnings("ignore:the entropy nears")
@pytest.mark.parametrize("options", [{}, {"symbols": 3}], ids=str)
def test_the_scale_of_a_series_ignores_its_missing_values(options):
    x = np.random.default_rng(3).normal(size=600)
    found = control_entropy(np.append(x, [np.nan] * 100), 300, 100, scale="series", **options)
    np.testing.assert_array_equal(found, [*control_entropy(x, 300, 100, scale="series", **options), np.nan])


def test_a_saturated_alphabet_is_reported():
    with pytest.warns(RuntimeWarning, match="saturated"):
        control_entropy(np.random.default_rng(4).normal(size=800), difference=False, symbols=2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sample_entropy([1, 2, 3]), "at least 4"),
        (lambda: sample_entropy(np.where(np.arange(12) == 5, np.nan, X)), "value 5 is NaN"),
        (lambda: sample_entropy(np.ma.masked_equal(X, 3)), "value 6 is NaN"),
        (lambda: sample_entropy(np.ones((12, 3))), "single column"),
        (lambda: sample_entropy(X, m=0), "m must be"),
        (lambda: sample_entropy(X, r=-1), "r must be"),
        (lambda: sample_entropy(X, delay=1.5), "delay must be"),
        (lambda: control_entropy(np.ones(750)), "at least 751"),
        (lambda: control_entropy(X, 8, hop=0), "hop must be"),
        (lambda: control_entropy(X, 8, scale="run"), "scale must be"),
        (lambda: control_entropy(X, 8, symbols=4, tolerance=1), "either"),
        (lambda: rolling_rms(X), "at least 750"),
    ],
)
def test_bad_input_is_refused_with_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_rms_neither_overflows_nor_loses_small_movements_to_gravity():
    assert rolling_rms(np.array([300, -300], np.int16), 2) == [300]
    assert rolling_rms(9.81 + np.array([1, -1, 1, -1]), 4) == pytest.approx([1])
    small = np.array([9.81, 9.811, 9.812], np.float32)
    assert rolling_rms(small, 3) ** 2 == pytest.approx([6.67e-7], rel=2e-3)


def test_differences_of_raw_counts_do_not_wrap():
    counts = np.random.default_rng(5).integers(-30000, 30000, 400)
    assert (
        control_entropy(counts.astype(np.int16), 300).tolist() == control_entropy(counts * 1.0, 300).tolist()
    )


def test_a_series_whose_matrix_would_not_fit_is_counted_exactly():
    x = np.random.default_rng(6).integers(0, 3, 100_000).astype(float)
    words = x[:-2] * 3 + x[1:-1]
    pairs = [
        int(sum(n * (n - 1) // 2 for n in np.unique_counts(w).counts)) for w in (words * 3 + x[2:], words)
    ]
    assert list(match_counts(x, 2, 0.5)) == pairs


@pytest.mark.parametrize("function", [sample_entropy, control_entropy, rolling_rms])
def test_the_example_in_the_docstring_holds(function):
    result = doctest.testmod(sys.modules[function.__module__])
    assert result.attempted and not result.failed


@pytest.mark.slow
def test_the_public_functions_load_without_the_server():
    code = "import sys; from stridewatch import *; print({'fastapi', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
