"""Lets the replicas of a server take turns at a topic, on a broker that can do so.

Some brokers, amqtt among them, grant a shared subscription and then deliver nothing to it. So a replica first
subscribes plainly, and changes over only once a message of its own has come back through a shared
subscription. Until then every replica gets every message, which costs work and does no harm.
"""

import secrets
from collections.abc import Sequence
from contextlib import suppress

import aiomqtt

from stridewatch_runtime import SubscriptionRefused, subscribe

_GROUP = "$share/stridewatch/"


class Sharing:
    """For one connection, which must begin with a clean session: an absent member would keep its turn."""

    def __init__(self, client: aiomqtt.Client, filters: Sequence[str]) -> None:
        self.probe_topic = f"stridewatch/probe/{secrets.token_hex(8)}"
        self._client = client
        self._filters = list(filters)
        self._unshared: set[str] = set()

    async def send_probe(self) -> None:
        with suppress(SubscriptionRefused):
            await subscribe(self._client, [(_GROUP + self.probe_topic, 0)])
            await self._client.publish(self.probe_topic, "{}")

    async def change_over(self) -> bool:
        """False if the broker refuses, when the plain subscriptions stay."""
        try:
            await subscribe(self._client, [(_GROUP + each, 1) for each in self._filters])
        except SubscriptionRefused:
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
