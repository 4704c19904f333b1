"""One run, one session."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.api import made_session, on_day, posted_run


def minutes_stored(api, **filters):
    return [session["running_s"] / 60 for session in api.items("/sessions", **filters)]


def test_a_resend_changes_nothing(api, store):
    assert store(made_session()) == "stored"
    before = api.items("/sessions")
    assert store(made_session()) == "duplicate"
    assert api.items("/sessions") == before


def test_the_fuller_form_is_kept_under_the_old_id_with_its_note_and_corrections(api, store):
    store(made_session(start_min=10, minutes=10))
    path = f"/sessions/{api.items('/sessions')[0]['id']}"
    runner = api.add_runner()
    api.change(path, note="Windy", placement="hip", runner_id=runner)

    assert store(made_session(minutes=30)) == "replaced"
    assert store(made_session(minutes=20)) == "duplicate"

    (kept,) = api.items("/sessions")
    assert kept == api.read(path)
    assert (kept["running_s"], kept["started_at"]) == (1800, on_day(0))
    assert (kept["note"], kept["setup"]["placement"], kept["runner_id"]) == ("Windy", "hip", runner)
    assert api.read(f"{path}/series")["control_entropy"] == [0.7, None, 0.3]


def test_a_whole_run_absorbs_its_parts_and_their_ids_still_lead_to_it(api, store):
    store(made_session(minutes=10))
    store(made_session(start_min=15, minutes=10))
    first, second = (f"/sessions/{session['id']}" for session in api.items("/sessions"))
    api.change(second, note="Sore calf")

    assert store(made_session(minutes=18)) == "duplicate", "less than its parts together"
    assert store(made_session(minutes=25)) == "replaced"

    assert api.items("/sessions") == [api.read(first)] == [api.read(second)]
    assert api.read(first)["note"] == "Sore calf"


def test_sessions_that_only_touch_are_two(api, store):
    assert [store(made_session(start_min=start, minutes=10)) for start in (10, 0, 20)] == ["stored"] * 3


@pytest.mark.parametrize("overlap_s", [0.001, 1.9])
def test_the_two_sides_of_a_cut_are_two_runs_though_a_clock_makes_them_overlap(api, store, overlap_s):
    outcomes = [
        store(made_session(start_min=start_min, minutes=minutes))
        for start_min, minutes in ((10, 10), (20 - overlap_s / 60, 30), (5 + overlap_s / 60, 5))
    ]
    assert (outcomes, minutes_stored(api)) == (["stored"] * 3, [5, 10, 30])


def test_two_sensors_give_one_session_only_on_one_runner_at_one_placement(api, store):
    runner, other = api.add_runner(), api.add_runner("Runner 02")
    worn = [
        ("live", runner, "hip"),
        ("logger", runner, "hip"),
        ("foot", runner, "ankle"),
        ("x", other, "hip"),
    ]
    for sensor, wearer, placement in worn:
        api.create("/assignments", sensor=sensor, runner_id=wearer, placement=placement, since=on_day(-1))
    assert [store(made_session(sensor)) for sensor, *_ in worn] == ["stored", "duplicate", "stored", "stored"]


def test_a_run_recorded_twice_and_assigned_late_joins_the_baseline_once(api, store):
    runner = api.add_runner()
    store(made_session("live", start_min=1, minutes=20), runner_id=runner)
    store(made_session("logger", minutes=30))

    api.create("/assignments", sensor="logger", runner_id=runner, since=on_day(-1))

    fuller, lesser = api.items(f"/runners/{runner}/sessions")
    assert (fuller["status"], lesser["status"]) == ("building", "excluded")
    assert "fuller session" in lesser["reason"]
    assert store(made_session("logger", minutes=40)) == "replaced"


def test_two_runners_who_ran_together_can_swap_sensors_after_the_fact(api, store):
    first, second = api.add_runner(), api.add_runner("Runner 02")
    for sensor, runner, minutes in [("a", first, 30), ("b", second, 20)]:
        api.create("/assignments", sensor=sensor, runner_id=runner, since=on_day(-2))
        store(made_session(sensor, minutes=minutes))

    for sensor, runner in [("a", second), ("b", first)]:
        api.create("/assignments", sensor=sensor, runner_id=runner, since=on_day(-1))

    assert [minutes_stored(api, runner_id=runner) for runner in (first, second)] == [[20], [30]]
    assert [session["status"] for session in api.items("/sessions")] == ["building"] * 2


def test_a_file_that_spans_a_hand_over_does_not_merge_two_runners(api, store):
    store(made_session(minutes=10), runner_id=api.add_runner())
    store(made_session(start_min=12, minutes=10), runner_id=api.add_runner("Runner 02"))
    assert store(made_session(minutes=22)) == "duplicate"
    assert minutes_stored(api) == [10, 10]


def test_naming_a_runner_claims_an_unassigned_run_but_not_someone_elses(api, store):
    runner = api.add_runner()
    store(made_session())
    assert store(made_session(), runner_id=runner) == "duplicate"
    assert store(made_session(minutes=40), runner_id=api.add_runner("Runner 02")) == "someone_elses"
    assert [(s["runner_id"], s["status"], s["running_s"]) for s in api.items("/sessions")] == [
        (runner, "building", 1800)
    ]


def test_a_deleted_run_stays_deleted_but_can_be_filed_under_the_right_runner(api, store):
    wrong, right = api.add_runner(), api.add_runner("Runner 02")
    store(made_session(), runner_id=wrong)
    assert api.delete(f"/sessions/{api.items('/sessions')[0]['id']}").status_code == 204

    assert store(made_session()) == store(made_session(minutes=40), runner_id=wrong) == "deleted"
    assert api.items("/sessions") == []
    assert store(made_session(), runner_id=right) == "stored"


def test_an_erased_runners_runs_do_not_come_back(api, store):
    runner = api.add_runner()
    store(made_session(), runner_id=runner)
    assert api.delete(f"/runners/{runner}").status_code == 204
    assert store(made_session()) == "deleted"
    assert api.items("/sessions") == []


def test_a_summary_posted_many_times_at_once_is_stored_once(api):
    path = f"/runners/{api.add_runner()}/sessions"
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda _: api.post(path, json=posted_run()), range(8)))
    assert sorted(answer.status_code for answer in answers) == [200] * 7 + [201]
    assert len({answer.json()["id"] for answer in answers}) == 1


def test_a_recording_replaces_its_posted_summary(api, store):
    runner = api.add_runner()
    (posted,) = api.add_runs(runner, [0.7])
    assert api.read(f"/sessions/{posted['id']}/series")["t"] == []
    assert store(made_session(), runner_id=runner) == "replaced"
    assert len(api.read(f"/sessions/{posted['id']}/series")["t"]) == 3


def test_an_id_that_another_run_has_is_not_reused(api, store):
    assert [store(made_session(day=day, id="same")) for day in (0, 1, 1)] == ["stored", "stored", "duplicate"]
    assert len({session["id"] for session in api.items("/sessions")}) == 2


@pytest.fixture
def fresh_sensors():
    return (f"sensor-{number}" for number in range(1000))


@pytest.mark.slow
@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(1, 30)), min_size=1, max_size=6))
def test_no_sequence_leaves_an_overlap_or_lessens_the_running(api, store, fresh_sensors, spans):
    sensor = next(fresh_sensors)
    totals = []
    for start_min, minutes in spans:
        store(made_session(sensor, start_min=start_min, minutes=minutes))
        totals.append(sum(minutes_stored(api, sensor=sensor)))
    edges = [s[edge] for s in api.items("/sessions", sensor=sensor) for edge in ("started_at", "ended_at")]
    assert edges == sorted(edges)
    assert totals == sorted(totals) and totals[-1] >= max(minutes for _, minutes in spans)
