"""The live stream, and the runs under way."""

import time
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from stridewatch_api.db import DATABASE_FAILURES, SensorRow, TeamRow
from stridewatch_api.errors import ForbiddenError, NotSignedInError
from stridewatch_api.http.paging import Page
from stridewatch_api.http.routing import Authenticated, ServicesDep, guarded_router, identify
from stridewatch_api.services import (
    LiveAccessFilter,
    LiveFrame,
    LiveRun,
    LiveSubscriber,
    Services,
    live_access_filter,
    live_runs,
)

KEEP_ALIVE_S = 5.0
TOKEN_TRUSTED_FOR_S = 1.0

router = guarded_router("live")

LastSeconds = Annotated[float | None, Query(ge=0, description="Give only this much of the end of `series`.")]


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/live", response_class=EventStream, responses={200: {"model": LiveFrame}})
def watch_live(
    request: Request,
    caller: Authenticated,
    services: ServicesDep,
    sensor: str | None = None,
    team_id: str | None = None,
    notices: bool = False,
) -> EventStream:
    """Stream frames as server-sent events. Each is one sensor's, with the `runner_id` of its holder.

    With `notices`, drift notices come too, as events named `notice`.
    """
    with services.database.reading() as db:
        if team_id is not None:
            caller.get(db, TeamRow, team_id)
        subscriber = LiveSubscriber(live_access_filter(db, caller), sensor, team_id, notices)
    return EventStream(_events(request, services, subscriber), headers={"X-Accel-Buffering": "no"})


@router.get("/live/runs")
def list_live_runs(
    caller: Authenticated, services: ServicesDep, seconds: LastSeconds = None
) -> Page[LiveRun]:
    """List the run so far of every sensor heard in the last ten minutes, all on one page."""
    hub = services.hub
    with services.database.reading() as db:
        return Page(items=live_runs(db, caller, hub, hub.runs.sensors(), seconds), next=None)


@router.get("/sensors/{sensor:path}/run")
def read_live_run(
    sensor: str, caller: Authenticated, services: ServicesDep, seconds: LastSeconds = None
) -> LiveRun:
    """Give the frames since the sensor's last stored session, for up to two hours, walking included."""
    with services.database.reading() as db:
        runs = live_runs(db, caller, services.hub, [sensor], seconds)
        # Frames can come before the status that gives a sensor its row.
        if not runs or services.hub.runs.heard_s(sensor) is None:
            caller.get(db, SensorRow, sensor)
    if not runs:
        raise ForbiddenError(f"{sensor} is not with one of your runners now")
    return runs[0]


async def _events(request: Request, services: Services, subscriber: LiveSubscriber) -> AsyncIterator[bytes]:
    with services.hub.subscribed(subscriber):
        yield b": connected\n\n"
        checked_s = time.monotonic()
        while not services.hub.is_closed:
            events = await subscriber.next_events(KEEP_ALIVE_S)
            if time.monotonic() - checked_s > TOKEN_TRUSTED_FOR_S:
                try:
                    subscriber.access = await run_in_threadpool(_current_access, services, request)
                except (NotSignedInError, *DATABASE_FAILURES):
                    return
                checked_s = time.monotonic()
            yield events or b": still here\n\n"


def _current_access(services: Services, request: Request) -> LiveAccessFilter:
    caller = identify(services.database, request)
    with services.database.reading() as db:
        return live_access_filter(db, caller)
