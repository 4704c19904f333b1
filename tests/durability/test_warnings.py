"""What the server says, and does, when a message cannot be stored or a clock is wrong."""

import json
import time
from types import SimpleNamespace

import pytest

from stridewatch_api.mqtt import sessions as session_intake
from stridewatch_gateway import Gateway
from stridewatch_runtime import host as clock
from tests.support.api import wait_for
from tests.support.played_gateways import played_gateway, session_payload, status_payload

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("database_url", [None])]


def test_a_session_that_fails_each_time_is_refused_in_the_end_and_blocks_no_other(api, broker, monkeypatch):
    ingest_session = session_intake.ingest_session

    def failing_on_one(db, message, **options):
        arrival = ingest_session(db, message, **options)
        if message.summary.sensor == "poisoned":
            raise OverflowError
        return arrival

    monkeypatch.setattr(session_intake, "ingest_session", failing_on_one)
    with played_gateway(broker.address) as gateway:
        for day in range(session_intake.MAX_ATTEMPTS - 1):
            gateway.send("sessions", session_payload("poisoned"))
            assert gateway.deliver(session_payload("sound", day=day)) is None
        assert "fails each time" in gateway.deliver(session_payload("poisoned"))
    assert [session["sensor"] for session in api.items("/sessions")] == ["sound", "sound"]


async def test_a_refused_session_is_kept_by_its_gateway_and_shown_by_the_server(api, broker, tmp_path):
    outbox = tmp_path / "gateways" / "track" / "outbox"
    outbox.mkdir(parents=True)
    undated = session_payload("undated")
    undated["summary"]["started_at"] = None
    (outbox / "first.1.json").write_text(json.dumps(undated))
    await Gateway(broker.address, ["sim:?seconds=40&speed=100"], tmp_path, "track").run()

    assert [session["sensor"] for session in api.items("/sessions")] == ["sim-1"]
    assert json.loads((outbox / "set-aside" / "first.1.json").read_text()) == undated
    [shown] = wait_for(lambda: [it for it in api.items("/gateways") if it["set_aside_sessions"] == 1])
    assert "has no date" in "".join(shown["warnings"])


def test_a_newer_payload_is_refused_with_the_remedy(api, broker):
    with played_gateway(broker.address) as gateway:
        assert "upgrade" in gateway.deliver(session_payload("one") | {"format": 2})
    assert api.items("/sessions") == []


def test_a_jump_of_the_servers_clock_is_shown(api, monkeypatch):
    monkeypatch.setattr(
        clock, "time", SimpleNamespace(time=lambda: time.time() - 7200, monotonic=time.monotonic)
    )
    assert wait_for(lambda: "back by 7,200 s" in "".join(api.get(f"{api.url}/healthz").json()["warnings"]))


def test_a_gateway_whose_clock_is_wrong_is_shown(api, broker):
    for name, ahead_s in (("right", 0), ("wrong", -86400)):
        with played_gateway(broker.address, name) as gateway:
            gateway.send("status", status_payload() | {"t": time.time() + ahead_s})
            gateway.settle()
    wait_for(lambda: {"right", "wrong"} <= {it["gateway"] for it in api.items("/gateways")})
    warnings = {it["gateway"]: "".join(it["warnings"]) for it in api.items("/gateways")}
    assert warnings["right"] == "" and "s behind the server's" in warnings["wrong"]
