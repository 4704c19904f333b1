"""A treadmill that is in use all day, as a device for the gateway."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Awaitable, Callable

from stridewatch.demo.outings import RATE_HZ, Outing, sensor_info
from stridewatch.demo.plan import Booking
from stridewatch_core import SampleBlock
from stridewatch_drivers.devices import Device, DeviceUri

# Takes the sensor, the outing that begins, and its Unix time.
OnStart = Callable[[str, Outing, float], Awaitable[None]]

_TICK_S = 0.1
_LONGEST_BLOCK_S = 5.0


class Treadmill(Device):
    """Its first outing began some minutes ago, and is played as fast as it is read until it has caught up."""

    waits_for_reader = True

    def __init__(self, booking: Booking, on_start: OnStart) -> None:
        super().__init__(DeviceUri.parse(f"sim:?sensor={booking.sensor}"))
        self.sensors = {booking.sensor: sensor_info(booking.sensor)}
        self.has_caught_up = asyncio.Event()
        self._booking = booking
        self._on_start = on_start

    async def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        sensor = self._booking.sensor
        start_s = math.floor(time.time() - self._booking.under_way_s)
        for outing in self._booking.outings:
            simulated = outing.simulate()
            # The gateway takes no command for a sensor until it has had a sample from it.
            yield simulated.read_block(1, start_s, sensor)
            await self._on_start(sensor, outing, start_s)
            while not simulated.ended:
                played_s = simulated.samples_read / RATE_HZ
                due_s = time.time() - start_s - played_s
                if due_s < _TICK_S:
                    self.has_caught_up.set()
                    await asyncio.sleep(_TICK_S)
                    continue
                self.telemetry[sensor] = outing.readings(played_s)
                yield simulated.read_block(int(min(due_s, _LONGEST_BLOCK_S) * RATE_HZ), start_s, sensor)
            start_s += round(simulated.seconds)
