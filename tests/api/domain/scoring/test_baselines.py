import re

import pytest
from sqlalchemy import event

from stridewatch_core.baseline import assess
from tests.support.api import made_session, posted_run

STEADY = [0.70, 0.73, 0.68, 0.71, 0.69, 0.72, 0.70, 0.71]
CHANGED = [0.45, 0.44, 0.46, 0.45]


def statuses(api, runner):
    return [session["status"] for session in api.items(f"/runners/{runner}/sessions")]


def test_steady_runs_and_then_a_lasting_change_go_from_building_to_normal_to_alert(api):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    assert api.read(f"/runners/{runner}/baseline")["status"] == "building"

    seen = [session["status"] for session in api.add_runs(runner, STEADY + CHANGED)]

    assert seen == ["building"] * 4 + ["normal"] * 4 + ["watch"] + ["alert"] * 3
    baseline = api.read(f"/runners/{runner}/baseline")
    assert baseline["status"] == "alert" and "lower" in baseline["reason"]
    usual = baseline["baselines"][0]["control_entropy"]
    assert (usual["runs"], round(usual["mean"], 3)) == (8, 0.705)
    (row,) = api.read(f"/teams/{team}/status")["runners"]
    assert (row["status"], row["open_flags"], row["reason"]) == ("alert", 1, baseline["reason"])


def test_an_alert_ends_soon_after_recovery_but_its_flag_stays(api):
    runner = api.add_runner()
    api.add_runs(runner, STEADY + CHANGED + [0.70, 0.71])
    assert statuses(api, runner)[-1] == "normal"
    (flag,) = api.items("/flags")
    assert (flag["state"], flag["superseded"]) == ("open", False)


def test_statuses_do_not_depend_on_the_order_of_arrival(api):
    runner = api.add_runner()
    values = STEADY + CHANGED
    for day in (11, 3, 8, 0, 10, 5, 1, 9, 7, 2, 6, 4):
        api.add_runs(runner, [values[day]], first_day=day)

    expected = assess(values, cadence_spm=[165] * len(values))
    stored = api.items(f"/runners/{runner}/sessions")
    assert [(s["status"], s["z"], s["reason"]) for s in stored] == [
        (a.status, a.z, a.reason) for a in expected
    ]
    assert len(api.items("/flags", superseded=False)) == 1


def test_each_setup_has_its_own_baseline(api):
    runner = api.add_runner()
    api.add_runs(runner, STEADY)
    faster_sensor = api.add_runs(runner, CHANGED[:2], first_day=20, rate_hz=200)
    assert [session["status"] for session in faster_sensor] == ["building"] * 2
    in_use, earlier = api.read(f"/runners/{runner}/baseline")["baselines"]
    assert (in_use["setup"]["rate_hz"], in_use["control_entropy"]) == (200, None)
    assert (earlier["sessions"], earlier["status"]) == (8, "normal")


def test_correcting_a_setup_moves_the_session_to_that_baseline(api):
    runner = api.add_runner()
    api.add_runs(runner, STEADY, setup={"placement": "hip"})
    (odd,) = api.add_runs(runner, [0.7], first_day=9)
    assert odd["status"] == "building"
    assert api.change(f"/sessions/{odd['id']}", placement=" Hip ")["status"] == "normal"


def test_unfit_runs_are_excluded_with_a_reason_and_hide_no_alert(api):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    api.add_runs(runner, STEADY + CHANGED)
    faults = {
        "2 min 59 s": {"running_s": 179},
        "clipped": {"quality": {"problems": ["9% of samples were clipped"]}},
        "could not be measured": {"control_entropy": None},
        "treadmill test": {"test_id": "t"},
    }
    for day, (words, fault) in enumerate(faults.items(), 20):
        session = api.create(f"/runners/{runner}/sessions", **posted_run(day, **fault))
        assert session["status"] == "excluded" and words in session["reason"]

    (row,) = api.read(f"/teams/{team}/status")["runners"]
    assert (row["status"], row["last_session"]["id"]) == ("alert", session["id"])
    assert api.read(f"/runners/{runner}/baseline")["status"] == "alert"


def test_three_minutes_are_enough(api):
    assert api.add_runs(api.add_runner(), [0.7], running_s=180)[0]["status"] == "building"


def test_a_flag_keeps_its_history_when_its_sessions_go(api):
    team = api.add_team()
    runner = api.add_runner(team_id=team)
    sessions = api.add_runs(runner, STEADY + CHANGED)
    coach = api.as_role("coach", team_id=team, name="Coach 01")
    path = f"/flags/{coach.items('/flags')[0]['id']}"
    coach.change(path, state="acknowledged", note="Spoke today")

    api.delete(f"/sessions/{sessions[9]['id']}")
    assert [(flag["session_id"], flag["superseded"]) for flag in api.items("/flags")] == [
        (sessions[10]["id"], False)
    ]
    for session in sessions[10:]:
        api.delete(f"/sessions/{session['id']}")

    flag = api.read(path)
    assert (flag["superseded"], flag["state"]) == (True, "acknowledged")
    assert [(each["by"], each["note"]) for each in flag["history"]] == [("Coach 01", "Spoke today")]
    assert api.read(f"/teams/{team}/status")["runners"][0]["open_flags"] == 0


def test_a_closed_flag_stays_closed_for_its_spell_and_a_new_spell_opens_another(api):
    runner = api.add_runner()
    api.add_runs(runner, STEADY + CHANGED)
    api.change(f"/flags/{api.items('/flags')[0]['id']}", state="closed")
    api.add_runs(runner, CHANGED, first_day=12)
    assert [flag["state"] for flag in api.items("/flags")] == ["closed"]
    api.add_runs(runner, STEADY + CHANGED, first_day=16)
    assert [flag["state"] for flag in api.items("/flags")] == ["closed", "open"]


def test_giving_sessions_away_rescores_both_runners(api):
    first, second = api.add_runner(), api.add_runner("Runner 02")
    sessions = api.add_runs(first, STEADY[:5])
    assert api.change(f"/sessions/{sessions[0]['id']}", runner_id=second)["runner_id"] == second
    assert (statuses(api, first), statuses(api, second)) == (["building"] * 4, ["building"])


@pytest.mark.slow
def test_team_status_puts_those_who_need_attention_first(api):
    team = api.add_team()
    for name, values in [("A", STEADY), ("B", []), ("C", [*STEADY, 0.45]), ("D", STEADY + CHANGED)]:
        api.add_runs(api.add_runner(f"Runner {name}", team), values)
    rows = api.read(f"/teams/{team}/status")["runners"]
    assert [row["status"] for row in rows] == ["alert", "watch", "normal", "building"]


def test_team_status_takes_a_fixed_number_of_queries_and_none_reads_the_sessions(api, store):
    def queries_for(runners):
        team = api.add_team()
        for number in range(runners):
            store(made_session(f"{team}-{number}"), runner_id=api.add_runner(team_id=team))
        seen = []

        def note(connection, cursor, statement, parameters, *rest):
            if team in (parameters.values() if isinstance(parameters, dict) else parameters):
                seen.append((statement, parameters))

        event.listen(api.database.engine, "before_cursor_execute", note)
        assert len(api.read(f"/teams/{team}/status")["runners"]) == runners
        event.remove(api.database.engine, "before_cursor_execute", note)
        return seen

    few, many = queries_for(1), queries_for(8)
    assert len(few) == len(many) == 6
    assert not [statement for statement, _ in many if re.search(r"\bsessions\b", statement)]
