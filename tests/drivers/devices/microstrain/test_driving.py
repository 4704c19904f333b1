"""The driver sets up, starts and stops simulated nodes over a real pseudo-terminal."""

import asyncio
import time

import numpy as np
import pytest

from stridewatch_drivers.devices import DeviceError, open_device
from stridewatch_drivers.devices.microstrain.protocol import EepromWord
from stridewatch_drivers.devices.microstrain.simulator import DIALECTS, RadioFaults
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketEncoder
from tests.support.microstrain import plugged_in_base, random_samples, reading

XYZ = random_samples(1200)
OTHER_XYZ = random_samples(1200, seed=1)


def half_a_count_g(dialect):
    return 0.00366 if dialect in ("bare", "v1") else 0.000501


def assert_stopped(base):
    assert [node.kind for node in base.nodes.values()] == [None] * len(base.nodes)
    assert base.beacon is None


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["sync", "ldc"])
@pytest.mark.parametrize("dialect", DIALECTS)
async def test_two_nodes_send_their_samples_and_are_stopped(dialect, mode):
    with plugged_in_base({12: XYZ, 34: OTHER_XYZ}, dialect, speed=20) as terminal:
        terminal.base.nodes[12].first_tick = 65_000
        before_s = time.time()
        async with reading(terminal, f"nodes=12,34&rate=256&mode={mode}") as reader:
            await reader.until(lambda: min(reader.count(12), reader.count(34)) >= len(XYZ))
            assert terminal.base.nodes[12].kind == mode
        assert_stopped(terminal.base)

    for node, sent in ((12, XYZ), (34, OTHER_XYZ)):
        first, *later = reader.of(node)
        np.testing.assert_allclose(reader.xyz(node), sent, atol=half_a_count_g(dialect), rtol=0)
        assert before_s < first.start_s < time.time()
        assert {(block.rate_hz, block.lost_before) for block in later} <= {(256, 0)}
    sensor = reader.device.sensors["microstrain-12"]
    model = "MicroStrain G-Link 10 g" if dialect in ("bare", "v1") else "MicroStrain G-Link-200 8 g"
    assert (sensor.model, sensor.source, sensor.loss_visible) == (model, "simulated", True)


@pytest.mark.slow
@pytest.mark.parametrize(("sample_format", "error_g"), [("int24", 8e-6), ("float", 3e-7)])
async def test_finer_formats_and_the_filters(sample_format, error_g):
    with plugged_in_base({70_000: XYZ}, speed=20) as terminal:
        async with reading(terminal, f"nodes=70000&rate=1024&format={sample_format}") as reader:
            await reader.until(lambda: reader.count(70_000) >= len(XYZ))
    np.testing.assert_allclose(reader.xyz(70_000), XYZ, atol=error_g, rtol=0)
    assert terminal.base.nodes[70_000].eeprom[EepromWord.LOW_PASS] == 418


async def test_legacy_streaming_says_that_loss_is_not_visible():
    with plugged_in_base({12: XYZ}, "bare", speed=20) as terminal:
        async with reading(terminal, "nodes=12&mode=legacy&rate=625&baud=115200") as reader:
            await reader.until(lambda: reader.count(12) >= len(XYZ))
        assert_stopped(terminal.base)
    np.testing.assert_allclose(reader.xyz(12), XYZ, atol=half_a_count_g("bare"), rtol=0)
    assert reader.blocks[0].rate_hz == 625
    assert not reader.device.sensors["microstrain-12"].loss_visible


@pytest.mark.slow
@pytest.mark.parametrize(("dialect", "mode"), [("v1", "sync"), ("v2", "ldc")])
async def test_a_bad_radio_costs_only_the_packets_that_it_hits(dialect, mode):
    sent = random_samples(20_000)
    faults = RadioFaults(lost=0.03, repeated=0.05, corrupted=0.03, lost_replies=0.1, seed=3)
    with plugged_in_base({12: sent}, dialect, speed=30, faults=faults) as terminal:
        async with reading(terminal, f"nodes=12&mode={mode}") as reader:
            await reader.until(lambda: reader.count(12) >= 19_000)

    position = int(np.argmin(np.abs(sent - reader.blocks[0].xyz[0]).sum(axis=1)))
    for block in reader.blocks:
        position += block.lost_before or 0
        np.testing.assert_allclose(block.xyz, sent[position:][: len(block.xyz)], atol=half_a_count_g(dialect))
        position += len(block.xyz)
    assert 0.03 < 1 - len(reader.xyz(12)) / position < 0.09


