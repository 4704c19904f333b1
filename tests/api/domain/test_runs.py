"""A run groups one runner's overlapping sessions, and is what totals, compliance and load count."""

import csv
import io
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from stridewatch_api.db import RunRow
from tests.support.api import assert_problem, made_session, on_day, posted_run
from tests.support.furnished_teams import all_rows
from tests.support.records import status_of

HIP = {"sensor": "hip-1", "setup": {"placement": "hip"}, "load_g": 1000}
ANKLE = {"sensor": "ankle-1", "setup": {"placement": "ankle"}, "load_g": 4000, "rms_g": 2.4}


def post(client, runner, sensor, day=0, **fields):
    return client.create(f"/runners/{runner}/sessions", **posted_run(day, **sensor | fields))["id"]


def outing(client, runner, day=0, **fields):
    return post(client, runner, HIP, day, **fields), post(client, runner, ANKLE, day, **fields)


def runs_of(client, runner):
    return client.items(f"/runners/{runner}/runs")


def grouping(client, runner):
    return [[session["id"] for session in run["sessions"]] for run in runs_of(client, runner)]


def exported(client, path, name, **params):
    with zipfile.ZipFile(io.BytesIO(client.get(path, params=params).content)) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))


def test_three_outings_with_two_sensors_are_three_runs_and_six_sessions(coach, team, runner):
    noon = datetime.now(UTC).replace(hour=0, minute=1)
    outings = [outing(coach, runner, started_at=str(noon - timedelta(ago))) for ago in (5, 3, 1)]

    assert grouping(coach, runner) == [list(pair) for pair in outings]
    assert len(coach.items(f"/runners/{runner}/sessions")) == 6
    totals = {"runs": 3, "minutes": 90, "load_g": 3000}
    status = status_of(coach, runner)
    assert status["last_7_days"] == totals and status["compliance"]["recorded_runs"] == 3
    assert status["last_session"]["id"] == outings[-1][0]

    season = coach.read(f"/teams/{team}/season-report")
    own = coach.read(f"/runners/{runner}/report")
    for weeks in (coach.items(f"/runners/{runner}/weeks"), season["weeks"], own["weeks"]):
        assert {name: sum(week[name] for week in weeks) for name in totals} == totals
    assert season["compliance"]["uninjured"]["recorded_runs"] == own["compliance"]["recorded_runs"] == 3
    assert (season["runners"][0]["minutes"], season["cautions"]) == (90, [])

    export = f"/teams/{team}/export"
    runs, sessions = (exported(coach, export, name) for name in ("runs.csv", "sessions.csv"))
    assert [run["sessions"] for run in runs] == ["2"] * 3
    assert [session["run_id"] for session in sessions] == [run["id"] for run in runs for _ in range(2)]
    masked = exported(coach, export, "sessions.csv", deidentified=True)
    assert [session["run"] for session in masked] == list("112233")


def test_a_second_sensor_is_no_jump_in_load(coach, runner):
    today = datetime.now(UTC).replace(hour=0, minute=1)
    for ago in range(1, 28, 2):
        start = str(today - timedelta(ago))
        post(coach, runner, HIP, started_at=start)
        if ago < 7:
            post(coach, runner, ANKLE, started_at=start)
    assert "load" not in [reason["kind"] for reason in status_of(coach, runner)["attention"]]
    post(coach, runner, HIP, started_at=str(today), running_s=7200, load_g=4000)
    assert "load" in [reason["kind"] for reason in status_of(coach, runner)["attention"]]


@pytest.mark.parametrize(
    ("second", "runs", "minutes"),
    [
        ({"started_at": on_day(0, 0.2)}, 1, 30),
        ({"cadence_spm": 82}, 1, 30),
        ({"cadence_spm": None}, 1, 30),
        ({"started_at": on_day(0, 10), "running_s": 90, "cadence_spm": 200}, 1, 30),
        ({"started_at": on_day(0, 20)}, 1, 50),
        ({"started_at": on_day(0, 30)}, 2, 60),
        ({"cadence_spm": 195}, 2, 60),
        ({"setup": {"placement": "hip"}, "control_entropy": 0.4}, 2, 60),
        ({"setup": {"placement": "ankle", "source": "replayed"}}, 2, 30),
    ],
)
def test_sessions_are_one_run_if_they_overlap_and_agree(coach, runner, second, runs, minutes):
    post(coach, runner, HIP)
    post(coach, runner, ANKLE, **second)
    [week, *_] = coach.items(f"/runners/{runner}/weeks")
    assert (len(runs_of(coach, runner)), week["minutes"]) == (runs, pytest.approx(minutes))


