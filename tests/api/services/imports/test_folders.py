"""The import command, with and without a server."""

import shutil

import pytest

from tests.support.api import ADMIN_TOKEN, serving_api
from tests.support.brokers import free_port
from tests.support.command import assert_refused, run_here

pytestmark = pytest.mark.slow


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
