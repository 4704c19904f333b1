"""Simulated peripherals that speak the real protocols, free of I/O. They share no code with the decoders."""

import math
import random
import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from bleak.uuids import normalize_uuid_16
from numpy.typing import NDArray

from stridewatch_core import Floats, Ints
from stridewatch_drivers.devices.ble.models import metamotion, movesense, polar, witmotion

GattServices = dict[str, dict[str, list[str]]]

BATTERY_LEVEL = normalize_uuid_16(0x2A19)
HEART_RATE = normalize_uuid_16(0x2A37)
BATTERY_SERVICE: GattServices = {normalize_uuid_16(0x180F): {BATTERY_LEVEL: ["read"]}}
HEART_RATE_SERVICE: GattServices = {normalize_uuid_16(0x180D): {HEART_RATE: ["notify"]}}
FITNESS_MACHINE_SERVICE = normalize_uuid_16(0x1826)
TREADMILL_DATA = normalize_uuid_16(0x2ACD)

# Polar
_RATE, _RESOLUTION, _RANGE, _CHANNELS = 0, 1, 2, 4
_DONE, _BAD_OPCODE, _UNSUPPORTED, _BAD_PARAMETER, _ALREADY_IN_STATE, _WRONG_STATE, _CHARGING = (
    0,
    1,
    3,
    5,
    6,
    12,
    13,
)
_BAD_VALUE = {_RESOLUTION: 7, _RATE: 8, _RANGE: 9, _CHANNELS: 11}
_CLOCK_AT_POWER_ON_NS = 599_616_000 * 10**9
_MAX_BODY_BYTES = 219
_SAMPLES_PER_BLOCK = 8

# Movesense
_MOVESENSE_RANGE_G = 8
_MS2_PER_G = 9.80665
_MAX_PART_BYTES = 150
# Just short of 2**32, so that every run crosses the wrap.
_CLOCK_AT_START_MS = 2**32 - 20_000

# WitMotion
_WIT_RATE, _WIT_BANDWIDTH, _WIT_VOLTAGE = 0x03, 0x1F, 0x64
_GYROSCOPE_AND_ANGLES = b"\x55\x61" * 6  # They may look like a header.

# MetaMotion, by chip
_RANGES_G = {1: {0x03: 2, 0x05: 4, 0x08: 8, 0x0C: 16}, 4: {0: 2, 1: 4, 2: 8, 3: 16}}
_PACKED_REGISTER = {1: 0x1C, 4: 0x05}


class Peripheral:
    """A GATT server with no radio: a transport calls it, moves its clock on and collects its notifications.

    `services` holds the properties of each characteristic of each service, by UUID.
    """

    def __init__(self, name: str, services: GattServices, advertised: GattServices) -> None:
        self.name = name
        self.services = services
        self.advertised_services = list(advertised)
        self.battery_pct = 80
        self.heart_rate_bpm = 150
        self.clock_s = 0.0
        self._subscribed: set[str] = set()
        self._pending: list[tuple[str, bytes]] = []

    def read(self, characteristic: str) -> bytes:
        return bytes([self.battery_pct]) if characteristic == BATTERY_LEVEL else b""

    def write(self, characteristic: str, data: bytes) -> None:
        """Takes a command."""

    def subscribe(self, characteristic: str) -> None:
        self._subscribed.add(characteristic)

    def disconnect(self) -> None:
        self._subscribed.clear()
        self._pending.clear()

    def advance(self, seconds: float) -> None:
        second = int(self.clock_s)
        self.clock_s += seconds
        if int(self.clock_s) > second:
            self._every_second()

    def take_notifications(self) -> list[tuple[str, bytes]]:
        notifications, self._pending = self._pending, []
        return notifications

    def _every_second(self) -> None:
        self._notify(HEART_RATE, bytes([0x06, self.heart_rate_bpm]))

    def _notify(self, characteristic: str, data: bytes) -> None:
        if characteristic in self._subscribed:
            self._pending.append((characteristic, data))


class HeartRateStrap(Peripheral):
    def __init__(self, name: str = "HRM 01") -> None:
        super().__init__(name, HEART_RATE_SERVICE | BATTERY_SERVICE, HEART_RATE_SERVICE)


class FtmsTreadmill(Peripheral):
    """A treadmill that sends the incline and then the speed apart, as machines with small packets do."""

    def __init__(self, name: str = "Treadmill 01") -> None:
        services = {FITNESS_MACHINE_SERVICE: {TREADMILL_DATA: ["notify"]}}
        super().__init__(name, services, services)
        self.speed_kmh = 12.0
        self.incline_pct = 1.0

    def _every_second(self) -> None:
        self._notify(TREADMILL_DATA, struct.pack("<Hhh", 0x0009, round(10 * self.incline_pct), 0x7FFF))
        self._notify(TREADMILL_DATA, struct.pack("<HH", 0x0000, round(100 * self.speed_kmh)))


