import asyncio
import gc
import socket
from contextlib import suppress

import aiomqtt
import pytest

from stridewatch_runtime import BrokerClients, SubscriptionRefusedError, subscribe
from stridewatch_runtime import mqtt_client as broker_clients
from tests.support.brokers import running_broker
from tests.support.scripted_broker import (
    greet,
    published,
    read_header,
    read_packet,
    scripted_broker,
    subscription_answer,
)


async def test_a_socket_that_closes_just_after_a_publish_is_not_watched(tmp_path):
    faults = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: faults.append(context["message"]))
    with running_broker("embedded", tmp_path) as broker, suppress(aiomqtt.MqttError):
        async with BrokerClients(broker.address).new("test") as client:
            # As when paho reads the end of the stream in the same turn of the loop.
            client.paho.publish("topic", "payload")
            client.paho._loop_rc_handle(aiomqtt.client.mqtt.MQTT_ERR_CONN_LOST)
            await asyncio.sleep(0)
    assert faults == []


async def test_an_attempt_that_times_out_is_closed(monkeypatch):
    monkeypatch.setattr(broker_clients, "ANSWER_TIMEOUT_S", 0.05)
    async with scripted_broker(lambda reader, _: reader.read()) as address:
        client = BrokerClients(address).new("test")
        with pytest.raises(aiomqtt.MqttError, match="timed out"):
            await client.__aenter__()
        assert client.paho.socket() is None


async def test_a_client_that_cannot_read_a_message_does_not_stay_connected():
    async def send_a_wildcard(reader, writer):
        await greet(reader, writer)
        await read_packet(reader)
        writer.write(published("no/+/topic"))
        await reader.read()

    async with scripted_broker(send_a_wildcard) as address:
        with pytest.raises(aiomqtt.MqttError):
            async with BrokerClients(address).new("test") as client:
                await client.publish("ready")
                await anext(client.messages)
        assert client.paho.socket() is None


async def test_a_publish_ends_when_the_link_does():
    async def hang_up(reader, writer):
        await greet(reader, writer)
        await read_packet(reader)

    async with scripted_broker(hang_up) as address, BrokerClients(address).new("test") as client:
        with pytest.raises(aiomqtt.MqttError, match="link was lost"):
            await client.publish("topic", qos=1)


@pytest.mark.slow
async def test_a_message_may_take_longer_than_the_timeout_while_it_moves(monkeypatch):
    monkeypatch.setattr(broker_clients, "_KEEPALIVE_S", 1)
    piece_bytes, pieces = 2**16, 160

    async def read_slowly(reader, writer):
        await greet(reader, writer)
        _, length = await read_header(reader)
        packet_id = (await reader.readexactly(length - piece_bytes * pieces))[-2:]
        for left in reversed(range(pieces)):
            await reader.readexactly(piece_bytes)
            await asyncio.sleep(0.025 if left > 20 else 0)  # The last lie in buffers, unseen by the sender.
        writer.write(b"\x40\x02" + packet_id)
        await reader.read()

    async with scripted_broker(read_slowly) as address, BrokerClients(address).new("test") as client:
        client.timeout = 2
        client.paho.socket().setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, piece_bytes)
        await client.publish("sessions", bytes(piece_bytes * pieces), qos=1)
        assert client.paho.is_connected()


async def test_a_refused_subscription_is_an_error_that_names_it():
    async def refuse_one(reader, writer):
        await greet(reader, writer)
        writer.write(subscription_answer((await read_packet(reader))[1], lambda name: name == "closed"))
        await reader.read()

    async with scripted_broker(refuse_one) as address:
        clients = BrokerClients(address)
        with pytest.raises(SubscriptionRefusedError) as refusal:
            async with clients.new("test") as client:
                await subscribe(client, [("open", 1), ("closed", 1)])
    assert "subscribe to closed: see its ACL" in clients.explain(refusal.value)


async def test_the_private_attributes_that_we_use_are_still_there():
    async with scripted_broker(lambda reader, _: reader.read()) as address:
        plain = aiomqtt.Client(address.host, address.port)
    assert isinstance(plain._client, aiomqtt.client.mqtt.Client)
    assert plain._client._ping_t == 0
    assert "_ping_t" in plain._client.loop_misc.__code__.co_names


async def test_a_link_that_is_lost_unread_leaves_no_error_for_asyncio_to_log():
    faults = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: faults.append(context["message"]))

    async def hang_up(reader, writer):
        await greet(reader, writer)
        await read_packet(reader)

    async with scripted_broker(hang_up) as address:
        with suppress(aiomqtt.MqttError):
            async with BrokerClients(address).new("test") as client:
                await client.publish("topic", qos=1)
    del client
    await asyncio.sleep(0.01)
    gc.collect()
    gc.collect()
    assert faults == []


async def test_a_publish_that_is_never_acknowledged_times_out():
    async def say_nothing(reader, writer):
        await greet(reader, writer)
        await reader.read()

    async with scripted_broker(say_nothing) as address, BrokerClients(address).new("test") as client:
        client.timeout = 0.05
        with pytest.raises(aiomqtt.MqttError, match="timed out"):
            await client.publish("topic", qos=1)


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        (b"\x20\x02\x00\x04", "check the user and password"),
        (b"\x20\x02\x00\x05", "check the user and password"),
        (b"\x20\x02\x00\x03", "see its log"),
        (b"HTTP/1.1 400 Bad Request" + b" " * 100, "does not answer in MQTT"),
    ],
)
async def test_a_failure_to_connect_is_explained(monkeypatch, answer, advice):
    if "MQTT" in advice:
        monkeypatch.setattr(broker_clients, "ANSWER_TIMEOUT_S", 0.05)

    async def reply(reader, writer):
        await read_packet(reader)
        writer.write(answer)
        await reader.read()

    async with scripted_broker(reply) as address:
        clients = BrokerClients(address)
        with pytest.raises(aiomqtt.MqttError) as failure:
            await clients.new("test").__aenter__()
    assert advice in clients.explain(failure.value)
