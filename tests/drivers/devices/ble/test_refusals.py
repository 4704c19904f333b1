"""What cannot work says why, and what to do."""

import asyncio

import pytest

from stridewatch_drivers.devices import DeviceError, open_device
from stridewatch_drivers.devices.ble.models import polar
from stridewatch_drivers.devices.ble.simulators import (
    BATTERY_SERVICE,
    FtmsTreadmill,
    MotionSignal,
    Movesense,
    Peripheral,
    PolarH10,
    PolarVeritySense,
    WitMotion,
)
from tests.support.ble import reading, shaking

SIGNAL = MotionSignal(shaking())


async def refusal_of(uri):
    async with asyncio.timeout(90), open_device(uri) as device:
        with pytest.raises(DeviceError) as refusal:
            await anext(aiter(device))
    assert device.status.link == "failed"
    assert str(refusal.value).startswith(f"{device.uri.target}: ")
    return str(refusal.value)


def changed(peripheral, **attributes):
    assert attributes.keys() <= vars(peripheral).keys()
    vars(peripheral).update(attributes)
    return peripheral


def without_motion_service(h10):
    del h10.services[polar.SERVICE]
    return h10


@pytest.mark.parametrize(
    ("uri", "words"),
    [
        ("ble:", "give a name or an address"),
        ("ble:Polar H10 0A1B2C3D?rate=625", "one of 25, 50, 100, 200"),
        ("ble:Polar H10 0A1B2C3D?rate=fast", "rate must be a number"),
        ("ble:HRM 01?sensor=", "a sensor's id"),
        ("ble:HRM 01?sensor=microstrain-12&rate=100", "drop one"),
    ],
)
def test_a_mistake_in_the_uri_is_refused_before_any_radio_is_used(uri, words):
    with pytest.raises(ValueError, match=words):
        open_device(uri)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("peripheral", "options", "words"),
    [
        (PolarH10(SIGNAL), "rate=104", "one of 25, 50, 100, 200"),
        (changed(PolarH10(SIGNAL), on_charger=True), "", "on its charger; take it off"),
        (without_motion_service(PolarH10(SIGNAL)), "", "update its firmware"),
        (changed(PolarVeritySense(SIGNAL), has_sdk_mode=False), "rate=208", "use rate=52"),
        (changed(Movesense(SIGNAL), rates_hz=[104]), "rate=1666", "set a lower rate"),
        (changed(WitMotion(SIGNAL), rates_hz={0x06: 10}), "rate=200", "did not take 200 Hz"),
        (WitMotion(SIGNAL, name="WTVB01-BT50"), "", "vibration sensor"),
        (WitMotion(SIGNAL), "sensor=microstrain-12", "drop sensor="),
        (FtmsTreadmill(), "rate=100", "not a supported motion sensor"),
        (Peripheral("Headphones", BATTERY_SERVICE, {}), "", "not a supported motion sensor"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
async def test_a_peripheral_that_cannot_do_as_asked(bluez, peripheral, options, words):
    remote = bluez.add(peripheral)
    assert words in await refusal_of(f"ble:{remote.address}?{options}")
    assert not remote.connected


async def test_two_sensors_of_one_name(bluez):
    first, second = bluez.add(WitMotion(SIGNAL)), bluez.add(WitMotion(SIGNAL))
    assert f"ble:{first.address} or ble:{second.address}" in await refusal_of("ble:WT901BLE68")


@pytest.mark.slow
async def test_a_sensor_that_wants_pairing_works_with_the_option_that_the_message_names(bluez):
    remote = bluez.add(PolarH10(SIGNAL))
    remote.needs_pairing = True
    assert "add pair=1" in await refusal_of(f"ble:{remote.address}")
    async with reading(f"ble:{remote.address}?pair=1") as reader:
        await reader.more(1)


async def test_no_adapter(bluez):
    bluez.remove_adapter()
    assert "no Bluetooth adapter; plug in" in await refusal_of("ble:HRM 01")


async def test_bluetooth_switched_off(bluez):
    bluez.set_power(False)
    assert "switched off; switch it on" in await refusal_of("ble:HRM 01")


async def test_no_bluetooth_service(bluez):
    await bluez.leave_the_bus()
    assert "service is not running" in await refusal_of("ble:HRM 01")


async def test_no_bus(bluez, monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    assert "service is not running" in await refusal_of("ble:HRM 01")
