"""Unmodified bleak runs each driver against its simulator: scan, connect, stream, drop, reconnect, stop."""

import asyncio
import time
from contextlib import AsyncExitStack

import numpy as np
import pytest

from stridewatch_core.records import Telemetry
from stridewatch_drivers.devices import EVERY_SENSOR, open_device
from stridewatch_drivers.devices.ble import device as ble_device
from stridewatch_drivers.devices.ble import link
from stridewatch_drivers.devices.ble.simulators import (
    FtmsTreadmill,
    HeartRateStrap,
    MetaMotion,
    MotionSignal,
    Movesense,
    PolarH10,
    PolarVeritySense,
    WitMotion,
)
from tests.support.ble import SENSORS, lost_between_packets, reading, shaking


def assert_all_that_was_sent_arrived(reader, peripheral):
    sent = np.concatenate(list(peripheral.sent.values()))
    np.testing.assert_allclose(reader.xyz, sent[: reader.samples], atol=1e-12, rtol=0)


def assert_losses_are_exact(blocks, peripheral):
    """Counting samples and losses leads to the very row at which the sensor took each block.

    A packet of a stream left over from the last connection is dropped on purpose, and so counts as lost.
    """
    row = 0
    for block in blocks:
        row += block.lost_before
        np.testing.assert_allclose(block.xyz, peripheral.sent[row], atol=1e-12, rtol=0)
        row += len(block.xyz)
    assert any(block.lost_before for block in blocks)


@pytest.mark.slow
@pytest.mark.parametrize("name", SENSORS)
async def test_stream_drop_reconnect_and_stop(bluez, name):
    case, xyz = SENSORS[name], shaking()
    peripheral = case.simulator(MotionSignal(xyz))
    remote = bluez.add(peripheral, speed=3)
    async with reading(case.uri(remote)) as reader:
        await reader.more(200)
        (sensor,) = reader.device.sensors.values()
        assert (sensor.model, sensor.range_g, sensor.loss_visible) == (
            case.model,
            case.range_g,
            case.has_clock,
        )
        assert peripheral.rate_hz == reader.blocks[0].rate_hz == case.rate_hz
        np.testing.assert_allclose(reader.xyz[:200], xyz[:200].clip(-case.range_g, case.range_g), atol=6e-4)
        await reader.until(lambda: reader.device.telemetry[sensor.id].battery_pct == 80)

        bluez.drop(remote)
        await reader.until(lambda: reader.device.status.link == "reconnecting")
        assert "dropped" in reader.device.status.detail
        assert reader.device.telemetry == {}
        await reader.until(lambda: reader.device.status.link == "streaming")
        await reader.more(200)

    assert (reader.device.status.reconnects, reader.device.status.detail) == (1, None)
    assert sum(block.lost_before > 0 for block in reader.blocks) == 1
    if case.has_clock:
        assert_losses_are_exact(reader.blocks, peripheral)
    assert not remote.connected
    assert not peripheral.sampling


@pytest.mark.slow
async def test_all_models_at_once_and_one_that_is_missing(bluez):
    remotes = {
        name: bluez.add(case.simulator(MotionSignal(shaking())), speed=2) for name, case in SENSORS.items()
    }
    async with AsyncExitStack() as stack:
        missing = await stack.enter_async_context(reading("ble:Polar H10 FFFFFFFF"))
        readers = {
            name: await stack.enter_async_context(reading(SENSORS[name].uri(remote)))
            for name, remote in remotes.items()
        }
        await asyncio.gather(*(reader.more(200) for reader in readers.values()))
        await missing.until(lambda: missing.device.status.detail)

    assert missing.device.status.link == "connecting"
    assert "not found; switch it on" in missing.device.status.detail
    assert len({reader.blocks[0].sensor for reader in readers.values()}) == len(SENSORS)
    for name, reader in readers.items():
        assert remotes[name].connections == 1
        assert_all_that_was_sent_arrived(reader, remotes[name].peripheral)


