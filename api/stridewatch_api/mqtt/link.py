"""The API's connection to the broker, which it keeps up for as long as it runs."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

import aiomqtt

from stridewatch_api.mqtt.payloads import check_gateway_in_topic
from stridewatch_core import OutageError
from stridewatch_core.records import Channel, Message, topic
from stridewatch_runtime import (
    Backoff,
    BrokerAddress,
    BrokerClients,
    SubscriptionRefusedError,
    honour_cancellation,
    subscribe,
)

_GROUP = "$share/stridewatch/"
MAX_WAITING_MESSAGES = 500
# Takes the gateway's name and the payload. It must not wait, because the client's queue has no bound.
Handler = Callable[[str, bytes], None]
log = logging.getLogger(__name__)


class SharedSubscription:
    """For one connection, which must begin with a clean session: an absent member would keep its turn."""

    def __init__(self, client: aiomqtt.Client, filters: Sequence[str]) -> None:
        self.probe_topic = f"stridewatch/probe/{secrets.token_hex(8)}"
        self._client = client
        self._filters = list(filters)
        self._unshared: set[str] = set()

    async def send_probe(self) -> None:
        with suppress(SubscriptionRefusedError):
            await subscribe(self._client, [(_GROUP + self.probe_topic, 0)])
            await self._client.publish(self.probe_topic, "{}")

    async def change_over(self) -> bool:
        """False if the broker refuses, when the plain subscriptions stay."""
        try:
            await subscribe(self._client, [(_GROUP + each, 1) for each in self._filters])
        except SubscriptionRefusedError:
            return False
        await self._client.unsubscribe([*self._filters, _GROUP + self.probe_topic])
        return True

    async def hear_all_of(self, topics: set[str]) -> None:
        """Subscribes plainly to these as well, in place of those of the last call."""
        if added := topics - self._unshared:
            await subscribe(self._client, [(each, 1) for each in added])
        if removed := self._unshared - topics:
            await self._client.unsubscribe(list(removed))
        self._unshared = topics


class ServerLink:
    """`connections` counts how often it has subscribed, so that others can tell what may have been missed.

    Every replica hears all that is live. While `shares_sessions`, each session goes to only one of them.
    """

    def __init__(self, address: BrokerAddress) -> None:
        self.address = address
        self.connected = asyncio.Event()
        self.connections = 0
        self.shares_sessions = False
        self.unreadable_messages = 0
        self._clients = BrokerClients(address)
        self._client: aiomqtt.Client | None = None
        self._sharing: SharedSubscription | None = None

    @property
    def is_behind(self) -> bool:
        """The client reads the socket faster than it hands messages on, and keeps all the rest."""
        return self._client is not None and len(self._client.messages) > MAX_WAITING_MESSAGES

    async def run(self, handlers: Mapping[Channel, Handler]) -> None:
        backoff = Backoff(longest_s=5.0)
        last_problem = None
        while True:
            try:
                async with self._clients.new(f"stridewatch-api-{secrets.token_hex(3)}") as client:
                    await subscribe(client, [(topic("+", name), int(name != "metrics")) for name in handlers])
                    self._client = client
                    self.connections += 1
                    self.connected.set()
                    if last_problem is not None:
                        log.info("connected to the broker at %s", self.address, extra={"event": "broker_up"})
                    last_problem = None
                    backoff.reset()
                    await self._listen(client, handlers)
            except aiomqtt.MqttError as error:
                was_up = self.connected.is_set()
                problem = f"lost the broker at {self.address}" if was_up else self._clients.explain(error)
                if problem != last_problem:
                    log.warning("%s; trying again", problem, extra={"event": "broker_down"})
                last_problem = problem
            finally:
                self._client = self._sharing = None
                self.shares_sessions = False
                self.connected.clear()
            honour_cancellation()
            await asyncio.sleep(backoff.next_wait_s())

    async def publish(self, gateway: str, channel: Channel, message: Message) -> None:
        unavailable = OutageError(f"the broker at {self.address} cannot be reached; try again shortly")
        if self._client is None:
            raise unavailable
        try:
            await self._client.publish(topic(gateway, channel), message.model_dump_json(), qos=1)
        except aiomqtt.MqttError:
            raise unavailable from None

    async def hear_all_sessions_of(self, gateways: Iterable[str]) -> None:
        """Of these and no others. Taking turns would scatter the parts of a session among the replicas."""
        if self._sharing is not None and self.shares_sessions:
            with suppress(aiomqtt.MqttError):
                await self._sharing.hear_all_of({topic(gateway, "sessions") for gateway in gateways})

    async def _listen(self, client: aiomqtt.Client, handlers: Mapping[Channel, Handler]) -> None:
        sharing = self._sharing = SharedSubscription(client, [topic("+", "sessions")])
        await sharing.send_probe()
        async for message in client.messages:
            if message.topic.value == sharing.probe_topic:
                self.shares_sessions = await sharing.change_over()
            else:
                self._dispatch(message, handlers)

    def _dispatch(self, message: aiomqtt.Message, handlers: Mapping[Channel, Handler]) -> None:
        gateway, channel = message.topic.value.split("/")[-2:]
        for name, handle in handlers.items():
            if name != channel:
                continue
            try:
                handle(check_gateway_in_topic(gateway), message.payload)
            except ValueError as error:
                self.unreadable_messages += 1
                if self.unreadable_messages.bit_count() == 1:
                    log.warning(
                        "ignored an unreadable %s message from gateway %r: %s (%d so far from all)",
                        channel,
                        gateway,
                        error,
                        self.unreadable_messages,
                        extra={"event": "message_unreadable", "gateway": gateway},
                    )
