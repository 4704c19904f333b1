"""The API's connection to the broker, which it keeps up for as long as it runs."""

import asyncio
import logging
import secrets
import socket
from collections.abc import Callable, Mapping

import aiomqtt

from stridewatch_api.errors import Unavailable
from stridewatch_core.backoff import Backoff
from stridewatch_core.broker_address import BrokerAddress
from stridewatch_core.records.messages import Channel, Message, topic

# Takes the gateway's name and the payload. It must not wait, because the client's queue has no bound.
Handler = Callable[[str, bytes], None]

log = logging.getLogger(__name__)


class BrokerLink:
    """`connections` counts how often it has subscribed, so that others can tell what may have been missed."""

    def __init__(self, address: BrokerAddress) -> None:
        self.address = address
        self.subscribed = asyncio.Event()
        self.connections = 0
        self.unreadable_messages = 0
        self._client: aiomqtt.Client | None = None

    async def run(self, handlers: Mapping[Channel, Handler]) -> None:
        backoff = Backoff(longest_s=5.0)
        has_warned = False
        while True:
            try:
                async with self._new_client() as client:
                    await client.subscribe([(topic("+", name), int(name != "metrics")) for name in handlers])
                    _honour_cancellation()
                    self._client = client
                    self.connections += 1
                    self.subscribed.set()
                    if has_warned:
                        log.info("connected to the broker at %s", self.address)
                    has_warned = False
                    backoff.reset()
                    async for message in client.messages:
                        self._dispatch(message, handlers)
            except aiomqtt.MqttError as error:
                if not has_warned:
                    log.warning("no link to the broker at %s (%s); trying again", self.address, error)
                has_warned = True
            finally:
                self._client = None
                self.subscribed.clear()
            _honour_cancellation()
            await asyncio.sleep(backoff.next_wait_s())

    async def publish(self, gateway: str, channel: Channel, message: Message) -> None:
        unavailable = Unavailable(f"the broker at {self.address} cannot be reached; try again shortly")
        if self._client is None:
            raise unavailable
        try:
            await self._client.publish(topic(gateway, channel), message.model_dump_json(), qos=1)
        except aiomqtt.MqttError:
            raise unavailable from None
        finally:
            _honour_cancellation()

    def _new_client(self) -> aiomqtt.Client:
        return aiomqtt.Client(
            self.address.host,
            self.address.port,
            username=self.address.username,
            password=self.address.password,
            identifier=f"stridewatch-api-{secrets.token_hex(3)}",
            keepalive=15,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    def _dispatch(self, message: aiomqtt.Message, handlers: Mapping[Channel, Handler]) -> None:
        gateway, channel = message.topic.value.split("/")[-2:]
        for name, handle in handlers.items():
            if name != channel:
                continue
            try:
                handle(gateway, message.payload)
            except ValueError:
                self.unreadable_messages += 1
                if self.unreadable_messages.bit_count() == 1:
                    log.warning(
                        "ignored an unreadable %s message from gateway %r (%d so far from all)",
                        channel,
                        gateway,
                        self.unreadable_messages,
                    )


def _honour_cancellation() -> None:
    """aiomqtt uses wait_for, which in Python 3.11 swallows a cancellation that comes with its result."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
