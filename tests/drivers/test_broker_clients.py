import asyncio
from contextlib import suppress

import aiomqtt

from stridewatch_drivers.broker_clients import BrokerClients
from tests.support.brokers import running_broker


async def test_a_socket_that_closes_just_after_a_publish_is_not_watched(tmp_path):
    faults = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: faults.append(context["message"]))
    with running_broker("embedded", tmp_path) as broker, suppress(aiomqtt.MqttError):
        async with BrokerClients(broker.address).new("test") as client:
            # As when paho reads the end of the stream in the same turn of the loop.
            client._client.publish("topic", "payload")
            client._client._loop_rc_handle(aiomqtt.client.mqtt.MQTT_ERR_CONN_LOST)
            await asyncio.sleep(0)
    assert faults == []
