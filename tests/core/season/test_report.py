import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_core.season import Injury, PainReport, SeasonFlag, SeasonReport, is_injury, season_report
from stridewatch_core.season.injuries import distinct_injuries
from tests.support.team_records import SETUP, TODAY, ZONE, at, on, run_on, runner, simulated_team

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def report_of(team, **options):
    return season_report("Team", team, ZONE, TODAY, **{"draws": 200} | options)


def hurt(day):
    return [Injury(date=on(day), location="Shin")]


def sore(day, level=2, treated=False):
    return [PainReport(date=on(day), location="Knee", level=level, sought_treatment=treated)]


@pytest.mark.slow
def test_a_planted_effect_is_recovered_with_10000_draws():
    team = simulated_team(1, injured=15, uninjured=30, effect=-0.1)
    report = season_report("Team", team, ZONE, TODAY)
    comparison = report.comparison
    assert comparison.usable_draws == 10_000
    for result in (comparison.mixed_model.interaction, comparison.adjusted_difference):
        assert result.low < -0.1 < result.high < 0
    assert comparison.odds_ratios.change.high < 1
    assert comparison.cohens_d.change.estimate < -0.8
    assert "had fallen" in report.findings[0]
    assert SeasonReport.model_validate_json(report.model_dump_json()) == report


@pytest.mark.slow
def test_no_effect_is_found_where_there_is_none():
    report = season_report("Team", simulated_team(1, injured=15, uninjured=30), ZONE, TODAY)
    assert "No clear difference" in report.findings[0]
    assert report.comparison.odds_ratios.change.low < 1 < report.comparison.odds_ratios.change.high
    assert "too few for a firm conclusion" in report.cautions[0]


@pytest.mark.slow
def test_the_spread_within_and_between_runners_is_recovered():
    spread = report_of(simulated_team(4, injured=0, uninjured=200)).spread
    assert spread.within_sd == pytest.approx(0.053, rel=0.03)
    assert spread.between_sd == pytest.approx(0.087, rel=0.12)


def test_the_report_depends_on_the_seed_and_not_on_the_order_of_records():
    team = simulated_team(2)
    backwards = [
        member.model_copy(update={"runs": member.runs[::-1], "sessions": member.sessions[::-1]})
        for member in reversed(team)
    ]
    assert report_of(backwards).comparison == report_of(team).comparison
    assert (
        report_of(team, seed=5).comparison.adjusted_difference
        != report_of(team).comparison.adjusted_difference
    )


@pytest.mark.parametrize(("injured", "uninjured"), [(0, 0), (0, 10), (2, 10), (10, 2)])
def test_too_few_runners_get_a_sentence_and_no_estimate(injured, uninjured):
    report = report_of(simulated_team(3, injured=injured, uninjured=uninjured, sore=0))
    assert report.comparison is None
    assert f"too few runners to compare: {injured} injured and {uninjured} uninjured" in report.findings[0]


def test_a_handful_of_injuries_gives_differences_but_no_odds():
    comparison = report_of(simulated_team(3, injured=4)).comparison
    assert comparison.mixed_model.interaction.estimate is not None
    assert comparison.odds_ratios.change.why_missing.startswith("Too few")


def test_separation_is_said_in_place_of_an_odds_ratio():
    odds = report_of(simulated_team(3, effect=-0.6)).comparison.odds_ratios.change
    assert (odds.estimate, odds.share_below) == (None, 1)
    assert "do not overlap" in odds.why_missing


def test_teammates_who_did_not_run_at_the_time_are_no_comparison():
    injured = [runner(n, [run_on(50), run_on(60)], injuries=hurt(62)) for n in range(3)]
    report = report_of(injured + [runner(n, [run_on(0)]) for n in range(3, 9)])
    assert "within a week of the injuries" in report.too_few


def test_an_injury_is_a_diagnosis_or_treated_pain_of_four_and_is_counted_once():
    assert [is_injury(4, True), is_injury(3, True), is_injury(9, False)] == [True, False, False]
    diagnosis = Injury(date=on(20), location="knee", diagnosis="Tendinopathy")
    injuries = distinct_injuries(
        sore(10, 5, True) + sore(5) + sore(40, 4, True) + sore(80, 6, True), [diagnosis]
    )
    assert [(injury.date, injury.diagnosis) for injury in injuries] == [
        (on(10), "Tendinopathy"),
        (on(80), None),
    ]


