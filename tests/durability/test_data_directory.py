"""A data directory that is read-only, moved, deleted or used twice, at the start and while running."""

import os
import shutil
import signal
import subprocess
import sys
from itertools import islice

import pytest

from stridewatch_api.db import open_database
from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_drivers.simulators import SimulatedRun
from stridewatch_gateway import Gateway
from stridewatch_gateway import gateway as gateway_module
from tests.support import installation
from tests.support.api import ADMIN_TOKEN, Client, assert_problem, serving_api, wait_for
from tests.support.brokers import free_port
from tests.support.command import assert_refused, run_command, run_here
from tests.support.disk import read_only, unprivileged
from tests.support.gateways import NAME, HandDevice, listening, running, until
from tests.support.played_gateways import played_gateway, session_payload

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs a system that lets open files be moved"),
]

LOG_FILE = f"{SQLITE_FILE}-wal"


@pytest.fixture
def server(tmp_path, broker, monkeypatch):
    """With team Before, and with no privileges."""
    monkeypatch.setenv("STRIDEWATCH_ADMIN_TOKEN", ADMIN_TOKEN)
    server = installation.Server(tmp_path / "data", broker.url, None)
    server.prefix = unprivileged()
    server.start()
    try:
        server.wait_until_working()
        with Client(server.url) as server.api:
            server.api.add_team("Before")
            yield server
    finally:
        server.kill()


def health_once(server, words):
    def health():
        answer = server.api.get(f"{server.url}/healthz").json()
        return answer if (words in "".join(answer["warnings"]) if words else not answer["warnings"]) else None

    return wait_for(health, timeout_s=30)


def stop(server):
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait(120) == 0 and "Traceback" not in server.log, server.log


def team_names(data_dir, broker):
    with serving_api(data_dir, broker.address) as api:
        return sorted(team["name"] for team in api.items("/teams"))


def test_a_read_only_directory_is_refused_at_the_start(tmp_path):
    data, backup = tmp_path / "data", tmp_path / "one.swbackup"
    with open_database(data):
        assert run_here("backup", backup, "--data", data).returncode == 0
    with read_only(data):
        for command in (
            ["serve", "--port", 0, "--broker-port", 0],
            ["backup", tmp_path],
            ["restore", backup],
        ):
            assert_refused(run_command(*command, "--data", data, prefix=unprivileged()), "writable")
    assert run_here("token", "list", "--data", data).returncode == 0


def test_a_server_names_a_read_only_or_moved_directory_and_goes_on_once_it_is_put_right(server, broker):
    api, data, moved = server.api, server.data_dir, server.data_dir.with_name("moved")
    with read_only(data):
        assert health_once(server, "read-only")["status"] == "degraded"
        assert_problem(api.post("/teams", json={"name": "Read-only"}), 503, "read-only", "writable")
        assert_problem(api.post("/recordings", files={"file": b"x,y,z"}), 503, "writable")
        assert len(api.items("/teams")) == 1
    api.add_team("Writable")
    assert health_once(server, None)["status"] == "ok"

    data.rename(moved)
    assert health_once(server, "moved")["status"] == "down"
    assert_problem(api.post("/teams", json={"name": "Moved"}), 503, "moved", "put it back")
    moved.rename(data)
    api.add_team("Back")
    assert health_once(server, None)["status"] == "ok"

    data.rename(moved)
    stop(server)
    assert "full" not in server.log and not data.exists()
    data.mkdir()
    shutil.copy(moved / SQLITE_FILE, data)
    assert team_names(data, broker) == ["Back", "Before", "Writable"]


def test_a_connection_opened_while_the_file_was_read_only_writes_again_afterwards(tmp_path):
    script = """
import sys, pathlib
from stridewatch_api.db.connection import SQLITE_FILE, open_database
from stridewatch_api.db.tables import TeamRow
with open_database(folder := pathlib.Path(sys.argv[1])) as database, database.reading() as first:
    first.get(TeamRow, "")
    for file in folder.iterdir():
        file.chmod(0o400)
    with database.reading() as second:
        second.get(TeamRow, "")
    for file in folder.iterdir():
        file.chmod(0o600)
    with database.writing() as db:
        db.add(TeamRow(name="Team A"))
"""
    assert subprocess.run([*unprivileged(), sys.executable, "-c", script, tmp_path]).returncode == 0


