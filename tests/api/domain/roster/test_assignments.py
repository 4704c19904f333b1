from datetime import UTC, datetime, timedelta

import pytest

from tests.support.api import assert_problem, made_session, on_day


@pytest.fixture
def runners(api):
    team = api.add_team(timezone="America/Chicago")
    return [api.add_runner(f"Runner 0{number}", team) for number in (1, 2)]


def assign(api, runner, **fields):
    return api.create("/assignments", sensor="sensor-1", runner_id=runner, **fields)


def owners(api):
    return [session["runner_id"] for session in api.items("/sessions")]


def timeline(api):
    return [(each["runner_id"], each["since"], each["until"]) for each in api.items("/assignments")]


def minutes_ago(minutes):
    return (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat()


def test_an_assignment_made_later_picks_up_the_sessions_in_its_span(api, store, runners):
    for day in range(3):
        store(made_session(day=day))
    assert [s["status"] for s in api.items("/sessions", unassigned=True)] == ["excluded"] * 3

    assign(api, runners[0], since=on_day(1), until=on_day(2), placement="Hip", surface="outdoors")

    assert owners(api) == [None, runners[0], None]
    (session,) = api.items(f"/runners/{runners[0]}/sessions")
    assert (session["status"], session["setup"]["placement"]) == ("building", "hip")
    assert session["setup"]["surface"] == "outdoors"


def test_a_free_sensor_takes_a_run_just_begun_but_no_older_one(api, store, runners):
    assign(api, runners[0])
    store(made_session(started_at=minutes_ago(20), minutes=10))
    store(made_session(started_at=minutes_ago(2), minutes=10))
    assert owners(api) == [None, runners[0]]


def test_a_hand_over_counts_from_now(api, store, runners):
    assign(api, runners[0])
    second = assign(api, runners[1])
    store(made_session(started_at=minutes_ago(2), minutes=1))
    store(made_session(started_at=second["since"]))
    assert owners(api) == runners
    assert api.items("/assignments", current=True) == [second]


def test_a_sensor_just_taken_back_is_not_dated_back_over_its_last_holder(api, runners):
    first = assign(api, runners[0], since=minutes_ago(60), until=minutes_ago(1))
    assert assign(api, runners[1])["since"] == first["until"]


def test_the_gateways_clock_decides_whose_a_fast_replay_is(api, store, runners):
    assign(api, runners[0], since=on_day(0))
    assign(api, runners[1], since=on_day(1))
    store(made_session(day=2), worn_at=datetime.fromisoformat(on_day(0, 5)))
    assert owners(api) == [runners[0]]


def test_saying_it_again_changes_nothing(api, runners):
    assert assign(api, runners[0]) == assign(api, runners[0])
    assert len(timeline(api)) == 1


def test_a_loan_splits_the_holders_assignment(api, store, runners):
    first, second = runners
    assign(api, first, since=on_day(0))
    for day in range(3):
        store(made_session(day=day))
    assign(api, second, since=on_day(1), until=on_day(2))
    assert timeline(api) == [
        (first, on_day(0), on_day(1)),
        (second, on_day(1), on_day(2)),
        (first, on_day(2), None),
    ]
    assert owners(api) == [first, second, first]


def test_an_earlier_assignment_ends_where_the_next_begins_and_may_not_overlap_it(api, runners):
    assign(api, runners[1], since=on_day(5))
    clash = {"sensor": "sensor-1", "runner_id": runners[0], "since": on_day(0), "until": on_day(6)}
    assert_problem(api.post("/assignments", json=clash), 409, "overlaps")
    assert assign(api, runners[0], since=on_day(0))["until"] == on_day(5)
    assert_problem(api.post("/assignments", json=clash | {"until": on_day(-1)}), 422, "later than since")


def test_corrections_reach_the_sessions_unless_a_person_has_spoken_for_them(api, store, runners):
    path = f"/assignments/{assign(api, runners[0], since=on_day(0), placement='hip')['id']}"
    for day in range(2):
        store(made_session(day=day))
    api.change(f"/sessions/{api.items('/sessions')[0]['id']}", runner_id=runners[1])

    api.change(path, placement="sacrum")
    assert [session["setup"]["placement"] for session in api.items("/sessions")] == ["hip", "sacrum"]
    api.change(path, until=on_day(1))
    assert owners(api) == [runners[1], None]
    api.change(path, until=None)
    assert owners(api) == [runners[1], runners[0]]
    assert api.delete(path).status_code == 204
    assert owners(api) == [runners[1], None]


def test_a_date_is_midnight_in_the_teams_zone(api, runners):
    assignment = assign(api, runners[0], since="2025-09-01", until="2025-12-01")
    assert assignment["since"] == "2025-09-01T05:00:00.000+00:00"
    assert assignment["until"] == "2025-12-01T06:00:00.000+00:00"
