import asyncio
import inspect
from contextlib import asynccontextmanager, closing
from functools import partial

import aiomqtt
from amqtt.broker import Broker

from stridewatch_api.mqtt import broker_process
from tests.support.brokers import running_broker
from tests.support.scripted_broker import read_packet, scripted_broker


async def test_a_client_gets_retained_messages_of_its_own_subscriptions_only(tmp_path):
    with running_broker("embedded", tmp_path) as broker:
        host, port = broker.address.host, broker.address.port
        async with aiomqtt.Client(host, port) as earlier:
            await earlier.subscribe("status")
            await earlier.publish("status", "kept", qos=1, retain=True)
            await anext(earlier.messages)

            async with aiomqtt.Client(host, port) as newcomer:
                await newcomer.subscribe("metrics")
                await earlier.publish("metrics", "fresh", qos=1)
                assert (await anext(newcomer.messages)).payload == b"fresh"
                await newcomer.subscribe("+")
                assert (await anext(newcomer.messages)).payload == b"kept"


@asynccontextmanager
async def broker_in_this_loop():
    broker = Broker(broker_process.CONFIG)
    await broker.start()
    async with scripted_broker(partial(broker_process.answer_client, broker)) as address:
        yield address
    await broker.shutdown()


async def test_a_client_that_stops_reading_is_dropped(monkeypatch):
    monkeypatch.setattr(broker_process, "DRAIN_TIMEOUT_S", 0.1)
    connect_with_will = b"\x10\x16\x00\x04MQTT\x04\x06\x00\x00\x00\x01s\x00\x04gone\x00\x01!"
    async with broker_in_this_loop() as address, aiomqtt.Client(address.host, address.port) as other:
        await other.subscribe("gone")
        reader, writer = await asyncio.open_connection(address.host, address.port)
        with closing(writer):
            for packet in (connect_with_will, b"\x82\x09\x00\x01\x00\x04bulk\x00"):
                writer.write(packet)
                await read_packet(reader)
            for _ in range(16):
                await other.publish("bulk", bytes(2**20))
            assert (await asyncio.wait_for(anext(other.messages), 60)).payload == b"!"


async def test_a_client_of_mqtt_5_is_not_left_waiting():
    async with broker_in_this_loop() as address:
        reader, writer = await asyncio.open_connection(address.host, address.port)
        with closing(writer):
            writer.write(b"\x10\x10\x00\x04MQTT\x05\x02\x00\x3c\x03\x21\x00\x14\x00\x00")
            assert await asyncio.wait_for(reader.read(), 20) == b"\x20\x02\x00\x01"


def test_the_private_method_that_we_override_is_still_there():
    method = Broker._publish_retained_messages_for_subscription
    assert list(inspect.signature(method).parameters) == ["self", "subscription", "session"]
