"""What a file in `models` provides."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from stridewatch_drivers.devices.ble.link import GattLink
from stridewatch_drivers.devices.ble.packets import NotificationDecoder
from stridewatch_drivers.devices.ble.timing import SensorClock


@dataclass(frozen=True, slots=True)
class SampleStream:
    """The outcome of a handshake: where samples arrive and how to read them.

    Attributes:
        characteristic: The UUID whose notifications go to `decoder`.
        range_g: The range in force, or None if the sensor would not say.
        clock: None for a sensor that does not stamp its packets.
        request_battery: For a sensor without the standard battery service. The answer goes to `decoder`.
    """

    characteristic: str
    decoder: NotificationDecoder
    range_g: float | None
    clock: SensorClock | None = None
    request_battery: Callable[[], Awaitable[None]] | None = None


@dataclass(frozen=True, slots=True)
class SensorModel:
    """One kind of motion sensor.

    Attributes:
        name: Stored in each session's setup, so changing it starts new baselines.
        id_prefix: The first word of its sensors' ids.
        advertised_name: A pattern for the whole name. A group called `serial` becomes the rest of the id;
            without one, the address does.
        service: The UUID of the service that carries the samples.
        start: The handshake, given the link and one of `rates_hz`. It tells the link how to stop again.
    """

    name: str
    id_prefix: str
    advertised_name: str
    service: str
    rates_hz: tuple[int, ...]
    default_rate_hz: int
    start: Callable[[GattLink, int], Awaitable[SampleStream]]

    def matches_name(self, name: str) -> bool:
        return re.fullmatch(self.advertised_name, name) is not None

    def serial_in(self, name: str) -> str | None:
        match = re.fullmatch(self.advertised_name, name)
        return match.groupdict().get("serial") if match else None

    def sensor_id(self, name: str, address: str) -> str:
        identity = self.serial_in(name) or re.sub(r"\W", "", address)
        return f"{self.id_prefix}-{identity.lower()}"
