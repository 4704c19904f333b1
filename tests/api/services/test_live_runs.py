import json
from contextlib import closing

import pytest

from stridewatch_api.domain.sessions.live import MAX_FRAMES
from tests.support.api import serving_api, wait_for
from tests.support.brokers import running_broker
from tests.support.live import Belt


def notice_at(belt, t):
    figures = {"change": -0.2, "opening": 1.0, "recent": 0.8}
    return {"sensor": belt.sensor, "t": t, "direction": "lower", "text": "Entropy has fallen."} | figures


def test_a_reload_gets_the_run_so_far_or_just_its_end(api, belt):
    walking = belt.run(20, activity="walking", heart_rate_bpm=101)
    running = belt.run(40, entropy=1.2345)
    run = belt.so_far()
    assert run["series"]["t"] == [frame["t"] for frame in walking + running]
    assert run["series"]["control_entropy"] == [1.0] * 20 + [1.2345] * 40
    assert run["series"]["heart_rate_bpm"] == [101] * 20 + [None] * 40
    assert (run["runner_id"], run["running_since_s"]) == (belt.runner_id, running[0]["t"])
    for seconds in (0, 10):
        (tile,) = (each for each in api.items("/live/runs", seconds=seconds) if each["sensor"] == belt.sensor)
        assert len(tile["series"]["t"]) == seconds


@pytest.mark.slow
def test_only_the_latest_frames_are_kept(belt):
    for _ in range(MAX_FRAMES // 600):
        belt.run(600)
    belt.run(5, entropy=2.0)
    entropies = belt.so_far()["series"]["control_entropy"]
    assert entropies == [1.0] * (MAX_FRAMES - 5) + [2.0] * 5


def test_a_run_begins_afresh_after_a_stored_session_and_after_a_hand_over(api, belt, store):
    store(belt.session(belt.run(100)))
    belt.run(7)
    assert len(belt.so_far()["series"]["t"]) <= 8
    api.create("/assignments", sensor=belt.sensor, runner_id=api.add_runner("Runner 02"))
    assert belt.so_far()["series"]["t"] == []
    belt.run(3)
    assert len(belt.so_far()["series"]["t"]) == 3


def test_a_frame_with_an_impossible_number_is_counted_and_stops_nothing(api, belt):
    before = api.services.broker.link.unreadable_messages
    belt.send("metrics", [belt.run(1)[0] | {"cadence_spm": 1e300}])
    belt.run(1)
    assert api.services.broker.link.unreadable_messages == before + 1
    assert belt.so_far()["series"]["cadence_spm"] == [165, 165]


def test_the_usual_band_is_that_of_this_setup_at_the_present_cadence(api, belt):
    setup = {"rate_hz": 100, "source": "simulated", "placement": "hip"}
    belt.run(30)
    assert belt.so_far()["usual"] == {"control_entropy": None, "rms_g": None, "cadence_spm": None}
    api.add_runs(belt.runner_id, [0.7] * 5, setup=setup)
    usual = belt.so_far()["usual"]
    assert usual["control_entropy"]["expected"] == pytest.approx(0.7)
    assert usual["rms_g"]["low"] < 0.9 < usual["rms_g"]["high"]
    belt.run(30, cadence_spm=175)
    assert belt.so_far()["usual"]["control_entropy"]["expected"] > 0.8
    belt.run(1, speed_kmh=10)
    assert belt.so_far()["usual"]["control_entropy"] is None, "there is no baseline on the treadmill"


def test_a_notice_is_streamed_to_those_who_ask_and_kept_with_the_run(api, belt, store):
    frames = belt.run(100)
    notice = notice_at(belt, frames[50]["t"])
    asking = api.stream("GET", "/live", params={"sensor": belt.sensor, "notices": True})
    with api.watching(sensor=belt.sensor) as plain, asking as response:
        lines = filter(None, response.iter_lines())
        next(lines)
        belt.send("notices", notice)
        belt.send("notices", notice)
        assert "event: notice" in lines
        assert json.loads(next(lines).removeprefix("data:"))["runner_id"] == belt.runner_id
        belt.run(1)
        assert next(plain)["activity"] == "running"

    (kept,) = wait_for(lambda: belt.so_far()["notices"])
    store(belt.session(frames))
    assert belt.so_far()["notices"] == []
    assert api.items(f"/sessions/{api.items('/sessions')[0]['id']}/notices") == [kept]


def test_a_coach_watches_a_sensor_that_no_one_holds_unless_another_team_has_had_it(api, belt):
    frame = belt.run(1)[0]
    api.change(f"/assignments/{belt.assignment_id}", until="2025-10-01")
    team_id = api.add_team("Team B")
    with api.as_role("coach", team_id=team_id).watching() as frames:
        belt.send("metrics", [frame, frame | {"sensor": "spare"}])
        assert next(frames)["sensor"] == "spare"
    assert api.as_role("viewer", team_id=team_id).items("/live/runs") == []


@pytest.mark.slow
def test_the_run_so_far_outlasts_a_restart_of_the_server(tmp_path):
    with running_broker("embedded", tmp_path) as broker:
        with serving_api(tmp_path, broker.address) as api, closing(Belt(api, broker.address)) as belt:
            belt.run(50)
            before = belt.so_far()["series"]
        with serving_api(tmp_path, broker.address) as belt.api:
            assert belt.so_far()["series"] == before
