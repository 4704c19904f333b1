import aiomqtt

from tests.support.brokers import running_broker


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
