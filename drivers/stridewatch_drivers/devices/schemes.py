"""Which driver serves which URI. A driver is imported only when it is asked for."""

import pkgutil

from stridewatch_core import InputError
from stridewatch_drivers.devices.device import Device
from stridewatch_drivers.devices.uri import DeviceUri

DRIVERS = {
    "microstrain": "stridewatch_drivers.devices.microstrain.device:MicroStrainDevice",
    "ble": "stridewatch_drivers.devices.ble.device:BleDevice",
    "replay": "stridewatch_drivers.devices.replay:ReplayDevice",
    "sim": "stridewatch_drivers.devices.simulated:SimulatedDevice",
}


def open_device(uri: str) -> Device:
    """The device that `uri` names, for `async with open_device(uri) as device: async for block in device`.

    A mistake in the URI raises `ValueError` at once. The hardware is first touched when a block is asked for.
    """
    parsed = DeviceUri.parse(uri)
    if parsed.scheme not in DRIVERS:
        schemes = ", ".join(f"{scheme}:" for scheme in DRIVERS)
        raise InputError(f"{uri!r} is not a device URI; start it with one of {schemes}")
    driver: type[Device] = pkgutil.resolve_name(DRIVERS[parsed.scheme])
    return driver(parsed)
