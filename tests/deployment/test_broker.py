"""Passwords, TLS and the ACL, on a Mosquitto that is started and configured as docker-compose.yml has it."""

import asyncio
from dataclasses import replace
from typing import get_args

import aiomqtt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stridewatch_api.mqtt.link import ServerLink
from stridewatch_core import InputError, addressing_by_default
from stridewatch_core.records import Channel, topic
from stridewatch_gateway import Gateway
from stridewatch_gateway import link as gateway_link
from stridewatch_runtime import BrokerAddress, BrokerClients
from tests.support.brokers import is_listening, running_broker
from tests.support.compose import compose_stack
from tests.support.gateways import running, until

PASSWORDS = {"track": "track-secret", "gym": "gym-secret/#?%*"}


@pytest.fixture(autouse=True)
def worded_for_the_command():
    with addressing_by_default("command"):
        yield


@pytest.fixture(scope="module")
def address_of():
    with compose_stack() as stack:
        stack.variables["OTHER_GATEWAYS"] = " ".join(f"{name}:{word}" for name, word in PASSWORDS.items())
        broker = stack.start_broker()
        broker.wait_until(broker.passes_health_check)
        passwords = PASSWORDS | {"server": stack.variables["SERVER_BROKER_PASSWORD"]}
        yield lambda user: BrokerAddress(
            "127.0.0.1", stack.ports["8883"], user, passwords[user], tls=True, ca_file=str(stack.authority)
        )


def connect(address):
    return BrokerClients(address).new(f"test-{address.username}")


async def topics_until(client, last_payload):
    heard = set()
    async for message in client.messages:
        if message.payload == last_payload:
            break
        heard.add(message.topic.value)
    return heard


async def test_a_gateway_speaks_and_hears_on_its_own_topics_only(address_of):
    every_topic = [topic(gateway, channel) for gateway in PASSWORDS for channel in get_args(Channel)]
    async with connect(address_of("server")) as server, connect(address_of("gym")) as gym:
        await server.subscribe("#")
        for each in every_topic:
            await gym.publish(each, "from a gateway", qos=1)
        await gym.publish(topic("gym", "status"), "last", qos=1)
        spoken = await topics_until(server, b"last")

        await gym.subscribe([("#", 0), ("$share/stridewatch/stridewatch/v1/+/sessions", 0)])
        for each in every_topic:
            await server.publish(each, "from the server", qos=1)
        await server.publish(topic("gym", "commands"), "last", qos=1)
        heard = await topics_until(gym, b"last")
    assert spoken == {topic("gym", channel) for channel in ("metrics", "status", "sessions", "notices")}
    assert heard == {topic("gym", channel) for channel in ("receipts", "commands", "status")}


async def test_replicas_take_turns_at_sessions_and_each_hears_every_frame(address_of):
    links = [ServerLink(address_of("server")) for _ in range(2)]
    sessions, frames = ([], []), ([], [])
    tasks = [
        asyncio.create_task(
            link.run(
                {
                    "sessions": lambda _, payload, n=n: sessions[n].append(payload),
                    "metrics": lambda _, payload, n=n: frames[n].append(payload),
                }
            )
        )
        for n, link in enumerate(links)
    ]
    await until(lambda: all(link.shares_sessions for link in links))
    sent = [bytes([number]) * 300_000 for number in range(6)]
    async with connect(address_of("track")) as gateway:
        for payload in sent:
            await gateway.publish(topic("track", "sessions"), payload, qos=1)
        await gateway.publish(topic("track", "metrics"), "[]", qos=1)
        await until(lambda: frames == ([b"[]"], [b"[]"]))
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    assert sorted(sessions[0] + sessions[1]) == sent
    assert all(sessions)