def test_the_pre_injury_run_is_the_last_steady_one_of_an_earlier_local_day():
    late_evening = run_on(9, 0.5, started_at=at(9, hour=23))
    workout = run_on(9, 1.5, started_at=at(9, hour=23).replace(minute=50), status="excluded")
    runs = [run_on(0, 0.7), late_evening, workout, run_on(10, 0.9), run_on(30, 0.9)]
    injured = [runner(n, runs, injuries=hurt(10)) for n in range(3)]
    report = report_of(injured + [runner(n, runs) for n in range(3, 9)])
    group = report.comparison.injured
    assert (group.baseline.mean, group.pre_injury.mean) == pytest.approx((0.7, 0.5))
    assert (report.compliance["injured"].recorded_runs, report.compliance["injured"].expected_runs) == (9, 15)


def test_who_is_left_out_and_why():
    runs = [run_on(5), run_on(7)]
    report = report_of(
        [
            runner(1, runs, pain_reports=sore(6, level=0)),
            runner(2, runs, pain_reports=sore(7, 4, treated=True)),
            runner(3, runs, pain_reports=sore(6, 8)),
            runner(4, runs, injuries=hurt(5)),
            runner(5, [run_on(5, setup=SETUP.model_copy(update={"rate_hz": 200}))]),
            runner(6),
        ]
    )
    assert [member.why_left_out or member.group for member in report.runners] == [
        "uninjured",
        "injured",
        "Reported pain that does not meet the definition of an injury.",
        "Injured, with no steady run on an earlier day.",
        "Every steady run was recorded with another setup.",
        "No steady run was recorded.",
    ]
    assert "leave out 1 run recorded with another setup" in report.cautions[0]


def test_how_the_flags_did():
    runs = [run_on(0), run_on(97)]
    flag = [SeasonFlag(opened_at=at(30))]
    review = report_of(
        [
            runner(1, runs, flags=flag, injuries=hurt(51)),
            runner(2, runs, flags=flag, injuries=hurt(52)),
            runner(3, runs, flags=[SeasonFlag(opened_at=at(30), last_alert_at=at(40))], injuries=hurt(53)),
            runner(4, runs, flags=flag, injuries=hurt(30)),
            runner(5, runs, flags=flag, pain_reports=sore(35)),
            runner(6, runs, flags=[SeasonFlag(opened_at=at(90))]),
            runner(7, [run_on(0, status="building")], injuries=hurt(2)),
        ]
    ).flags
    outcomes = ["injury", "nothing", "injury", "after_injury", "pain", "too_recent"]
    assert [flag.outcome for flag in review.flags] == outcomes
    assert [injury.flag_days_before for injury in review.injuries] == [None, None, 21, None, 23]
    assert [injury.had_baseline for injury in review.injuries] == [False, True, True, True, True]
    assert (review.injuries_with_flag, review.flags_followed_by_nothing) == (2, 1)
    assert review.covered_share == pytest.approx((4 * 21 + 31 + 7) / (6 * 98 + 1))


own_runs = st.lists(
    st.tuples(st.integers(0, 12), st.sampled_from([0.5, 0.7, 0.7001, 3.0])), min_size=1, max_size=3
)


@pytest.mark.slow
@given(st.lists(own_runs, min_size=3, max_size=6), st.lists(own_runs, min_size=3, max_size=6))
def test_degenerate_seasons_give_valid_json_with_an_estimate_or_a_reason(injured, uninjured):
    team = [
        runner(number, [run_on(*run) for run in runs], injuries=hurt(13) if number < len(injured) else [])
        for number, runs in enumerate(injured + uninjured)
    ]
    report = report_of(team, draws=30)
    assert json.dumps(report.model_dump(mode="json"), allow_nan=False)
    assert (report.comparison is None) == bool(report.too_few)
    if comparison := report.comparison:
        for _, result in (*comparison.mixed_model, *comparison.odds_ratios, *comparison.cohens_d):
            assert result.why_missing or result.low <= result.estimate <= result.high
