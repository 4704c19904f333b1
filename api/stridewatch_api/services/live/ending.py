"""Ending a sensor's session on request."""

import asyncio
import time
from datetime import datetime

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select

from stridewatch_api.clock import now
from stridewatch_api.container import Services
from stridewatch_api.db import AssignmentRow, Database, SensorRow, SessionRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.roster import assignment_at
from stridewatch_api.domain.sessions import StoredSession, session_view
from stridewatch_api.domain.treadmill import running_test, stop_treadmill_test
from stridewatch_api.errors import ConflictError, ForbiddenError
from stridewatch_core.records import Command

END_SESSION_TIMEOUT_S = 3.0
_POLL_EVERY_S = 0.05


async def end_session(services: Services, caller: Caller, sensor: str) -> StoredSession | None:
    """The session that this ended, if there was one and it is stored within a few seconds."""
    gateway = services.intake.handovers.gateway_of.get(sensor)
    await run_in_threadpool(_authorize, services.database, caller, sensor, is_live=gateway is not None)
    if gateway is None:
        raise ConflictError(f"no gateway that is online has {sensor}; check that its gateway is running")
    asked_at = now()
    await services.intake.link.publish(gateway, "commands", Command(action="end-session", sensor=sensor))
    await run_in_threadpool(_stop_any_test, services, sensor)

    deadline_s = time.monotonic() + END_SESSION_TIMEOUT_S
    session = None
    while session is None and time.monotonic() < deadline_s:
        await asyncio.sleep(_POLL_EVERY_S)
        session = await run_in_threadpool(_stored_since, services.database, caller, sensor, asked_at)
    return session


def _authorize(database: Database, caller: Caller, sensor: str, *, is_live: bool) -> None:
    with database.reading() as db:
        # Frames can come before the status that gives a sensor its row.
        if not is_live or db.scalar(select(SensorRow.id).filter_by(id=sensor)):
            caller.get(db, SensorRow, sensor)
        held = assignment_at(db, sensor, now())
        if held is not None and not caller.sees(db, AssignmentRow, held.id):
            raise ForbiddenError(f"another team holds {sensor} now")


def _stop_any_test(services: Services, sensor: str) -> None:
    with services.database.writing() as db:
        if test := running_test(db, sensor):
            stop_treadmill_test(test, services.hub.runs)


def _stored_since(database: Database, caller: Caller, sensor: str, moment: datetime) -> StoredSession | None:
    query = caller.select(SessionRow).where(SessionRow.sensor == sensor, SessionRow.stored_at >= moment)
    with database.reading() as db:
        row = db.scalar(query.order_by(SessionRow.ended_at.desc()).limit(1))
        return session_view(row) if row else None