def test_the_trunk_gives_the_load_and_joins_the_parts_of_a_sensor_that_dropped_out(coach, runner):
    parts = [post(coach, runner, ANKLE, started_at=on_day(0, minute), running_s=540) for minute in (0, 21)]
    assert len(runs_of(coach, runner)) == 2
    hip = post(coach, runner, HIP)
    [run] = runs_of(coach, runner)
    assert (run["running_s"], run["load_g"], run["sessions"][0]["id"]) == (1800, 1000, hip)
    assert [coach.read(f"/runs/{part}")["id"] for part in parts] == [run["id"]] * 2


def test_the_most_pressing_session_gives_the_status(coach, runner):
    for day, entropy in enumerate([0.70, 0.72, 0.69, 0.71, 0.70, 0.72, 0.69, 0.71, 0.3, 0.3]):
        post(coach, runner, HIP, day)
        post(coach, runner, ANKLE, day, control_entropy=entropy)
    last = coach.read(f"/runners/{runner}/runs", order="newest", limit=1)["items"][0]
    assert [session["status"] for session in last["sessions"]] == ["normal", "alert"]
    assert (last["status"], last["reason"]) == ("alert", last["sessions"][1]["reason"])
    assert last in coach.items(f"/runners/{runner}/runs", status="alert", since=on_day(9))


def test_the_kind_is_the_runs_whichever_route_sets_it(coach, runner):
    hip = post(coach, runner, HIP)
    coach.change(f"/sessions/{hip}", kind="race")
    ankle = post(coach, runner, ANKLE)
    [run] = runs_of(coach, runner)
    assert [(it["kind"], it["status"]) for it in (run, *run["sessions"])] == [("race", "excluded")] * 3
    coach.change(f"/sessions/{ankle}", kind="easy")
    assert coach.read(f"/sessions/{hip}")["status"] == "building"
    run = coach.change(f"/runs/{run['id']}", kind="workout")
    assert [(it["kind"], it["status"]) for it in (run, *run["sessions"])] == [("workout", "excluded")] * 3


def test_context_is_set_once_and_can_be_taken_back(api, coach, runner):
    path = f"/runs/{outing(coach, runner)[0]}"
    said = {"effort": 7, "shoes": "Trainers", "distance_m": 6000, "note": "Sore shin", "surface": "outdoors"}
    run = coach.change(path, **said)
    assert run | said == run == coach.change(path, **said, kind=None) == coach.read(path)
    assert [(event["by"], event["changed"]["effort"]) for event in run["history"]] == [("Coach 01", 7)]
    assert [session["setup"]["surface"] for session in run["sessions"]] == ["outdoors"] * 2
    assert coach.change(path, excluded=True)["status"] == "excluded"

    run = coach.change(path, effort=None, note=None, excluded=False)
    assert (run["effort"], run["note"], run["shoes"], run["status"]) == (None, None, "Trainers", "building")
    assert "Sore shin" not in str(all_rows(api.database))
    assert_problem(coach.patch(path, json={"effort": 11}), 422, "effort")