def test_a_session_gets_no_receipt_once_the_directory_is_deleted(tmp_path, broker, caplog):
    with serving_api(tmp_path / "data", broker.address) as api, played_gateway(broker.address) as gateway:
        assert gateway.deliver(session_payload("before")) is None
        shutil.rmtree(tmp_path / "data")
        gateway.send("sessions", session_payload("after"))
        assert gateway.settle() == []
        assert_problem(api.get("/sessions"), 503, "deleted", "restore a backup")
    assert "a session must wait, because the database failed: the database has been moved" in caplog.text


def test_a_database_emptied_under_a_server_is_named_and_its_log_outlives_the_stop(server, tmp_path):
    main, log = server.data_dir / SQLITE_FILE, server.data_dir / LOG_FILE
    backup = tmp_path / "one.swbackup"
    assert run_here("backup", backup, "--data", server.data_dir).returncode == 0
    server.api.add_team("Only in the log")
    os.truncate(main, 0)
    assert health_once(server, "is empty")["status"] == "down"
    assert_refused(run_here("restore", backup, "--data", server.data_dir), "is using the database")
    stop(server)
    assert main.read_bytes() == b"" and b"Only in the log" in log.read_bytes()


def test_a_second_server_is_refused_and_a_deleted_log_is_saved_by_a_stop(server, broker):
    second = run_command("serve", "--data", server.data_dir, "--broker-port", 0, "--port", 0, timeout_s=60)
    assert_refused(second, "already running", "--data")

    (server.data_dir / LOG_FILE).unlink()
    assert_problem(server.api.post("/teams", json={"name": "Unlogged"}), 503, LOG_FILE, "Ctrl-C")
    stop(server)
    assert team_names(server.data_dir, broker) == ["Before"]


def test_replicas_on_postgresql_may_share_a_directory(tmp_path, broker, postgres, request):
    url = postgres.new_database()
    replicas = [installation.Server(tmp_path / "data", broker.url, url) for _ in range(2)]
    for replica in replicas:
        replica.start()
        request.addfinalizer(replica.kill)
    for replica in replicas:
        replica.wait_until_working()
    assert [replica.lives for replica in replicas] == [1, 1]


async def test_a_gateway_names_a_moved_directory_and_loses_no_session(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(gateway_module, "_TIDY_EVERY_S", 0.1)
    data, moved, device = tmp_path / "data", tmp_path / "moved", HandDevice()
    gateway = Gateway(broker.address, [device], data, NAME)
    blocks = SimulatedRun().blocks(1_790_000_000.0, "s1", block_s=1.0)
    async with listening(broker) as heard, running(gateway):
        answer, heard.answer = heard.answer, lambda message: None
        await device.give(*islice(blocks, 40))
        await heard.command("end-session", "s1")
        await until(lambda: heard.sessions)
        data.rename(moved)
        await device.give(*islice(blocks, 40))
        await heard.command("end-session", "s1")
        await until(lambda: len(heard.distinct_sessions) == 2 and gateway.status().set_aside_sessions)
        warnings = "".join(gateway.status().warnings)
        assert warnings.count("moved or deleted; put it back") == 2 and "space" not in warnings

        moved.rename(data)
        heard.answer = answer
        await device.give(*islice(blocks, 2))
        await until(lambda: not (gateway.status().outbox_sessions or gateway.status().warnings), 60)
    assert gateway.status().set_aside_sessions == 0
    assert list(data.rglob("*.json")) == []


def test_a_gateway_names_a_read_only_directory_and_says_what_a_stop_loses(tmp_path, request):
    gateway = installation.Gateway(tmp_path / "data", f"mqtt://127.0.0.1:{free_port()}", None)
    gateway.prefix = unprivileged()
    request.addfinalizer(gateway.kill)
    gateway.start("sim:?speed=100")
    wait_for(lambda: any(it.stat().st_size > 60_000 for it in gateway.folder.glob("captures/*")))
    with read_only(tmp_path / "data"):
        wait_for(lambda: "cannot write captures" in gateway.log)
        stop(gateway)
    assert gateway.log.count("and all that is in it writable") == 2 and "space" not in gateway.log
    assert "neither stored nor saved: 1" in gateway.log