@dataclass(frozen=True, slots=True, eq=False)
class MotionSignal:
    """What a sensor measures: `xyz` in g, played once from the moment that sampling first starts.

    Attributes:
        rate_error: How much faster than nominal the sensor samples, as a share.
        loss_share: The share of packets that never arrive.
    """

    xyz: Floats
    rate_error: float = 0.0
    loss_share: float = 0.0
    seed: int = 0


class EncodedPacket(NamedTuple):
    """One packet, and its samples in g as the sensor rounded and clipped them."""

    notifications: list[bytes]
    xyz: Floats


class MotionPeripheral(Peripheral, ABC):
    """A motion sensor with a signal, an imperfect oscillator and a lossy link.

    `sent` holds each delivered packet's samples, by the row of the signal at which it began.
    """

    data_characteristic: str
    max_samples_per_packet: int

    def __init__(
        self, signal: MotionSignal, name: str, services: GattServices, advertised: GattServices
    ) -> None:
        super().__init__(name, services, advertised)
        self.sent: dict[int, Floats] = {}
        self.sampling = False
        self.rate_hz = 0.0
        self._signal = signal
        self._random = random.Random(signal.seed)
        self._began_s: float | None = None
        self._row = 0

    @property
    def has_finished(self) -> bool:
        return self._row + self.max_samples_per_packet > len(self._signal.xyz)

    @abstractmethod
    def _encode(self, xyz: Floats, first_s: float) -> EncodedPacket:
        """Packs as many of these samples as fit. The first was taken at `first_s` on the sensor's clock."""

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        while self.sampling and not self.has_finished:
            stop = self._row + self.max_samples_per_packet
            if self._time_of(stop) > self.clock_s:
                break
            packet = self._encode(self._signal.xyz[self._row : stop], self._time_of(self._row))
            if (
                self.data_characteristic in self._subscribed
                and self._random.random() >= self._signal.loss_share
            ):
                self.sent[self._row] = packet.xyz
                for notification in packet.notifications:
                    self._notify(self.data_characteristic, notification)
            self._row += len(packet.xyz)

    def _start_sampling(self, nominal_hz: float) -> None:
        """Starts sampling. A restart skips part of the signal, since the runner has gone on meanwhile."""
        self.sampling = True
        self.rate_hz = nominal_hz * (1 + self._signal.rate_error)
        if self._began_s is None:
            self._began_s = self.clock_s
        self._row = math.ceil((self.clock_s - self._began_s) * self.rate_hz)

    def _time_of(self, row: int) -> float:
        assert self._began_s is not None
        return self._began_s + row / self.rate_hz


def to_counts(xyz: Floats, g_per_count: float, range_g: float) -> NDArray[np.int16]:
    counts = np.round(np.clip(xyz, -range_g, range_g) / g_per_count)
    return np.asarray(np.clip(counts, -32768, 32767), dtype="<i2")


class PolarH10(MotionPeripheral):
    """A Polar H10, which sends plain frames."""

    data_characteristic = polar.DATA
    max_samples_per_packet = 36

    def __init__(self, signal: MotionSignal, name: str = "Polar H10 0A1B2C3D") -> None:
        measurement = {polar.SERVICE: {polar.CONTROL: ["read", "write", "indicate"], polar.DATA: ["notify"]}}
        super().__init__(signal, name, measurement | HEART_RATE_SERVICE | BATTERY_SERVICE, HEART_RATE_SERVICE)
        self.on_charger = False
        self.range_g = 2

    def write(self, characteristic: str, data: bytes) -> None:
        status, settings = self._handle_command(data[0], data[1], data[2:])
        self._notify(polar.CONTROL, bytes([0xF0, data[0], data[1], status, 0]) + settings)

    def _offered(self) -> dict[int, list[int]]:
        return {_RATE: [25, 50, 100, 200], _RESOLUTION: [16], _RANGE: [2, 4, 8]}

    def _settings_after_start(self) -> bytes:
        return b"\x01"

    def _handle_command(self, opcode: int, subject: int, settings: bytes) -> tuple[int, bytes]:
        match opcode, subject:
            case 1, 2:
                return _DONE, b"".join(_pack(kind, values) for kind, values in self._offered().items())
            case 2, 2:
                status = self._start(settings)
                return status, self._settings_after_start() if status == _DONE else b""
            case 3, 2:
                was_sampling, self.sampling = self.sampling, False
                return _DONE if was_sampling else _ALREADY_IN_STATE, b""
        return _UNSUPPORTED if opcode in (1, 2, 3) else _BAD_OPCODE, b""

    def _start(self, settings: bytes) -> int:
        if self.on_charger or self.sampling:
            return _CHARGING if self.on_charger else _ALREADY_IN_STATE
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

    def _encode(self, xyz: Floats, first_s: float) -> EncodedPacket:
        milli_g = to_counts(xyz, 0.001, self.range_g)
        return EncodedPacket([self._header(0x01, first_s, len(xyz)) + milli_g.tobytes()], milli_g / 1000)

    def _header(self, frame_type: int, first_s: float, samples: int) -> bytes:
        last_ns = round((first_s + (samples - 1) / self.rate_hz) * 1e9)
        return struct.pack("<BQB", 2, _CLOCK_AT_POWER_ON_NS + last_ns, frame_type)


