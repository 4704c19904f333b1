"""The latest battery level, heart rate, speed and incline of one connection."""

import math

from stridewatch_core.records import Telemetry
from stridewatch_drivers.devices.ble.standard import Readings

# Straps and treadmills report about once a second. An old value must not be stored as if it were new.
FRESH_FOR_S = 10.0


class LatestReadings:
    def __init__(self) -> None:
        self.telemetry = Telemetry()
        self._stale_at_s: dict[str, float] = {}

    def update(self, readings: Readings, now_s: float) -> None:
        self.telemetry = self.telemetry.model_copy(update=readings)
        for field in readings:
            self._stale_at_s[field] = math.inf if field == "battery_pct" else now_s + FRESH_FOR_S

    def forget_stale(self, now_s: float) -> None:
        for field in [field for field, stale_at_s in self._stale_at_s.items() if stale_at_s < now_s]:
            del self._stale_at_s[field]
            self.telemetry = self.telemetry.model_copy(update={field: None})
