"""The API's side of MQTT, on both brokers. The test plays the gateway."""

import asyncio
import json
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import aiomqtt
import pytest
from sqlalchemy import text

from stridewatch_api.domain.access import SERVER
from stridewatch_api.services import LiveAccessFilter, LiveHub, LiveSubscriber
from stridewatch_api.services.live import MAX_WAITING_FRAMES
from stridewatch_core.records import Frame, GatewayStatus, SensorStatus, SessionMessage, topic
from tests.support.api import assert_problem, made_session, on_day, serving_api, wait_for
from tests.support.brokers import running_broker
from tests.support.postgres import BROKER_BESIDE, DATABASE_KINDS, new_database_url


@pytest.fixture(scope="module", params=DATABASE_KINDS)
def shared_api(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("intake")
    with (
        running_broker(BROKER_BESIDE[request.param], directory) as broker,
        serving_api(directory, broker.address, new_database_url(request)) as client,
    ):
        client.broker = broker
        yield client


class PlayedGateway:
    def __init__(self, client, name):
        self._client, self._name = client, name

    async def send(self, channel, payload):
        payload = payload if isinstance(payload, str) else payload.model_dump_json()
        await self._client.publish(topic(self._name, channel), payload, qos=1)

    async def report(self, *sensors, online=True):
        statuses = [SensorStatus(sensor=sensor, link="streaming", battery_pct=80) for sensor in sensors]
        await self.send("status", GatewayStatus(gateway=self._name, online=online, sensors=statuses))

    async def receive(self):
        return json.loads((await asyncio.wait_for(anext(self._client.messages), 60)).payload)


@asynccontextmanager
async def gateway_of(api, name="track"):
    async with aiomqtt.Client(api.broker.address.host, api.broker.address.port) as client:
        await client.subscribe([(topic(name, "receipts"), 1), (topic(name, "commands"), 1)])
        yield PlayedGateway(client, name)


def message(first_seen_s=None, **fields):
    return SessionMessage(**dict(made_session(**fields)), first_seen_s=first_seen_s)


def frame(sensor, t=0.0):
    return Frame(sensor=sensor, t=t, activity="running", control_entropy={"resultant": 0.7}, rms_g={})


def frames(*sensors):
    return json.dumps([frame(sensor).model_dump() for sensor in sensors])


async def test_a_summary_sent_twice_gets_two_receipts_and_is_stored_once(api):
    async with gateway_of(api) as gateway:
        for _ in range(2):
            await gateway.send("sessions", message(id="run"))
            assert await gateway.receive() == {"format": 1, "session_id": "run", "refused": None}
            assert [session["id"] for session in api.items("/sessions")] == ["run"]


async def test_no_receipt_goes_out_while_the_database_fails(api):
    def rename(old, new):
        with api.database.writing() as db:
            db.execute(text(f"ALTER TABLE {old} RENAME TO {new}"))

    intake = api.services.broker.sessions
    async with gateway_of(api) as gateway:
        deferred = intake.deferred_sessions
        rename("series", "away")
        await gateway.send("sessions", message(id="first"))
        wait_for(lambda: intake.deferred_sessions > deferred)
        rename("away", "series")
        await gateway.send("sessions", message(id="second", day=1))
        assert (await gateway.receive())["session_id"] == "second"
    assert [session["id"] for session in api.items("/sessions")] == ["second"]


async def test_what_can_never_be_stored_is_refused_and_blocks_nothing(api):
    good = message(id="run").model_dump(mode="json")
    faults = {
        "format": good | {"format": 2},
        "no date": good | {"summary": good["summary"] | {"started_at": None}},
        "first_seen_s": good | {"first_seen_s": 1e30},
    }
    async with gateway_of(api) as gateway:
        for channel in ("metrics", "status", "sessions"):
            await gateway.send(channel, "[[not json")
        for words, payload in faults.items():
            await gateway.send("sessions", json.dumps(payload))
            assert words in (await gateway.receive())["refused"]
        await gateway.send("sessions", json.dumps(good))
        assert (await gateway.receive())["refused"] is None
    assert api.get(f"{api.url}/healthz").json()["unreadable_messages"] >= 6


async def test_a_session_goes_to_whoever_held_the_sensor_when_it_was_first_seen(api):
    first, second = api.add_runner(), api.add_runner("Runner 02")
    api.create("/assignments", sensor="sensor-1", runner_id=first, since=on_day(0))
    api.create("/assignments", sensor="sensor-1", runner_id=second, since=on_day(1))
    async with gateway_of(api) as gateway:
        await gateway.send("sessions", message(datetime.fromisoformat(on_day(0)).timestamp(), day=2))
        await gateway.receive()
        await gateway.send("sessions", message(day=3))
        await gateway.receive()
    assert [session["runner_id"] for session in api.items("/sessions")] == [first, second]


@pytest.mark.slow
async def test_each_change_of_hands_is_sent_when_it_falls_due_and_again_after_an_outage(api):
    def command_for(moment):
        before_s = datetime.fromisoformat(moment).timestamp()
        return {"format": 1, "action": "end-session", "sensor": "belt", "before_s": before_s, "test_id": None}

    async with gateway_of(api, "lab") as gateway:
        await gateway.report("belt")
        for name in ("Runner 01", "Runner 02"):
            assignment = api.create("/assignments", sensor="belt", runner_id=api.add_runner(name))
            assert await gateway.receive() == command_for(assignment["since"])

        soon = (datetime.now(UTC) + timedelta(seconds=0.5)).isoformat(timespec="milliseconds")
        api.change(f"/assignments/{assignment['id']}", until=soon)
        assert await gateway.receive() == command_for(soon)
        assert time.time() >= command_for(soon)["before_s"]

        await gateway.report(online=False)
        await gateway.report("belt")
        assert await gateway.receive() == command_for(soon)


async def test_end_session_answers_with_the_stored_session(api):
    assert_problem(api.post("/sensors/hub/7/end-session"), 404)
    async with gateway_of(api) as gateway:
        await gateway.report("hub/7")
        wait_for(lambda: api.get("/sensors/hub/7").is_success)
        answer = asyncio.create_task(asyncio.to_thread(api.post, "/sensors/hub/7/end-session"))
        command = await gateway.receive()
        assert (command["action"], command["sensor"], command["before_s"]) == ("end-session", "hub/7", None)
        await gateway.send("sessions", message(sensor="hub/7", id="run"))
        assert (await answer).json()["session"]["id"] == "run"


async def test_a_last_will_takes_a_gateway_and_its_sensors_offline(api):
    async with gateway_of(api, "gym") as gateway:
        await gateway.report("strap")
        wait_for(lambda: api.get("/sensors/strap").json().get("online"))
        await gateway.report(online=False)
        wait_for(lambda: not api.read("/sensors/strap")["online"])
    assert api.read("/sensors/strap")["status"]["battery_pct"] == 80
    assert [each["online"] for each in api.items("/gateways") if each["gateway"] == "gym"] == [False]
    assert_problem(api.post("/sensors/strap/end-session"), 409, "gateway")


async def test_live_frames_carry_their_runner_and_reach_only_those_who_may_and_want_to_see(api):
    team = api.add_team()
    ours, mate, theirs = api.add_runner(team_id=team), api.add_runner("Runner 02", team), api.add_runner()
    for sensor, runner in {"ours": ours, "mate": mate, "theirs": theirs}.items():
        api.create("/assignments", sensor=sensor, runner_id=runner)
    cases = [
        (api, {}, [None, theirs, mate, ours]),
        (api, {"team_id": team}, [mate, ours]),
        (api, {"sensor": "ours"}, [ours]),
        (api.as_role("viewer", team_id=team), {}, [mate, ours]),
        (api.as_role("runner", runner_id=ours), {}, [ours]),
    ]
    async with gateway_of(api) as gateway:
        for client, filters, expected in cases:
            with client.watching(**filters) as live:
                await gateway.send("metrics", frames("spare", "theirs", "mate", "ours"))
                seen = [next(live) for _ in expected]
            assert [each["runner_id"] for each in seen] == expected
            assert seen[-1] == frame("ours").model_dump() | {"runner_id": ours}


async def test_a_revoked_token_loses_its_stream(api):
    watcher = api.as_role("admin", name="watcher")
    async with gateway_of(api) as gateway:
        with watcher.watching() as live:
            api.delete(f"/tokens/{api.items('/tokens')[-1]['id']}")
            rest = asyncio.create_task(asyncio.to_thread(list, live))
            while not rest.done():
                await gateway.send("metrics", frames("any"))
                await asyncio.wait([rest], timeout=0.2)
    assert rest.exception() is None


async def test_the_intake_outlives_its_broker(api):
    api.broker.kill()
    wait_for(lambda: api.get(f"{api.url}/healthz").json()["status"] == "degraded")
    api.broker.start()
    wait_for(lambda: api.get(f"{api.url}/healthz").json()["status"] == "ok")
    async with gateway_of(api) as gateway:
        await gateway.send("sessions", message(id="run"))
        assert (await gateway.receive())["session_id"] == "run"


async def test_a_subscriber_who_does_not_read_loses_only_their_own_oldest_frames(tmp_path):
    hub, slow, quick = (
        LiveHub(tmp_path),
        LiveSubscriber(LiveAccessFilter(SERVER)),
        LiveSubscriber(LiveAccessFilter(SERVER)),
    )
    seen = b""
    with hub.subscribed(slow), hub.subscribed(quick):
        for t in range(MAX_WAITING_FRAMES + 5):
            hub.publish(frame("any", t), None)
            seen += await quick.next_events(1)
    assert seen.count(b"data:") == MAX_WAITING_FRAMES + 5
    assert hub.dropped_frames == 5
    assert b'"t":5.0' in slow.waiting[0]
