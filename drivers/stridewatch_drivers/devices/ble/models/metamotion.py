"""MbientLab MetaMotion R, RL and S. Packets hold three samples, with no clock; commands get no answer."""

import struct
from dataclasses import dataclass
from functools import partial

import numpy as np

from stridewatch_drivers.devices.ble.link import GattLink
from stridewatch_drivers.devices.ble.model import SampleStream, SensorModel
from stridewatch_drivers.devices.ble.packets import BatteryLevel, MalformedPacketError, SamplePacket
from stridewatch_drivers.devices.device import DeviceError, LinkLostError

SERVICE = "326a9000-85cb-9195-d9dd-464cfbbae75a"
COMMAND = "326a9001-85cb-9195-d9dd-464cfbbae75a"
DATA = "326a9006-85cb-9195-d9dd-464cfbbae75a"

ACCELEROMETER = 0x03
POWER, SAMPLING, CONFIGURATION, IDENTITY = 0x01, 0x02, 0x03, 0x80
RATE_CODES = {100: 0x8, 200: 0x9, 400: 0xA, 800: 0xB}
RANGE_G = 16
# Intervals of 7.5 ms, no skipped events and a 6 s timeout: a slower link cannot carry the samples.
FAST_CONNECTION = struct.pack("<2B4H", 0x11, 0x09, 6, 6, 0, 600)


@dataclass(frozen=True, slots=True)
class Chip:
    filter_bits: int
    widest_range_code: int
    packed_register: int


BMI160 = Chip(filter_bits=0x20, widest_range_code=0x0C, packed_register=0x1C)
BMI270 = Chip(filter_bits=0xA0, widest_range_code=0x03, packed_register=0x05)
CHIPS = {b"\x01": BMI160, b"\x04": BMI270}


class MetaMotionDecoder:
    def __init__(self, chip: Chip, range_g: float) -> None:
        self._header = bytes([ACCELEROMETER, chip.packed_register])
        self._g_per_count = range_g / 32768

    def feed(self, data: bytes) -> list[SamplePacket | BatteryLevel]:
        if not data.startswith(self._header):
            return []
        if len(data) != 20:
            raise MalformedPacketError(f"a packet of {len(data)} bytes, not 20")
        return [SamplePacket(np.frombuffer(data, "<i2", offset=2).reshape(3, 3) * self._g_per_count)]


def _chip_code(data: bytes) -> bytes | None:
    return data[2:3] if data.startswith(bytes([ACCELEROMETER, IDENTITY])) else None


async def _send(link: GattLink, register: int, *values: int) -> None:
    await link.write(COMMAND, bytes([ACCELEROMETER, register, *values]), acknowledged=False)


async def _identify_chip(link: GattLink) -> Chip:
    code = await link.await_answer(_send(link, IDENTITY), DATA, _chip_code, timeout_s=5)
    if code is None:
        raise LinkLostError("the sensor did not answer a command")
    if code not in CHIPS:
        raise DeviceError("this board's accelerometer is not supported; use a MetaMotion R, RL or S")
    return CHIPS[code]


async def _stop(link: GattLink, chip: Chip) -> None:
    await _send(link, POWER, 0)
    await _send(link, SAMPLING, 0, 1)
    await _send(link, chip.packed_register, 0)
    # Those writes are only queued, and a disconnect could overtake them. An answer shows that they arrived.
    await _identify_chip(link)


async def _start(link: GattLink, rate_hz: int) -> SampleStream:
    await link.subscribe(DATA)
    chip = await _identify_chip(link)
    # It goes on sampling after a lost link, at whatever rate and range it had.
    await _stop(link, chip)
    link.discard_received()

    link.before_closing(partial(_stop, link, chip))
    await link.write(COMMAND, FAST_CONNECTION, acknowledged=False)
    await _send(link, CONFIGURATION, chip.filter_bits | RATE_CODES[rate_hz], chip.widest_range_code)
    await _send(link, chip.packed_register, 1)
    await _send(link, SAMPLING, 1, 0)
    await _send(link, POWER, 1)
    return SampleStream(DATA, MetaMotionDecoder(chip, RANGE_G), RANGE_G)


MODELS = [
    SensorModel(
        name="MetaMotion",
        id_prefix="metamotion",
        advertised_name=r"Meta(Wear|Motion).*",
        service=SERVICE,
        rates_hz=tuple(RATE_CODES),
        default_rate_hz=100,
        start=_start,
    )
]