@pytest.mark.slow
async def test_split_messages_a_slow_oscillator_lost_packets_and_doubled_callbacks(bluez):
    fast = Movesense(MotionSignal(shaking(20_000), rate_error=-0.035, loss_share=0.02))
    bluez.add(fast, speed=20).copies = 2
    async with reading(f"ble:{fast.name}?rate=833") as reader:
        await reader.until(lambda: fast.has_finished and reader.samples == sum(map(len, fast.sent.values())))
    assert_all_that_was_sent_arrived(reader, fast)
    assert reader.lost == lost_between_packets(fast) > 0
    assert reader.blocks[-1].true_rate_hz == pytest.approx(833 * 0.965, rel=1e-3)
    assert reader.blocks[0].sensor == "movesense-220130000123"


@pytest.mark.slow
async def test_a_silent_link_reconnects_though_heart_rate_still_comes(bluez):
    h10 = PolarH10(MotionSignal(shaking()))
    remote = bluez.add(h10)
    before_s = time.time()
    async with reading("ble:polar h10 0a1b2c3d") as reader:
        await reader.more(1)
        assert before_s < reader.blocks[0].start_s < time.time()
        await reader.until(lambda: reader.device.telemetry["polar-0a1b2c3d"].heart_rate_bpm == 150)
        h10.sampling = False
        await reader.until(lambda: reader.device.status.link == "reconnecting")
        assert "no samples for 3 s" in reader.device.status.detail
        await reader.more(1)
    assert remote.connections == 2
    assert_losses_are_exact(reader.blocks, h10)


async def test_the_status_says_when_the_link_cannot_carry_the_rate(bluez):
    bluez.add(PolarH10(MotionSignal(shaking(), loss_share=0.5)), speed=20)
    async with reading("ble:Polar H10 0A1B2C3D") as reader:
        await reader.until(lambda: "of the samples arrive" in (reader.device.status.detail or ""))
    assert reader.device.status.link == "streaming"


@pytest.mark.slow
async def test_switching_bluetooth_off_and_on_is_an_outage_like_any_other(bluez):
    remote = bluez.add(PolarH10(MotionSignal(shaking())), speed=3)
    async with reading(f"ble:{remote.address}") as reader:
        await reader.more(1)
        bluez.set_power(False)
        await reader.until(lambda: "switched off; switch it on" in (reader.device.status.detail or ""))
        bluez.set_power(True)
        await reader.until(lambda: reader.device.status.link == "streaming")
    assert_losses_are_exact(reader.blocks, remote.peripheral)


async def test_a_sensor_left_connected_and_streaming_by_a_killed_program_is_taken_over(bluez):
    h10 = PolarH10(MotionSignal(shaking()))
    h10.write("control", bytes.fromhex("0202 0201 0200 0001 6400 0101 1000"))
    assert (h10.sampling, h10.range_g) == (True, 2)
    bluez.connect(bluez.add(h10, speed=3))
    async with reading(f"ble:{h10.name}") as reader:
        await reader.more(100)
    assert reader.blocks[0].xyz.max() > 2


@pytest.mark.slow
async def test_a_namesake_does_not_take_a_sensors_place_after_a_drop(bluez):
    ours = bluez.add(WitMotion(MotionSignal(shaking())))
    async with reading("ble:WT901BLE68") as reader:
        await reader.more(1)
        namesake = bluez.add(WitMotion(MotionSignal(shaking())))
        bluez.drop(ours)
        await reader.until(lambda: ours.connections == 2)
    assert namesake.connections == 0
    assert reader.blocks[0].sensor == "witmotion-aabbccddee01"
    assert ours.peripheral.registers[0x1F] == 0, "the widest bandwidth"


async def test_a_renamed_sensor_is_known_by_its_service_and_gets_the_makers_commands(bluez):
    board = MetaMotion(MotionSignal(shaking()), name="Left hip", chip=1)
    bluez.add(board)
    async with reading("ble:Left hip?rate=200") as reader:
        await reader.more(1)
        started_by = [command.hex() for command in board.commands[-5:]]
    assert started_by == ["11090600060000005802", "0303290c", "031c01", "03020100", "030101"]


