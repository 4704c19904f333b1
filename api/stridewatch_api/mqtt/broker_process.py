"""The embedded broker's process: `python -m` this with a port. It prints the port it got, or why it got none.

It ends when its standard input does, which the system sees to however the parent dies.
"""

import asyncio
import logging
import os
import sys
from contextlib import closing, suppress
from functools import partial

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.session import Session

from stridewatch_runtime import exit_with_parent, ignore_stop_signals

DRAIN_TIMEOUT_S = 15.0

# Shorter than any greeting, and long enough to hold its version.
_OPENING_BYTES = 12
_WRONG_VERSION = b"\x20\x02\x00\x01"

CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _PatchedBroker(Broker):  # type: ignore[misc]
    """amqtt's broker, with the one private method that we override. pyproject.toml caps amqtt for it.

    No plugin is asked before a retained message is sent, so there is no public way.
    """

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        """Send retained messages only for the client's own filters.

        amqtt 0.12 calls this for each client that connects, with every other client's filters too.
        """
        topic_filter, _ = subscription
        subscribers = self.subscriptions.get(topic_filter, ())
        if any(subscriber.client_id == session.client_id for subscriber, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class _TimeLimitedWriter(StreamWriterAdapter):  # type: ignore[misc]
    def __init__(self, writer: asyncio.StreamWriter) -> None:
        super().__init__(writer)
        self._transport = writer.transport

    async def drain(self) -> None:
        """Drop a client that has stopped reading. amqtt would keep it, and every message meant for it."""
        try:
            async with asyncio.timeout(DRAIN_TIMEOUT_S):
                await super().drain()
        except TimeoutError:
            self._transport.abort()
            raise ConnectionResetError from None


class _PrefixedReader(StreamReaderAdapter):  # type: ignore[misc]
    """Gives first the bytes that were read ahead."""

    def __init__(self, opening: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._opening = opening

    async def read(self, n: int) -> bytes:
        ahead, self._opening = self._opening[:n], self._opening[n:]
        rest: bytes = await super().read(n - len(ahead))
        return ahead + rest


async def answer_client(broker: Broker, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Hand a connection to the broker, but refuse MQTT 5, whose greeting amqtt would wait on for ever."""
    with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
        opening = await reader.readexactly(_OPENING_BYTES)
        if b"\x00\x04MQTT\x05" in opening:
            writer.write(_WRONG_VERSION)
        else:
            await broker.external_connected(
                _PrefixedReader(opening, reader), _TimeLimitedWriter(writer), "default"
            )


async def _serve(host: str, port: int) -> None:
    broker = _PatchedBroker(CONFIG)
    await broker.start()
    try:
        server = await asyncio.start_server(partial(answer_client, broker), host, port)
    except OSError as error:
        print(os.strerror(error.errno) if error.errno else error, flush=True)
        return
    print(server.sockets[0].getsockname()[1], flush=True)
    # Nothing here is worth saving, and an orderly end would wait on clients.
    exit_with_parent()
    await server.serve_forever()


if __name__ == "__main__":
    ignore_stop_signals()  # The parent needs the broker in order to store its last sessions.
    # amqtt logs a traceback for each client that drops its link, which is routine.
    logging.disable(logging.ERROR)
    asyncio.run(_serve(sys.argv[1], int(sys.argv[2])))
