"""The team's status, what a coach can do about it, and days in the team's zone."""

import numpy as np
import pytest

from stridewatch_core.baseline import assess
from tests.support.api import assert_problem, made_session, on_day, posted_run
from tests.support.recent_runs import CHANGED, STEADY, add_recent_runs, days_ago


def attention(api, team):
    runners = api.read(f"/teams/{team}/status")["runners"]
    return [(each["name"], [(why["kind"], why["level"]) for why in each["attention"]]) for each in runners]


def statuses(api, runner):
    return [session["status"] for session in api.items(f"/runners/{runner}/sessions")]


@pytest.mark.slow
def test_each_reason_for_attention_is_named_and_those_with_none_come_last(api):
    team = api.add_team()
    seasons = {
        "all well": STEADY,
        "cadence": STEADY + [{"cadence_spm": 185, "control_entropy": 1.04, "rms_g": 1.5}] * 3,
        "entropy": STEADY + CHANGED,
        "load": STEADY + [{"running_s": 4000}] * 4,
        "pain": STEADY,
        "rms": STEADY + [{"rms_g": 1.2}] * 3,
    }
    runners = {name: api.add_runner(name, team) for name in (*seasons, "not worn")}
    for name, runs in seasons.items():
        add_recent_runs(api, runners[name], runs, last_days_ago=0)
    add_recent_runs(api, runners["not worn"], STEADY, last_days_ago=10)
    api.create(f"/runners/{runners['pain']}/pain-reports", date=days_ago(2), location="shin", level=5)
    api.create(f"/runners/{runners['all well']}/pain-reports", date=days_ago(16), location="shin", level=5)

    assert attention(api, team) == [
        ("entropy", [("entropy", "alert")]),
        ("pain", [("pain", "alert")]),
        ("cadence", [("cadence", "watch")]),
        ("load", [("load", "watch")]),
        ("not worn", [("not_worn", "watch")]),
        ("rms", [("rms", "watch")]),
        ("all well", []),
    ]
    assert len(api.items("/flags")) == 1


def test_status_gives_compliance_the_week_and_the_smallest_detectable_change(api):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    add_recent_runs(api, runner, [{"control_entropy": each, "load_g": 1000} for each in STEADY])
    api.change(f"/teams/{team}", runs_per_week=5)

    (row,) = api.read(f"/teams/{team}/status")["runners"]

    assert row["last_7_days"] == {"runs": 3, "minutes": 90, "load_g": 3000}
    assert row["compliance"] == {"recorded_runs": 8, "expected_runs": 10, "weeks": 2, "share": 0.8}
    usual = api.read(f"/runners/{runner}/baseline")["baselines"][0]["control_entropy"]
    assert row["smallest_detectable_change"] == usual["smallest_detectable_change"] > 2 * usual["sd"]
    assert [point["control_entropy"] for point in row["trend"]] == STEADY


def test_a_later_report_of_no_pain_and_a_closed_flag_lower_the_alarm(api):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    add_recent_runs(api, runner, STEADY + CHANGED)
    for days, place, level in [(5, "shin", 6), (1, "none", 0)]:
        api.create(f"/runners/{runner}/pain-reports", date=days_ago(days), location=place, level=level)
    api.change(f"/flags/{api.items('/flags')[0]['id']}", state="closed")
    assert attention(api, team) == [("Runner 01", [("entropy", "watch")])]


def test_a_change_in_someone_still_running_comes_before_one_in_someone_known_to_be_injured(api):
    team = api.add_team()
    injured, running = api.add_runner("Runner 01", team), api.add_runner("Runner 02", team)
    for runner in (injured, running):
        add_recent_runs(api, runner, STEADY + CHANGED, last_days_ago=2)
    api.create(f"/runners/{injured}/injuries", date=days_ago(1), location="shin")
    assert attention(api, team) == [
        ("Runner 02", [("entropy", "alert")]),
        ("Runner 01", [("entropy", "watch"), ("injury", "watch")]),
    ]


