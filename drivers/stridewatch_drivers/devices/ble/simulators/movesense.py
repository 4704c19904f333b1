"""A Movesense with stock firmware, or with the sample firmware that answers no command."""

import struct

import numpy as np

from stridewatch_core import Floats
from stridewatch_drivers.devices.ble.models.movesense import COMMAND, DATA, SERVICE
from stridewatch_drivers.devices.ble.simulators.motion import Encoded, MotionPeripheral, Signal
from stridewatch_drivers.devices.ble.simulators.peripheral import HEART_RATE_SERVICE

_RANGE_G = 8
_MS2_PER_G = 9.80665
_LONGEST_PAYLOAD_BYTES = 150
# Just short of 2**32, so that every run crosses the wrap.
_CLOCK_AT_START_MS = 2**32 - 20_000


class Movesense(MotionPeripheral):
    data_characteristic = DATA
    most_samples_a_packet = 8

    def __init__(self, signal: Signal, name: str = "Movesense 220130000123") -> None:
        sensor_data = {SERVICE: {COMMAND: ["write"], DATA: ["notify"]}}
        super().__init__(signal, name, sensor_data | HEART_RATE_SERVICE, HEART_RATE_SERVICE)
        self.stock_firmware = True
        self.rates_hz = [13, 26, 52, 104, 208, 416, 833, 1666]
        self._reference = 0

    def write(self, characteristic: str, data: bytes) -> None:
        opcode, reference, path = data[0], data[1], data[2:].rstrip(b"\0").decode()
        status, value = self._obey(opcode, reference, path)
        if self.stock_firmware:
            self._notify(DATA, struct.pack("<BBH", 1, reference, status) + value)

    def disconnect(self) -> None:
        super().disconnect()
        self.sampling = False

    def _obey(self, opcode: int, reference: int, path: str) -> tuple[int, bytes]:
        match opcode, path.split("/")[1:]:
            case 1, ["Meas", "Acc", rate]:
                return self._subscribe_to_samples(reference, int(rate)), b""
            case 2, _ if self.sampling and reference == self._reference:
                self.sampling = False
                return 200, b""
            case 4, ["Meas", "Acc", "Config"]:
                return 200, bytes([_RANGE_G])
            case 4, ["System", "Energy", "Level"]:
                return 200, bytes([self.battery_pct])
        return 404, b""

    def _subscribe_to_samples(self, reference: int, rate_hz: int) -> int:
        if self.sampling or rate_hz not in self.rates_hz:
            return 429 if self.sampling else 501
        self._reference = reference
        self.most_samples_a_packet = 16 if rate_hz > 416 else min(8, rate_hz // 13)
        self._start_sampling(rate_hz)
        return 200

    def _encode(self, xyz: Floats, first_s: float) -> Encoded:
        xyz_ms2 = (np.clip(xyz, -_RANGE_G, _RANGE_G) * _MS2_PER_G).astype("<f4")
        payload = struct.pack("<I", (_CLOCK_AT_START_MS + int(first_s * 1000)) % 2**32) + xyz_ms2.tobytes()
        parts = {2: payload[:_LONGEST_PAYLOAD_BYTES], 3: payload[_LONGEST_PAYLOAD_BYTES:]}
        notifications = [bytes([code, self._reference]) + part for code, part in parts.items() if part]
        return Encoded(notifications, xyz_ms2.astype(np.float64) / _MS2_PER_G)
