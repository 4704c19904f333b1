"""What every driver promises, whatever is behind it."""

import asyncio
import itertools
import math
import threading
import time
from contextlib import asynccontextmanager
from functools import partial

import numpy as np
import pytest

from stridewatch_core import SampleBlock
from stridewatch_drivers.devices import open_device
from stridewatch_drivers.devices.ble import known_ble_models
from stridewatch_drivers.devices.ble.simulators import MotionSignal
from stridewatch_drivers.devices.registry import DRIVERS
from stridewatch_drivers.formats.csv import write_csv
from tests.support.ble import SENSORS, shaking
from tests.support.microstrain import streaming_uri

XYZ = shaking().clip(-7, 7)


@asynccontextmanager
async def ble(case, folder):
    from tests.support.bluez import fake_bluez  # Skips where there is no D-Bus.

    async with fake_bluez() as bluez:
        remote = bluez.add(case.simulator(MotionSignal(XYZ)))
        yield case.uri(remote), case.rate_hz, XYZ
        assert not (remote.connected or remote.peripheral.sampling)


@asynccontextmanager
async def microstrain(folder):
    with streaming_uri(XYZ, rate_hz=128) as uri:
        yield uri, 128, XYZ


@asynccontextmanager
async def replay(folder):
    write_csv(folder / "run.csv", [SampleBlock(0.0, 100, XYZ)])
    yield f"replay:{folder / 'run.csv'}?speed=1", 100, XYZ


@asynccontextmanager
async def sim(folder):
    yield "sim:?rate=200", 200, None


SOURCES = {f"ble-{name}": partial(ble, case) for name, case in SENSORS.items()} | {
    "microstrain": microstrain,
    "replay": replay,
    "sim": sim,
}


def test_every_driver_and_ble_model_is_held_to_it():
    assert {name.partition("-")[0] for name in SOURCES} == set(DRIVERS)
    assert {case.model for case in SENSORS.values()} == {model.name for model in known_ble_models()}


@pytest.fixture(params=SOURCES)
async def source(request, tmp_path):
    """A URI, its rate, and the samples behind it where the test chooses them."""
    async with SOURCES[request.param](tmp_path) as opened:
        yield opened


def at_work():
    """Our own tasks and threads. asyncio keeps idle threads, and bleak one task, for the life of a loop."""
    tasks = {
        task for task in asyncio.all_tasks() if not task.get_coro().__qualname__.startswith("BlueZManager")
    }
    return tasks | {thread for thread in threading.enumerate() if not thread.name.startswith("asyncio")}


async def assert_nothing_left_since(before):
    deadline_s = time.monotonic() + 20
    while left := at_work() - before:
        assert time.monotonic() < deadline_s, left
        await asyncio.sleep(0.02)


@pytest.mark.slow
async def test_blocks_are_in_g_in_order_and_on_utc(source):
    uri, rate_hz, xyz = source
    before, opened_s, blocks = at_work(), time.time(), []
    async with open_device(uri) as device:
        assert (device.status.uri, device.status.link) == (uri, "connecting")
        async for block in device:
            assert device.sensors[block.sensor].id == block.sensor
            assert device.status.link == "streaming"
            blocks.append(block)
            if len(blocks) > 2 and block.end_s - blocks[0].start_s > 1:
                break
    await assert_nothing_left_since(before)

    assert opened_s - 2 < blocks[0].start_s < time.time()
    for block in blocks:
        assert block.rate_hz == rate_hz
        assert math.isclose(block.true_rate_hz or rate_hz, rate_hz, rel_tol=0.05)
        assert (block.xyz.dtype, block.xyz.shape[1:]) == (np.float64, (3,))
        assert len(block.xyz)
    for early, later in itertools.pairwise(blocks):
        assert not later.lost_before
        assert abs(later.start_s - early.end_s) < 0.5 / rate_hz
    received = np.concatenate([block.xyz for block in blocks])
    if xyz is None:
        assert np.linalg.norm(received.mean(axis=0)) == pytest.approx(1, abs=0.2)
    else:
        np.testing.assert_allclose(received, xyz[: len(received)], atol=1e-3)


@pytest.mark.slow
async def test_cancelling_the_reader_stops_everything(source):
    before, streaming = at_work(), asyncio.Event()

    async def read():
        async with open_device(source[0]) as device:
            async for _ in device:
                streaming.set()

    reader = asyncio.create_task(read())
    await asyncio.wait_for(streaming.wait(), 120)
    reader.cancel()
    with pytest.raises(asyncio.CancelledError):
        await reader
    await assert_nothing_left_since(before)


async def test_an_unknown_option_is_refused_at_once(source):
    with pytest.raises(ValueError, match="unknown option 'rte'"):
        open_device(f"{source[0]}&rte=100")