@pytest.mark.slow
async def test_nodes_left_sampling_by_a_crash_are_found_and_taken_over():
    with plugged_in_base({12: random_samples(100_000)}) as terminal:
        terminal.base.nodes[12].start_externally(PacketEncoder("sync", 3, 64, 2), time.time())
        async with reading(terminal, "rate=256") as reader:
            await reader.until(lambda: reader.count(12) > 100)
        assert_stopped(terminal.base)
    assert {block.rate_hz for block in reader.blocks} == {256}


@pytest.mark.slow
async def test_with_no_nodes_named_it_waits_for_one_to_be_switched_on():
    with plugged_in_base({12: XYZ}, speed=20) as terminal:
        async with reading(terminal, "") as reader:
            await reader.until_status("switch the node off and on")
            terminal.base.announces = True
            await reader.until(lambda: reader.count(12) >= len(XYZ))
    assert reader.blocks[0].rate_hz == 512


async def test_an_error_in_the_reader_stops_the_nodes():
    with plugged_in_base({12: XYZ}) as terminal:
        with pytest.raises(ZeroDivisionError):
            async with open_device(f"microstrain:{terminal.port}?nodes=12") as device:
                async for _ in device:
                    raise ZeroDivisionError
        assert_stopped(terminal.base)


@pytest.mark.slow
async def test_cancelling_again_and_again_during_the_start_still_stops_the_nodes():
    with plugged_in_base({12: XYZ, 34: XYZ}) as terminal:
        async with reading(terminal, "nodes=12,34") as reader:
            await reader.until(lambda: terminal.base.nodes[12].kind)
            while reader.task.cancel():
                await asyncio.wait([reader.task], timeout=0.005)
        assert_stopped(terminal.base)


async def refusal(terminal, options):
    with pytest.raises(DeviceError) as caught:
        async with reading(terminal, options) as reader:
            await reader.until(lambda: reader.blocks)
    assert reader.device.status.link == "failed"
    return str(caught.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dialect", "options", "remedy"),
    [
        ("v1", "nodes=1,2&rate=512", "use rate=256"),
        ("v1", "nodes=1,2,3,4&rate=512", "use rate=128"),
        ("v1-200", "nodes=1,2&rate=512&format=float", "use rate=256"),
        ("v3", "nodes=1&rate=4096&format=float", "use rate=2048"),
        ("v1", "nodes=1&rate=1024", "use rate=512"),
        ("v1", "nodes=1&format=int24", "use int16 or float"),
        ("v3", "nodes=1&mode=legacy", "use rate=512"),
        ("v3", "nodes=1&baud=115200", "at 115200 baud; leave out baud="),
    ],
)
async def test_what_cannot_be_done_is_refused_before_any_node_is_changed(dialect, options, remedy):
    with plugged_in_base(dict.fromkeys(range(1, 5), XYZ), dialect) as terminal:
        assert remedy in await refusal(terminal, options)
        assert_stopped(terminal.base)
    assert all(node.eeprom == DIALECTS[dialect].node for node in terminal.base.nodes.values())


async def test_a_refused_rate_names_the_remedy():
    with plugged_in_base({12: XYZ}, "v1") as terminal:
        terminal.base.nodes[12].refused_words.add(EepromWord.RATE)
        assert await refusal(terminal, "nodes=12") == "node 12 refused the rate setting; try a lower rate="


async def test_a_node_of_another_kind_is_left_alone():
    with plugged_in_base({12: XYZ}, "v1") as terminal:
        terminal.base.nodes[12].eeprom[EepromWord.MODEL] = 6308
        assert "model 63083000" in await refusal(terminal, "nodes=12")


@pytest.mark.slow
async def test_a_node_with_no_calibration_needs_one_in_the_uri():
    with plugged_in_base({12: XYZ}, "v1", speed=20) as terminal:
        terminal.base.nodes[12].eeprom[EepromWord.CALIBRATION + 10] = 0x0001
        assert "no calibration to g for Y" in await refusal(terminal, "nodes=12")
        async with reading(terminal, "nodes=12&slope=0.0073&offset=-15,-14.8,-15.2") as reader:
            await reader.until(lambda: reader.count(12) >= len(XYZ))
    np.testing.assert_allclose(reader.xyz(12), XYZ, atol=half_a_count_g("v1"), rtol=0)


@pytest.mark.slow
async def test_a_node_on_another_radio_channel_is_named(monkeypatch):
    # The driver can only name the channel if an announcement falls within the moment that it listens.
    monkeypatch.setattr("stridewatch_drivers.devices.microstrain.simulator.base._ANNOUNCE_EVERY_S", 0.02)
    with plugged_in_base({12: XYZ}, "v1") as terminal:
        terminal.base.nodes[12].eeprom[EepromWord.RADIO_CHANNEL] = 24
        terminal.base.announces = True
        assert "node 12 is on radio channel 24 and the base on 15" in await refusal(terminal, "nodes=12")
