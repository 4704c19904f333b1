"""Whether the server can do its job. It needs no token, so it says nothing of any person."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel
from sqlalchemy import select

from stridewatch_api.db import DATABASE_FAILURES, Database, TeamRow
from stridewatch_api.http.routing import TheServices

router = APIRouter(tags=["health"])


class Health(BaseModel):
    """`degraded` can read its database, but cannot write to it or has no broker.

    The counts run from the server's start.
    """

    status: Literal["ok", "degraded", "down"]
    database: bool
    broker: bool
    dropped_live_frames: int
    deferred_sessions: int
    unreadable_messages: int
    warnings: list[str]


@router.get("/healthz", responses={503: {"model": Health}})
def read_health(services: TheServices, response: Response) -> Health:
    has_database = _answers(services.database)
    has_broker = services.intake.link.subscribed.is_set()
    can_store = has_broker and services.database.storage_fault() is None
    response.status_code = 200 if has_database else 503
    return Health(
        status=("ok" if can_store else "degraded") if has_database else "down",
        database=has_database,
        broker=has_broker,
        dropped_live_frames=services.hub.dropped_frames,
        deferred_sessions=services.intake.sessions.deferred_sessions,
        unreadable_messages=services.intake.link.unreadable_messages,
        warnings=services.host.troubles.latest(),
    )


def _answers(database: Database) -> bool:
    try:
        with database.reading() as db:
            db.execute(select(TeamRow.id).limit(1))
    except DATABASE_FAILURES:
        return False
    return True
