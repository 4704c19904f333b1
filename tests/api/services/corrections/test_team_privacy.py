"""A team's data stay with the team, and what was said of one runner does not reach another."""

import csv
import io

import pytest

from tests.support.api import SEASON_START, assert_problem, made_session, on_day, wait_for
from tests.support.furnished_teams import all_rows, unzipped
from tests.support.needs import REPOSITORY
from tests.support.played_gateways import played_gateway, session_payload, status_payload
from tests.support.records import import_file, owners, store_table, write_download

SECRET = "Saw the doctor about a shin"


@pytest.fixture
def rival(api, team):
    with api.as_role("coach", team_id=(team_id := api.add_team("Team B"))) as client:
        client.team_id, client.runner_id = team_id, client.add_runner("Runner 09", team_id)
        yield client


def assert_cannot_be_claimed(coach, rival, sensor):
    before = coach.items("/sessions")
    assert before and rival.items("/sensors") == []
    claim = {"sensor": sensor, "runner_id": rival.runner_id, "since": "2020-01-01"}
    answer = rival.post("/assignments?explain=true", json=claim).json()
    assert "stayed with another team" in answer["changes"]["sentences"][-1]
    assert (rival.items("/sessions"), coach.items("/sessions")) == ([], before)
    assert_problem(rival.get(f"/sessions/{before[0]['id']}"), 404)
    rival.delete(f"/assignments/{answer['id']}")
    assert (rival.items("/sessions"), coach.items("/sessions")) == ([], before)


@pytest.mark.parametrize("is_stored_first", [False, True])
def test_a_deleted_assignments_sessions_stay_with_the_team(coach, rival, runner, store, is_stored_first):
    if is_stored_first:
        store(made_session("belt"))
    held = coach.create("/assignments", sensor="belt", runner_id=runner, since=on_day(-1))
    store(made_session("belt"))
    coach.delete(f"/assignments/{held['id']}")
    assert owners(coach) == [None]
    assert_cannot_be_claimed(coach, rival, "belt")


def test_a_coachs_upload_from_an_unknown_sensor_is_their_teams(api, coach, rival, team, tmp_path):
    [run] = import_file(api, team, write_download(tmp_path / "a.gt3x", SEASON_START)).runs
    assert [session["id"] for session in coach.items("/sessions", unassigned=True)] == [run.session_id]
    assert_cannot_be_claimed(coach, rival, "actigraph-TAS1")
    assert import_file(api, rival.team_id, tmp_path / "a.gt3x").runs[0].outcome == "someone_elses"


def test_a_confined_gateways_session_is_its_teams(api, coach, rival, team):
    with played_gateway(api.broker.address) as gateway:
        gateway.send("status", status_payload())
        wait_for(lambda: gateway.name in api.get("/gateways").text)
        api.change(f"/gateways/{gateway.name}", team_id=team)
        assert gateway.deliver(session_payload("belt")) is None
    assert_cannot_be_claimed(coach, rival, "belt")


def test_a_session_taken_from_its_runner_goes_with_their_new_team(api, coach, rival, runner):
    [session] = coach.add_runs(runner, [0.7])
    api.change(f"/runners/{runner}", team_id=rival.team_id)
    rival.change(f"/sessions/{session['id']}", runner_id=None)
    assert (owners(coach), owners(rival)) == ([], [None])


def test_the_admins_undo_of_a_mistake_gives_the_sessions_back_to_their_team(api, coach, rival, team, store):
    store(made_session("belt"), team_id=team)
    mistake = api.create("/assignments", sensor="belt", runner_id=rival.runner_id, since=on_day(-1))
    assert (owners(coach), owners(rival)) == ([], [rival.runner_id])
    api.delete(f"/assignments/{mistake['id']}")
    assert (owners(coach), owners(rival)) == ([None], [])


@pytest.mark.parametrize("later_note", [None, "Windy"])
def test_a_note_that_was_cleared_or_rewritten_is_gone(api, coach, runner, later_note):
    path = f"/sessions/{coach.add_runs(runner, [0.7])[0]['id']}"
    coach.change(path, note=SECRET)
    assert len(coach.change(path, note=later_note)["history"]) == 2
    assert SECRET not in str(all_rows(api.database))


