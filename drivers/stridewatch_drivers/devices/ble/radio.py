"""The computer's Bluetooth adapter, shared by all devices. BlueZ refuses scans or connects side by side."""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import lru_cache

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice

from stridewatch_drivers.devices.ble.faults import explained
from stridewatch_drivers.devices.ble.link import Link
from stridewatch_drivers.devices.device import DeviceError, LinkLost

SWEEP_S = 1.0
SWEEPS_TO_FIND = 5


@dataclass(frozen=True, slots=True)
class Sighting:
    """A peripheral in range. `rssi_dbm` is None for one that is connected to this computer already."""

    peripheral: BLEDevice
    name: str
    services: tuple[str, ...] = ()
    rssi_dbm: int | None = None

    @property
    def address(self) -> str:
        return self.peripheral.address

    def answers_to(self, name_or_address: str) -> bool:
        return name_or_address.casefold() in (self.name.casefold(), self.address.casefold())


class Radio:
    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._sightings: list[Sighting] = []
        self._swept_at_s = -math.inf

    async def sweep(self, seconds: float = SWEEP_S) -> list[Sighting]:
        """Everything in range. Callers that wait at the same time share one scan."""
        now_s = asyncio.get_running_loop().time
        asked_at_s = now_s()
        async with self._turn:
            if self._swept_at_s <= asked_at_s:
                async with explained("scanning", seconds + 10):
                    self._sightings = await _look_around(seconds)
                self._swept_at_s = now_s()
            return self._sightings

    async def find(self, name_or_address: str) -> Sighting:
        matches: list[Sighting] = []
        for _ in range(SWEEPS_TO_FIND):
            matches = [each for each in await self.sweep() if each.answers_to(name_or_address)] or matches
            # The name, which tells the model and often the id, can come later than the address.
            if any(each.name for each in matches):
                break
        if not matches:
            raise LinkLost(
                "not found; switch it on, bring it near and disconnect it from any phone or watch "
                "('stridewatch scan' lists what is in range)"
            )
        if len(matches) > 1:
            uris = " or ".join(sorted(f"ble:{each.address}" for each in matches))
            raise DeviceError(f"{len(matches)} devices have this name; choose one by its address: {uris}")
        return matches[0]

    @asynccontextmanager
    async def connect(self, sighting: Sighting, *, pair: bool) -> AsyncIterator[Link]:
        link = Link(sighting.peripheral, pair=pair)
        try:
            async with self._turn:
                await link.open()
            yield link
        finally:
            await link.close()


def shared_radio() -> Radio:
    return _radio_of(asyncio.get_running_loop())


@lru_cache(maxsize=1)
def _radio_of(_loop: asyncio.AbstractEventLoop) -> Radio:
    return Radio()


async def _look_around(seconds: float) -> list[Sighting]:
    advertising = await BleakScanner.discover(seconds, return_adv=True)
    # After a crash the system keeps the connection, and a connected peripheral does not advertise.
    connected = await (await BleakAdapter.get()).get_connected_devices()
    sightings = {each.address: Sighting(each, (each.name or "").strip()) for each in connected}
    for peripheral, advert in advertising.values():
        name = (advert.local_name or peripheral.name or "").strip()
        sightings[peripheral.address] = Sighting(peripheral, name, tuple(advert.service_uuids), advert.rssi)
    return list(sightings.values())
