"""Routes that tell whether the server can do its job. Neither says anything of any person."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from pydantic import BaseModel
from sqlalchemy import select

from stridewatch_api.db import DATABASE_FAILURES, Database, TeamRow
from stridewatch_api.http.routing import Admin, ServicesDep, guarded_router
from stridewatch_api.services import InstallationMetrics, ReplicaMetrics

open_router = APIRouter(tags=["health"])
router = guarded_router("health")
# Every Prometheus reads this version, and our names need no later one.
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class Health(BaseModel):
    """Whether the server can do its job.

    `degraded` can read its database, but cannot write to it or has no broker.

    The counts run from the server's start.
    """

    status: Literal["ok", "degraded", "down"]
    database: bool
    broker: bool
    dropped_live_frames: int
    deferred_sessions: int
    unreadable_messages: int
    warnings: list[str]


@open_router.get("/healthz", responses={503: {"model": Health}})
def read_health(services: ServicesDep, response: Response) -> Health:
    has_database = _answers(services.database)
    has_broker = services.broker.connected.is_set()
    stats = services.broker.stats()
    can_store = has_broker and services.database.storage_fault() is None
    response.status_code = 200 if has_database else 503
    return Health(
        status=("ok" if can_store else "degraded") if has_database else "down",
        database=has_database,
        broker=has_broker,
        dropped_live_frames=services.hub.dropped_frames,
        deferred_sessions=stats.deferred_sessions,
        unreadable_messages=stats.unreadable_messages,
        warnings=services.host.warnings.latest(),
    )


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(caller: Admin, services: ServicesDep) -> Response:
    """Give the server's metrics in Prometheus's text format. They name gateways and sensors, never people."""
    registry = CollectorRegistry()
    registry.register(ReplicaMetrics(services.broker, services.hub, services.host))
    registry.register(InstallationMetrics(services.database))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=_PROMETHEUS_TEXT)


def _answers(database: Database) -> bool:
    try:
        with database.reading() as db:
            db.execute(select(TeamRow.id).limit(1))
    except DATABASE_FAILURES:
        return False
    return True
