"""The clock of a source that plays samples back, in real time or faster."""

import asyncio
import time

from stridewatch_drivers.uri import DeviceUri

_TICK_S = 0.04

# A source that is behind still hands over no more than this at a time.
LONGEST_BLOCK_S = 2.0


def playback_speed(uri: DeviceUri) -> float:
    return uri.number("speed", 1.0, low=0.01)


class PlaybackClock:
    """Starts when it is made. A later change of the computer's clock does not move it."""

    def __init__(self, speed: float) -> None:
        self.started_at_s = time.time()
        self._speed = speed
        self._zero_s = self._next_tick_s = time.monotonic()

    @property
    def played_s(self) -> float:
        return (time.monotonic() - self._zero_s) * self._speed

    async def tick(self) -> None:
        """Wait until the next few samples are worth handing over."""
        now_s = time.monotonic()
        self._next_tick_s = max(self._next_tick_s + _TICK_S, now_s)
        await asyncio.sleep(self._next_tick_s - now_s)
