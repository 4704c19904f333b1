"""Keeps the gateways in step with the table of tests, and stops the tests that are plainly over.

A command is repeated until the test's session shows that it arrived, and a gateway ignores repeats. So it
does not matter which server took the request, nor whether the gateway could be reached just then.
"""

import asyncio
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from sqlalchemy import exists, or_, select

from stridewatch_api.clock import now
from stridewatch_api.db import DATABASE_FAILURES, Database, Db, SessionRow, TreadmillTestRow, recorded_for
from stridewatch_api.domain.roster import assignment_at
from stridewatch_api.domain.sessions import RecentRuns
from stridewatch_api.domain.treadmill import stop_treadmill_test
from stridewatch_api.mqtt.link import BrokerLink
from stridewatch_core import OutageError
from stridewatch_core.records import Command
from stridewatch_core.treadmill import Protocol

REPEAT_EVERY_S = 2.0
STOP_REPEATED_FOR = timedelta(days=1)
LONGEST_OVERRUN = timedelta(hours=1)
# Long enough for a gateway to be restarted in the middle of a test.
SILENCE_ENDS_TEST_S = 60.0


class TreadmillCommands:
    """Made on the event loop. `gateway_of` has the gateway of each sensor that is live."""

    def __init__(
        self, database: Database, link: BrokerLink, gateway_of: Mapping[str, str], runs: RecentRuns
    ) -> None:
        self._database = database
        self._link = link
        self._gateway_of = gateway_of
        self._runs = runs
        self._listening_since_s = time.time()
        self._loop = asyncio.get_running_loop()
        self._should_look = asyncio.Event()

    def notice_change(self) -> None:
        """From any thread."""
        self._loop.call_soon_threadsafe(self._should_look.set)

    async def run(self) -> None:
        while True:
            # Others report these two failures, and the next look makes up for this one.
            with suppress(*DATABASE_FAILURES, OutageError):
                await asyncio.to_thread(self._stop_those_over)
                for command in await asyncio.to_thread(self._due_commands):
                    if gateway := self._gateway_of.get(command.sensor):
                        await self._link.publish(gateway, "commands", command)
            with suppress(TimeoutError):
                async with asyncio.timeout(REPEAT_EVERY_S):
                    await self._should_look.wait()
            self._should_look.clear()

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

    def _stop_those_over(self) -> None:
        with self._database.reading() as db:
            under_way = db.scalars(select(TreadmillTestRow).filter_by(stopped_at=None)).all()
            ends = {test.id: moment for test in under_way if (moment := self._over_since(db, test))}
        if ends:
            with self._database.writing() as db:
                for test in db.scalars(select(TreadmillTestRow).where(TreadmillTestRow.id.in_(ends))).all():
                    stop_treadmill_test(test, self._runs, ends[test.id])

    def _over_since(self, db: Db, test: TreadmillTestRow) -> datetime | None:
        """When its sensor changed hands, or its stream ended for good, or it must have been forgotten."""
        held = assignment_at(db, test.sensor, test.started_at)
        if held is not None and held.until is not None and held.until <= now():
            return held.until
        heard_s = max(self._runs.heard_s(test.sensor) or 0.0, self._listening_since_s)
        if test.session_id is not None and time.time() - heard_s > SILENCE_ENDS_TEST_S:
            return datetime.fromtimestamp(heard_s, UTC)
        planned_s = sum(step.duration_s for step in Protocol.model_validate(test.protocol).steps)
        latest = test.started_at + timedelta(seconds=planned_s) + LONGEST_OVERRUN
        return latest if latest <= now() else None
