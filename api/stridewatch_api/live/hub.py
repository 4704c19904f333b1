"""Hands each frame to those who are watching. A slow watcher loses their oldest frames, and no one else's."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from stridewatch_api.access.caller import Caller
from stridewatch_api.assignments.lookup import Holder
from stridewatch_core.records.frames import Frame

MOST_WAITING_FRAMES = 2000


class LiveFrame(Frame):
    runner_id: str | None


@dataclass(eq=False, slots=True)
class Watcher:
    caller: Caller
    sensor: str | None = None
    team_id: str | None = None
    waiting: deque[bytes] = field(default_factory=lambda: deque(maxlen=MOST_WAITING_FRAMES))
    has_news: asyncio.Event = field(default_factory=asyncio.Event)

    def wants(self, sensor: str, holder: Holder | None) -> bool:
        team_id, runner_id = (holder.team_id, holder.runner_id) if holder else (None, None)
        is_asked_for = self.sensor in (None, sensor) and self.team_id in (None, team_id)
        return is_asked_for and self.caller.may_watch(team_id, runner_id)

    async def take_events(self, patience_s: float) -> bytes:
        """All that is waiting, or nothing if none comes in time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self.has_news.wait()
        self.has_news.clear()
        events = b"".join(self.waiting)
        self.waiting.clear()
        return events


class LiveHub:
    def __init__(self) -> None:
        self.dropped_frames = 0
        self.is_closed = False
        self._watchers: set[Watcher] = set()

    @contextmanager
    def watched_by(self, watcher: Watcher) -> Iterator[None]:
        self._watchers.add(watcher)
        try:
            yield
        finally:
            self._watchers.remove(watcher)

    def publish(self, frame: Frame, holder: Holder | None) -> None:
        watchers = [watcher for watcher in self._watchers if watcher.wants(frame.sensor, holder)]
        if not watchers:
            return
        labelled = LiveFrame(**dict(frame), runner_id=holder.runner_id if holder else None)
        event = f"data: {labelled.model_dump_json()}\n\n".encode()
        for watcher in watchers:
            self.dropped_frames += len(watcher.waiting) == watcher.waiting.maxlen
            watcher.waiting.append(event)
            watcher.has_news.set()

    def close(self) -> None:
        """Ends every stream, which would otherwise hold up the server's shutdown."""
        self.is_closed = True
        for watcher in self._watchers:
            watcher.has_news.set()
