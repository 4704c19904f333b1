"""`stridewatch scan`, always with --port so that it opens no serial port but the test's own."""

import asyncio
import re

import pytest

from stridewatch_drivers.devices.ble.simulators import (
    BATTERY_SERVICE,
    FtmsTreadmill,
    HeartRateStrap,
    MetaMotion,
    MotionSignal,
    Movesense,
    Peripheral,
    PolarH10,
    PolarVeritySense,
    WitMotion,
)
from tests.support.ble import reading, shaking
from tests.support.command import run_command
from tests.support.microstrain import plugged_in_base

pytestmark = pytest.mark.slow


async def scan(port):
    result = await asyncio.to_thread(
        run_command, "scan", "--seconds", 2, "--port", port, env={"COLUMNS": "40"}
    )
    assert result.returncode == 0, result.stderr
    return result.stdout, re.findall(r'^    --device "(.*)"$', result.stdout, re.MULTILINE)


async def test_every_uri_that_it_prints_works_though_the_serial_port_does_not(bluez, tmp_path):
    for model in PolarH10, PolarVeritySense, Movesense, WitMotion, MetaMotion:
        bluez.add(model(MotionSignal(shaking())))
    bluez.add(FtmsTreadmill())
    bluez.add(HeartRateStrap())
    bluez.add(Peripheral("Headphones", BATTERY_SERVICE, BATTERY_SERVICE))
    output, uris = await scan(tmp_path / "absent")

    assert uris == [
        "ble:Polar H10 0A1B2C3D?rate=100",
        "ble:Polar Sense 4E5F6A7B?rate=52",
        "ble:Movesense 220130000123?rate=104",
        "ble:AA:BB:CC:DD:EE:04?rate=100",
        "ble:AA:BB:CC:DD:EE:05?rate=100",
        "ble:AA:BB:CC:DD:EE:06",
        "ble:AA:BB:CC:DD:EE:07",
    ]
    assert "absent" in output
    assert "Headphones" not in output

    async def works(uri):
        async with reading(uri) as reader:
            await reader.until(lambda: reader.device.status.link == "streaming")
        assert all(f"sensor {sensor}," in output for sensor in reader.device.sensors)

    await asyncio.gather(*map(works, uris))


async def test_a_base_is_listed_though_bluetooth_is_off(bluez):
    bluez.set_power(False)
    with plugged_in_base({101: shaking()}) as terminal:
        output, (uri,) = await scan(terminal.port)
    assert uri.startswith(f"microstrain:{terminal.port}")
    assert "unavailable: Bluetooth is switched off; switch it on" in output


async def test_a_name_reaches_neither_the_terminal_nor_the_shell_as_code(bluez, tmp_path):
    bluez.add(HeartRateStrap(name='\x1b[2J"$(date)"'))
    bluez.add(WitMotion(MotionSignal(shaking()), name="WT901 $HOME"))
    output, uris = await scan(tmp_path / "absent")
    assert uris == ["ble:AA:BB:CC:DD:EE:01", "ble:AA:BB:CC:DD:EE:02?rate=100"]
    assert not {"\x1b", "$"} & set(output)


async def test_finding_nothing_says_what_to_try(bluez, tmp_path):
    output, uris = await scan(tmp_path / "absent")
    assert uris == []
    assert "none found; switch the sensor on" in output
