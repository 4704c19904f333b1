"""A warning stays until a person or a recovery ends it."""

from itertools import permutations

import pytest

from tests.support.api import assert_problem, on_day, posted_run
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago
from tests.support.records import alerts_of, status_of, store_table


def report(client, runner, *reports):
    for days, location, level in reports:
        client.create(f"/runners/{runner}/pain-reports", date=days_ago(days), location=location, level=level)


def flags(client):
    return [(flag["state"], flag["superseded"]) for flag in client.items("/flags")]


@pytest.mark.parametrize(
    ("reports", "worst"),
    [
        ([(2, "right shin", 7), (1, "left knee", 0)], 7),
        ([(0, "right shin", 7), (0, "left knee", 0)], 7),
        ([(2, "right shin", 7), (1, "Shin, R", 0)], 0),
        ([(0, "right shin", 7), (0, "left knee", 5), (0, "nowhere", 0)], 0),
        ([(0, "nowhere", 0), (0, "right shin", 7)], 7),
        ([(0, "right shin", 7), (1, "nowhere", 0)], 7),
        ([(0, "right shin", 8), (0, "left knee", 1)], 8),
        ([(0, "right shin", 8), (0, "right shin", 1)], 8),
        ([(1, "right shin", 8), (0, "right shin", 1)], 1),
        ([(1, "somewhere else", 8), (0, "somewhere else", 1)], 8),
    ],
)
def test_pain_stands_until_its_own_place_is_cleared_or_nothing_hurts(coach, runner, reports, worst):
    report(coach, runner, *reports)
    assert status_of(coach, runner)["pain"]["level"] == worst
    assert len(alerts_of(coach, runner)) == (worst >= 4)


def test_pain_that_returns_after_nothing_hurt_stands_when_it_comes_in_a_table(coach, team, runner):
    rows = [f"Runner 01,{days_ago(0)},{said}" for said in ("shin,6", "shin,6", ",0", "shin,6")]
    for _ in range(2):
        store_table(coach, team, "pain-reports", "\n".join(["runner,date,location,level", *rows]))
        assert [each["level"] for each in coach.items(f"/runners/{runner}/pain-reports")] == [6, 0, 6]
        assert alerts_of(coach, runner) == ["Pain of 6 in 10 (shin) today."]


def test_an_injury_does_not_hide_treated_pain_in_another_place(coach, runner):
    coach.create(f"/runners/{runner}/injuries", date=days_ago(20), location="left knee")
    ankle = {"date": days_ago(16), "location": "right ankle", "level": 6, "sought_treatment": True}
    coach.create(f"/runners/{runner}/pain-reports", **ankle)
    knee, ankle = (each["text"] for each in status_of(coach, runner)["attention"])
    assert "left knee" in knee and "right ankle" in ankle


def test_one_treadmill_run_does_not_hide_an_alert_outdoors(coach, runner):
    add_recent_runs(coach, runner, STEADY + CHANGED, last_days_ago=2)
    add_recent_runs(coach, runner, [{"setup": {"surface": "treadmill"}}])
    [alert] = alerts_of(coach, runner)
    assert "lower" in alert and "another setup" in alert
    assert coach.read(f"/runners/{runner}/baseline")["status"] == "alert"
    assert "Your running has changed" in coach.get(f"/runners/{runner}/report?format=html").text


@pytest.mark.parametrize("second", [{"placement": "ankle"}, {"placement": "hip", "sensor_model": "another"}])
def test_a_second_sensor_that_starts_a_second_later_does_not_hide_an_alert(coach, runner, second):
    runs = [{"control_entropy": each, "setup": {"placement": "hip"}} for each in STEADY + CHANGED]
    for session in add_recent_runs(coach, runner, runs)[-3:]:
        started_at = session["started_at"].replace(":00.000", ":01.000")
        later = posted_run(started_at=started_at, sensor="second", setup=second, running_s=1810)
        coach.create(f"/runners/{runner}/sessions", **later)
    assert len(alerts_of(coach, runner)) == 1
    assert flags(coach) == [("open", False)]


def test_an_alert_in_a_setup_long_out_of_use_stays_until_its_flag_is_closed(coach, runner):
    add_recent_runs(coach, runner, STEADY + CHANGED, last_days_ago=60)
    add_recent_runs(coach, runner, [{"rate_hz": 200}] * 6)
    assert status_of(coach, runner)["status"] == "alert"
    flag = f"/flags/{coach.items('/flags')[0]['id']}"
    coach.change(flag, state="closed")
    assert status_of(coach, runner)["status"] == "normal"
    coach.change(flag, state="open")
    assert len(alerts_of(coach, runner)) == 1


