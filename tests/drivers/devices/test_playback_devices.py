"""The `sim:` and `replay:` devices."""

import asyncio
import time
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

from stridewatch import SampleBlock, open_device
from stridewatch_core import InputError
from stridewatch_drivers.devices import DeviceError
from stridewatch_drivers.devices.playback import MAX_BLOCK_S
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_drivers.simulators import SimulatedRun, run


async def blocks_by_sensor(device):
    blocks = defaultdict(list)
    async with device:
        async for block in device:
            blocks[block.sensor].append(block)
    return blocks


def samples(blocks):
    return np.concatenate([block.xyz for block in blocks])


async def test_many_simulated_sensors_take_turns_and_no_block_is_too_long():
    async with open_device("sim:?count=7&seconds=20&speed=1000") as device:
        blocks = [block async for block in device]
    assert max(len(block.xyz) for block in blocks) <= 100 * MAX_BLOCK_S + 1
    order = [block.sensor for block in blocks]
    assert ("sim-1", "sim-5") in pairwise(order[len(order) // 2 :])
    assert sum(len(block.xyz) for block in blocks) == 7 * 2000


async def test_simulated_sensors_start_at_scattered_moments_and_lose_nothing():
    before_s = time.time()
    device = open_device("sim:?rate=625&count=20&seconds=5&speed=500")
    blocks = await blocks_by_sensor(device)
    assert set(blocks) == set(device.sensors) == {f"sim-{n}" for n in range(1, 21)}
    starts_s = [of[0].start_s for of in blocks.values()]
    assert before_s < min(starts_s) < time.time()
    assert 0.5 < np.ptp(starts_s) < 1
    for of in blocks.values():
        assert [it.start_s for it in of[1:]] == pytest.approx([it.end_s for it in of[:-1]], abs=1e-6, rel=0)
    np.testing.assert_array_equal(
        samples(blocks["sim-3"]), SimulatedRun([run(5)], rate_hz=625, seed=3).read(9999)
    )
    assert (device.sensors["sim-1"].source, device.status.link) == ("simulated", "ended")


async def test_in_real_time_no_sample_comes_before_it_is_taken():
    async with open_device("sim:?seconds=0.3&sensor=belt") as device:
        leads_s = [block.end_s - block.period_s - time.time() async for block in device]
    assert max(leads_s) < 0.005
    assert (list(device.sensors), device.waits_for_reader) == (["belt"], False)


async def test_a_simulated_treadmill_reports_its_speed():
    async with open_device("sim:?script=treadmill:10&speed=1000") as device:
        speeds_kmh = {device.telemetry["sim-1"].speed_kmh async for _ in device}
    assert speeds_kmh == {2, 4, 6, 8, 10, 12, 14, 16}


async def test_a_replay_starts_now_keeps_gaps_and_waits_for_a_slow_reader(tmp_path):
    xyz = SimulatedRun().read(2000)
    path = tmp_path / "a run.csv"
    write_csv(
        path, [SampleBlock(1e9, 100.0, xyz[:1200]), SampleBlock(1e9 + 17, 100.0, xyz[1200:])], decimals=8
    )
    before_s, blocks = time.time(), []
    async with open_device(f"replay:{path}?speed=1e6&sensor=belt") as device:
        async for block in device:
            blocks.append(block)
            await asyncio.sleep(0.005)
    np.testing.assert_array_equal(samples(blocks), xyz)
    assert before_s < blocks[0].start_s < time.time()
    times_s = np.concatenate([it.start_s - blocks[0].start_s + np.arange(len(it.xyz)) / 100 for it in blocks])
    np.testing.assert_allclose(times_s, np.r_[0:1200, 1700:2500] / 100, atol=1e-5)
    assert ({it.sensor for it in blocks}, device.sensors["belt"].source) == ({"belt"}, "replayed")


async def test_a_replay_takes_the_file_options_and_is_no_faster_than_asked(tmp_path):
    xyz = SimulatedRun().read(300)
    np.savetxt(tmp_path / "bare.csv", 1000 * xyz, delimiter=",", header="x,y,z", comments="")
    began_s = time.monotonic()
    (blocks,) = (
        await blocks_by_sensor(open_device(f"replay:{tmp_path}/bare.csv?rate=50&units=mg&speed=20"))
    ).values()
    assert time.monotonic() - began_s > 0.29
    assert blocks[0].rate_hz == 50
    np.testing.assert_allclose(samples(blocks), xyz)


async def test_a_file_that_cannot_be_read_fails_the_device(tmp_path):
    (tmp_path / "notes.csv").write_text("nothing here\n")
    device = open_device(f"replay:{tmp_path}/notes.csv")
    with pytest.raises(DeviceError, match=r"notes\.csv"):
        await blocks_by_sensor(device)
    assert device.status.link == "failed"


@pytest.mark.parametrize(
    ("uri", "words"),
    [
        ("sim:?rate=5", "rate must be"),
        ("sim:?count=1.5", "whole number"),
        ("sim:?speed=0", "speed must be"),
        ("sim:?script=fly:10", "not a phase"),
        ("sim:rate=100", "question mark"),
        ("sim:?sensor=" + "x" * 200, "sensor must"),
        ("replay:missing.csv", "no file"),
        ("replay:", "no file"),
    ],
)
def test_a_mistake_in_the_uri_is_refused_at_once(uri, words):
    with pytest.raises(InputError, match=words):
        open_device(uri)
