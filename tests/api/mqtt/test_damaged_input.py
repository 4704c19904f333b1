"""Truncated, bit-flipped and oversized input gives a clear error or a partial result, and stops nothing."""

import json
import os
import secrets

import pytest

from tests.support.api import on_day, wait_for
from tests.support.capped import run_capped
from tests.support.coached_teams import STEADY
from tests.support.hostile_messages import sound_messages, spoilt
from tests.support.played_gateways import played_gateway, session_payload, status_payload

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "60"))


def test_messages_under_a_cap_on_memory_and_time():
    tally = json.loads(run_capped("tests.support.hostile_messages"))
    assert min(tally["read"], tally["refused"]) > 300


def test_recordings_under_a_cap_on_memory_and_time(tmp_path):
    tally = json.loads(run_capped("tests.support.hostile_recordings", tmp_path))
    assert tally.keys() >= {"refused", "partial", "read"}


def test_spoilt_messages_break_neither_the_intake_nor_any_page(api, caplog):
    sensor, team_id = f"sensor-{secrets.token_hex(3)}", api.add_team()
    runner_id = api.add_runner(team_id=team_id)
    api.create("/assignments", sensor=sensor, runner_id=runner_id, since=on_day(-20))
    with played_gateway(api.broker.address) as gateway, api.watching(notices=True):
        for day, entropy in enumerate(STEADY, -len(STEADY)):
            gateway.send("sessions", session_payload(sensor, day=day, control_entropy=entropy))
        receipts = []
        for seed in range(ROUNDS):
            for channel, message in sound_messages(sensor, day=seed).items():
                gateway.send(channel, spoilt(message, seed))
            receipts += gateway.settle() if seed % 100 == 99 else []
        receipts += gateway.settle()
        gateway.send("status", status_payload(sensor) | {"outbox_sessions": 7})
        wait_for(lambda: [each for each in api.items("/gateways") if each["outbox_sessions"] == 7])
    assert {receipt["refused"] is None for receipt in receipts[len(STEADY) :]} == {True, False}
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []

    runner, team = f"/runners/{runner_id}", f"/teams/{team_id}"
    pages = ["/sessions", "/sessions?format=csv", "/flags", "/sensors", "/live/runs", f"{api.url}/metrics"]
    pages += [f"{runner}/{page}" for page in ("baseline", "weeks", "report", "export")]
    pages += [f"{team}/{page}" for page in ("status", "season-report", "export?deidentified=true")]
    assert [page for page in pages if api.get(page).status_code != 200] == []


def test_an_oversized_session_is_refused_by_its_id_so_that_it_is_not_resent(api):
    session = session_payload("sensor-1") | {"padding": "x" * 2**20}
    with played_gateway(api.broker.address) as gateway:
        assert "limit of 1 MiB" in gateway.deliver(session)


def test_a_session_that_no_route_could_reach_is_refused(api):
    with played_gateway(api.broker.address) as gateway:
        for session_id in ("a/b", ".."):
            assert "summary.id" in gateway.deliver(session_payload("sensor-1", id=session_id))


def test_a_gateway_with_an_absurd_name_holds_up_no_other(api):
    with played_gateway(api.broker.address, secrets.token_hex(3000)) as absurd:
        absurd.send("status", status_payload())
    with played_gateway(api.broker.address) as gateway:
        gateway.send("status", status_payload())
        wait_for(lambda: gateway.name in [each["gateway"] for each in api.items("/gateways")])
    assert absurd.name not in api.get("/gateways").text
