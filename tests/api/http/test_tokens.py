"""The `token` command, the end of a token, and what a real server prints and leaves on the disk."""

import os
import socket
import stat
import time
from datetime import UTC, datetime
from urllib.parse import urlsplit

import pytest
from sqlalchemy import update

from stridewatch.cli.app import build_command
from stridewatch_api.db import TokenRow
from stridewatch_api.http.routes import live
from stridewatch_api.http.throttle import FREE_GUESSES
from stridewatch_core import InputError
from tests.support.api import ADMIN_TOKEN, Client, assert_problem, on_day, wait_for
from tests.support.command import assert_refused, run_command, run_here
from tests.support.played_gateways import frame_payload, played_gateway
from tests.support.served import serving


@pytest.fixture
def token_command(api, capsys):
    """Runs it beside the server, and gives what it printed."""
    place = ["--data", str(api.data_dir), *(["--database", api.database_url] if api.database_url else [])]

    def run(*arguments):
        build_command().main(["token", *arguments, *place], standalone_mode=False)
        return capsys.readouterr().out

    return run


def test_the_command_makes_lists_and_revokes(api, token_command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "160")
    team_id = api.add_team("Team A")
    runner_id = api.add_runner("Runner 01", team_id)
    coach = token_command("create", "--role", "coach", "--team", "team a", "--name", "[red]", "--days", "7")
    runner = token_command("create", "--role", "runner", "--runner", "Runner 01")
    coach, runner = coach.removesuffix("\n"), runner.removesuffix("\n")
    assert Client(api.url, coach).read("/me").items() >= {"team_id": team_id, "name": "[red]"}.items()
    assert Client(api.url, runner).read("/me")["runner_id"] == runner_id

    listed = token_command("list")
    [coachs_line] = [line for line in listed.splitlines() if "[red]" in line]
    assert "Team A" in coachs_line and "expires" in coachs_line and coach not in listed
    for given in (coachs_line.split()[0], runner):
        assert token_command("revoke", given).startswith("Revoked")
    for secret in (coach, runner):
        assert_problem(Client(api.url, secret).get("/me"), 401)
    assert (token_command("list").count("revoked"), token_command("list", "--ended").count("revoked")) == (
        0,
        2,
    )


@pytest.mark.parametrize("shared_api", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("create --role boss", "give admin, coach"),
        ("create --role coach", "give --team"),
        ("create --role viewer --team Nowhere", "no team is called"),
        ("create --role runner", "--runner"),
        ("create --role runner --runner Twin", "2 runners are called"),
        ("create --role admin --runner Twin", "leave out"),
        ("create --role admin --name a\x1bb", "--name: must be one line"),
        ("revoke sw_mistyped", "^there is no such token; take its id from `stridewatch token list`$"),
    ],
)
def test_the_command_explains_a_mistake(api, token_command, arguments, words):
    api.add_runner("Twin"), api.add_runner("Twin")
    with pytest.raises(InputError, match=words):
        token_command(*arguments.split())


def test_a_mistyped_directory_does_not_become_an_installation(tmp_path):
    assert_refused(run_here("token", "create", "--role", "admin", "--data", tmp_path / "typo"), "no database")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("ending", ["revoked", "expired", "signed out", "erased"])
def test_a_live_stream_ends_with_its_token(api, monkeypatch, ending):
    monkeypatch.setattr(live, "TOKEN_TRUSTED_FOR_S", 0)
    monkeypatch.setattr(live, "KEEP_ALIVE_S", 0.05)
    runner_id = api.add_runner()
    sensor = api.create("/assignments", sensor=runner_id, runner_id=runner_id, since=on_day(0))["sensor"]
    token = api.create("/tokens", role="runner", runner_id=runner_id)
    with Client(api.url, None) as browser, played_gateway(api.broker.address) as gateway:
        browser.post("/sign-in", json={"token": token["token"]}).raise_for_status()
        with browser.watching() as frames:
            gateway.send("metrics", [frame_payload(sensor, time.time())])
            assert next(frames)["runner_id"] == runner_id
            if ending == "expired":
                with api.database.writing() as db:
                    db.execute(
                        update(TokenRow).filter_by(id=token["id"]).values(expires_at=datetime.now(UTC))
                    )
            elif ending == "signed out":
                browser.post("/sign-out", headers={"Origin": api.url})
            else:
                api.delete(f"/tokens/{token['id']}" if ending == "revoked" else f"/runners/{runner_id}")
            gateway.send("metrics", [frame_payload(sensor, time.time())])
            assert list(frames) == []


def misuse_tokens(api, secret):
    """Each way in which a token is sent, rightly or by mistake. Gives what came back."""
    with Client(api.url, secret) as holder, Client(api.url, None) as browser:
        answers = [
            holder.get("/teams", params={"token": secret}),
            holder.post("/teams", json={"name": [secret]}),
            browser.get("/me", headers={"Authorization": secret}),
            browser.post("/sign-in", json={"token": [secret]}),
            browser.post("/sign-in", content=f'{{"token": "{secret}'),
            browser.post("/sign-in", json={"token": secret}),
            *(browser.post("/sign-in", json={"token": f"{secret}{n}"}) for n in range(FREE_GUESSES + 3)),
        ]
        [cookie] = browser.cookies.values()
    with socket.create_connection(("127.0.0.1", urlsplit(api.url).port)) as raw:
        raw.sendall(f"GET / HTTP/1.1\r\nAuthorization Bearer {secret}\r\n\r\n".encode())
        raw.recv(1000)
    return "".join(answer.text for answer in answers), cookie


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX file modes")
def test_a_server_keeps_tokens_out_of_its_log_and_its_files_private(tmp_path):
    data_dir, earlier_mask = tmp_path / "data", os.umask(0)
    try:
        with serving(tmp_path, "--device", "sim:?rate=100&speed=20") as server:
            server.api.delete("/tokens/admin")
            assert_problem(server.api.get("/me"), 401)
            secret = run_command("token", "create", "--role", "admin", "--data", data_dir).stdout.strip()
            with Client(server.api.url, secret) as admin:
                admin.post("/recordings", files={"file": b"x,y,z"}).raise_for_status()
                answers, cookie = misuse_tokens(admin, secret)
                wait_for(lambda: admin.items("/live/runs"), timeout_s=280)
            modes = {path: stat.S_IMODE(path.stat().st_mode) for path in (data_dir, *data_dir.rglob("*"))}
            server.stop()
    finally:
        os.umask(earlier_mask)

    modes |= {path: stat.S_IMODE(path.stat().st_mode) for path in data_dir.rglob("*")}
    assert {".sqlite3", ".sqlite3-wal", ".swcap"} <= {path.suffix for path in modes}
    assert {str(path): oct(mode) for path, mode in modes.items() if mode & 0o077} == {}
    kept = b"".join(path.read_bytes() for path in data_dir.rglob("*") if path.is_file()).decode("latin-1")
    assert [each for each in (ADMIN_TOKEN, secret, cookie) if each in server.output + answers + kept] == []