def test_a_note_on_one_runner_does_not_reach_the_next_and_goes_with_its_subject(api, coach, runner, mate):
    path = f"/sessions/{coach.add_runs(runner, [0.7])[0]['id']}"
    coach.change(path, note=SECRET)
    assert coach.change(path, runner_id=mate)["note"] == SECRET
    theirs = api.as_role("runner", runner_id=mate)
    read = [
        theirs.get(each).text for each in (path, "/sessions", f"{path}?format=csv", "/sessions?format=csv")
    ]
    exported = unzipped(theirs.get(f"/runners/{mate}/export").content)
    assert "Coach 01" in read[0] and SECRET not in str([read, exported])
    coach.delete(f"/runners/{runner}")
    left = str(all_rows(api.database))
    assert (owners(coach), SECRET in left, runner in left) == ([mate], False, False)


def test_a_viewer_gets_exactly_the_downloads_that_the_manual_lists(api, coach, team, runner):
    [session] = coach.add_runs(runner, [0.7])
    coach.change(f"/sessions/{session['id']}", note=SECRET)
    viewer = api.as_role("viewer", team_id=team)
    manual = (REPOSITORY / "docs" / "security.md").read_text()
    rows = [
        line.split("|")
        for line in manual.partition("### What a viewer can save")[2].splitlines()
        if "`/" in line
    ]
    promised = {path.strip(" `"): answer.strip() == "yes" for _, _, path, answer, _ in rows[:7]}
    ids = {"teams": team, "runners": runner, "sessions": session["id"]}
    got = {
        path: viewer.get(path.format(id=ids[path.split("/")[1].partition("?")[0]])).is_success
        for path in promised
    }
    assert got == promised and len(got) == 7
    [row] = csv.DictReader(io.StringIO(viewer.get("/sessions?format=csv").text))
    assert (row["runner"], row["note"]) == ("Runner 01", SECRET)


@pytest.mark.slow
def test_an_uploads_row_names_its_sender_and_follows_its_sessions(coach, runner, mate, tmp_path):
    job = coach.upload(
        f"/runners/{runner}/recordings", write_download(tmp_path / "a.gt3x", SEASON_START, seconds=40)
    )
    session_id = job["runs"][0]["session_id"]
    coach.change(f"/sessions/{session_id}", runner_id=mate, started_at=on_day(3))
    [job] = coach.items("/imports")
    now = job["sessions"][session_id]
    assert (job["by"], now["runner_id"], now["started_at"]) == ("Coach 01", mate, on_day(3))
    coach.delete(f"/sessions/{session_id}")
    assert coach.items("/imports")[0]["sessions"] == {}


def test_the_admins_roster_for_another_team_leaves_a_run_that_has_a_note(api, coach, rival, team, store):
    for day in range(2):
        store(made_session("actigraph-A1", day=day), team_id=team)
    noted = coach.change(f"/sessions/{coach.items('/sessions')[0]['id']}", note=SECRET)
    stayed, moved = store_table(api, rival.team_id, "roster", "runner,sensor\nRunner 09,A1")["moves"]
    assert "stayed with Team A" in stayed and "of another team, Team B" in moved
    api.change(f"/assignments/{api.items('/assignments')[0]['id']}", placement="hip")
    assert (owners(coach), owners(rival)) == ([None], [rival.runner_id])
    assert api.change(f"/sessions/{noted['id']}", follows_assignments=True)["runner_id"] == rival.runner_id


def test_a_misdated_run_stays_with_its_sender_although_another_team_has_the_sensor_now(
    api, coach, rival, team, runner, tmp_path
):
    coach.create("/assignments", sensor="actigraph-TAS1", runner_id=runner, since=on_day(-1), until=on_day(9))
    rival.create("/assignments", sensor="actigraph-TAS1", runner_id=rival.runner_id, since=on_day(9))
    path = write_download(tmp_path / "a.gt3x", SEASON_START.replace(year=2000), seconds=40)
    import_file(api, team, path)
    assert (owners(coach), owners(rival)) == ([None], [])
    import_file(api, team, path, start=on_day(0))
    assert (owners(coach), owners(rival)) == ([runner], [])
