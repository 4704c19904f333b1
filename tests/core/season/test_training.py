from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_core import InputError
from stridewatch_core.season import compliance, load_jump, local_day, weekly_totals
from tests.support.team_records import SETUP, ZONE, on, run_on


@pytest.mark.parametrize(
    ("moment", "zone", "day", "monday"),
    [
        ("2026-03-02T05:59Z", "America/Chicago", "2026-03-01", "2026-02-23"),
        ("2026-03-02T06:00Z", "America/Chicago", "2026-03-02", "2026-03-02"),
        ("2026-03-09T04:59Z", "America/Chicago", "2026-03-08", "2026-03-02"),
        ("2026-03-09T05:00Z", "America/Chicago", "2026-03-09", "2026-03-09"),
        ("2026-11-02T05:30Z", "America/Chicago", "2026-11-01", "2026-10-26"),
        ("2026-03-29T23:30+00:00", "Europe/London", "2026-03-30", "2026-03-30"),
        ("2026-01-04T06:00-06:00", "Pacific/Auckland", "2026-01-05", "2026-01-05"),
    ],
)
def test_a_run_near_midnight_or_summer_time_falls_on_the_teams_day_and_week(moment, zone, day, monday):
    run = run_on(0, started_at=datetime.fromisoformat(moment))
    assert local_day(run.started_at, ZoneInfo(zone)) == date.fromisoformat(day)
    assert [week.monday for week in weekly_totals([run], ZoneInfo(zone))] == [date.fromisoformat(monday)]


def test_a_time_with_no_zone_is_refused():
    with pytest.raises(ValueError, match="no zone"):
        local_day(datetime.fromisoformat("2026-01-01T00:00"), ZONE)


def test_weeks_include_empty_ones_and_give_no_partial_load():
    runs = [run_on(0, load_g=100), run_on(6, load_g=50), run_on(14, load_g=70), run_on(15, running_s=60)]
    weeks = weekly_totals(runs, ZONE, through=on(21))
    assert [(week.runs, week.minutes, week.load_g) for week in weeks] == [
        (2, 80, 150),
        (0, 0, 0),
        (1, 41, None),
        (0, 0, 0),
    ]


@given(st.lists(st.integers(0, 500), max_size=30))
def test_every_run_is_in_exactly_one_week(days):
    assert sum(week.runs for week in weekly_totals(map(run_on, days), ZONE)) == len(days)


@pytest.mark.parametrize(
    ("days", "weeks", "expected", "share"),
    [
        ([0, 5, 14], 2, 6, 0.5),
        ([0, 10], 1.5, 5, 0.4),
        ([0, 8, 12], 1.5, 5, 0.6),
        ([0], 0, 0, None),
        ([], 0, 0, None),
    ],
)
def test_compliance_rounds_weeks_to_halves_and_expected_runs_up_from_a_half(days, weeks, expected, share):
    result = compliance(map(run_on, days), ZONE)
    assert (result.weeks, result.expected_runs, result.share) == (weeks, expected, share)


def test_compliance_ignores_dashes():
    runs = [run_on(0), run_on(28), run_on(40, running_s=40)]
    assert compliance(runs, ZONE, runs_per_week=2).share == 0.25
    with pytest.raises(InputError, match="above 0"):
        compliance(runs, ZONE, runs_per_week=0)


def test_a_jump_in_load_is_against_the_weeks_before():
    usual = [run_on(day, load_g=1000) for day in range(0, 35, 7)]
    assert load_jump(usual, ZONE, on(34)) is None
    jump = load_jump([*usual, run_on(33, load_g=800)], ZONE, on(34))
    assert (jump.measure, jump.usual, jump.ratio) == ("load_g", 1000, 1.8)
    assert "80% above the average of the 4 weeks before (80 minutes against 40 a week)" in jump.reason


def test_a_new_placement_or_a_short_history_is_no_jump():
    ankle = run_on(33, load_g=4000, setup=SETUP.model_copy(update={"placement": "ankle"}))
    assert load_jump([*(run_on(day, load_g=1000) for day in range(0, 28, 7)), ankle], ZONE, on(34)) is None
    assert load_jump([run_on(day) for day in (0, 10, 11, 12, 13)], ZONE, on(13)) is None
    assert load_jump([], ZONE, on(13)) is None
