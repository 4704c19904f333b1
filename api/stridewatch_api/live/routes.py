"""The live stream."""

import time
from collections.abc import AsyncIterator

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from sqlalchemy.exc import OperationalError

from stridewatch_api.access.credentials import identify
from stridewatch_api.database.tables import TeamRow
from stridewatch_api.errors import NotSignedIn
from stridewatch_api.live.hub import LiveFrame, Watcher
from stridewatch_api.services import Services
from stridewatch_api.web.routing import Anyone, Running, guarded_router

KEEP_ALIVE_S = 5.0
TOKEN_TRUSTED_FOR_S = 1.0

router = guarded_router("live")


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/live", response_class=EventStream, responses={200: {"model": LiveFrame}})
def watch_live(
    request: Request, caller: Anyone, running: Running, sensor: str | None = None, team_id: str | None = None
) -> EventStream:
    """Server-sent events. The data of each is one sensor's frame, with the `runner_id` of its holder."""
    if team_id is not None:
        with running.database.reading() as db:
            caller.get(db, TeamRow, team_id)
    events = _events(request, running, Watcher(caller, sensor, team_id))
    return EventStream(events, headers={"X-Accel-Buffering": "no"})


async def _events(request: Request, running: Services, watcher: Watcher) -> AsyncIterator[bytes]:
    with running.hub.watched_by(watcher):
        yield b": connected\n\n"
        checked_s = time.monotonic()
        while not running.hub.is_closed:
            events = await watcher.take_events(KEEP_ALIVE_S)
            if time.monotonic() - checked_s > TOKEN_TRUSTED_FOR_S:
                try:
                    watcher.caller = await run_in_threadpool(identify, running.database, request)
                except (NotSignedIn, OperationalError):
                    return
                checked_s = time.monotonic()
            yield events or b": still here\n\n"
