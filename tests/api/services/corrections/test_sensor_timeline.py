"""Who had a sensor is one timeline, whose changes take the runs along, say so, and can be undone."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.api import assert_problem, made_session, on_day, wait_for
from tests.support.played_gateways import frame_payload, played_gateway
from tests.support.recent_runs import days_ago
from tests.support.records import owners, store_table

SENSOR = "actigraph-A1"


def give(client, runner, **fields):
    return f"/assignments/{client.create('/assignments', sensor=SENSOR, runner_id=runner, **fields)['id']}"


def minutes_ago(minutes):
    return (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat()


@pytest.fixture
def week(coach, runner, store):
    """The first runner has had the sensor, and run with it, on each of days 0 to 5."""
    held = give(coach, runner, since=on_day(-1), until=on_day(30), placement="hip")
    for day in range(6):
        store(made_session(SENSOR, day=day))
    return held


def test_a_hand_over_moves_later_and_earlier_and_leaves_no_run_with_nobody(coach, runner, mate, week):
    taken = give(coach, mate, since=on_day(2))
    for day in (4, 1, 2):
        coach.change(taken, since=on_day(day))
        assert owners(coach) == [runner] * day + [mate] * (6 - day)
    coach.change(week, until=on_day(5))
    assert owners(coach) == [runner] * 5 + [mate]


@pytest.mark.parametrize(
    "span",
    [
        {"since": on_day(2)},
        {"since": on_day(2), "until": on_day(4)},
        {"since": on_day(-1)},
        {"since": on_day(-1), "until": on_day(3)},
        {"since": on_day(30)},
    ],
    ids=["hand-over", "loan", "replacement", "opening loan", "after its return"],
)
def test_undo_restores_the_first_holder_exactly(coach, mate, week, span):
    before = coach.items("/assignments"), coach.items("/sessions")
    assert coach.delete(give(coach, mate, **span)).status_code == 204
    assert (coach.items("/assignments"), coach.items("/sessions")) == before


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_two_hand_overs_can_be_undone_in_either_order(coach, team, mate, week, order):
    before = coach.items("/assignments")
    taken = [
        give(coach, mate, since=on_day(2)),
        give(coach, coach.add_runner("Runner 03", team), since=on_day(4)),
    ]
    for place in order:
        coach.delete(taken[place])
    assert coach.items("/assignments") == before


def test_a_loan_that_ends_early_returns_to_its_holder(coach, runner, mate, week):
    coach.change(give(coach, mate, since=on_day(1), until=on_day(5)), until=on_day(2))
    assert owners(coach) == [runner, mate, *[runner] * 4]


def test_a_rosters_hand_over_can_be_undone_and_the_roster_says_what_moved(coach, team, runner, mate, week):
    roster = "runner,sensor,from,to\nRunner 01,A1,2025-08-31,2025-09-03\nRunner 02,A1,2025-09-04,"
    assert store_table(coach, team, "roster", roster)["moves"] == [
        f"3 runs of {SENSOR} (4 Sep 2025 to 6 Sep 2025) "
        "moved from Runner 01 to Runner 02, who had the sensor then."
    ]
    assert store_table(coach, team, "roster", roster)["moves"] == []
    coach.delete(f"/assignments/{coach.items('/assignments')[1]['id']}")
    assert owners(coach) == [runner] * 6


def test_a_hand_over_since_today_changes_the_holder_and_leaves_the_mornings_run(coach, runner, mate, store):
    first = coach.read(give(coach, runner, since=minutes_ago(0)))
    store(made_session(SENSOR, started_at=first["since"], minutes=0.0001))
    give(coach, mate, since=days_ago(0))
    assert (coach.read(f"/sensors/{SENSOR}")["runner_id"], owners(coach)) == (mate, [runner])


def test_a_sensor_given_out_eight_minutes_into_a_run_takes_the_whole_run(api, coach, runner, store):
    now_s = time.time()
    with played_gateway(api.broker.address) as gateway:
        gateway.send("metrics", [frame_payload("belt-8", now_s - ago_s) for ago_s in range(470, -1, -1)])
        wait_for(lambda: len(api.services.hub.runs.frames("belt-8", None)) == 471)
    held = coach.create("/assignments", sensor="belt-8", runner_id=runner)
    # Any later, and the gateway would be told to cut the run in two.
    assert now_s - 540 < datetime.fromisoformat(held["since"]).timestamp() < now_s - 480
    store(made_session("belt-8", started_at=minutes_ago(8)))
    assert owners(coach) == [runner]


def test_a_hand_over_from_before_the_run_under_way_says_whose_that_run_is(api, coach, runner, mate):
    now_s = time.time()
    coach.create("/assignments", sensor="belt-9", runner_id=runner, since=days_ago(9))
    with played_gateway(api.broker.address) as gateway:
        gateway.send("metrics", [frame_payload("belt-9", now_s - ago_s) for ago_s in range(59, -1, -1)])
        wait_for(lambda: len(api.services.hub.runs.frames("belt-9", runner)) == 60)
    body = {"sensor": "belt-9", "runner_id": mate, "since": minutes_ago(30)}
    assert "all of it is Runner 02's" in coach.post("/assignments?explain=true", json=body).text


def test_a_run_whose_frames_were_never_seen_goes_to_whoever_was_given_the_sensor_during_it(
    coach, runner, store
):
    store(made_session(SENSOR, started_at=minutes_ago(30), minutes=27))
    give(coach, runner)
    store(made_session("logger", started_at=minutes_ago(80)))
    coach.create("/assignments", sensor="logger", runner_id=runner, since=minutes_ago(72))
    assert owners(coach) == [runner, None]


def test_each_action_says_which_runs_moved_and_which_stayed_and_why(coach, runner, mate, week, store):
    store(made_session(SENSOR, day=6), runner_id=runner)
    body = {"sensor": SENSOR, "runner_id": mate, "since": "2025-09-05"}
    given, again = (coach.post("/assignments?explain=true", json=body).json() for _ in range(2))
    assert given["changes"]["sentences"] == [
        f"{SENSOR} is Runner 02's from 5 Sep 2025.",
        "Runner 02 has the sensor now.",
        f"2 runs of {SENSOR} (5 Sep 2025 to 6 Sep 2025) "
        "moved from Runner 01 to Runner 02, who had the sensor then.",
        f"1 run of {SENSOR} (7 Sep 2025) "
        "stayed with Runner 01, as it was uploaded by name or corrected by hand.",
    ]
    assert again["changes"]["sentences"][-1] == "No stored run changed hands."
    [stayed] = given["changes"]["stayed"]
    assert coach.change(f"/sessions/{stayed}", follows_assignments=True)["runner_id"] == mate
    undone = coach.delete(f"/assignments/{given['id']}?explain=true").json()
    assert undone["moved"] == [*given["changes"]["moved"], stayed] and owners(coach) == [runner] * 7


def test_a_refusal_gives_its_time_in_the_teams_zone(coach, team, runner, mate):
    coach.change(f"/teams/{team}", timezone="America/Chicago")
    give(coach, runner, since="2025-09-10T14:05")
    clash = {"sensor": SENSOR, "runner_id": mate, "since": "2025-09-01", "until": "2025-09-20"}
    assert_problem(coach.post("/assignments", json=clash), 409, "Runner 01", "10 Sep 2025, 14:05")


def test_a_sensor_that_has_runs_but_no_holder_is_listed(coach, store):
    store(made_session(SENSOR))
    store(made_session("file-0123456789ab"))
    assert [(it["id"], it["runner_id"], it["unassigned_sessions"]) for it in coach.items("/sensors")] == [
        (SENSOR, None, 1)
    ]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_hand_over_put_in_before_another_can_be_undone_in_either_order(coach, team, mate, week, order):
    before = coach.items("/assignments")
    third = coach.add_runner("Runner 03", team)
    taken = [give(coach, mate, since=on_day(4)), give(coach, third, since=on_day(2))]
    for place in order:
        coach.delete(taken[place])
    assert coach.items("/assignments") == before


def test_an_unchanged_roster_keeps_a_correction_and_a_changed_one_is_followed(
    coach, team, runner, mate, week
):
    roster = "runner,sensor,from\nRunner 01,A1,2025-08-31\nRunner 02,A1,2025-09-0{}"
    store_table(coach, team, "roster", roster.format(3))
    coach.change(f"/assignments/{coach.items('/assignments')[1]['id']}", since="2025-09-05")
    assert "changed by hand" in store_table(coach, team, "roster", roster.format(3))["warnings"][0]
    assert owners(coach) == [runner] * 4 + [mate] * 2
    for _ in range(2):
        assert store_table(coach, team, "roster", roster.format(2))["warnings"] == []
    assert owners(coach) == [runner] + [mate] * 5


def test_saying_where_a_run_with_no_runner_was_worn_does_not_keep_it_from_its_holder(coach, runner, store):
    store(made_session(SENSOR))
    path = f"/sessions/{coach.items('/sessions')[0]['id']}"
    coach.change(path, placement="sacrum")
    give(coach, runner, since=on_day(-1), placement="hip")
    assert (owners(coach), coach.read(path)["setup"]["placement"]) == ([runner], "sacrum")


def test_a_run_that_no_one_would_get_is_not_offered_to_be_moved(coach, runner, week, store):
    store(made_session(SENSOR, day=6), runner_id=runner)
    undone = coach.delete(f"{week}?explain=true").json()
    assert "stayed with Runner 01" in undone["sentences"][-1] and undone["stayed"] == []