def test_a_runners_token_reports_pain_and_sees_only_that_runner(api):
    team = api.add_team()
    own, other = api.add_runner(team_id=team), api.add_runner("Runner 02", team)
    runner = api.as_role("runner", runner_id=own)
    pain = {"date": days_ago(0), "location": "knee", "level": 4, "sought_treatment": True}

    first, again = (runner.create(f"/runners/{own}/pain-reports", **pain) for _ in range(2))

    assert first["is_injury"] and first["id"] == again["id"]
    assert [name for name, _ in attention(runner, team)] == ["Runner 01"]
    assert runner.read(f"/runners/{own}/report")["injuries"][0]["location"] == "knee"
    assert_problem(runner.post(f"/runners/{other}/pain-reports", json=pain), 404)
    for path in ("pain-reports", "injuries", "report", "weeks", "export"):
        assert_problem(runner.get(f"/runners/{other}/{path}"), 404)
    assert_problem(runner.get(f"/teams/{team}/season-report"), 403)
    assert_problem(runner.delete(f"/pain-reports/{first['id']}"), 403)
    assert_problem(api.as_role("viewer", team_id=team).post(f"/runners/{own}/pain-reports", json=pain), 403)


def test_treated_pain_is_an_injury_in_the_status_and_is_said_once(api):
    team = api.add_team()
    add_recent_runs(api, api.add_runner("well", team), STEADY)
    for name, days in {"diagnosed": 16, "earlier": 16, "long ago": 29, "recent": 3}.items():
        runner = api.add_runner(name, team)
        add_recent_runs(api, runner, STEADY, last_days_ago=days + 1)
        shin = {"date": days_ago(days), "location": "shin"}
        api.create(f"/runners/{runner}/pain-reports", **shin, level=7, sought_treatment=True)
        if name == "diagnosed":
            api.create(f"/runners/{runner}/injuries", **shin, diagnosis="strain")
    assert dict(attention(api, team)) == {
        "diagnosed": [("injury", "watch"), ("not_worn", "info")],
        "earlier": [("injury", "watch"), ("not_worn", "info")],
        "long ago": [("not_worn", "watch")],
        "recent": [("pain", "alert")],
        "well": [],
    }


def test_pain_that_eases_and_returns_in_a_day_is_stored_again(api):
    team = api.add_team()
    path = f"/runners/{api.add_runner(team_id=team)}/pain-reports"
    for level in (6, 2, 6, 6):
        api.create(path, date=days_ago(0), location="knee", level=level)
    assert [each["level"] for each in api.items(path)] == [6, 2, 6]
    assert attention(api, team) == [("Runner 01", [("pain", "alert")])]


def test_pain_reports_come_in_pages_by_date(api):
    path = f"/runners/{api.add_runner()}/pain-reports"
    for days in (1, 3, 2):
        api.create(path, date=days_ago(days), location="shin", level=days)
    first = api.read(path, limit=2)
    assert [each["level"] for each in first["items"] + api.read(path, cursor=first["next"])["items"]] == [
        3,
        2,
        1,
    ]


@pytest.mark.parametrize(
    ("change", "undo", "word"),
    [({"kind": "race"}, {"kind": "easy"}, "race"), ({"excluded": True}, {"excluded": False}, "coach")],
)
def test_leaving_a_session_out_rescores_what_follows_and_keeps_who_did_it(api, change, undo, word):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    path = f"/sessions/{api.add_runs(runner, STEADY + CHANGED[:2])[-2]['id']}"
    coach = api.as_role("coach", team_id=team, name="Coach 01")
    coach.change(f"/flags/{coach.items('/flags')[0]['id']}", note="Spoke today")

    assert word in coach.change(path, note="Hills", **change)["reason"]
    assert statuses(api, runner)[-2:] == ["excluded", "watch"] and api.items("/flags")[0]["superseded"]
    session = api.change(path, **undo)

    (flag,) = api.items("/flags")
    assert (flag["superseded"], flag["history"][0]["note"], session["note"]) == (
        False,
        "Spoke today",
        "Hills",
    )
    assert [each["changed"] for each in session["history"]] == [change | {"note": "Hills"}, undo]
    assert session["history"][0]["by"] == "Coach 01"


