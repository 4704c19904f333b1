import csv
import io
import zipfile

import pytest

from tests.support.api import assert_problem, on_day, wait_for


def test_a_test_needs_a_runner_a_known_protocol_and_a_free_sensor(api, belt):
    assert_problem(api.post("/tests", json={"sensor": "nowhere"}), 404)
    assert_problem(api.post("/tests", json={"sensor": belt.sensor, "protocol": "bruce"}), 422, "parshad2012")
    test = api.create("/tests", sensor=belt.sensor)
    assert test["protocol"] == api.items("/protocols")[0]
    assert_problem(api.post("/tests", json={"sensor": belt.sensor}), 409, test["id"])
    api.change(f"/assignments/{belt.assignment_id}", until=on_day(1))
    assert_problem(api.post("/tests", json={"sensor": belt.sensor}), 409, "give it to the runner")


def test_stages_follow_the_belt_and_the_present_one_shows_at_once(api, belt):
    path = f"/tests/{api.create('/tests', sensor=belt.sensor)['id']}"
    belt.run(60, speed_kmh=8, entropy=1.0)
    belt.run(60, speed_kmh=10, entropy=1.2)
    belt.run(2, speed_kmh=12)
    test = api.read(path)
    assert [stage["speed_kmh"] for stage in test["stages"]] == [8, 10, 12]
    assert [stage["control_entropy"]["resultant"] for stage in test["result"]["stages"]] == [
        pytest.approx(1.0),
        pytest.approx(1.2),
        None,
    ]
    assert belt.so_far()["test"]["id"] == test["id"]


def test_the_button_takes_over_from_the_timer_and_keeps_its_stages(api, belt):
    steps = [{"speed_kmh": speed_kmh, "duration_s": 60} for speed_kmh in (7, 9, 11, 13)]
    test = api.create("/tests", sensor=belt.sensor, protocol={"name": "Ours", "steps": steps})
    path = f"/tests/{test['id']}"
    belt.run(100)
    assert [stage["speed_kmh"] for stage in api.read(path)["stages"]] == [7, 9]
    api.post(f"{path}/stages").raise_for_status()
    belt.run(200)
    api.post(f"{path}/stages", json={"speed_kmh": 12.5}).raise_for_status()
    belt.run(30)
    stages = api.read(path)["stages"]
    assert [stage["speed_kmh"] for stage in stages] == [7, 9, 11, 12.5]
    assert [stage["start_s"] - test["start_s"] for stage in stages] == pytest.approx(
        [0, 60, 100, 300], abs=15
    )


def test_markers_are_on_the_frames_clock_and_can_be_added_afterwards(api, belt):
    test = api.create("/tests", sensor=belt.sensor)
    path = f"/tests/{test['id']}"
    belt.run(500)
    api.post(f"{path}/markers", json={"label": "<b>RPE 15</b>"})
    assert api.post(f"{path}/stop").json()["end_s"] == api.post(f"{path}/stop").json()["end_s"]
    assert_problem(api.post(f"{path}/stages"), 409, "stopped")
    assert_problem(api.post(f"{path}/markers", json={"label": "Late"}), 409, "as t")
    assert_problem(api.post(f"{path}/markers", json={"label": "Late", "t": 5}), 422, "within the test")
    markers = api.post(f"{path}/markers", json={"label": "Lactate", "t": test["start_s"] + 9}).json()[
        "markers"
    ]
    assert [marker["label"] for marker in markers] == ["Lactate", "<b>RPE 15</b>"]
    assert markers[1]["t"] == pytest.approx(belt.t, abs=15)


def stored_test(api, belt, store, entropy, *, gateway_knew=True):
    test = api.create("/tests", sensor=belt.sensor)
    frames = belt.run(240, speed_kmh=10, entropy=entropy)
    api.post(f"/tests/{test['id']}/stop")
    session = belt.session(frames, test_id=test["id"] if gateway_knew else None)
    store(session)
    return api.read(f"/tests/{test['id']}")


def test_a_tests_stages_are_a_table_of_its_own_and_of_the_teams_export(api, belt, store):
    test = stored_test(api, belt, store, 1.2)
    table = api.get(f"/tests/{test['id']}?format=csv").text
    [row] = csv.DictReader(io.StringIO(table))
    assert (row["session_id"], row["stage"], row["activity"]) == (test["session_id"], "1", "running")
    figures = [float(row[name]) for name in ("speed_kmh", "control_entropy", "duration_s")]
    assert figures == pytest.approx([10, 1.2, 240], rel=0.05)
    team_id = api.read(f"/runners/{test['runner_id']}")["team_id"]
    with zipfile.ZipFile(io.BytesIO(api.get(f"/teams/{team_id}/export").content)) as export:
        assert export.read("test_stages.csv").decode() == table


def test_a_test_is_compared_with_the_runners_earlier_ones(api, belt, store):
    first, _, third = (stored_test(api, belt, store, entropy) for entropy in (1.0, 1.2, 0.9))
    assert api.read(f"/tests/{first['id']}")["comparison"] == []
    (stage,) = third["comparison"]
    assert stage["earlier_tests"] == 2
    assert stage["control_entropy"]["resultant"] == pytest.approx(
        {"now": 0.9, "earlier": 1.1, "change": -0.2}
    )


def test_running_done_in_a_test_stays_out_of_the_baseline_though_the_gateway_never_knew(api, belt, store):
    test = stored_test(api, belt, store, 1.0, gateway_knew=False)
    session = api.read(f"/sessions/{test['session_id']}")
    assert session["status"] == "excluded" and "treadmill test" in session["reason"]
    store(belt.session(belt.run(240, speed_kmh=10)))
    assert api.items("/sessions")[-1]["status"] == "building"


def test_a_test_goes_with_its_session_to_another_runner_and_to_the_bin(api, belt, store):
    test = stored_test(api, belt, store, 1.0)
    first_wearer = api.as_role("runner", runner_id=belt.runner_id)
    assert len(first_wearer.items("/tests")) == 1
    other = api.add_runner("Runner 02")
    api.change(f"/sessions/{test['session_id']}", runner_id=other)
    assert [each["id"] for each in api.items("/tests", runner_id=other)] == [test["id"]]
    assert_problem(first_wearer.get(f"/tests/{test['id']}"), 404)
    api.delete(f"/sessions/{test['session_id']}")
    assert api.items("/tests") == []


@pytest.mark.slow
def test_a_hand_over_stops_the_test(api, belt):
    test = api.create("/tests", sensor=belt.sensor)
    api.create("/assignments", sensor=belt.sensor, runner_id=api.add_runner("Runner 02"))
    assert wait_for(lambda: api.read(f"/tests/{test['id']}")["stopped_at"]) >= test["started_at"]


def test_another_teams_coach_can_neither_see_nor_touch_a_test(api, belt):
    path = f"/tests/{api.create('/tests', sensor=belt.sensor)['id']}"
    coach = api.as_role("coach", team_id=api.add_team("Team B"))
    assert coach.items("/tests") == []
    assert belt.sensor not in coach.get("/live/runs").text
    for response in (
        coach.get(path),
        coach.post(f"{path}/stop"),
        coach.post("/tests", json={"sensor": belt.sensor}),
        coach.get(f"/sensors/{belt.sensor}/run"),
    ):
        assert_problem(response, 404)
