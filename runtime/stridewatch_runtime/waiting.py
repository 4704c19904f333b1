"""Ways of waiting that asyncio leaves to its users: for an event, for one of several jobs, and to retry."""

import asyncio
import random
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any

_CANCEL_AGAIN_AFTER_S = 10.0


class Backoff:
    """Waits that double up to a limit, with jitter so that many clients do not return at once."""

    def __init__(self, first_s: float = 0.25, longest_s: float = 10.0) -> None:
        self._first_s = self._next_s = first_s
        self._longest_s = longest_s

    def next_wait_s(self) -> float:
        wait_s = self._next_s * random.uniform(0.75, 1.0)
        self._next_s = min(2 * self._next_s, self._longest_s)
        return wait_s

    def reset(self) -> None:
        self._next_s = self._first_s


async def wait_at_most(seconds: float, event: asyncio.Event) -> None:
    """Wait until the event is set or the time is up."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


async def first_of(*jobs: Coroutine[Any, Any, object]) -> None:
    """Run all the jobs until one ends, cancel the rest, and raise what that one raised."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await _cancel(tasks)
    for task in done:
        task.result()


@asynccontextmanager
async def in_background(job: Coroutine[Any, Any, object]) -> AsyncIterator[None]:
    """Run the job for the length of the block, and then cancel it."""
    task = asyncio.create_task(job)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _cancel(tasks: list[asyncio.Task[object]]) -> None:
    # In Python 3.11, a library's wait_for swallows a cancellation that comes just as its result does.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=_CANCEL_AGAIN_AFTER_S)
    await asyncio.gather(*tasks, return_exceptions=True)
