"""The server's link to a broker that refuses it something, or sends faster than it can follow."""

import asyncio
import json
from contextlib import asynccontextmanager

from stridewatch_api.mqtt import MqttIntake, link
from stridewatch_api.mqtt.link import SharedSubscription
from stridewatch_api.services import LiveHub
from stridewatch_core.records import topic
from stridewatch_runtime import BrokerClients
from tests.support.scripted_broker import (
    SUBSCRIBE,
    greet,
    published,
    read_packet,
    scripted_broker,
    subscription_answer,
)


@asynccontextmanager
async def broker_that(*, refuses=lambda name: False, sends=b""):
    """Gives its address, and the kinds of packet that it gets."""
    kinds = []

    async def script(reader, writer):
        await greet(reader, writer)
        while True:
            kind, body = await read_packet(reader)
            kinds.append(kind)
            if kind == SUBSCRIBE:
                writer.write(subscription_answer(body, refuses) + (sends if len(kinds) == 1 else b""))

    async with scripted_broker(script) as address:
        yield address, kinds


async def test_a_replica_that_may_not_share_keeps_its_plain_subscription():
    async with (
        broker_that(refuses=lambda name: name.startswith("$share")) as (address, kinds),
        BrokerClients(address).new("test") as client,
    ):
        sharing = SharedSubscription(client, [topic("+", "sessions")])
        await sharing.send_probe()
        assert not await sharing.change_over()
        assert kinds == [SUBSCRIBE, SUBSCRIBE]


async def test_a_server_that_falls_behind_sheds_frames_and_counts_them(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "MAX_WAITING_MESSAGES", 10)
    frame = {"sensor": "s", "t": 1, "activity": "still", "control_entropy": {}, "rms_g": {}}
    burst = 100 * published(topic("track", "metrics"), json.dumps([frame]).encode())
    hub = LiveHub(tmp_path)
    async with broker_that(sends=burst) as (address, _), asyncio.timeout(60):
        intake = MqttIntake(None, address, hub)
        listening = asyncio.create_task(intake.link.run({"metrics": intake._on_frames}))
        while hub.dropped_frames + len(hub.runs.frames("s", None)) < 100:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        listening.cancel()
        await asyncio.wait([listening])
    assert 0 < hub.dropped_frames == 100 - len(hub.runs.frames("s", None)) < 90
