"""Sessions that are too large for their broker, on a real Mosquitto."""

import asyncio
import json
import random
from contextlib import ExitStack
from dataclasses import replace

import aiomqtt
import pytest

from stridewatch_core.records import Receipt, Series, SessionMessage, topic
from stridewatch_gateway import Gateway
from stridewatch_gateway import outbox as outbox_module
from tests.support.api import made_session, serving_api
from tests.support.brokers import running_broker
from tests.support.gateways import NAME, listening, running, until
from tests.support.needs import REPOSITORY

pytestmark = pytest.mark.slow

MOSQUITTO_2_1_DEFAULT = "max_packet_size 2000000"
# What a real 0.1.0 server answered to a part.
REFUSAL_OF_0_1_0 = "; ".join(
    f"summary.{name}: Field required" for name in ("sensor", "started_at", "ended_at", "rate_hz", "running_s")
)


@pytest.fixture(autouse=True)
def quick_resends(monkeypatch):
    monkeypatch.setattr(outbox_module, "_FIRST_RESEND_S", 0.5)
    monkeypatch.setattr(outbox_module, "_MAX_RESEND_S", 2.0)


def put_in_outbox(folder, sensor, hours):
    """As 0.1.0 writes it, with numbers as long and as hard to compress as real ones."""
    session, chance = made_session(sensor, minutes=60 * hours), random.Random(1)
    windows, start_s = range(round(3600 * hours)), session.series.t[0]
    series = {name: [None for _ in windows] for name in Series.model_fields}
    measures = [name for name in series if name.startswith(("control", "rms", "cadence"))]
    series |= {name: [chance.random() for _ in windows] for name in measures}
    series |= {"t": [start_s + it for it in windows], "activity": ["running" for _ in windows]}
    series["lost_samples"] = [0 for _ in windows]
    message = SessionMessage(summary=session.summary, series=series)
    (folder / "outbox" / f"{sensor}.1.json").write_text(message.model_dump_json())
    return message


async def deliver(address, tmp_path):
    async with running(Gateway(address, [], tmp_path / "data", NAME)) as task:
        await until(task.done, 60)


def assert_stored_whole(api, message):
    [stored] = [it for it in api.items("/sessions") if it["sensor"] == message.summary.sensor]
    assert api.read(f"/sessions/{stored['id']}/series") == message.series.model_dump(mode="json")


async def test_a_day_of_running_arrives_past_the_acl_and_the_link_stays_up(tmp_path, folder, caplog):
    day = put_in_outbox(folder, "day", 24)
    # With no password file, Mosquitto believes the name that a client gives.
    settings = f"{MOSQUITTO_2_1_DEFAULT}\nacl_file {REPOSITORY / 'deploy/mosquitto/acl'}"
    with (
        running_broker("mosquitto", tmp_path, settings) as broker,
        serving_api(tmp_path / "server", replace(broker.address, username="server")) as api,
    ):
        await deliver(replace(broker.address, username=NAME), tmp_path)
        assert_stored_whole(api, day)
    assert [record.getMessage() for record in caplog.records if record.levelname != "INFO"] == []


async def test_replicas_that_take_turns_store_a_session_in_parts_once(tmp_path, folder, postgres):
    long, url = put_in_outbox(folder, "long", 8), postgres.new_database()
    settings = f"{MOSQUITTO_2_1_DEFAULT}\nacl_file {REPOSITORY / 'deploy/mosquitto/acl'}"
    with running_broker("mosquitto", tmp_path, settings) as broker, ExitStack() as stack:
        address = replace(broker.address, username="server")
        replicas = [stack.enter_context(serving_api(tmp_path / name, address, url)) for name in "ab"]
        await until(lambda: all(it.services.broker.link.shares_sessions for it in replicas))
        await deliver(replace(broker.address, username=NAME), tmp_path)
        assert_stored_whole(replicas[0], long)


async def test_a_broker_that_takes_it_gets_a_long_session_as_plain_json(each_broker, tmp_path, folder):
    long = put_in_outbox(folder, "long", 3)
    async with listening(each_broker) as heard:
        await deliver(each_broker.address, tmp_path)
    assert heard.distinct_sessions == [long]


async def test_a_tighter_limit_is_named_and_then_kept_to(tmp_path, folder, caplog):
    messages = [put_in_outbox(folder, "a-long", 0.5), put_in_outbox(folder, "b-short", 0.01)]
    with (
        running_broker("mosquitto", tmp_path, "max_packet_size 100000") as broker,
        serving_api(tmp_path / "server", broker.address) as api,
    ):
        await deliver(broker.address, tmp_path)
        for message in messages:
            assert_stored_whole(api, message)
    assert "likely over its size limit (max_packet_size in Mosquitto)" in caplog.text


async def test_a_session_that_no_message_can_carry_blocks_no_other(tmp_path, folder, caplog):
    put_in_outbox(folder, "a-stuck", 0.02)
    short = put_in_outbox(folder, "b-short", 0.001)
    with (
        running_broker("mosquitto", tmp_path, "max_packet_size 4000") as broker,
        serving_api(tmp_path / "server", broker.address) as api,
    ):
        gateway = Gateway(broker.address, [], tmp_path / "data", NAME)
        async with running(gateway) as task:
            await until(
                lambda: "raise that limit" in caplog.text and gateway.status().outbox_sessions == 1, 60
            )
            assert_stored_whole(api, short)
            broker.settings = ""
            await asyncio.to_thread(broker.restart)
            await until(task.done, 60)
        assert len(api.items("/sessions")) == 2


async def answer_as_0_1_0(client, stored):
    async for message in client.messages:
        fields = json.loads(message.payload)
        refused = None if fields["format"] == 1 else REFUSAL_OF_0_1_0
        stored += [] if refused else [fields["summary"]["sensor"]]
        receipt = Receipt(session_id=fields["summary"]["id"], refused=refused)
        await client.publish(topic(NAME, "receipts"), receipt.model_dump_json(), qos=1)


async def test_a_session_waits_for_a_server_that_cannot_take_parts_to_be_upgraded(tmp_path, folder):
    long, stored = put_in_outbox(folder, "a-long", 3), []
    put_in_outbox(folder, "b-short", 0.1)
    with running_broker("mosquitto", tmp_path, MOSQUITTO_2_1_DEFAULT) as broker:
        gateway = Gateway(broker.address, [], tmp_path / "data", NAME)
        async with running(gateway) as task:
            async with aiomqtt.Client(broker.address.host, broker.address.port) as client:
                await client.subscribe(topic(NAME, "sessions"), 1)
                old_server = asyncio.create_task(answer_as_0_1_0(client, stored))
                await until(lambda: "upgrade the server" in "".join(gateway.status().warnings), 30)
                await until(lambda: gateway.status().outbox_sessions == 1)
                old_server.cancel()
            assert set(stored) == {"b-short"} and gateway.status().set_aside_sessions == 0
            with serving_api(tmp_path / "server", broker.address) as api:
                await until(task.done, 60)
                assert_stored_whole(api, long)
