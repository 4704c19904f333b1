"""Recognises peripherals by their names and services, and lists those in range with their URIs."""

import importlib
import pkgutil
import re
from collections.abc import Collection, Sequence
from functools import cache

from stridewatch_drivers.devices.ble import models
from stridewatch_drivers.devices.ble.link import ScanResult, shared_adapter
from stridewatch_drivers.devices.ble.model import SensorModel
from stridewatch_drivers.devices.ble.packets import FITNESS_MACHINE_SERVICE, HEART_RATE_SERVICE
from stridewatch_drivers.devices.device import FoundDevice

_ACCESSORIES = {
    FITNESS_MACHINE_SERVICE: "treadmill or other fitness machine",
    HEART_RATE_SERVICE: "heart rate",
}


@cache
def known_ble_models() -> tuple[SensorModel, ...]:
    """Returns the models of every file in `models`."""
    names = [f"{models.__name__}.{entry.name}" for entry in pkgutil.iter_modules(models.__path__)]
    return tuple(model for name in names for model in importlib.import_module(name).MODELS)


def identify_model(name: str, services: Collection[str] = ()) -> SensorModel | None:
    """Finds a peripheral's model by name, or, as some can be renamed, by a service that only one has."""
    for model in known_ble_models():
        if model.matches_name(name):
            return model
    by_service = [model for model in known_ble_models() if model.service in services]
    return by_service[0] if len(by_service) == 1 else None


def has_serial(name: str) -> bool:
    """Whether this name belongs to one sensor only."""
    return any(model.serial_in(name) for model in known_ble_models())


async def scan(seconds: float, _ports: Sequence[str] | None = None) -> list[FoundDevice]:
    """Lists the sensors, straps and treadmills in range, the nearest first.

    Raises `DeviceError` or `LinkLostError` if Bluetooth cannot be used.
    """
    results = await shared_adapter().scan(seconds)
    nearest_first = sorted(results, key=lambda each: -(each.rssi_dbm or 0))
    return [found for each in nearest_first if (found := _describe(each))]


def _describe(result: ScanResult) -> FoundDevice | None:
    # A name with a serial in it works on every computer, whereas macOS makes up addresses of its own.
    uri = f"ble:{result.name if has_serial(result.name) else result.address}"
    signal = "already connected" if result.rssi_dbm is None else f"{result.rssi_dbm} dBm"
    # Anything in range chooses its own name, terminal escapes included.
    name = re.sub(r"[^\w .#()-]", "?", result.name) or result.address
    if model := identify_model(result.name, result.services):
        sensor = model.sensor_id(result.name, result.address)
        rates = ", ".join(map(str, model.rates_hz))
        return FoundDevice(
            f"{name}: {model.name}, sensor {sensor}, {signal}",
            f"{uri}?rate={model.default_rate_hz}",
            f"rate can be {rates}",
        )
    for service, kind in _ACCESSORIES.items():
        if service in result.services:
            note = "add ?sensor=ID to give its readings to one sensor; without that, all get them"
            return FoundDevice(f"{name}: {kind}, {signal}", uri, note)
    return None
