"""Uploads, their queue and their workers."""

from datetime import datetime

import pytest

from stridewatch import analyze
from stridewatch_api.db import ImportRow
from stridewatch_api.services.uploads import jobs
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.simulators import SimulatedRun, run
from tests.support.api import assert_problem, on_day, wait_for


def test_an_upload_is_stored_with_the_numbers_of_analyze_and_only_once(api, files):
    runner = api.add_runner()
    first, again = (api.upload(f"/runners/{runner}/recordings", files / "dated.gt3x") for _ in range(2))

    assert (first["state"], first["progress"], first["error"]) == ("done", 1.0, None)
    assert [job["runs"][0]["outcome"] for job in (first, again)] == ["stored", "duplicate"]
    (stored,) = api.items(f"/runners/{runner}/sessions")
    expected = analyze(files / "dated.gt3x")[0].model_dump(mode="json")
    assert {name: stored[name] for name in expected} == expected
    assert len(api.read(f"/sessions/{stored['id']}/series")["t"]) > 180
    wait_for(lambda: not api.services.uploads.path(again["id"], "dated.gt3x").exists())


def test_file_options_and_the_teams_zone_settle_what_a_file_leaves_open(api, files):
    path = f"/runners/{api.add_runner(team_id=api.add_team(timezone='Asia/Tokyo'))}/recordings"
    refused = api.upload(path, files / "undated.csv.gz")
    assert refused["state"] == "failed"
    assert refused["error"].startswith("undated.csv.gz: ") and "--start" in refused["error"]

    job = api.upload(
        f"{path}?method=gruber2021", files / "undated.csv.gz", start="2025-09-01T07:00", placement="Hip"
    )

    (session,) = api.items("/sessions")
    assert session["started_at"].startswith("2025-09-01T07:00") and session["started_at"].endswith("+09:00")
    assert (session["setup"]["placement"], session["setup"]["method"]) == ("hip", "gruber2021")
    assert "Asia/Tokyo" in job["warnings"][0]


@pytest.mark.parametrize("option", [{"units": "furlongs"}, {"method": "mine"}, {"strat": "today"}], ids=str)
def test_a_bad_option_is_refused_at_once(api, option):
    assert_problem(api.post("/recordings", files={"file": b"x"}, data=option), 422, *option)
    assert api.items("/imports") == []


def test_a_files_name_is_only_text(api):
    job = api.finished(api.post("/recordings", files={"file": ("../../my run.csv", b"no, data\n")}).json())
    assert (job["filename"], job["state"]) == ("my run.csv", "failed")
    assert job["error"].startswith("my run.csv: ")


def test_a_file_with_no_running_says_so(api, files):
    job = api.upload("/recordings", files / "standing.csv")
    assert (job["state"], job["runs"]) == ("done", []) and "no running" in job["warnings"][-1]


def test_assignments_decide_but_a_coach_cannot_upload_into_another_team(api, files):
    runner = api.add_runner()
    api.create("/assignments", sensor="actigraph-SIM01", runner_id=runner, since=on_day(-1))
    coach = api.as_role("coach", team_id=api.add_team("Team B"))
    (theirs,) = coach.upload("/recordings", files / "dated.gt3x")["runs"]
    assert (theirs["outcome"], theirs["runner_id"], api.items("/sessions")) == ("someone_elses", None, [])
    assert api.upload("/recordings", files / "dated.gt3x")["runs"][0]["runner_id"] == runner
    assert len(coach.items("/imports")) == 1


@pytest.mark.slow
def test_jobs_left_by_a_dead_server_are_taken_up_unless_they_keep_dying(api, files):
    long_ago = datetime.fromisoformat(on_day(0))
    for name, attempts in {"once": 1, "thrice": jobs.MAX_ATTEMPTS}.items():
        with (files / "dated.gt3x").open("rb") as content:
            api.services.uploads.save(name, "a.gt3x", content)
        held = {"state": "running", "worker": "gone", "heartbeat_at": long_ago, "attempts": attempts}
        with api.database.writing() as db:
            db.add(ImportRow(id=name, filename="a.gt3x", options={}, by_coach=False, **held))
    assert api.finished({"id": "once"})["state"] == "done"
    assert "cut short" in api.finished({"id": "thrice"})["error"]


@pytest.mark.slow
def test_a_job_outlives_its_worker(api, files):
    api.upload("/recordings", files / "standing.csv")
    name, process = next(iter(api.services.workers.workers.items()))
    with (files / "dated.gt3x").open("rb") as content:
        api.services.uploads.save("job", "a.gt3x", content)
    held = {"state": "running", "worker": name, "heartbeat_at": datetime.fromisoformat(on_day(36500))}
    with api.database.writing() as db:
        db.add(ImportRow(id="job", filename="a.gt3x", options={}, by_coach=False, **held))
    process.kill()
    assert api.finished({"id": "job"})["runs"][0]["outcome"] == "stored"


def test_a_roster_that_is_sent_as_a_recording_is_said_to_be_a_possible_spreadsheet(api):
    job = api.finished(api.post("/recordings", files={"file": b"runner,sensor\nRunner 01,TAS1\n"}).json())
    assert (job["state"], job["needs_options"], job["may_be_spreadsheet"]) == ("failed", False, True)


@pytest.mark.slow
def test_a_damaged_file_is_read_again_and_warned_of_each_time(api, files, tmp_path):
    content = bytearray((files / "dated.gt3x").read_bytes())
    content[len(content) // 2] ^= 0xFF
    (damaged := tmp_path / "damaged.gt3x").write_bytes(content)
    for outcome in ("stored", "duplicate"):
        job = api.upload("/recordings", damaged)
        assert job["runs"][0]["outcome"] == outcome and job["warnings"][0].startswith("partial: ")


@pytest.mark.slow
def test_a_job_warns_of_a_wrong_clock_only_until_the_date_is_corrected(api, tmp_path):
    start_s = datetime.fromisoformat(on_day(9000)).timestamp()
    write_gt3x(ahead := tmp_path / "ahead.gt3x", SimulatedRun([run(40)]).blocks(start_s), serial="SIM01")
    job = api.upload(f"/runners/{api.add_runner()}/recordings", ahead)
    [warning] = job["warnings"]
    assert "dated in the future" in warning and "with --start as the time" in warning
    api.change(f"/sessions/{job['runs'][0]['session_id']}", started_at=on_day(0))
    assert api.read(f"/imports/{job['id']}")["warnings"] == []