@pytest.mark.slow
async def test_a_verity_is_taken_out_of_sdk_mode_unless_the_rate_needs_it(bluez):
    verity = PolarVeritySense(MotionSignal(shaking()))
    verity.in_sdk_mode = True
    bluez.add(verity, speed=3)
    async with reading(f"ble:{verity.name}") as reader:
        await reader.more(1)
        await reader.until(lambda: reader.device.telemetry["polar-4e5f6a7b"].heart_rate_bpm)
    async with reading(f"ble:{verity.name}?rate=416") as reader:
        await reader.more(1)
        assert verity.in_sdk_mode
    assert not verity.in_sdk_mode


@pytest.mark.slow
async def test_movesense_sample_firmware_streams_with_an_unknown_range(bluez):
    sensor = Movesense(MotionSignal(shaking()))
    sensor.stock_firmware = False
    bluez.add(sensor)
    async with reading(f"ble:{sensor.name}") as reader:
        await reader.more(50)
    assert [info.range_g for info in reader.device.sensors.values()] == [None]
    assert_all_that_was_sent_arrived(reader, sensor)


@pytest.mark.slow
async def test_a_reader_that_falls_behind_loses_the_oldest_packets_and_is_told(bluez, monkeypatch):
    monkeypatch.setattr(link, "MAX_QUEUED_NOTIFICATIONS", 4)
    h10 = PolarH10(MotionSignal(shaking()))
    bluez.add(h10, speed=10)
    async with open_device(f"ble:{h10.name}") as device:
        blocks = [await anext(aiter(device))]
        while len(h10.sent) < 40:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        blocks += [await anext(aiter(device)) for _ in range(8)]
    assert_losses_are_exact(blocks, h10)


@pytest.mark.slow
async def test_a_treadmill_and_straps_give_readings_and_no_blocks(bluez):
    treadmill, h10 = FtmsTreadmill(), PolarH10(MotionSignal(shaking()))
    remote = bluez.add(treadmill, speed=10)
    bluez.add(HeartRateStrap(), speed=10)
    bluez.add(h10, speed=10)
    async with (
        reading("ble:Treadmill 01?sensor=microstrain-12") as belt,
        reading("ble:HRM 01") as strap,
        reading(f"ble:{h10.name}?sensor=microstrain-34") as chest,
    ):
        pulse = Telemetry(heart_rate_bpm=150)
        await strap.until(lambda: strap.device.telemetry == {EVERY_SENSOR: pulse})
        await chest.until(lambda: chest.device.telemetry == {"microstrain-34": pulse})
        await belt.until(lambda: belt.device.status.link == "streaming")
        bluez.drop(remote)
        treadmill.speed_kmh, treadmill.incline_pct = 14.5, -2
        faster = {"microstrain-12": Telemetry(speed_kmh=14.5, incline_pct=-2)}
        await belt.until(lambda: belt.device.telemetry == faster)
        assert belt.device.status.reconnects == 1
        assert not h10.sampling
    assert belt.blocks == strap.blocks == chest.blocks == []
    assert belt.device.sensors == {}


async def test_a_silent_treadmill_leaves_no_old_speed_behind(bluez, monkeypatch):
    monkeypatch.setattr(ble_device, "FRESH_FOR_S", 1)
    remote = bluez.add(FtmsTreadmill(), speed=10)
    async with reading("ble:Treadmill 01") as reader:
        await reader.until(lambda: reader.device.status.link == "streaming")
        remote.muted = True
        await reader.until(lambda: reader.device.status.link == "reconnecting")
    assert "no readings" in reader.device.status.detail
    assert reader.device.telemetry == {}


def test_heart_rate_goes_stale_but_the_battery_does_not():
    latest = ble_device.LatestReadings()
    latest.update({"heart_rate_bpm": 150, "battery_pct": 80}, now_s=0)
    latest.drop_stale(now_s=9)
    assert latest.telemetry == Telemetry(heart_rate_bpm=150, battery_pct=80)
    latest.drop_stale(now_s=11)
    assert latest.telemetry == Telemetry(battery_pct=80)
