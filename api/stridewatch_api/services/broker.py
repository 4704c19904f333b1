"""What services and routes need of the broker. The `mqtt` package provides it, and `server` joins the two."""

import asyncio
from dataclasses import dataclass
from typing import Protocol

from stridewatch_core.records import Command


@dataclass(frozen=True, slots=True)
class BrokerStats:
    """The state of one replica's connection, and its counts since it started."""

    shares_sessions: bool
    connections: int
    waiting_sessions: int
    received_sessions: int
    deferred_sessions: int
    unreadable_messages: int
    overruled_messages: int


class BrokerConnection(Protocol):
    """The server's way to its gateways. Any thread may call the methods that are not async."""

    @property
    def connected(self) -> asyncio.Event:
        """An event that is set while the server is subscribed at the broker."""

    def stats(self) -> BrokerStats: ...

    def gateway_of(self, sensor: str) -> str | None:
        """Return the name of the online gateway that has this sensor, if any."""

    async def send_command(self, gateway: str, command: Command) -> None:
        """Publish a command, or raise `OutageError` if the broker cannot be reached."""

    def assignments_changed(self) -> None:
        """Act on a committed change of who wears what. Frames that follow carry the new runner."""

    def tests_changed(self) -> None:
        """Tell the gateways, without delay, of treadmill tests that have started or stopped."""
