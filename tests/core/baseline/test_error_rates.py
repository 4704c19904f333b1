"""The rule's constants were chosen on other seeds than these."""

import numpy as np
import pytest

from stridewatch_core.baseline import BaselineTracker
from tests.support.steady_seasons import simulate

pytestmark = pytest.mark.slow

SEASONS = 2000
with_and_without_cadence = pytest.mark.parametrize("cadence_sd", [None, 0.02])


@with_and_without_cadence
def test_few_steady_seasons_hold_an_alert(cadence_sd):
    steady = simulate(SEASONS, 101, cadence_sd=cadence_sd)
    assert steady.with_alert <= 0.06
    assert 0.02 < steady.runs_on_watch < 0.05


@with_and_without_cadence
def test_a_shift_of_two_sd_is_caught_within_five_runs_and_not_learnt(cadence_sd):
    shifted = simulate(SEASONS, 102, shift_sd=2, cadence_sd=cadence_sd)
    assert shifted.alerting(0, 5) >= 0.58
    assert shifted.alerting(9, 10) >= 0.7


@with_and_without_cadence
def test_a_shift_of_three_sd_is_caught_within_three_runs_and_ends_with_recovery(cadence_sd):
    shifted = simulate(SEASONS, 103, shift_sd=3, lasting=5, cadence_sd=cadence_sd)
    assert shifted.alerting(0, 3) >= 0.78
    assert shifted.alerting(7, 8) <= 0.1


@pytest.mark.parametrize("cadence_sd", [0.0, 0.02])
def test_a_lasting_rise_in_cadence_is_seldom_an_entropy_alert(cadence_sd):
    assert simulate(SEASONS // 2, 104, cadence_sd=cadence_sd, cadence_rise=0.08).with_alert <= 0.1


@pytest.mark.parametrize("runs", [6, 30])
def test_the_smallest_detectable_change_is_caught_about_four_times_in_five(runs):
    rng = np.random.default_rng(105)
    caught = []
    for _ in range(500):
        tracker = BaselineTracker()
        for value in rng.normal(0.75, 0.053, runs):
            tracker.add(value)
        changed = rng.normal(0.75 - tracker.baseline().smallest_detectable_change, 0.053, 5)
        caught.append("alert" in [tracker.add(value).status for value in changed])
    assert 0.72 < np.mean(caught) < 0.88