def test_a_change_in_rms_is_not_hidden_by_a_run_in_another_setup(coach, runner):
    add_recent_runs(coach, runner, [*STEADY, *[{"rms_g": 1.2}] * 3, {"rate_hz": 200}])
    assert [each["kind"] for each in status_of(coach, runner)["attention"]] == ["rms"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("later", "news_at"),
    [
        ([0.46, 0.43, 0.45, 0.44], None),
        ([0.45, 0.25], 1),
        ([0.36, 0.35, 0.36], 1),
        ([0.45] * 12, 10),
    ],
    ids=["the same", "far worse", "worse twice", "three weeks on"],
)
def test_a_clearly_worse_or_much_later_alert_is_news_after_a_flag_is_closed(coach, runner, later, news_at):
    add_recent_runs(coach, runner, STEADY + CHANGED, last_days_ago=1 + 2 * len(later))
    coach.change(f"/flags/{coach.items('/flags')[0]['id']}", state="closed", note="New shoes")
    sessions = add_recent_runs(coach, runner, later)
    closed, *new = coach.items("/flags")
    assert (closed["state"], closed["superseded"]) == ("closed", False)
    expected = [] if news_at is None else [(sessions[news_at]["id"], "open", False)]
    assert [(flag["session_id"], flag["state"], flag["superseded"]) for flag in new] == expected
    assert len(alerts_of(coach, runner)) == len(expected)
    for state in ("open", "closed"):
        coach.change(f"/flags/{closed['id']}", state=state)
        assert coach.items("/flags")[1:] == new


def test_an_open_flag_is_not_swallowed_by_a_closed_one_when_the_runs_between_are_excluded(coach, runner):
    sessions = add_recent_runs(coach, runner, [*STEADY, *CHANGED, 0.7, 0.7, *CHANGED])
    coach.change(f"/flags/{coach.items('/flags')[0]['id']}", state="closed")
    for session in sessions[11:13]:
        coach.change(f"/sessions/{session['id']}", excluded=True)
    assert flags(coach) == [("closed", False), ("open", False)]


@pytest.mark.slow
@pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)
@pytest.mark.parametrize("leaving", [(0, 1, 2), (2, 1, 0), (1, 0, 2)])
def test_excluding_a_closed_flags_runs_and_including_them_brings_back_that_flag(coach, runner, leaving):
    changed = coach.add_runs(runner, STEADY + CHANGED)[-3:]
    before = coach.change(f"/flags/{coach.items('/flags')[0]['id']}", state="closed", note="Spoke today")
    for returning in permutations(range(3)):
        for order, excluded in ((leaving, True), (returning, False)):
            for place in order:
                coach.change(f"/sessions/{changed[place]['id']}", excluded=excluded)
            assert flags(coach) == [("closed", excluded)]
        assert coach.items("/flags") == [before]


def test_a_runner_whom_an_injury_has_long_stopped_is_not_asked_about_their_sensor(coach, runner, mate):
    add_recent_runs(coach, mate, STEADY)
    add_recent_runs(coach, runner, STEADY, last_days_ago=45)
    coach.create(
        f"/runners/{runner}/injuries", date=days_ago(40), location="hip", diagnosis="Stress fracture"
    )
    [reason] = status_of(coach, runner)["attention"]
    assert "Stress fracture" in reason["text"] and "sensor" not in reason["text"]


def test_a_flag_of_another_year_is_named_with_its_year(coach, runner):
    coach.add_runs(runner, STEADY + CHANGED + STEADY)
    assert f"Sep {on_day(0)[:4]} has not been" in status_of(coach, runner)["attention"][0]["text"]


def test_a_runner_can_undo_their_own_report_and_no_one_elses(api, coach, runner, mate):
    phone, other = (api.as_role("pain", runner_id=each, name="Pain link") for each in (runner, mate))
    by_coach = coach.create(f"/runners/{runner}/pain-reports", location="shin", level=7)
    slip = phone.create(f"/runners/{runner}/pain-reports", location="nowhere", level=0)
    assert alerts_of(coach, runner) == []
    assert_problem(phone.post(f"/pain-reports/{by_coach['id']}/undo"), 403)
    assert_problem(other.post(f"/pain-reports/{slip['id']}/undo"), 403)
    assert [phone.post(f"/pain-reports/{slip['id']}/undo").status_code for _ in range(2)] == [204, 403]
    assert len(alerts_of(coach, runner)) == 1


def test_a_tables_zero_clears_no_other_side_and_stays_out_once_deleted(coach, team, runner):
    report(coach, runner, (2, "right shin", 7))
    table = f"runner,date,side,level\nRunner 01,{days_ago(1)},left,0\n"
    store_table(coach, team, "pain-reports", table)
    assert len(alerts_of(coach, runner)) == 1
    table += f"Runner 01,{days_ago(0)},,0\n"
    store_table(coach, team, "pain-reports", table)
    assert alerts_of(coach, runner) == []
    coach.delete(f"/pain-reports/{coach.items(f'/runners/{runner}/pain-reports')[-1]['id']}")
    assert "deleted stayed out" in store_table(coach, team, "pain-reports", table)["warnings"][-1]
    assert len(alerts_of(coach, runner)) == 1
