"""A simulated MicroStrain base on a real pseudo-terminal."""

import asyncio
import tempfile
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import numpy as np
import pytest

from stridewatch_drivers.devices import open_device
from stridewatch_drivers.devices.microstrain.simulator import DIALECTS, SimulatedBase, SimulatedNode
from stridewatch_drivers.devices.microstrain.simulator.node import given_samples


def random_samples(count, seed=0):
    return np.random.default_rng(seed).uniform(-6, 6, (count, 3))


@contextmanager
def plugged_in_base(samples_by_node, dialect="v3", **base_options):
    """Each node sends its samples once, whenever it is sampling. Yields the BaseOnTerminal."""
    pytest.importorskip("termios", reason="needs pseudo-terminals")
    from stridewatch_drivers.devices.microstrain.simulator import BaseOnTerminal

    nodes = [
        SimulatedNode(address, DIALECTS[dialect], given_samples(xyz))
        for address, xyz in samples_by_node.items()
    ]
    base = SimulatedBase(DIALECTS[dialect], nodes, **base_options)
    with tempfile.TemporaryDirectory() as folder, BaseOnTerminal(base, Path(folder) / "base") as terminal:
        yield terminal


@contextmanager
def streaming_uri(xyz, rate_hz=128, speed=1.0):
    """The URI of sensor microstrain-101, which sends `xyz` once as 32-bit floats and then falls silent."""
    with plugged_in_base({101: xyz}, speed=speed) as terminal:
        yield f"microstrain:{terminal.port}?nodes=101&rate={rate_hz}&format=float&baud={terminal.base.baud}"


class Reader:
    """Reads a device in the background, so that a test can act on the simulator meanwhile."""

    def __init__(self, device):
        self.device = device
        self.blocks = []
        self.task = asyncio.create_task(self._read())

    async def _read(self):
        async with self.device:
            async for block in self.device:
                self.blocks.append(block)

    def of(self, node):
        return [block for block in self.blocks if block.sensor == f"microstrain-{node}"]

    def xyz(self, node):
        return np.concatenate([np.empty((0, 3)), *(block.xyz for block in self.of(node))])

    def count(self, node):
        """Samples received and samples known to be lost."""
        return sum(len(block.xyz) + (block.lost_before or 0) for block in self.of(node))

    async def until(self, condition, timeout_s=90):
        async with asyncio.timeout(timeout_s):
            while not condition():
                if (await asyncio.wait([self.task], timeout=0.02))[0]:
                    self.task.result()
                    raise AssertionError("the stream ended")

    async def until_status(self, words):
        await self.until(lambda: words in (self.device.status.detail or ""))


@asynccontextmanager
async def reading(terminal, options):
    reader = Reader(open_device(f"microstrain:{terminal.port}?{options}"))
    try:
        yield reader
    finally:
        if reader.task.cancel():
            await asyncio.wait([reader.task])
