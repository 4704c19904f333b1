"""The kernels against their slow twins. `test_portability.py` runs this file again on other back ends."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch import control_entropy, rolling_rms
from stridewatch_core.entropy.matches import bands_are_faster, count_in_bands
from stridewatch_core.entropy.ranks import rank_values
from stridewatch_core.entropy.sample import match_counts
from tests.core import slow_twins

SIGNALS = {
    "noise": lambda random, size: random.normal(size=size),
    "ties": lambda random, size: random.integers(0, 4, size) * 0.5,
    "near ties": lambda random, size: np.diff(np.round(random.normal(5, 0.3, size + 1), 1)),
    "outlier": lambda random, size: np.append(random.normal(size=size - 1), 1e12),
    "flat": lambda random, size: np.ones(size),
}


@given(
    kind=st.sampled_from(sorted(SIGNALS)),
    seed=st.integers(0, 1000),
    spare=st.integers(2, 90),
    m=st.integers(1, 5),
    delay=st.integers(1, 7),
    theiler=st.sampled_from([0, 0, 1, 9]),
    tolerance=st.sampled_from([0.0, 0.1, 0.5, 3.0]),
)
def test_counts_equal_plain_loops(kind, seed, spare, m, delay, theiler, tolerance):
    x = SIGNALS[kind](np.random.default_rng(seed), m * delay + spare)
    assert match_counts(x, m, tolerance, delay, theiler) == slow_twins.match_counts(
        x, m, tolerance, delay, theiler
    )


@pytest.mark.parametrize(("size", "m"), [(497, 2), (498, 2), (499, 2), (1003, 2), (492, 3), (330, 32)])
def test_counts_are_exact_across_the_edges_of_tiles(size, m):
    x = SIGNALS["ties"](np.random.default_rng(size), size)
    tolerance = 0.5 if m < 10 else 1.0
    assert match_counts(x, m, tolerance) == slow_twins.match_counts(x, m, tolerance)


@given(
    kind=st.sampled_from(sorted(SIGNALS)),
    seed=st.integers(0, 1000),
    size=st.integers(3, 130),
    tolerance=st.sampled_from([0.0, 0.1, 0.5, 3.0]),
)
def test_counts_in_bands_equal_plain_loops(kind, seed, size, tolerance):
    x = SIGNALS[kind](np.random.default_rng(seed), size)
    counts = count_in_bands(rank_values(x, tolerance), np.ones(size - 2, bool))
    assert counts == slow_twins.match_counts(x, 2, tolerance)


@pytest.mark.parametrize(
    ("kind", "size"), [("noise", 513), ("flat", 514), ("near ties", 515), ("ties", 1027)]
)
def test_counts_in_bands_are_exact_across_the_edges_of_tiles(kind, size):
    x = SIGNALS[kind](np.random.default_rng(size), size)
    counts = count_in_bands(rank_values(x, 0.5), np.ones(size - 2, bool))
    assert counts == slow_twins.match_counts(x, 2, 0.5)


def test_a_long_series_is_counted_in_bands_with_a_delay_and_a_theiler_window():
    x = SIGNALS["near ties"](np.random.default_rng(0), 2700)
    assert bands_are_faster(rank_values(x, 0.05))
    assert match_counts(x, 2, 0.05, 7, 9) == slow_twins.match_counts(x, 2, 0.05, 7, 9)


@pytest.mark.parametrize(("kind", "size"), [("noise", 750), ("flat", 4688), ("ties", 4688)])
def test_bands_are_left_out_where_they_would_be_slower(kind, size):
    assert not bands_are_faster(rank_values(SIGNALS[kind](np.random.default_rng(0), size), 0.5))


@pytest.mark.parametrize("kind", SIGNALS)
@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 6, 7, 64, 1601])
def test_ranges_of_ranks_hold_exactly_the_values_within_the_tolerance(kind, size):
    x = SIGNALS[kind](np.random.default_rng(size), size)
    order, rank_of_position, first, stop = rank_values(x, 0.5)
    assert x[order].tolist() == sorted(x)
    ranks = np.arange(size)
    assert np.array_equal(rank_of_position[order], ranks)
    in_range = (first[:, None] <= ranks) & (ranks < stop[:, None])
    assert np.array_equal(in_range, np.abs(x[:, None] - x[order]) <= 0.5)


@pytest.mark.filterwarnings("ignore:the entropy nears")
@pytest.mark.parametrize("hop", [1, 7, 70])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"difference": False},
        {"m": 3, "r": 0.6},
        {"theiler": 4},
        {"scale": "series"},
        {"tolerance": 0.5},
        {"tolerance": 0.5, "m": 1, "theiler": 2},
        {"symbols": 3},
        {"symbols": 4, "theiler": 3},
        {"symbols": 4, "scale": "series"},
        {"symbols": 3, "scale": "series", "m": 3},
        {"symbols": 4, "scale": "series", "theiler": 3},
    ],
    ids=str,
)
def test_control_entropy_equals_plain_loops(hop, options):
    random = np.random.default_rng(hop)
    size = 60 + 4 * hop
    x = np.round(4 * np.sin(np.arange(size) / 2) + random.normal(0, 0.2, size), 1)
    expected = slow_twins.control_entropy(x, 50, hop, **options)
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(control_entropy(x, 50, hop, **options), expected, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:the entropy nears")
def test_long_words_of_a_large_alphabet_are_still_told_apart():
    x = np.tile(np.random.default_rng(0).normal(size=9), 12) + (np.arange(108) % 25 == 0)
    options = {"m": 6, "symbols": 60, "scale": "series"}
    np.testing.assert_allclose(
        control_entropy(x, 80, 9, **options), slow_twins.control_entropy(x, 80, 9, **options)
    )


@given(seed=st.integers(0, 1000), window=st.integers(1, 60), hop=st.integers(1, 70), centre=st.booleans())
def test_rolling_rms_equals_plain_loops(seed, window, hop, centre):
    x = np.random.default_rng(seed).normal(9.81, 1, 100)
    expected = slow_twins.rolling_rms(x, window, hop, centre)
    np.testing.assert_allclose(rolling_rms(x, window, hop, centre=centre), expected, atol=1e-12)
