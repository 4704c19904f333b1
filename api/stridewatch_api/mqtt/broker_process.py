"""The embedded broker's process: `python -m` this with a port. It prints the port it got, or why it got none.

It ends when its standard input does, which the system sees to however the parent dies.
"""

import asyncio
import logging
import os
import signal
import sys
from functools import partial

from amqtt.broker import Broker
from amqtt.session import Session

CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        """amqtt 0.12 calls this for each client that connects, with every other client's filters too."""
        topic_filter, _ = subscription
        subscribers = self._subscriptions.get(topic_filter, ())
        if any(subscriber.client_id == session.client_id for subscriber, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)


async def _serve(host: str, port: int) -> None:
    broker = _Broker(CONFIG)
    await broker.start()
    try:
        server = await asyncio.start_server(
            partial(broker.stream_connected, listener_name="default"), host, port
        )
    except OSError as error:
        print(os.strerror(error.errno) if error.errno else error, flush=True)
        return
    print(server.sockets[0].getsockname()[1], flush=True)
    await asyncio.to_thread(sys.stdin.buffer.read)
    # Nothing here is worth saving, and an orderly end would wait on clients.
    os._exit(0)


if __name__ == "__main__":
    # Ctrl-C and a service manager signal the whole group, but the parent needs us for its last sessions.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # amqtt logs a traceback for each client that drops its link, which is routine.
    logging.disable(logging.ERROR)
    asyncio.run(_serve(sys.argv[1], int(sys.argv[2])))
