"""The real hip run, from every simulated sensor at once, through bleak, gateway, broker and API."""

import asyncio
import time

import numpy as np
import pytest

from stridewatch_core import SampleBlock
from stridewatch_drivers import analyze
from stridewatch_drivers.devices.ble import device as ble_device
from stridewatch_drivers.devices.ble.packets import HEART_RATE_SERVICE
from stridewatch_drivers.devices.ble.simulators import FtmsTreadmill, MotionSignal
from stridewatch_drivers.formats.csv import write_csv
from stridewatch_gateway import Gateway
from stridewatch_gateway import sensor as live_sensor
from tests.support.api import serving_api
from tests.support.ble import SENSORS, lost_between_packets
from tests.support.brokers import running_broker
from tests.support.real_data import real_xyz

pytestmark = pytest.mark.slow

SPEED = 150
SENSOR_IN_SDK_MODE = "polar-77"
CASES = [case for name, case in SENSORS.items() if name != "metamotion-r"]


def hip_run(rate_hz):
    xyz = real_xyz()
    rows = np.arange(0, len(xyz) - 1, 100 / rate_hz)
    return np.column_stack([np.interp(rows, np.arange(len(xyz)), axis) for axis in xyz.T])


def analyzed(folder, rate_hz, xyz_by_first_row):
    blocks = [SampleBlock(row / rate_hz, rate_hz, xyz) for row, xyz in xyz_by_first_row.items()]
    write_csv(folder / "sent.csv", blocks, decimals=12)
    (summary,) = analyze(folder / "sent.csv")
    return summary


async def stream_to_the_end(gateway, peripherals):
    """The sensors' last status, in no particular order."""
    running = asyncio.create_task(gateway.run())

    def all_arrived():
        if not all(peripheral.has_finished for peripheral in peripherals):
            return False
        sent = sum(len(xyz) for peripheral in peripherals for xyz in peripheral.sent.values())
        return sum(status.samples for status in gateway.status().sensors) == sent

    try:
        deadline_s = time.monotonic() + 240
        while not (running.done() or all_arrived()):
            assert time.monotonic() < deadline_s, gateway.status()
            await asyncio.wait([running], timeout=0.2)
        return gateway.status().sensors
    finally:
        gateway.request_stop()
        await running


@pytest.mark.parametrize("loss_share", [0, 0.01])
async def test_the_stored_session_is_that_of_the_samples_sent(bluez, tmp_path, monkeypatch, loss_share):
    # The run comes far faster than real time, and the sensors that finish first fall silent.
    monkeypatch.setattr(live_sensor, "RING_S", 2000)
    monkeypatch.setattr("stridewatch_gateway.gateway.LAST_DELIVERY_S", 120)
    monkeypatch.setattr(ble_device, "SILENCE_S", 300)
    signals = [
        MotionSignal(hip_run(case.rate_hz), loss_share=loss_share, seed=seed)
        for seed, case in enumerate(CASES)
    ]
    remotes = [
        bluez.add(case.simulator(signal), speed=SPEED) for case, signal in zip(CASES, signals, strict=True)
    ]
    uris = [case.uri(remote) for case, remote in zip(CASES, remotes, strict=True)]
    bluez.add(FtmsTreadmill(), speed=5)

    with running_broker("embedded", tmp_path) as broker, serving_api(tmp_path / "api", broker.address) as api:
        gateway = Gateway(
            broker.address, [f"ble:Treadmill 01?sensor={SENSOR_IN_SDK_MODE}", *uris], tmp_path, "lab"
        )
        statuses = await stream_to_the_end(gateway, [remote.peripheral for remote in remotes])
        sessions = api.items("/sessions")

    assert len(sessions) == len(CASES)
    whole_run = analyzed(tmp_path, 100, {0: real_xyz()})
    for case, remote in zip(CASES, remotes, strict=True):
        peripheral = remote.peripheral
        (status,) = [each for each in statuses if (each.model, each.rate_hz) == (case.model, case.rate_hz)]
        (stored,) = [each for each in sessions if each["sensor"] == status.sensor]
        # With no clock, nothing tells where in the run the samples that arrived belong.
        sent = peripheral.sent if case.has_clock else {0: np.concatenate(list(peripheral.sent.values()))}
        expected = analyzed(tmp_path, case.rate_hz, sent)

        assert_same_numbers(stored, expected)
        assert stored["running_s"] == pytest.approx(whole_run.running_s, rel=0.05), status
        assert (lost_between_packets(peripheral) > 0) == (loss_share > 0)
        assert status.lost_samples == (lost_between_packets(peripheral) if case.has_clock else 0)
        assert stored["quality"]["loss_visible"] == case.has_clock
        assert stored["setup"]["sensor_model"] == case.model
        assert stored["battery_pct"] == 80
        on_treadmill = status.sensor == SENSOR_IN_SDK_MODE
        assert (stored["speed_kmh"], stored["incline_pct"]) == ((12, 1) if on_treadmill else (None, None))
        has_pulse = HEART_RATE_SERVICE in peripheral.services and status.sensor != SENSOR_IN_SDK_MODE
        assert stored["heart_rate_bpm"] == (150 if has_pulse else None)


def assert_same_numbers(stored, expected):
    assert len(stored["bouts"]) == len(expected.bouts)
    assert stored["quality"]["lost_samples"] == expected.quality.lost_samples
    assert stored["quality"]["windows"] == expected.quality.windows
    for name in "control_entropy", "rms_g":
        assert stored[name] == pytest.approx(getattr(expected, name), rel=1e-6)
    # These rest on the measured rate, which millisecond stamps give to about one part in 10,000.
    for name in "running_s", "cadence_spm":
        assert stored[name] == pytest.approx(getattr(expected, name), rel=1e-4)
