"""Simulated BLE sensors for tests, and a reader that keeps a device's blocks."""

import asyncio
from collections.abc import Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from stridewatch_drivers.devices import open_device
from stridewatch_drivers.devices.ble.simulators import (
    MetaMotion,
    Movesense,
    PolarH10,
    PolarVeritySense,
    WitMotion,
)


@dataclass(frozen=True)
class Case:
    simulator: Callable
    rate_hz: int
    model: str
    range_g: int
    has_clock: bool

    def uri(self, remote):
        return f"ble:{remote.address}?rate={self.rate_hz}"


SENSORS = {
    "h10": Case(PolarH10, 100, "Polar H10", 8, True),
    "verity": Case(PolarVeritySense, 52, "Polar Verity Sense", 8, True),
    "verity-sdk": Case(partial(PolarVeritySense, name="Polar Sense 77"), 104, "Polar Verity Sense", 16, True),
    "movesense": Case(Movesense, 104, "Movesense", 8, True),
    "witmotion": Case(WitMotion, 100, "WitMotion WT901", 16, False),
    "metamotion-r": Case(partial(MetaMotion, chip=1), 200, "MetaMotion", 16, False),
    "metamotion-s": Case(MetaMotion, 100, "MetaMotion", 16, False),
}


def shaking(samples=60_000, seed=0):
    """No two samples alike, and peaks that a narrow range would clip."""
    return np.random.default_rng(seed).normal([0, 1, 0], 1.5, (samples, 3))


def lost_between_packets(peripheral):
    """Samples that the peripheral took, between its first and last delivered ones, and did not deliver."""
    last = max(peripheral.sent)
    span = last + len(peripheral.sent[last]) - min(peripheral.sent)
    return span - sum(map(len, peripheral.sent.values()))


class Reader:
    def __init__(self, device):
        self.device = device
        self.blocks = []
        self.samples = 0
        self.task = asyncio.create_task(self._read())

    async def _read(self):
        async with self.device:
            async for block in self.device:
                self.blocks.append(block)
                self.samples += len(block.xyz)

    async def until(self, condition, timeout_s=90):
        """Fails with the device's own error, if it raises one."""
        async with asyncio.timeout(timeout_s):
            while not condition():
                if self.task.done():
                    self.task.result()
                    raise AssertionError("the device ended")
                await asyncio.wait([self.task], timeout=0.02)

    async def more(self, samples):
        target = self.samples + samples
        await self.until(lambda: self.samples >= target)

    @property
    def xyz(self):
        return np.concatenate([block.xyz for block in self.blocks])

    @property
    def lost(self):
        return sum(block.lost_before for block in self.blocks)


@asynccontextmanager
async def reading(uri):
    reader = Reader(open_device(uri))
    try:
        yield reader
    finally:
        reader.task.cancel()
        await asyncio.wait([reader.task])
    if not reader.task.cancelled():
        reader.task.result()
