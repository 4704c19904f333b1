"""Two ways of waiting that asyncio leaves to its users."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

_CANCEL_AGAIN_AFTER_S = 10.0


async def first_of(*jobs: Coroutine[Any, Any, object]) -> None:
    """Run all until one ends, and raise what it raised. The rest are cancelled."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await _stop(tasks)
    for task in done:
        task.result()


async def _stop(tasks: list[asyncio.Task[object]]) -> None:
    # In Python 3.11, a library's wait_for swallows a cancellation that comes just as its result does.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=_CANCEL_AGAIN_AFTER_S)
    await asyncio.gather(*tasks, return_exceptions=True)


async def wait_at_most(seconds: float, event: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
