import asyncio

import numpy as np
import pytest

from stridewatch_core import SampleBlock
from stridewatch_core.records import Telemetry
from stridewatch_drivers.devices import Device, DeviceError, DeviceUri
from stridewatch_drivers.devices.device import LinkLostError
from stridewatch_runtime import Backoff

BLOCK = SampleBlock(0.0, 100.0, np.ones((1, 3)), "s1")


class Flaky(Device):
    """Each connection plays one list of blocks and errors."""

    def __init__(self, *connections):
        super().__init__(DeviceUri.parse("flaky:"))
        self._backoff = Backoff(0.001, 0.001)
        self._connections = iter(connections)
        self.statuses_at_connecting = []
        self.stops = 0

    async def _stream(self):
        self.statuses_at_connecting.append((self.status.link, self.status.detail, dict(self.telemetry)))
        self.telemetry["s1"] = Telemetry(battery_pct=50)
        try:
            for step in next(self._connections):
                if isinstance(step, Exception):
                    raise step
                yield step
        finally:
            await asyncio.sleep(0)
            self.stops += 1


async def test_a_lost_link_is_tried_again_and_counted_once():
    device = Flaky(
        [LinkLostError("not yet")], [BLOCK, LinkLostError("silent")], [DeviceError("no port")], [BLOCK]
    )
    async with device:
        assert [device.status.link async for _ in device] == ["streaming", "streaming"]
    assert device.statuses_at_connecting == [
        ("connecting", None, {}),
        ("connecting", "not yet", {}),
        ("reconnecting", "silent", {}),
        ("reconnecting", "no port", {}),
    ]
    assert (device.status.link, device.status.reconnects, device.stops) == ("ended", 1, 4)


async def test_a_device_that_has_never_worked_fails():
    async with Flaky([DeviceError("no adapter")], [BLOCK]) as device:
        with pytest.raises(DeviceError, match="no adapter"):
            await anext(aiter(device))
    assert (device.status.link, device.status.detail) == ("failed", "no adapter")


async def test_leaving_early_stops_the_hardware():
    async with Flaky([BLOCK, BLOCK]) as device:
        await anext(aiter(device))
        assert device.stops == 0
    assert device.stops == 1


async def test_the_log_says_when_a_lost_link_is_back(caplog):
    caplog.set_level("INFO", "stridewatch_drivers")
    async with Flaky([BLOCK, LinkLostError("pulled")], [BLOCK, BLOCK]) as device:
        assert len([block async for block in device]) == 3
    assert caplog.messages == ["flaky:: pulled; trying again", "flaky:: the link is back"]
