"""A gateway that names a sensor which is not its own."""

import secrets
import time

import pytest

from stridewatch_api.mqtt import intake as authority
from tests.support.api import assert_problem, made_session, on_day, wait_for
from tests.support.furnished_teams import all_rows
from tests.support.played_gateways import (
    frame_payload,
    notice_payload,
    played_gateway,
    session_payload,
    status_payload,
)


@pytest.fixture
def own(api):
    with played_gateway(api.broker.address) as gateway:
        yield gateway


@pytest.fixture
def other(api):
    with played_gateway(api.broker.address) as gateway:
        yield gateway


@pytest.fixture
def sensor(api):
    """Held by a runner since day 0."""
    sensor = f"sensor-{secrets.token_hex(3)}"
    api.create("/assignments", sensor=sensor, runner_id=api.add_runner(), since=on_day(0))
    return sensor


@pytest.fixture
def long_claims(monkeypatch):
    monkeypatch.setattr(authority, "CLAIM_TIMEOUT_S", 3600)


def speak(gateway, sensor, entropy):
    gateway.send("status", status_payload(sensor))
    gateway.send("metrics", [frame_payload(sensor, time.time(), entropy)])
    gateway.settle()


def entropies_shown(api, sensor):
    return api.read(f"/sensors/{sensor}/run")["series"]["control_entropy"]


def reported(api, gateway):
    return wait_for(lambda: [each for each in api.items("/gateways") if each["gateway"] == gateway.name])[0]


def confine(api, gateway, team_id):
    gateway.send("status", status_payload())
    reported(api, gateway)
    assert api.change(f"/gateways/{gateway.name}", team_id=team_id)["team_id"] == team_id


def test_a_streaming_sensor_cannot_be_taken_over(api, own, other, sensor, long_claims):
    speak(own, sensor, 0.7)
    other.send("notices", notice_payload(sensor))
    speak(other, sensor, 0.1)
    assert reported(api, other)["sensors"] == []
    assert entropies_shown(api, sensor) == [0.7]
    assert api.read(f"/sensors/{sensor}")["gateway"] == own.name
    assert api.services.broker.gateway_of(sensor) == own.name
    assert all_rows(api.database)["notices"] == []


@pytest.mark.parametrize("parting", ["offline", "out of range", "silence"])
def test_a_sensor_can_move_to_another_gateway(api, own, other, sensor, monkeypatch, long_claims, parting):
    speak(own, sensor, 0.7)
    if parting == "silence":
        monkeypatch.setattr(authority, "CLAIM_TIMEOUT_S", 0)
    else:
        is_online = parting != "offline"
        own.send("status", status_payload(*[sensor][:is_online], online=is_online, link="reconnecting"))
        own.settle()
    wait_for(lambda: speak(other, sensor, 0.5) or entropies_shown(api, sensor)[-1] == 0.5)
    assert other.deliver(session_payload(sensor)) is None


def test_a_gateway_replaces_only_its_own_sessions(api, own, other, sensor, store):
    assert own.deliver(session_payload(sensor, minutes=20)) is None
    store(made_session(sensor, day=1, minutes=20))
    for day in (0, 1):
        assert "came from elsewhere" in other.deliver(session_payload(sensor, day=day, minutes=30))
        assert other.deliver(session_payload(sensor, day=day, minutes=10)) is None
    assert own.deliver(session_payload(sensor, minutes=25)) is None
    assert [session["running_s"] for session in api.items("/sessions")] == [25 * 60, 20 * 60]


def test_a_confined_gateway_cannot_speak_for_another_teams_sensor(api, other, sensor):
    confine(api, other, api.add_team("Team B"))
    speak(other, sensor, 0.1)
    assert entropies_shown(api, sensor) == []
    before_it_was_held = made_session(day=-1).summary.started_at.timestamp()
    for forgery in (
        session_payload(sensor, day=1),
        session_payload(sensor, day=1) | {"first_seen_s": before_it_was_held},
        session_payload(sensor, day=-1) | {"first_seen_s": time.time()},
        session_payload(sensor, day=-1, minutes=3 * 24 * 60),
    ):
        assert "another team" in other.deliver(forgery)
    assert api.items("/sessions") == []


def test_a_confined_gateway_speaks_for_its_team_and_for_spare_sensors(api, own, sensor):
    team_id = api.items("/teams")[0]["id"]
    confine(api, own, team_id)
    speak(own, sensor, 0.7)
    assert entropies_shown(api, sensor) == [0.7]
    assert [own.deliver(session_payload(each)) for each in (sensor, "spare")] == [None, None]
    assert wait_for(lambda: reported(api, own)["sensors"]) and reported(api, own)["team_id"] == team_id
    assert_problem(api.patch("/gateways/unheard-of", json={"team_id": team_id}), 404)


def test_a_gateway_cannot_invent_sensors_without_end(api, other, monkeypatch, long_claims):
    monkeypatch.setattr(authority, "MAX_SENSORS_PER_GATEWAY", 3)
    other.send("metrics", [frame_payload(f"{other.name}-{number}") for number in range(10)])
    other.settle()
    assert sum(name.startswith(other.name) for name in api.services.hub.runs.sensors()) == 3