async def test_sessions_still_come_from_a_broker_that_only_pretends_to_share(tmp_path):
    sessions = []
    with running_broker("embedded", tmp_path) as broker:
        link = ServerLink(broker.address)
        task = asyncio.create_task(link.run({"sessions": lambda _, payload: sessions.append(payload)}))
        await link.connected.wait()
        async with connect(broker.address) as gateway:
            for count in range(1, 4):
                await gateway.publish(topic("track", "sessions"), "{}", qos=1)
                await until(lambda count=count: len(sessions) == count)
        assert not link.shares_sessions
        task.cancel()
        await asyncio.wait([task])


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        ({"password": "wrong-secret"}, "check the user and password"),
        ({"username": None, "password": None}, "check the user and password"),
        ({"ca_file": None}, "--broker-ca"),
        ({"host": "localhost"}, "a name in --broker that its certificate lists"),
        ({"tls": False, "ca_file": None}, "write mqtts://"),
    ],
)
async def test_a_failed_connection_is_logged_with_its_remedy_and_no_password(
    address_of, mistake, remedy, caplog, monkeypatch
):
    monkeypatch.setattr(
        "stridewatch_runtime.mqtt_client.ANSWER_TIMEOUT_S", 10 if "tls" not in mistake else 0.5
    )
    link = ServerLink(replace(address_of("track"), **mistake))
    task = asyncio.create_task(link.run({}))
    await until(lambda: "trying again" in caplog.text)
    task.cancel()
    await asyncio.wait([task])
    assert remedy in caplog.text
    assert "secret" not in caplog.text


async def test_tls_to_a_broker_that_has_none_is_explained(tmp_path):
    with running_broker("mosquitto", tmp_path) as broker:
        clients = BrokerClients(replace(broker.address, tls=True))
        with pytest.raises(aiomqtt.MqttError) as failure:
            async with clients.new("test"):
                pass
    assert "does not answer in TLS" in clients.explain(failure.value)


async def test_a_gateway_whose_name_is_not_its_users_is_told_so(address_of, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(gateway_link, "_ECHO_TIMEOUT_S", 0.0)
    async with running(Gateway(address_of("track"), ["sim:"], tmp_path, "gym")):
        await until(lambda: "--name must be its user's name" in caplog.text)
    assert not (tmp_path / "gateways" / "gym" / "heartbeat").exists()


@pytest.mark.parametrize(
    ("accounts", "words"), [("gym:a:b", "colon"), ("gym", "NAME:PASSWORD"), ("server:a", "one name")]
)
def test_the_broker_will_not_start_with_an_account_that_it_would_misread(accounts, words):
    with compose_stack() as stack:
        stack.variables["OTHER_GATEWAYS"] = accounts
        broker = stack.start_broker(tls=False)
        assert broker.process.wait() == 2
        assert words in broker.log


def test_the_broker_starts_before_it_has_a_certificate():
    with compose_stack() as stack:
        broker = stack.start_broker(tls=False)
        broker.wait_until(broker.passes_health_check)
        assert not is_listening(stack.ports["8883"])


@pytest.mark.parametrize(("content", "words"), [(None, "cannot be read"), ("notes", "holds no certificate")])
def test_a_bad_ca_file_is_refused_at_once(tmp_path, content, words):
    if content:
        (tmp_path / "ca.pem").write_text(content)
    with pytest.raises(InputError, match=words):
        BrokerClients(BrokerAddress.parse("mqtts://127.0.0.1", tmp_path / "ca.pem"))


def test_an_address_is_read_with_its_usual_port_and_shown_without_its_password():
    address = BrokerAddress.parse("mqtts://track:a%2Fb@[::1]")
    assert (str(address), address.username, address.password) == ("mqtts://[::1]:8883", "track", "a/b")
    assert "a/b" not in repr(address)
    with pytest.raises(InputError, match="write mqtts://"):
        BrokerAddress.parse("mqtt://127.0.0.1", "ca.pem")


@given(st.text("12ab:@/?#%[] ", min_size=1))
def test_no_unescaped_password_can_change_the_host_or_port(password):
    try:
        shown = str(BrokerAddress.parse(f"mqtt://track:{password}@localhost"))
    except InputError as error:
        shown = str(error)
    assert shown == "mqtt://localhost:1883" or shown.startswith("the broker's address is not valid")