class PolarVeritySense(PolarH10):
    """A Polar Verity Sense, which compresses its frames and has an SDK mode."""

    max_samples_per_packet = 1 + 8 * _SAMPLES_PER_BLOCK

    def __init__(self, signal: MotionSignal, name: str = "Polar Sense 4E5F6A7B") -> None:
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

    def _handle_command(self, opcode: int, subject: int, settings: bytes) -> tuple[int, bytes]:
        if subject != 9 or not self.has_sdk_mode:
            return super()._handle_command(opcode, subject, settings)
        if self.sampling:
            return _WRONG_STATE, b""
        was_in_sdk_mode, self.in_sdk_mode = self.in_sdk_mode, opcode == 2
        return _ALREADY_IN_STATE if was_in_sdk_mode == self.in_sdk_mode else _DONE, b""

    def _every_second(self) -> None:
        if not self.in_sdk_mode:
            super()._every_second()

    def _encode(self, xyz: Floats, first_s: float) -> EncodedPacket:
        counts = to_counts(xyz, self._g_per_count, self.range_g)
        body, samples = counts[0].tobytes(), 1
        steps: Ints = counts[1:].astype(np.int64) - counts[:-1]
        for deltas in steps.reshape(-1, _SAMPLES_PER_BLOCK, 3):
            block = _compress(deltas)
            if len(body) + len(block) > _MAX_BODY_BYTES:
                break
            body += block
            samples += len(deltas)
        in_g = counts[:samples].astype(np.float64) * self._g_per_count
        return EncodedPacket([self._header(0x80, first_s, samples) + body], in_g)


def _pack(kind: int, values: list[int]) -> bytes:
    return struct.pack(f"<BB{len(values)}{'B' if kind == _CHANNELS else 'H'}", kind, len(values), *values)


