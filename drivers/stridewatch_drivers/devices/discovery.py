"""Looks for every kind of device at once. One kind being unavailable does not hide the others."""

import asyncio
from collections.abc import Awaitable, Sequence
from dataclasses import dataclass

from stridewatch_drivers.devices.ble import scan as ble
from stridewatch_drivers.devices.device import DeviceError, LinkLost
from stridewatch_drivers.devices.microstrain import scan as microstrain

Found = microstrain.FoundBase | ble.FoundPeripheral


@dataclass(frozen=True, slots=True)
class Findings:
    """`why_none` names the cause and the remedy when nothing was found."""

    title: str
    found: Sequence[Found]
    why_none: str | None


async def discover(seconds: float, ports: Sequence[str] | None = None) -> Sequence[Findings]:
    return await asyncio.gather(
        _search(
            "MicroStrain base stations",
            microstrain.scan(ports, seconds),
            "plug the base into a USB port, or name its serial port with --port",
        ),
        _search(
            "Bluetooth",
            ble.scan(seconds),
            "switch the sensor on (a chest strap wakes when worn) and disconnect it from any phone or watch",
        ),
    )


async def _search(title: str, scan: Awaitable[Sequence[Found]], advice: str) -> Findings:
    try:
        found = await scan
    except (DeviceError, LinkLost) as error:
        return Findings(title, [], f"unavailable: {error}")
    return Findings(title, found, None if found else f"none found; {advice}")
