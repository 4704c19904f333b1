"""What `sim:` and `replay:` share: two options, and a clock that may run faster than the real one."""

import asyncio
import time

from stridewatch_core import InputError
from stridewatch_drivers.devices.device import DeviceUri

_TICK_S = 0.04
_MAX_SENSOR_ID_LENGTH = 100

# A source that is behind still hands over no more than this at a time.
MAX_BLOCK_S = 2.0


def speed_option(uri: DeviceUri) -> float:
    return uri.number("speed", 1.0, low=0.01)


def sensor_option(uri: DeviceUri) -> str | None:
    sensor = uri.options.get("sensor")
    if sensor is not None and not 0 < len(sensor) <= _MAX_SENSOR_ID_LENGTH:
        raise InputError(f"{uri.text}: sensor must be an id of 1 to {_MAX_SENSOR_ID_LENGTH} characters")
    return sensor


class PlaybackClock:
    """The time played so far, from when it is made. A change of the computer's clock does not move it."""

    def __init__(self, speed: float) -> None:
        self.started_at_s = time.time()
        self._speed = speed
        self._zero_s = self._next_tick_s = time.monotonic()

    @property
    def played_s(self) -> float:
        return (time.monotonic() - self._zero_s) * self._speed

    async def tick(self, turns: int = 1) -> None:
        """Waits until the next few samples are worth handing over, for one of `turns` groups of sensors."""
        now_s = time.monotonic()
        self._next_tick_s = max(self._next_tick_s + _TICK_S / turns, now_s)
        await asyncio.sleep(self._next_tick_s - now_s)
