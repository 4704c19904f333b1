"""Hands each frame to those who are watching. A slow watcher loses their oldest frames, and no one else's."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from stridewatch_api.domain.roster import Holder
from stridewatch_api.domain.sessions import RecentRuns
from stridewatch_api.services.live.sight import LiveAccessFilter
from stridewatch_api.services.live.usual import BaselineRanges
from stridewatch_core.records import Frame, Notice

MAX_WAITING_FRAMES = 2000
TIDY_EVERY_S = 10.0


class LiveFrame(Frame):
    runner_id: str | None


class LiveNotice(Notice):
    runner_id: str | None


@dataclass(eq=False, slots=True)
class LiveSubscriber:
    sight: LiveAccessFilter
    sensor: str | None = None
    team_id: str | None = None
    wants_notices: bool = False
    waiting: deque[bytes] = field(default_factory=lambda: deque(maxlen=MAX_WAITING_FRAMES))
    has_news: asyncio.Event = field(default_factory=asyncio.Event)

    def wants(self, sensor: str, holder: Holder | None) -> bool:
        team_id = holder.team_id if holder else None
        is_asked_for = self.sensor in (None, sensor) and self.team_id in (None, team_id)
        return is_asked_for and self.sight.includes(sensor, holder)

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
    def __init__(self, data_dir: Path) -> None:
        self._saved_runs = data_dir / "live-runs.json"
        self.runs = RecentRuns()
        self.runs.take_up(self._saved_runs)
        self.usual = BaselineRanges()
        self.dropped_frames = 0
        self.is_closed = False
        self._watchers: set[LiveSubscriber] = set()

    async def run(self) -> None:
        """Until cancelled."""
        try:
            while True:
                await asyncio.sleep(TIDY_EVERY_S)
                self.runs.forget_silent()
        finally:
            self.runs.save(self._saved_runs)

    @contextmanager
    def watched_by(self, watcher: LiveSubscriber) -> Iterator[None]:
        self._watchers.add(watcher)
        try:
            yield
        finally:
            self._watchers.remove(watcher)

    def publish(self, frame: Frame, holder: Holder | None) -> None:
        runner_id = holder.runner_id if holder else None
        self.runs.add(frame, runner_id)
        if watchers := [watcher for watcher in self._watchers if watcher.wants(frame.sensor, holder)]:
            labelled = LiveFrame(**dict(frame), runner_id=runner_id)
            self._send(f"data: {labelled.model_dump_json()}\n\n", watchers)

    def publish_notice(self, notice: Notice, holder: Holder | None) -> None:
        watchers = [
            each for each in self._watchers if each.wants_notices and each.wants(notice.sensor, holder)
        ]
        labelled = LiveNotice(**dict(notice), runner_id=holder.runner_id if holder else None)
        self._send(f"event: notice\ndata: {labelled.model_dump_json()}\n\n", watchers)

    def close(self) -> None:
        """Ends every stream, which would otherwise hold up the server's shutdown."""
        self.is_closed = True
        for watcher in self._watchers:
            watcher.has_news.set()

    def _send(self, event: str, watchers: list[LiveSubscriber]) -> None:
        encoded = event.encode()
        for watcher in watchers:
            self.dropped_frames += len(watcher.waiting) == watcher.waiting.maxlen
            watcher.waiting.append(encoded)
            watcher.has_news.set()
