"""Gives the sensors that are due their turn on the worker threads, several at a time."""

import asyncio
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

from stridewatch_gateway.recorder import PublishBatch, Recorder, RecorderJob
from stridewatch_gateway.sensor import LiveSensor

# A sensor that has waited this long for its turn has its samples captured, and their analysis deferred.
OVERLOADED_AFTER_S = 0.5

# Beyond a few threads, the Python around the kernels is the limit.
_MAX_THREADS = 4
_MAX_BATCH = 8


class AnalysisPool:
    """Runs the sensors' jobs. Those that are due come first, and those that are behind get the time left."""

    def __init__(self, publish: Callable[[PublishBatch], None]) -> None:
        self._publish = publish
        self._due_since_s: dict[LiveSensor, float] = {}
        self._behind: dict[LiveSensor, None] = {}
        self._busy: set[LiveSensor] = set()
        self._has_work = asyncio.Event()
        self._idle = asyncio.Event()
        self._idle.set()

    @property
    def sensors_behind(self) -> int:
        return len(self._behind)

    def schedule_if_due(self, sensor: LiveSensor) -> None:
        if sensor.is_due and sensor not in self._busy and sensor not in self._due_since_s:
            self._due_since_s[sensor] = time.monotonic()
            self._idle.clear()
            self._has_work.set()

    async def wait_until_idle(self) -> None:
        await self._idle.wait()

    async def run(self) -> None:
        threads = min(os.cpu_count() or 1, _MAX_THREADS)
        with ThreadPoolExecutor(threads, "stridewatch-analysis") as pool:
            async with asyncio.TaskGroup() as group:
                for _ in range(threads):
                    group.create_task(self._feed_thread(pool))

    async def _feed_thread(self, pool: ThreadPoolExecutor) -> None:
        loop = asyncio.get_running_loop()
        while True:
            batch = self._next_batch()
            if not batch:
                if not self._busy:
                    self._idle.set()
                self._has_work.clear()
                await self._has_work.wait()
                continue
            jobs = [(sensor.recorder, job) for sensor, job in batch.items()]
            for output in await loop.run_in_executor(pool, _work, jobs):
                self._publish(output)
            for sensor in batch:
                self._finish(sensor)

    def _next_batch(self) -> dict[LiveSensor, RecorderJob]:
        batch = {}
        now_s = time.monotonic()
        for sensor in list(islice(self._due_since_s, _MAX_BATCH)):
            overloaded = now_s - self._due_since_s.pop(sensor) > OVERLOADED_AFTER_S
            batch[sensor] = sensor.start_job(overloaded=overloaded, time_to_spare=False)
        if not batch and (late := next((it for it in self._behind if it not in self._busy), None)):
            batch[late] = late.start_job(overloaded=False, time_to_spare=True)
        self._busy.update(batch)
        return batch

    def _finish(self, sensor: LiveSensor) -> None:
        self._busy.remove(sensor)
        sensor.finish_job()
        if sensor.recorder.is_behind:
            self._behind[sensor] = None
        else:
            self._behind.pop(sensor, None)
        self.schedule_if_due(sensor)


def _work(jobs: list[tuple[Recorder, RecorderJob]]) -> list[PublishBatch]:
    return [recorder.work(job) for recorder, job in jobs]
