"""On a file system that really is full."""

import pytest

from tests.support.api import ADMIN_TOKEN, Client, assert_problem, wait_for
from tests.support.command import assert_refused, run_command
from tests.support.disk import small_disk
from tests.support.installation import Gateway, Server
from tests.support.recordings import write_runs

pytestmark = pytest.mark.slow


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk", size_mb=16) as mounted:
        yield mounted


def test_a_run_outlives_a_disk_that_is_full_for_the_gateway_and_the_server(
    disk, broker, monkeypatch, request
):
    monkeypatch.setenv("STRIDEWATCH_ADMIN_TOKEN", ADMIN_TOKEN)
    server = Server(disk.path / "data", broker.url, None)
    gateway = Gateway(disk.path / "track", broker.url, None)
    for part in (server, gateway):
        part.prefix = disk.prefix
        request.addfinalizer(part.kill)
    server.start()
    server.wait_until_working()
    api = Client(server.url)
    api.add_team("Before")

    disk.fill()
    gateway.start("sim:?seconds=200&speed=200")
    wait_for(lambda: "a session must wait, because the database failed: the disk is full" in server.log, 280)
    wait_for(lambda: "disk is full" in "".join(api.get(f"{server.url}/healthz").json()["warnings"]))
    assert "cannot write captures" in gateway.log and "held in memory" in gateway.log
    assert_problem(api.post("/teams", json={"name": "During"}), 503, "disk is full")
    assert_problem(api.post("/recordings", files={"file": b"x,y,z"}), 503, "No space left")
    assert api.items("/sessions") == []

    disk.free()
    assert gateway.process.wait(timeout=120) == 0
    assert [session["running_s"] for session in api.items("/sessions")] == [200]
    assert [team["name"] for team in api.items("/teams")] == ["Before"]
    assert "Traceback" not in server.log + gateway.log


def test_commands_say_that_the_disk_is_full_and_harm_nothing(disk, tmp_path):
    def run(*arguments):
        return run_command(*arguments, "--data", disk.path, prefix=disk.prefix)

    backup, run_file = tmp_path / "one.swbackup", write_runs(tmp_path / "run.gt3x", ["run:40"])
    assert run("import", run_file, "--runner", "Runner 01").returncode == 0
    assert run("backup", backup).returncode == 0
    disk.fill()
    stored = (disk.outside / "stridewatch.sqlite3").read_bytes()

    assert_refused(run("import", run_file, "--runner", "Runner 02"), "disk is full")
    assert_refused(run("backup", disk.path), "disk is full")
    assert_refused(run("restore", backup), "free some space")
    assert (disk.outside / "stridewatch.sqlite3").read_bytes() == stored
    assert [path for path in disk.outside.iterdir() if path.is_dir() or path.suffix == ".swbackup"] == []
