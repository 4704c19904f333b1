"""A GATT server with no radio: a transport calls it, moves its clock on and collects its notifications."""

from bleak.uuids import normalize_uuid_16

Services = dict[str, dict[str, list[str]]]

BATTERY_LEVEL = normalize_uuid_16(0x2A19)
HEART_RATE = normalize_uuid_16(0x2A37)
BATTERY_SERVICE: Services = {normalize_uuid_16(0x180F): {BATTERY_LEVEL: ["read"]}}
HEART_RATE_SERVICE: Services = {normalize_uuid_16(0x180D): {HEART_RATE: ["notify"]}}


class Peripheral:
    """`services` holds the properties of each characteristic of each service, by UUID."""

    def __init__(self, name: str, services: Services, advertised: Services) -> None:
        self.name = name
        self.services = services
        self.advertised_services = list(advertised)
        self.battery_pct = 80
        self.heart_rate_bpm = 150
        self.clock_s = 0.0
        self._subscribed: set[str] = set()
        self._outbox: list[tuple[str, bytes]] = []

    def read(self, characteristic: str) -> bytes:
        return bytes([self.battery_pct]) if characteristic == BATTERY_LEVEL else b""

    def write(self, characteristic: str, data: bytes) -> None:
        """Take a command."""

    def subscribe(self, characteristic: str) -> None:
        self._subscribed.add(characteristic)

    def disconnect(self) -> None:
        self._subscribed.clear()
        self._outbox.clear()

    def advance(self, seconds: float) -> None:
        second = int(self.clock_s)
        self.clock_s += seconds
        if int(self.clock_s) > second:
            self._every_second()

    def take_notifications(self) -> list[tuple[str, bytes]]:
        notifications, self._outbox = self._outbox, []
        return notifications

    def _every_second(self) -> None:
        self._notify(HEART_RATE, bytes([0x06, self.heart_rate_bpm]))

    def _notify(self, characteristic: str, data: bytes) -> None:
        if characteristic in self._subscribed:
            self._outbox.append((characteristic, data))
