"""The API's connection to the broker, which it keeps up for as long as it runs."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import aiomqtt

from stridewatch_api.mqtt.payloads import check_gateway_in_topic
from stridewatch_core import OutageError
from stridewatch_core.records import Channel, Message, topic
from stridewatch_runtime import (
    BrokerAddress,
    BrokerClients,
    SubscriptionRefusedError,
    subscribe,
)

MAX_WAITING_MESSAGES = 500

_GROUP = "$share/stridewatch/"

# Takes the gateway's name and the payload. It must not wait, because the client's queue has no bound.
Handler = Callable[[str, bytes], None]

log = logging.getLogger(__name__)


class ServerLink:
    """Receives what gateways publish, and sends them commands and receipts.

    Every replica gets all that is live. While `shares_sessions`, each session goes to only one of them.
    `connections` counts how often it has subscribed, so that others can tell what may have been missed.
    """

    def __init__(self, address: BrokerAddress) -> None:
        self.address = address
        self.connected = asyncio.Event()
        self.connections = 0
        self.shares_sessions = False
        self.unreadable_messages = 0
        self._has_failed = False
        self._clients = BrokerClients(address)
        self._client: aiomqtt.Client | None = None
        self._sharing: SharedSubscription | None = None

    @property
    def is_behind(self) -> bool:
        """Whether too many messages wait. The client reads faster than it hands on, and keeps the rest."""
        return self._client is not None and len(self._client.messages) > MAX_WAITING_MESSAGES

    async def run(self, handlers: Mapping[Channel, Handler]) -> None:
        """Pass each message to its channel's handler, until cancelled."""
        await self._clients.stay_connected(
            lambda: self._clients.new(f"stridewatch-api-{secrets.token_hex(3)}"),
            [(topic("+", name), int(name != "metrics")) for name in handlers],
            partial(self._listen, handlers),
            self._log_failure,
        )

    async def publish(self, gateway: str, channel: Channel, message: Message) -> None:
        unavailable = OutageError(f"the broker at {self.address} cannot be reached; try again shortly")
        if self._client is None:
            raise unavailable
        try:
            await self._client.publish(topic(gateway, channel), message.model_dump_json(), qos=1)
        except aiomqtt.MqttError:
            raise unavailable from None

    async def receive_all_sessions_of(self, gateways: Iterable[str]) -> None:
        """Receive every session message of these gateways, and go back to sharing those of any others.

        Taking turns would scatter the parts of a session among the replicas.
        """
        if self._sharing is not None and self.shares_sessions:
            with suppress(aiomqtt.MqttError):
                await self._sharing.receive_all_of({topic(gateway, "sessions") for gateway in gateways})

    async def _listen(self, handlers: Mapping[Channel, Handler], client: aiomqtt.Client) -> None:
        if self._has_failed:
            log.info("connected to the broker at %s", self.address, extra={"event": "broker_up"})
        self._client = client
        self.connections += 1
        self.connected.set()
        try:
            sharing = self._sharing = SharedSubscription(client, [topic("+", "sessions")])
            await sharing.send_probe()
            async for message in client.messages:
                if message.topic.value == sharing.probe_topic:
                    self.shares_sessions = await sharing.change_over()
                else:
                    self._dispatch(message, handlers)
        finally:
            self._client = self._sharing = None
            self.shares_sessions = False
            self.connected.clear()

    def _log_failure(self, problem: str, _was_connected: bool) -> None:
        self._has_failed = True
        log.warning("%s; trying again", problem, extra={"event": "broker_down"})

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


class SharedSubscription:
    """Lets the replicas of a server take turns at a topic, on a broker that can do so.

    Some brokers, amqtt among them, grant a shared subscription and then deliver nothing to it. So a replica
    first subscribes plainly, and changes over only once a message of its own has come back through a shared
    subscription. Until then every replica gets every message, which costs work and does no harm.

    It serves one connection, which must begin with a clean session: an absent member would keep its turn.
    """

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
        """Replace the plain subscriptions with shared ones. If the broker refuses, return False."""
        try:
            await subscribe(self._client, [(_GROUP + each, 1) for each in self._filters])
        except SubscriptionRefusedError:
            return False
        await self._client.unsubscribe([*self._filters, _GROUP + self.probe_topic])
        return True

    async def receive_all_of(self, topics: set[str]) -> None:
        """Subscribe plainly to these topics as well, in place of those of the last call."""
        if added := topics - self._unshared:
            await subscribe(self._client, [(each, 1) for each in added])
        if removed := self._unshared - topics:
            await self._client.unsubscribe(list(removed))
        self._unshared = topics
