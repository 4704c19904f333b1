import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stridewatch_core import InputError
from stridewatch_core.baseline import CADENCE, ENTROPY, RMS, Tracker, assess, entropy_measure, fitted_to_team
from stridewatch_core.baseline.measures import Prior
from stridewatch_core.baseline.model import RunningRegression

STEADY = [0.70, 0.74, 0.68, 0.72, 0.75, 0.69, 0.71, 0.73, 0.67, 0.72]


def follow(measure, values, cadences=None):
    return list(map(Tracker(measure).add, values, cadences or [None] * len(values)))


def statuses(values, **options):
    return [run.status for run in assess(values, **options)]


def tracker_of(values, cadences=None, measure=ENTROPY):
    tracker = Tracker(measure)
    for value, cadence in zip(values, [None] * len(values) if cadences is None else cadences, strict=True):
        tracker.add(value, cadence)
    return tracker


@pytest.mark.parametrize(("changed", "direction"), [(0.45, "lower"), (0.98, "higher")])
def test_a_lasting_change_alerts_until_recovery(changed, direction):
    runs = assess(STEADY + [changed] * 20 + STEADY[:3])
    expected = ["building"] * 4 + ["normal"] * 6 + ["watch"] + ["alert"] * 19
    assert [run.status for run in runs[:30]] == expected
    assert [run.status for run in runs[31:]] == ["normal"] * 2
    assert runs[29].direction == direction
    assert f"{direction} than the baseline in each of the last 3 runs" in runs[29].reason
    assert runs[29].band == runs[10].band


def test_one_odd_run_is_only_watched_and_not_learnt():
    runs = assess([*STEADY, 5.0, *STEADY])
    assert (runs[10].status, runs[10].in_baseline) == ("watch", False)
    assert {run.status for run in runs[11:]} == {"normal"}


def test_an_alert_takes_back_the_runs_that_led_up_to_it():
    tracker = tracker_of(STEADY)
    before = tracker.baseline()
    runs = [tracker.add(0.60) for _ in range(6)]
    assert runs[0].in_baseline
    assert runs[-1].status == "alert"
    assert tracker.baseline() == before


def test_an_alert_on_a_run_inside_the_band_says_so():
    last = assess([*STEADY, 0.4, 0.4, 0.4, 0.68])[-1]
    assert last.status == "alert"
    assert "2 of the last 3 runs" in last.reason
    assert "Taken alone, this run is in range" in last.reason


def test_the_score_is_the_t_prediction_score_with_a_pooled_variance():

    variance = (9 * np.var(STEADY, ddof=1) + 2 * 0.053**2) / 11
    t = (0.8 - np.mean(STEADY)) / math.sqrt(variance * 1.1)
    assert assess([*STEADY, 0.8])[-1].z == pytest.approx(stats.norm.ppf(stats.t.cdf(t, 11)))


def test_the_running_sums_give_the_posterior_of_a_bayesian_regression():
    rng = np.random.default_rng(0)
    x = rng.normal(5.1, 0.03, 25)
    y = 0.7 + 5 * (x - 5.1) + rng.normal(0, 0.05, 25)
    regression = RunningRegression()
    for level, log_cadence in zip(y, x, strict=True):
        regression.add(level, log_cadence)
    fit = regression.fit(ENTROPY.prior)

    design = np.column_stack([np.ones(25), x])
    prior_precision = np.diag([0, 1.5**-2])
    covariance = np.linalg.inv(design.T @ design / fit.sd**2 + prior_precision)
    coefficients = covariance @ (design.T @ y / fit.sd**2 + prior_precision @ [0, 3.0])
    new = np.array([1, 5.2])
    assert fit.predict(5.2).centre == pytest.approx(new @ coefficients, rel=1e-4)
    assert fit.predict(5.2).scale == pytest.approx(math.sqrt(fit.sd**2 + new @ covariance @ new), rel=1e-4)


def test_a_faster_run_is_judged_at_its_own_cadence():
    values = STEADY + [0.71 + 3 * math.log(1.08)] * 4
    runs = assess(values, cadence_spm=[160] * 10 + [172.8] * 4)
    assert {run.status for run in runs[4:]} == {"normal"}
    assert "quicker cadence of 173 steps/min" in runs[10].reason
    assert statuses(values)[-1] == "alert"


