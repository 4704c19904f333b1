"""Lists the sensors, straps and treadmills in range, each with its URI."""

import re
from dataclasses import dataclass

from stridewatch_drivers.devices.ble.catalogue import has_serial, identify
from stridewatch_drivers.devices.ble.radio import Sighting, shared_radio
from stridewatch_drivers.devices.ble.standard import FITNESS_MACHINE_SERVICE, HEART_RATE_SERVICE

_ACCESSORIES = {
    FITNESS_MACHINE_SERVICE: "treadmill or other fitness machine",
    HEART_RATE_SERVICE: "heart rate",
}


@dataclass(frozen=True, slots=True)
class FoundPeripheral:
    description: str
    uri: str
    note: str


async def scan(seconds: float) -> list[FoundPeripheral]:
    """The nearest first. Raises `DeviceError` or `LinkLost` if Bluetooth cannot be used."""
    sightings = await shared_radio().sweep(seconds)
    nearest_first = sorted(sightings, key=lambda each: -(each.rssi_dbm or 0))
    return [found for each in nearest_first if (found := _describe(each))]


def _describe(sighting: Sighting) -> FoundPeripheral | None:
    # A name with a serial in it works on every computer, whereas macOS makes up addresses of its own.
    uri = f"ble:{sighting.name if has_serial(sighting.name) else sighting.address}"
    signal = "already connected" if sighting.rssi_dbm is None else f"{sighting.rssi_dbm} dBm"
    # Anything in range chooses its own name, terminal escapes included.
    name = re.sub(r"[^\w .#()-]", "?", sighting.name) or sighting.address
    if model := identify(sighting.name, sighting.services):
        sensor = model.sensor_id(sighting.name, sighting.address)
        rates = ", ".join(map(str, model.rates_hz))
        return FoundPeripheral(
            f"{name}: {model.name}, sensor {sensor}, {signal}",
            f"{uri}?rate={model.default_rate_hz}",
            f"rate can be {rates}",
        )
    for service, kind in _ACCESSORIES.items():
        if service in sighting.services:
            note = "add ?sensor=ID to give its readings to one sensor; without that, all get them"
            return FoundPeripheral(f"{name}: {kind}, {signal}", uri, note)
    return None
