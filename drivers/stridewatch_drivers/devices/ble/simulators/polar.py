"""A Polar H10, which sends plain frames, and a Verity Sense, which compresses them and has an SDK mode."""

import struct

import numpy as np

from stridewatch_core import Floats, Ints
from stridewatch_drivers.devices.ble.models import CONTROL
from stridewatch_drivers.devices.ble.models.polar import DATA, SERVICE
from stridewatch_drivers.devices.ble.simulators.motion import Encoded, MotionPeripheral, Signal, to_counts
from stridewatch_drivers.devices.ble.simulators.peripheral import BATTERY_SERVICE, HEART_RATE_SERVICE

_RATE, _RESOLUTION, _RANGE, _CHANNELS = 0, 1, 2, 4
_DONE, _BAD_OPCODE, _UNSUPPORTED, _BAD_PARAMETER, _ALREADY_SO, _WRONG_STATE, _CHARGING = 0, 1, 3, 5, 6, 12, 13
_BAD_VALUE = {_RESOLUTION: 7, _RATE: 8, _RANGE: 9, _CHANNELS: 11}
_CLOCK_AT_POWER_ON_NS = 599_616_000 * 10**9
_LARGEST_BODY_BYTES = 219
_SAMPLES_A_BLOCK = 8


class PolarH10(MotionPeripheral):
    data_characteristic = DATA
    most_samples_a_packet = 36

    def __init__(self, signal: Signal, name: str = "Polar H10 0A1B2C3D") -> None:
        measurement = {SERVICE: {CONTROL: ["read", "write", "indicate"], DATA: ["notify"]}}
        super().__init__(signal, name, measurement | HEART_RATE_SERVICE | BATTERY_SERVICE, HEART_RATE_SERVICE)
        self.on_charger = False
        self.range_g = 2

    def write(self, characteristic: str, data: bytes) -> None:
        status, settings = self._obey(data[0], data[1], data[2:])
        self._notify(CONTROL, bytes([0xF0, data[0], data[1], status, 0]) + settings)

    def _offered(self) -> dict[int, list[int]]:
        return {_RATE: [25, 50, 100, 200], _RESOLUTION: [16], _RANGE: [2, 4, 8]}

    def _settings_after_start(self) -> bytes:
        return b"\x01"

    def _obey(self, opcode: int, subject: int, settings: bytes) -> tuple[int, bytes]:
        match opcode, subject:
            case 1, 2:
                return _DONE, b"".join(_pack(kind, values) for kind, values in self._offered().items())
            case 2, 2:
                status = self._start(settings)
                return status, self._settings_after_start() if status == _DONE else b""
            case 3, 2:
                was_sampling, self.sampling = self.sampling, False
                return _DONE if was_sampling else _ALREADY_SO, b""
        return _UNSUPPORTED if opcode in (1, 2, 3) else _BAD_OPCODE, b""

    def _start(self, settings: bytes) -> int:
        if self.on_charger or self.sampling:
            return _CHARGING if self.on_charger else _ALREADY_SO
        chosen = {}
        while settings:
            end = 3 if settings[0] == _CHANNELS else 4
            chosen[settings[0]] = int.from_bytes(settings[2:end], "little")
            settings = settings[end:]
        if chosen.keys() != self._offered().keys():
            return _BAD_PARAMETER
        for kind, value in chosen.items():
            if value not in self._offered()[kind]:
                return _BAD_VALUE[kind]
        self.range_g = chosen[_RANGE]
        self._start_sampling(chosen[_RATE])
        return _DONE

    def _encode(self, xyz: Floats, first_s: float) -> Encoded:
        milli_g = to_counts(xyz, 0.001, self.range_g)
        return Encoded([self._header(0x01, first_s, len(xyz)) + milli_g.tobytes()], milli_g / 1000)

    def _header(self, frame_type: int, first_s: float, samples: int) -> bytes:
        last_ns = round((first_s + (samples - 1) / self.rate_hz) * 1e9)
        return struct.pack("<BQB", 2, _CLOCK_AT_POWER_ON_NS + last_ns, frame_type)


class PolarVeritySense(PolarH10):
    most_samples_a_packet = 1 + 8 * _SAMPLES_A_BLOCK

    def __init__(self, signal: Signal, name: str = "Polar Sense 4E5F6A7B") -> None:
        super().__init__(signal, name)
        self.has_sdk_mode = True
        self.in_sdk_mode = False

    @property
    def _g_per_count(self) -> float:
        return float(np.float32(0.0000305 * self.range_g))

    def _offered(self) -> dict[int, list[int]]:
        rates, ranges = ([26, 52, 104, 208, 416], [2, 4, 8, 16]) if self.in_sdk_mode else ([52], [8])
        return {_RATE: rates, _RESOLUTION: [16], _RANGE: ranges, _CHANNELS: [3]}

    def _settings_after_start(self) -> bytes:
        return struct.pack("<BBf", 5, 1, self._g_per_count)

    def _obey(self, opcode: int, subject: int, settings: bytes) -> tuple[int, bytes]:
        if subject != 9 or not self.has_sdk_mode:
            return super()._obey(opcode, subject, settings)
        if self.sampling:
            return _WRONG_STATE, b""
        was_in_sdk_mode, self.in_sdk_mode = self.in_sdk_mode, opcode == 2
        return _ALREADY_SO if was_in_sdk_mode == self.in_sdk_mode else _DONE, b""

    def _every_second(self) -> None:
        if not self.in_sdk_mode:
            super()._every_second()

    def _encode(self, xyz: Floats, first_s: float) -> Encoded:
        counts = to_counts(xyz, self._g_per_count, self.range_g)
        body, samples = counts[0].tobytes(), 1
        steps: Ints = counts[1:].astype(np.int64) - counts[:-1]
        for deltas in steps.reshape(-1, _SAMPLES_A_BLOCK, 3):
            block = _compress(deltas)
            if len(body) + len(block) > _LARGEST_BODY_BYTES:
                break
            body += block
            samples += len(deltas)
        in_g = counts[:samples].astype(np.float64) * self._g_per_count
        return Encoded([self._header(0x80, first_s, samples) + body], in_g)


def _pack(kind: int, values: list[int]) -> bytes:
    return struct.pack(f"<BB{len(values)}{'B' if kind == _CHANNELS else 'H'}", kind, len(values), *values)


def _compress(deltas: Ints) -> bytes:
    values: list[int] = deltas.ravel().tolist()
    width = max(abs(value) for value in values).bit_length() + 1
    packed = sum(value % 2**width << width * position for position, value in enumerate(values))
    return bytes([width, len(deltas)]) + packed.to_bytes((width * len(values) + 7) // 8, "little")