def _compress(deltas: Ints) -> bytes:
    values: list[int] = deltas.ravel().tolist()
    width = max(abs(value) for value in values).bit_length() + 1
    packed = sum(value % 2**width << width * position for position, value in enumerate(values))
    return bytes([width, len(deltas)]) + packed.to_bytes((width * len(values) + 7) // 8, "little")


class Movesense(MotionPeripheral):
    """A Movesense with stock firmware, or with the sample firmware that answers no command."""

    data_characteristic = movesense.DATA
    max_samples_per_packet = 8

    def __init__(self, signal: MotionSignal, name: str = "Movesense 220130000123") -> None:
        sensor_data = {movesense.SERVICE: {movesense.COMMAND: ["write"], movesense.DATA: ["notify"]}}
        super().__init__(signal, name, sensor_data | HEART_RATE_SERVICE, HEART_RATE_SERVICE)
        self.stock_firmware = True
        self.rates_hz = [13, 26, 52, 104, 208, 416, 833, 1666]
        self._reference = 0

    def write(self, characteristic: str, data: bytes) -> None:
        opcode, reference, path = data[0], data[1], data[2:].rstrip(b"\0").decode()
        status, value = self._handle_command(opcode, reference, path)
        if self.stock_firmware:
            self._notify(movesense.DATA, struct.pack("<BBH", 1, reference, status) + value)

    def disconnect(self) -> None:
        super().disconnect()
        self.sampling = False

    def _handle_command(self, opcode: int, reference: int, path: str) -> tuple[int, bytes]:
        match opcode, path.split("/")[1:]:
            case 1, ["Meas", "Acc", rate]:
                return self._subscribe_to_samples(reference, int(rate)), b""
            case 2, _ if self.sampling and reference == self._reference:
                self.sampling = False
                return 200, b""
            case 4, ["Meas", "Acc", "Config"]:
                return 200, bytes([_MOVESENSE_RANGE_G])
            case 4, ["System", "Energy", "Level"]:
                return 200, bytes([self.battery_pct])
        return 404, b""

    def _subscribe_to_samples(self, reference: int, rate_hz: int) -> int:
        if self.sampling or rate_hz not in self.rates_hz:
            return 429 if self.sampling else 501
        self._reference = reference
        self.max_samples_per_packet = 16 if rate_hz > 416 else min(8, rate_hz // 13)
        self._start_sampling(rate_hz)
        return 200

    def _encode(self, xyz: Floats, first_s: float) -> EncodedPacket:
        xyz_ms2 = (np.clip(xyz, -_MOVESENSE_RANGE_G, _MOVESENSE_RANGE_G) * _MS2_PER_G).astype("<f4")
        payload = struct.pack("<I", (_CLOCK_AT_START_MS + int(first_s * 1000)) % 2**32) + xyz_ms2.tobytes()
        parts = {2: payload[:_MAX_PART_BYTES], 3: payload[_MAX_PART_BYTES:]}
        notifications = [bytes([code, self._reference]) + part for code, part in parts.items() if part]
        return EncodedPacket(notifications, xyz_ms2.astype(np.float64) / _MS2_PER_G)


class WitMotion(MotionPeripheral):
    """A WitMotion WT901, as it leaves the factory: 10 Hz, a narrow filter, and locked."""

    data_characteristic = witmotion.DATA
    max_samples_per_packet = 1

    def __init__(self, signal: MotionSignal, name: str = "WT901BLE68") -> None:
        services = {
            witmotion.SERVICE: {witmotion.COMMAND: ["write-without-response"], witmotion.DATA: ["notify"]}
        }
        super().__init__(signal, name, services, services)
        self.rates_hz = {0x06: 10, 0x08: 50, 0x09: 100, 0x0B: 200}
        self.registers = {_WIT_RATE: 0x06, _WIT_BANDWIDTH: 0x04, _WIT_VOLTAGE: 385}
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
                self._notify(witmotion.DATA, b"\x55\x71" + struct.pack("<9H", first, *values))
            case 0xFF, 0xAA, 0x03, code if self._unlocked and code in self.rates_hz:
                self.registers[_WIT_RATE] = code
                if self.sampling:
                    self._follow_rate_register()
            case 0xFF, 0xAA, 0x1F, code if self._unlocked:
                self.registers[_WIT_BANDWIDTH] = code

    def _follow_rate_register(self) -> None:
        rate_hz = self.rates_hz[self.registers[_WIT_RATE]]
        self.max_samples_per_packet = max(1, rate_hz // 25)
        self._start_sampling(rate_hz)

    def _encode(self, xyz: Floats, first_s: float) -> EncodedPacket:
        counts = to_counts(xyz, 1 / 2048, 16)
        frames = b"".join(b"\x55\x61" + sample.tobytes() + _GYROSCOPE_AND_ANGLES for sample in counts)
        return EncodedPacket([frames], counts / 2048)


class MetaMotion(MotionPeripheral):
    """A MetaMotion S (BMI270) or, with `chip=1`, an R or RL (BMI160). `commands` holds all written to it."""

    data_characteristic = metamotion.DATA
    max_samples_per_packet = 3

    def __init__(self, signal: MotionSignal, name: str = "MetaWear", chip: Literal[1, 4] = 4) -> None:
        board = {
            metamotion.SERVICE: {
                metamotion.COMMAND: ["write", "write-without-response"],
                metamotion.DATA: ["notify"],
            }
        }
        super().__init__(signal, name, board | BATTERY_SERVICE, board)
        self.commands: list[bytes] = []
        self._chip = chip
        self._nominal_hz = 100
        self._range_g = 2
        self._switches = {0x01: False, 0x02: False, _PACKED_REGISTER[chip]: False}

    def write(self, characteristic: str, data: bytes) -> None:
        self.commands.append(data)
        match list(data):
            case [0x03, 0x80]:
                self._notify(metamotion.DATA, bytes([0x03, 0x80, self._chip, 2]))
            case [0x03, 0x03, rate_code, range_code]:
                self._nominal_hz = 100 * 2 ** (rate_code % 16 - 8)
                self._range_g = _RANGES_G[self._chip][range_code]
            case [0x03, register, on, *_] if register in self._switches:
                self._switches[register] = bool(on)
                if not all(self._switches.values()):
                    self.sampling = False
                elif not self.sampling:
                    self._start_sampling(self._nominal_hz)

    def _encode(self, xyz: Floats, first_s: float) -> EncodedPacket:
        g_per_count = self._range_g / 32768
        counts = to_counts(xyz, g_per_count, self._range_g)
        packet = bytes([0x03, _PACKED_REGISTER[self._chip]]) + counts.tobytes()
        return EncodedPacket([packet], counts.astype(float) * g_per_count)
