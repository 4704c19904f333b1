"""A heart-rate strap and an FTMS treadmill."""

import struct

from stridewatch_drivers.devices.ble.simulators.peripheral import (
    BATTERY_SERVICE,
    HEART_RATE_SERVICE,
    Peripheral,
)
from stridewatch_drivers.devices.ble.standard import FITNESS_MACHINE_SERVICE, TREADMILL_DATA


class HeartRateStrap(Peripheral):
    def __init__(self, name: str = "HRM 01") -> None:
        super().__init__(name, HEART_RATE_SERVICE | BATTERY_SERVICE, HEART_RATE_SERVICE)


class Treadmill(Peripheral):
    """Sends each record in two parts, as machines with small packets do: the incline, then the speed."""

    def __init__(self, name: str = "Treadmill 01") -> None:
        services = {FITNESS_MACHINE_SERVICE: {TREADMILL_DATA: ["notify"]}}
        super().__init__(name, services, services)
        self.speed_kmh = 12.0
        self.incline_pct = 1.0

    def _every_second(self) -> None:
        self._notify(TREADMILL_DATA, struct.pack("<Hhh", 0x0009, round(10 * self.incline_pct), 0x7FFF))
        self._notify(TREADMILL_DATA, struct.pack("<HH", 0x0000, round(100 * self.speed_kmh)))