def test_what_a_coach_said_of_a_part_holds_for_the_whole_run(api, store):
    runner = api.add_runner()
    for start_min in (0, 20):
        store(made_session(start_min=start_min, minutes=5), runner_id=runner)
    api.change(f"/sessions/{api.items('/sessions')[1]['id']}", kind="workout")
    assert store(made_session(minutes=30), runner_id=runner) == "replaced"
    (whole,) = api.items("/sessions")
    assert (whole["kind"], whole["status"], len(whole["history"])) == ("workout", "excluded", 1)


def test_a_new_baseline_learns_the_change_and_can_be_undone(api):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    api.add_runs(runner, STEADY + CHANGED * 2)
    before = statuses(api, runner)

    start = api.create(f"/runners/{runner}/baseline-starts", since=on_day(8)[:10], note="New shoes")
    assert statuses(api, runner) == before[:8] + ["building"] * 4 + ["normal"] * 2
    assert api.items("/flags")[0]["superseded"]
    api.delete(f"/baseline-starts/{start['id']}")
    assert statuses(api, runner) == before

    api.create(f"/runners/{runner}/baseline-starts")
    (row,) = api.read(f"/teams/{team}/status")["runners"]
    assert (row["status"], row["smallest_detectable_change"], row["open_flags"]) == ("building", None, 1)


@pytest.mark.slow
def test_a_later_baseline_takes_the_teams_prior_whichever_arrived_first(api, store):
    team = api.add_team()
    newcomer = api.add_runner("Newcomer", team)
    values = [0.70, 0.71, 0.70, 0.69, 0.61]
    for day, entropy in enumerate(values, 30):
        store(made_session("new", day=day, control_entropy=entropy), runner_id=newcomer)
    assert statuses(api, newcomer)[-1] == "normal"

    random = np.random.default_rng(1)
    for number in range(8):
        runner = api.add_runner(f"Runner {number}", team)
        steadier = (0.7 + 0.012 * random.standard_normal(10)).tolist()
        for day, entropy in enumerate(steadier):
            store(made_session(f"sensor-{number}", day=day, control_entropy=entropy), runner_id=runner)

    assert statuses(api, newcomer)[-1] == "watch"
    assert api.read(f"/runners/{newcomer}/baseline")["baselines"][0]["uses_team_prior"]
    with_no_hindsight = [each.z for each in assess(steadier, cadence_spm=[165] * 10)]
    assert [each["z"] for each in api.items(f"/runners/{runner}/sessions")] == with_no_hindsight
    api.delete(f"/runners/{runner}")
    assert statuses(api, newcomer)[-1] == "normal"


def test_runs_near_midnight_and_a_change_of_the_clocks_fall_on_the_right_day_and_week(api):
    team = api.add_team(timezone="America/New_York")
    runner = api.add_runner(team_id=team)
    starts = {
        "2025-03-03T04:55Z": "2025-03-02",  # Sunday, 23:55 in winter time
        "2025-03-10T03:15Z": "2025-03-09",  # the clocks have gone forward
        "2025-03-10T04:05Z": "2025-03-10",  # still Sunday by winter time
    }
    for start in starts:
        api.create(f"/runners/{runner}/sessions", **posted_run(started_at=start))

    weeks = api.read(f"/runners/{runner}/weeks", limit=2)
    weeks = weeks["items"] + api.read(f"/runners/{runner}/weeks", limit=2, cursor=weeks["next"])["items"]
    assert [(week["monday"][5:], week["runs"]) for week in weeks] == [
        ("02-24", 1),
        ("03-03", 1),
        ("03-10", 1),
        ("03-17", 0),
    ]
    assert [run["day"] for run in api.read(f"/runners/{runner}/report")["runs"]] == list(starts.values())
    one_day = api.read(f"/teams/{team}/season-report", since="2025-03-09", until="2025-03-10")
    assert (one_day["first_day"], one_day["last_day"]) == ("2025-03-09", "2025-03-09")
