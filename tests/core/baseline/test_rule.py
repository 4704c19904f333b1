import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stridewatch_core import CONTROL_ENTROPY, Covariate, InputError
from stridewatch_core.baseline import BaselineTracker, assess, fitted_to_team
from stridewatch_core.baseline.model import RunningRegression
from stridewatch_core.measures import CADENCE, INCLINE, RMS, SPEED, Prior

STEADY = [0.70, 0.74, 0.68, 0.72, 0.75, 0.69, 0.71, 0.73, 0.67, 0.72]


def at(cadence_spm):
    return {"cadence_spm": cadence_spm}


def follow(measure, values, cadences=None):
    return list(map(BaselineTracker(measure).add, values, map(at, cadences or [None] * len(values))))


def statuses(values, **options):
    return [run.status for run in assess(values, **options)]


def tracker_of(values, cadences=None, measure=CONTROL_ENTROPY):
    tracker = BaselineTracker(measure)
    for value, cadence in zip(values, [None] * len(values) if cadences is None else cadences, strict=True):
        tracker.add(value, at(cadence))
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
    regression = RunningRegression.empty(1)
    for level, log_cadence in zip(y, x, strict=True):
        regression = regression.with_run(level, [log_cadence])
    fit = regression.fit(CONTROL_ENTROPY.prior, CONTROL_ENTROPY.covariates)

    design = np.column_stack([np.ones(25), x])
    prior_precision = np.diag([0, 1.5**-2])
    covariance = np.linalg.inv(design.T @ design / fit.sd**2 + prior_precision)
    coefficients = covariance @ (design.T @ y / fit.sd**2 + prior_precision @ [0, 3.0])
    new = np.array([1, 5.2])
    assert fit.predict([5.2]).centre == pytest.approx(new @ coefficients, rel=1e-4)
    assert fit.predict([5.2]).scale == pytest.approx(math.sqrt(fit.sd**2 + new @ covariance @ new), rel=1e-4)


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


@pytest.mark.parametrize("measure", [CONTROL_ENTROPY, RMS, CADENCE])
def test_the_band_is_where_watch_begins(measure):
    band = tracker_of(STEADY, range(158, 168), measure).band(at(170))
    for edge, z in [(band.low, -2), (band.expected, 0), (band.high, 2)]:
        assert tracker_of(STEADY, range(158, 168), measure).add(edge, at(170)).z == pytest.approx(z, abs=1e-6)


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
    assert [CONTROL_ENTROPY.for_method(name).covariates[0].slope for name in ("control", "gruber2021")] == [
        3.0,
        2.4,
    ]


@given(st.lists(st.tuples(st.none() | st.floats(), st.none() | st.floats()), max_size=25), st.integers(0, 25))
def test_any_input_gives_finite_verdicts_that_later_runs_never_change(runs, cut):
    values, cadences = [value for value, _ in runs], [cadence for _, cadence in runs]
    for measure in (CONTROL_ENTROPY, RMS):
        verdicts = follow(measure, values, cadences)
        assert verdicts[:cut] == follow(measure, values[:cut], cadences[:cut])
        scored = [verdict for verdict in verdicts if verdict.z is not None]
        assert all(math.isfinite(verdict.z + verdict.band.low + verdict.band.high) for verdict in scored)


def team(runners, runs, sd, slope):
    rng = np.random.default_rng(1)
    for _ in range(runners):
        log_cadence = rng.normal(0, 0.04, runs)
        yield tracker_of(1.1 + slope * log_cadence + rng.normal(0, sd, runs), 165 * np.exp(log_cadence)).fit()


def test_a_team_with_enough_runs_gets_its_own_prior():
    fitted = fitted_to_team(CONTROL_ENTROPY, team(20, 30, sd=0.025, slope=1.0))
    assert fitted.prior.sd == pytest.approx(0.025, rel=0.2)
    assert fitted.covariates[0].slope == pytest.approx(1.0, abs=0.2)
    assert fitted.covariates[0].slope_sd < 0.5