@pytest.mark.parametrize("moved", [0, 1])
@pytest.mark.parametrize("order", [1, -1], ids=["giver scored first", "taker scored first"])
def test_undoing_a_correction_restores_both_runs(coach, team, runner, moved, order):
    runner, mate = sorted([runner, coach.add_runner("Runner 02", team)])[::order]
    pair = outing(coach, runner)
    theirs = post(coach, mate, {"sensor": "chest-1", "setup": {"placement": "chest"}})
    coach.change(f"/runs/{pair[0]}", kind="race", note="County final")
    coach.change(f"/runs/{theirs}", effort=3, note="Recovery")

    def record():
        return [
            [run | {"sessions": len(run["sessions"])} for run in runs_of(coach, it)] for it in (runner, mate)
        ]

    before = record()
    coach.change(f"/sessions/{pair[moved]}", runner_id=mate)
    [[left], [joined]] = record()
    assert (left["sessions"], left["note"], joined["sessions"]) == (1, "County final", 2)
    assert joined["note"] == "County final\n\nRecovery"
    coach.change(f"/sessions/{pair[moved]}", runner_id=runner)
    assert record() == before

    coach.change(f"/sessions/{pair[moved]}", started_at=on_day(-3))
    assert grouping(coach, runner) == [[pair[moved]], [pair[1 - moved]]]
    coach.change(f"/sessions/{pair[moved]}", started_at=on_day(0))
    assert record() == before


def test_a_run_lasts_until_its_last_session_is_deleted(api, coach, runner):
    hip = post(coach, runner, HIP)
    coach.change(f"/runs/{hip}", kind="race", effort=9)
    ankle = post(coach, runner, ANKLE)
    coach.delete(f"/sessions/{hip}")
    run = coach.read(f"/runs/{hip}")
    assert (run["id"], run["kind"], run["effort"], run["load_g"]) == (hip, "race", 9, 4000)
    coach.delete(f"/sessions/{ankle}")
    with api.database.reading() as db:
        assert db.query(RunRow).count() == 0


def test_a_session_that_absorbs_its_parts_keeps_what_was_said_of_them(api, coach, runner, store):
    for start_min in (0, 20):
        store(made_session(start_min=start_min, minutes=5), runner_id=runner)
    later = runs_of(coach, runner)[1]["id"]
    coach.change(f"/runs/{later}", shoes="Spikes")
    assert store(made_session(minutes=30), runner_id=runner) == "replaced"
    [run] = runs_of(coach, runner)
    assert run["shoes"] == "Spikes" and coach.read(f"/runs/{later}") == run


def test_a_note_reaches_no_other_runner_or_team_and_is_erased_with_its_runner(api, coach, team, runner):
    mate, rival = coach.add_runner("Runner 02", team), api.add_runner("Runner 03")
    hip = post(coach, runner, HIP)
    coach.change(f"/runs/{hip}", note="Saw the doctor")
    coach.change(f"/sessions/{hip}", runner_id=mate)
    assert runs_of(coach, mate)[0]["note"] == "Saw the doctor"
    with api.as_role("runner", runner_id=mate) as own:
        assert "doctor" not in str((runs_of(own, mate), exported(own, f"/runners/{mate}/export", "runs.csv")))

    api.change(f"/sessions/{hip}", runner_id=rival)
    assert "doctor" not in str(runs_of(api, rival))
    assert_problem(coach.get(f"/runs/{hip}"), 404)
    api.change(f"/sessions/{hip}", runner_id=mate)
    assert runs_of(coach, mate)[0]["note"] == "Saw the doctor"

    coach.delete(f"/runners/{runner}")
    stored = str(all_rows(api.database))
    assert "doctor" not in stored and runner not in stored


def test_merged_runners_sessions_become_one_run(coach, team, runner):
    double = coach.add_runner("Runner 1", team)
    hip, ankle = post(coach, runner, HIP), post(coach, double, ANKLE)
    coach.change(f"/runs/{ankle}", note="Windy")
    coach.post(f"/runners/{runner}/merge", json={"duplicate_id": double}).raise_for_status()
    assert grouping(coach, runner) == [[hip, ankle]] and runs_of(coach, runner)[0]["note"] == "Windy"


def test_a_session_with_no_runner_has_a_run_that_only_its_team_sees(api, coach, team, store):
    store(made_session(), team_id=team)
    [session] = coach.items("/sessions")
    path = f"/runs/{session['run_id']}"
    run = coach.change(path, kind="race")
    assert (run["runner_id"], run["counts_as_training"], run["sessions"][0]["kind"]) == (None, False, "race")
    with api.as_role("coach", team_id=api.add_team("Team B")) as rival:
        assert_problem(rival.get(path), 404)
