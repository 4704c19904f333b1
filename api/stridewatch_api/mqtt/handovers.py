"""Ends a sensor's session when it changes hands, and knows who holds each sensor now.

It watches the table rather than the requests, so it also sees a change that was dated ahead, made through
another server, or made while the gateway was out of reach.
"""

import asyncio
import threading
from contextlib import suppress
from datetime import datetime

from stridewatch_api.clock import now
from stridewatch_api.db import DATABASE_FAILURES, Database
from stridewatch_api.domain.roster import Holder, holders_at, last_handovers
from stridewatch_api.mqtt.authority import teams_of_gateways
from stridewatch_api.mqtt.link import BrokerLink
from stridewatch_core import OutageError
from stridewatch_core.records import Command

LOOK_EVERY_S = 1.0


class Handovers:
    """Made on the event loop. `gateway_of` is by live sensor, and `team_of` by confined gateway."""

    def __init__(self, database: Database, link: BrokerLink) -> None:
        self.holders: dict[str, Holder] = {}
        self.gateway_of: dict[str, str] = {}
        self.team_of: dict[str, str] = {}
        self._database = database
        self._link = link
        self._changed_at: dict[str, datetime] = {}
        # What each sensor's gateway was last told, and over which of our connections.
        self._told: dict[str, tuple[str, datetime, int]] = {}
        self._reading = threading.Lock()
        self._loop = asyncio.get_running_loop()
        self._should_look = asyncio.Event()

    def notice_change(self) -> None:
        """From any thread. Frames that follow carry the new runner."""
        with suppress(*DATABASE_FAILURES):  # The change is committed, so its request must not fail now.
            self._read_assignments()
        self._loop.call_soon_threadsafe(self._should_look.set)

    def forget(self, gateway: str) -> None:
        """It has gone offline, and may have missed a command."""
        for sensor in [sensor for sensor, its in self.gateway_of.items() if its == gateway]:
            del self.gateway_of[sensor]
            self._told.pop(sensor, None)

    async def run(self) -> None:
        while True:
            # Others report these two failures, and the next look makes up for this one.
            with suppress(*DATABASE_FAILURES, OutageError):
                await asyncio.to_thread(self._read_assignments)
                await self._tell_gateways()
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_EVERY_S):
                    await self._should_look.wait()
            self._should_look.clear()

    def _read_assignments(self) -> None:
        with self._reading, self._database.reading() as db:
            moment = now()
            self.holders = holders_at(db, moment)
            self.team_of = teams_of_gateways(db)
            self._changed_at = last_handovers(db, moment)

    async def _tell_gateways(self) -> None:
        for sensor, gateway in list(self.gateway_of.items()):
            if (changed_at := self._changed_at.get(sensor)) is None:
                continue
            news = (gateway, changed_at, self._link.connections)
            if self._told.get(sensor) != news:
                command = Command(action="end-session", sensor=sensor, before_s=changed_at.timestamp())
                await self._link.publish(gateway, "commands", command)
                self._told[sensor] = news