@pytest.mark.parametrize(("runners", "runs"), [(7, 30), (20, 9)])
def test_a_small_or_new_team_keeps_the_published_prior(runners, runs):
    assert fitted_to_team(CONTROL_ENTROPY, team(runners, runs, sd=0.025, slope=1.0)) == CONTROL_ENTROPY


def test_a_team_of_identical_runs_still_has_a_spread_and_a_slope():
    fitted = fitted_to_team(CONTROL_ENTROPY, [tracker_of([0.7] * 12, [160] * 12).fit()] * 8)
    assert fitted.prior == Prior(sd=pytest.approx(0.0106))
    assert [(it.slope, it.slope_sd) for it in fitted.covariates] == [(3.0, pytest.approx(1.5))]


THREE_COVARIATES = (Covariate(CADENCE, 3.0, 1.5), Covariate(SPEED, -0.4, 0.2), Covariate(INCLINE, 0.0, 0.02))


@pytest.mark.parametrize("missing_share", [0.0, 0.3])
@pytest.mark.parametrize("count", [2, 3])
def test_several_covariates_give_the_posterior_with_missing_values_at_their_means(
    count, missing_share, monkeypatch
):
    # Refitted to convergence, the variance is the very one that the slopes were fitted with.
    monkeypatch.setattr("stridewatch_core.baseline.model._REFITS", 30)
    rng, covariates = np.random.default_rng(count), THREE_COVARIATES[:count]
    pace = rng.normal(size=(40, 1))
    x = ([5.1, 2.4, 1.0] + (pace + rng.normal(size=(40, 3))) * [0.02, 0.1, 2.0])[:, :count]
    y = x @ [4.0, -0.1, 0.01][:count] + rng.normal(0, 0.05, 40)
    x[rng.random(x.shape) < missing_share] = np.nan
    regression = RunningRegression.empty(count)
    for level, row in zip(y, x, strict=True):
        regression = regression.with_run(level, [None if np.isnan(it) else it for it in row])
    fit = regression.fit(Prior(sd=0.053), covariates)

    usual = np.nanmean(x, axis=0)
    design = np.column_stack([np.ones(40), np.nan_to_num(x - usual)])
    assumed = np.array([0, *(it.slope for it in covariates)])
    prior_precision = np.diag([0, *(it.slope_sd**-2 for it in covariates)])
    covariance = np.linalg.inv(design.T @ design / fit.variance + prior_precision)
    coefficients = covariance @ (design.T @ y / fit.variance + prior_precision @ assumed)
    shift = coefficients - assumed
    squares = np.sum((y - design @ coefficients) ** 2) + fit.variance * shift @ prior_precision @ shift
    assert fit.variance == pytest.approx((2 * 0.053**2 + squares) / 41, rel=1e-9)
    assert fit.slopes == pytest.approx(coefficients[1:], rel=1e-9)
    assert [fit.slope_sd(it) for it in range(count)] == pytest.approx(
        np.diag(covariance)[1:] ** 0.5, rel=1e-9
    )
    for levels in ([5.2, 2.3, 6.0][:count], [None, 2.7, -3.0][:count]):
        new = np.array([1, *np.nan_to_num(np.array(levels, float) - usual)])
        assert fit.predict(levels).centre == pytest.approx(new @ coefficients, rel=1e-9)
        assert fit.predict(levels).scale ** 2 == pytest.approx(
            fit.variance + new @ covariance @ new, rel=1e-9
        )


def test_a_reason_names_each_unusual_covariate_and_a_baseline_the_usual_ones():
    tracker = BaselineTracker(replace(CONTROL_ENTROPY, covariates=THREE_COVARIATES))
    for value in STEADY:
        tracker.add(value, {"speed_kmh": 10.0, "incline_pct": 0.0})
    assert tracker.baseline().covariates == pytest.approx({"speed_kmh": 10.0, "incline_pct": 0.0})
    run = tracker.add(0.71 - 0.4 * math.log(1.4), {"speed_kmh": 14, "incline_pct": -2, "cadence_spm": 180})
    assert abs(run.z) < 0.1
    assert run.reason.endswith("at this run's faster speed of 14.0 km/h and lower incline of -2.0 %.")
