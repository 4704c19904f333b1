"""A WitMotion WT901, as it leaves the factory: 10 Hz, a narrow filter, and locked."""

import struct

from stridewatch_core import Floats
from stridewatch_drivers.devices.ble.models.witmotion import COMMAND, DATA, SERVICE
from stridewatch_drivers.devices.ble.simulators.motion import Encoded, MotionPeripheral, Signal, to_counts

_RATE, _BANDWIDTH, _VOLTAGE = 0x03, 0x1F, 0x64
_GYROSCOPE_AND_ANGLES = b"\x55\x61" * 6  # They may look like a header.


class WitMotion(MotionPeripheral):
    data_characteristic = DATA
    most_samples_a_packet = 1

    def __init__(self, signal: Signal, name: str = "WT901BLE68") -> None:
        services = {SERVICE: {COMMAND: ["write-without-response"], DATA: ["notify"]}}
        super().__init__(signal, name, services, services)
        self.rates_hz = {0x06: 10, 0x08: 50, 0x09: 100, 0x0B: 200}
        self.registers = {_RATE: 0x06, _BANDWIDTH: 0x04, _VOLTAGE: 385}
        self._unlocked = False

    def subscribe(self, characteristic: str) -> None:
        super().subscribe(characteristic)
        self._follow_rate_register()

    def disconnect(self) -> None:
        super().disconnect()
        self.sampling = False

    def write(self, characteristic: str, data: bytes) -> None:
        match struct.unpack("<3BH", data):
            case 0xFF, 0xAA, 0x69, 0xB588:
                self._unlocked = True
            case 0xFF, 0xAA, 0x00, 0:
                self._unlocked = False
            case 0xFF, 0xAA, 0x27, first:
                values = [self.registers.get(first + offset, 0) for offset in range(8)]
                self._notify(DATA, b"\x55\x71" + struct.pack("<9H", first, *values))
            case 0xFF, 0xAA, 0x03, code if self._unlocked and code in self.rates_hz:
                self.registers[_RATE] = code
                if self.sampling:
                    self._follow_rate_register()
            case 0xFF, 0xAA, 0x1F, code if self._unlocked:
                self.registers[_BANDWIDTH] = code

    def _follow_rate_register(self) -> None:
        rate_hz = self.rates_hz[self.registers[_RATE]]
        self.most_samples_a_packet = max(1, rate_hz // 25)
        self._start_sampling(rate_hz)

    def _encode(self, xyz: Floats, first_s: float) -> Encoded:
        counts = to_counts(xyz, 1 / 2048, 16)
        frames = b"".join(b"\x55\x61" + sample.tobytes() + _GYROSCOPE_AND_ANGLES for sample in counts)
        return Encoded([frames], counts / 2048)
