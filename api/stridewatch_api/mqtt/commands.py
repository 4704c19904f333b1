"""The commands that keep gateways in step with the database: handovers of sensors, and treadmill tests.

Both follow the tables rather than the requests. So they also see a change that was dated ahead, made through
another server, or made while the gateway was out of reach.
"""

import asyncio
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from sqlalchemy import exists, or_, select

from stridewatch_api.clock import now
from stridewatch_api.db import (
    DATABASE_FAILURES,
    Database,
    Db,
    GatewayRow,
    SessionRow,
    TreadmillTestRow,
    recorded_for,
)
from stridewatch_api.domain.roster import Holder, assignment_at, holders_at, last_handovers
from stridewatch_api.domain.sessions import RecentRuns
from stridewatch_api.domain.treadmill import stop_treadmill_test
from stridewatch_api.mqtt.link import ServerLink
from stridewatch_core import OutageError
from stridewatch_core.records import Command
from stridewatch_core.treadmill import Protocol
from stridewatch_runtime import wait_at_most

POLL_EVERY_S = 1.0
REPEAT_EVERY_S = 2.0
STOP_REPEATED_FOR = timedelta(days=1)
MAX_OVERRUN = timedelta(hours=1)
# Long enough for a gateway to be restarted in the middle of a test.
SILENCE_ENDS_TEST_S = 60.0


class HandoverCommands:
    """Ends a sensor's session when it changes hands, and knows who holds each sensor now.

    Make it on the event loop. `gateway_of` is by live sensor, and `team_of` by confined gateway.
    """

    def __init__(self, database: Database, link: ServerLink) -> None:
        self.holders: dict[str, Holder] = {}
        self.gateway_of: dict[str, str] = {}
        self.team_of: dict[str, str] = {}
        self._database = database
        self._link = link
        self._changed_at: dict[str, datetime] = {}
        # What each sensor's gateway was last told, and over which of our connections.
        self._last_sent: dict[str, tuple[str, datetime, int]] = {}
        self._reading = threading.Lock()
        self._loop = asyncio.get_running_loop()
        self._has_changed = asyncio.Event()

    def notice_change(self) -> None:
        """Read the assignments now, from any thread, so that the frames that follow carry the new runner."""
        with suppress(*DATABASE_FAILURES):  # The change is committed, so its request must not fail now.
            self._read_assignments()
        self._loop.call_soon_threadsafe(self._has_changed.set)

    def forget(self, gateway: str) -> None:
        """Forget a gateway that has gone offline, and so may have missed a command."""
        for sensor in [sensor for sensor, its in self.gateway_of.items() if its == gateway]:
            del self.gateway_of[sensor]
            self._last_sent.pop(sensor, None)

    async def run(self) -> None:
        while True:
            # Others report these two failures, and the next round makes up for this one.
            with suppress(*DATABASE_FAILURES, OutageError):
                await asyncio.to_thread(self._read_assignments)
                await self._tell_gateways()
            await wait_at_most(POLL_EVERY_S, self._has_changed)
            self._has_changed.clear()

    def _read_assignments(self) -> None:
        with self._reading, self._database.reading() as db:
            moment = now()
            self.holders = holders_at(db, moment)
            self.team_of = _teams_of_gateways(db)
            self._changed_at = last_handovers(db, moment)

    async def _tell_gateways(self) -> None:
        for sensor, gateway in list(self.gateway_of.items()):
            if (changed_at := self._changed_at.get(sensor)) is None:
                continue
            sent = (gateway, changed_at, self._link.connections)
            if self._last_sent.get(sensor) != sent:
                command = Command(action="end-session", sensor=sensor, before_s=changed_at.timestamp())
                await self._link.publish(gateway, "commands", command)
                self._last_sent[sensor] = sent


class TreadmillCommands:
    """Starts and stops treadmill tests on the gateways, and stops the tests that are plainly over.

    A command is repeated until the test's session shows that it arrived, and a gateway ignores repeats.
    Make it on the event loop. `gateway_of` has the gateway of each sensor that is live.
    """

    def __init__(
        self, database: Database, link: ServerLink, gateway_of: Mapping[str, str], runs: RecentRuns
    ) -> None:
        self._database = database
        self._link = link
        self._gateway_of = gateway_of
        self._runs = runs
        self._listening_since_s = time.time()
        self._loop = asyncio.get_running_loop()
        self._has_changed = asyncio.Event()

    def notice_change(self) -> None:
        """Send the commands that are due without waiting for the next round. Any thread may call this."""
        self._loop.call_soon_threadsafe(self._has_changed.set)

    async def run(self) -> None:
        while True:
            # Others report these two failures, and the next round makes up for this one.
            with suppress(*DATABASE_FAILURES, OutageError):
                await asyncio.to_thread(self._stop_finished_tests)
                for command in await asyncio.to_thread(self._due_commands):
                    if gateway := self._gateway_of.get(command.sensor):
                        await self._link.publish(gateway, "commands", command)
            await wait_at_most(REPEAT_EVERY_S, self._has_changed)
            self._has_changed.clear()

    def _due_commands(self) -> list[Command]:
        test = TreadmillTestRow
        has_arrived = exists().where(
            recorded_for(test.id, test.sensor), SessionRow.stored_at >= test.stopped_at
        )
        is_stopping = (test.stopped_at > now() - STOP_REPEATED_FOR) & ~has_arrived
        query = select(test.id, test.sensor, test.stopped_at).where(
            or_(test.stopped_at.is_(None), is_stopping)
        )
        with self._database.reading() as db:
            rows = db.execute(query.order_by(test.started_at)).all()
        return [
            Command(action="stop-test", sensor=sensor, test_id=test_id, before_s=stopped_at.timestamp())
            if stopped_at
            else Command(action="start-test", sensor=sensor, test_id=test_id)
            for test_id, sensor, stopped_at in rows
        ]

    def _stop_finished_tests(self) -> None:
        with self._database.reading() as db:
            under_way = db.scalars(select(TreadmillTestRow).filter_by(stopped_at=None)).all()
            ends = {test.id: moment for test in under_way if (moment := self._over_since(db, test))}
        if ends:
            with self._database.writing() as db:
                for test in db.scalars(select(TreadmillTestRow).where(TreadmillTestRow.id.in_(ends))).all():
                    stop_treadmill_test(test, self._runs, ends[test.id])

    def _over_since(self, db: Db, test: TreadmillTestRow) -> datetime | None:
        """Return when a test was over: its sensor changed hands or fell silent, or it ran far too long."""
        held = assignment_at(db, test.sensor, test.started_at)
        if held is not None and held.until is not None and held.until <= now():
            return held.until
        heard_s = max(self._runs.heard_s(test.sensor) or 0.0, self._listening_since_s)
        if test.session_id is not None and time.time() - heard_s > SILENCE_ENDS_TEST_S:
            return datetime.fromtimestamp(heard_s, UTC)
        planned_s = sum(step.duration_s for step in Protocol.model_validate(test.protocol).steps)
        latest = test.started_at + timedelta(seconds=planned_s) + MAX_OVERRUN
        return latest if latest <= now() else None


def _teams_of_gateways(db: Db) -> dict[str, str]:
    rows = db.execute(select(GatewayRow.name, GatewayRow.team_id))
    return {name: team_id for name, team_id in rows if team_id is not None}
