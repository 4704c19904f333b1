"""What bleak's backends do beyond the usual, on Linux, Windows and macOS."""

import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakError

from stridewatch_drivers.devices import EVERY_SENSOR, DeviceError
from stridewatch_drivers.devices.ble.link import translate_bleak_errors
from stridewatch_drivers.devices.ble.models import metamotion
from stridewatch_drivers.devices.ble.packets import FITNESS_MACHINE_SERVICE, HEART_RATE
from stridewatch_drivers.devices.ble.simulators import HeartRateStrap, MetaMotion, MotionSignal
from stridewatch_drivers.devices.device import LinkLostError
from tests.support.ble import reading, shaking

RESTARTING = BleakBluetoothNotAvailableError("service was lost", BleakBluetoothNotAvailableReason.UNKNOWN)


@pytest.mark.parametrize(
    ("error", "kind", "words"),
    [
        (AssertionError(), LinkLostError, "AssertionError"),
        (KeyError("peripheral"), LinkLostError, "while connecting"),
        (RESTARTING, LinkLostError, "service was lost"),
        (BleakError("Bleak requires BlueZ >= 5.55."), DeviceError, "update BlueZ"),
        (BleakError("Thread is configured for Windows GUI but callbacks..."), DeviceError, "coinit_flags"),
        (BleakError("Device does not support pairing"), DeviceError, "drop pair=1"),
    ],
)
async def test_every_failure_is_either_retried_or_has_a_remedy(error, kind, words):
    with pytest.raises(kind, match=words):
        async with translate_bleak_errors("connecting"):
            raise error


async def test_a_characteristic_that_two_services_have(bluez):
    strap = HeartRateStrap()
    strap.services[FITNESS_MACHINE_SERVICE] = {HEART_RATE: ["notify"]}
    async with reading(f"ble:{bluez.add(strap, speed=20).address}") as reader:
        await reader.until(lambda: reader.device.status.link == "streaming", timeout_s=30)
        assert reader.device.telemetry[EVERY_SENSOR].heart_rate_bpm == 150


async def test_a_command_characteristic_that_only_takes_writes_with_a_response(bluez):
    board = MetaMotion(MotionSignal(shaking()))
    board.services[metamotion.SERVICE][metamotion.COMMAND] = ["write"]
    async with reading(f"ble:{bluez.add(board, speed=5).address}") as reader:
        await reader.until(lambda: reader.samples, timeout_s=30)
        assert reader.device.status.link == "streaming"