@pytest.mark.parametrize("missing", [None, math.nan, math.inf, 1e300])
def test_a_run_with_no_value_is_excluded_and_changes_no_other(missing):
    runs = assess([*STEADY[:2], missing, *STEADY[2:]])
    assert (runs[2].status, runs[2].z) == ("excluded", None)
    assert runs[:2] + runs[3:] == assess(STEADY)


@pytest.mark.parametrize("missing", [None, math.nan, 0.0, -1.0, math.inf])
def test_a_run_with_no_cadence_is_taken_to_be_at_the_usual_one(missing):
    cadences = [missing, 160, 160, missing, 160, missing, 160, 160, 160, missing]
    assert assess(STEADY, cadence_spm=cadences) == assess(STEADY)


def test_arrays_and_empty_input_are_accepted():
    assert assess(np.array(STEADY), cadence_spm=np.full(10, 160)) == assess(STEADY)
    assert assess([]) == []


def test_cadences_must_match_the_values():
    with pytest.raises(InputError, match="10 values but 2 cadences"):
        assess(STEADY, cadence_spm=[160, 161])


@pytest.mark.parametrize("measure", [ENTROPY, RMS, CADENCE])
def test_the_band_is_where_watch_begins(measure):
    band = tracker_of(STEADY, range(158, 168), measure).band(170)
    for edge, z in [(band.low, -2), (band.expected, 0), (band.high, 2)]:
        assert tracker_of(STEADY, range(158, 168), measure).add(edge, 170).z == pytest.approx(z, abs=1e-6)


def test_a_baseline_is_in_the_unit_of_its_measure():
    cadences = [160, 162, 158, 161, 159, 160]
    assert tracker_of(cadences[:3], measure=CADENCE).baseline() is None
    baseline = tracker_of(cadences, cadences, CADENCE).baseline()
    assert (baseline.runs, baseline.cadence_spm) == (6, None)
    assert baseline.mean == pytest.approx(160, abs=0.01)
    assert 1.4 < baseline.sd < 3.2
    assert "173 steps/min" in follow(CADENCE, [*cadences, 173, 173, 173])[-1].reason


def test_rms_is_judged_alike_at_any_size():
    at_the_ankle = [3 * value for value in STEADY]
    scores = [[run.z for run in follow(RMS, values)[4:]] for values in (STEADY, at_the_ankle)]
    assert scores[0] == pytest.approx(scores[1])


def test_the_undifferenced_method_has_its_own_slope():
    assert [entropy_measure(name).prior.slope for name in ("control", "gruber2021")] == [3.0, 2.4]


@given(st.lists(st.tuples(st.none() | st.floats(), st.none() | st.floats()), max_size=25), st.integers(0, 25))
def test_any_input_gives_finite_verdicts_that_later_runs_never_change(runs, cut):
    values, cadences = [value for value, _ in runs], [cadence for _, cadence in runs]
    for measure in (ENTROPY, RMS):
        verdicts = follow(measure, values, cadences)
        assert verdicts[:cut] == follow(measure, values[:cut], cadences[:cut])
        scored = [verdict for verdict in verdicts if verdict.z is not None]
        assert all(math.isfinite(verdict.z + verdict.band.low + verdict.band.high) for verdict in scored)


def team(runners, runs, sd, slope):
    rng = np.random.default_rng(1)
    for _ in range(runners):
        log_cadence = rng.normal(0, 0.04, runs)
        yield tracker_of(1.1 + slope * log_cadence + rng.normal(0, sd, runs), 165 * np.exp(log_cadence))


def test_a_team_with_enough_runs_gets_its_own_prior():
    prior = fitted_to_team(ENTROPY, team(20, 30, sd=0.025, slope=1.0)).prior
    assert prior.sd == pytest.approx(0.025, rel=0.2)
    assert prior.slope == pytest.approx(1.0, abs=0.2)
    assert prior.slope_sd < 0.5


@pytest.mark.parametrize(("runners", "runs"), [(7, 30), (20, 9)])
def test_a_small_or_new_team_keeps_the_published_prior(runners, runs):
    assert fitted_to_team(ENTROPY, team(runners, runs, sd=0.025, slope=1.0)) == ENTROPY


def test_a_team_of_identical_runs_still_has_a_spread_and_a_slope():
    prior = fitted_to_team(ENTROPY, [tracker_of([0.7] * 12, [160] * 12)] * 8).prior
    assert prior == Prior(sd=pytest.approx(0.0106), slope=3.0, slope_sd=pytest.approx(1.5))
