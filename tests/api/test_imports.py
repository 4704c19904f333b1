"""Uploads, and the import command with and without a server."""

import shutil
from datetime import datetime

import pytest

from stridewatch import analyze
from stridewatch_api.db import ImportRow
from stridewatch_api.services.uploads import jobs
from stridewatch_drivers.formats.actigraph import write_gt3x
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun, run, stand
from tests.support.api import ADMIN_TOKEN, assert_problem, on_day, serving_api, wait_for
from tests.support.brokers import free_port
from tests.support.command import assert_refused, run_here


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    start_s = datetime.fromisoformat(on_day(0)).timestamp()
    write_gt3x(folder / "dated.gt3x", SimulatedRun([run(200)]).blocks(start_s), serial="SIM01")
    write_csv(folder / "undated.csv.gz", SimulatedRun([run(60)]).blocks())
    write_csv(folder / "standing.csv", SimulatedRun([stand(40)]).blocks(start_s))
    return folder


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


def test_import_adds_the_team_and_runner_and_one_bad_file_stops_no_other(shared_apis, files, tmp_path):
    shutil.copytree(files, tmp_path / "in")
    (tmp_path / "in" / "a-broken.gt3x").write_bytes(b"PK\x03\x04")
    data = ["--data", tmp_path / "data"]

    first = run_here("import", tmp_path / "in", *data, "--runner", "[b]Runner 01", "--team", "Team A")
    again = run_here("import", files / "dated.gt3x", *data, "--runner", "[B]runner  01")

    assert first.returncode == 2 and "a-broken.gt3x" in first.stderr and "Traceback" not in first.stderr
    assert "Added runner [b]Runner 01 in Team A" in first.stdout and "building: " in first.stdout
    assert "Files: 2 read, 2 refused. Runs: 1 stored." in first.stdout
    assert again.returncode == 0 and "already stored" in again.stdout and "Added" not in again.stdout
    with serving_api(tmp_path / "data", shared_apis("sqlite").broker.address) as api:
        assert [s["runner_id"] for s in api.items("/sessions")] == [r["id"] for r in api.items("/runners")]


def test_import_through_a_server(api, files):
    arguments = ["import", files / "dated.gt3x", "--server", api.url, "--runner", "Runner 01"]
    result = run_here(*arguments, env={"STRIDEWATCH_TOKEN": ADMIN_TOKEN})
    assert result.returncode == 0 and "building: " in result.stdout, result.stderr
    assert len(api.items(f"/runners/{api.items('/runners')[0]['id']}/sessions")) == 1
    assert_refused(run_here(*arguments, "--token", "wrong"), "token is wrong")


def test_import_refuses_mistakes_before_it_makes_anything(files, tmp_path):
    nobody = f"http://127.0.0.1:{free_port()}"
    assert_refused(run_here("import", tmp_path / "x.csv", "--data", tmp_path / "data"), "no such file")
    assert_refused(run_here("import", files, "--server", nobody, "--token", "x"), "cannot reach")
    assert not (tmp_path / "data").exists()
