"""WitMotion WT9011DCL and WT901BLE. They stream whenever someone listens, with no clock and no checksum."""

import asyncio
import re
import struct
from functools import partial

import numpy as np

from stridewatch_drivers.devices.ble.link import GattLink
from stridewatch_drivers.devices.ble.model import SampleStream, SensorModel
from stridewatch_drivers.devices.ble.packets import BatteryLevel, SamplePacket
from stridewatch_drivers.devices.device import DeviceError

# These end in 9a34fb, unlike the standard base UUID.
SERVICE = "0000ffe5-0000-1000-8000-00805f9a34fb"
DATA = "0000ffe4-0000-1000-8000-00805f9a34fb"
COMMAND = "0000ffe9-0000-1000-8000-00805f9a34fb"

SAVE, RATE, BANDWIDTH, READ, VOLTAGE, UNLOCK = 0x00, 0x03, 0x1F, 0x27, 0x64, 0x69
UNLOCK_KEY = 0xB588
RATE_CODES = {50: 0x08, 100: 0x09, 200: 0x0B}
WIDEST_BANDWIDTH = 0
RANGE_G = 16
EMPTY_V, FULL_V = 3.40, 3.96
COMMAND_PAUSE_S = 0.1

_SAMPLE = 0x61
_HEADER = re.compile(rb"\x55[\x61\x71]")
_FRAME_BYTES = 20


class WitMotionDecoder:
    """Decodes notifications as one byte stream. The date that card-logging models append is skipped."""

    def __init__(self) -> None:
        self.rate_code: int | None = None
        self._rest = b""

    def feed(self, data: bytes) -> list[SamplePacket | BatteryLevel]:
        items: list[SamplePacket | BatteryLevel] = []
        counts = []
        for frame in self._whole_frames(data):
            if frame[1] == _SAMPLE:
                counts.append(struct.unpack_from("<3h", frame, 2))
                continue
            register, value = struct.unpack_from("<2H", frame, 2)
            if register == VOLTAGE:
                charge = (value / 100 - EMPTY_V) / (FULL_V - EMPTY_V)
                items.append(BatteryLevel(round(100 * min(max(charge, 0), 1))))
            elif register == RATE:
                self.rate_code = value
        if counts:
            items.append(SamplePacket(np.array(counts) * (RANGE_G / 32768)))
        return items

    def _whole_frames(self, data: bytes) -> list[bytes]:
        stream = self._rest + data
        frames = []
        position = 0
        while (header := _HEADER.search(stream, position)) and header.start() + _FRAME_BYTES <= len(stream):
            position = header.start() + _FRAME_BYTES
            frames.append(stream[header.start() : position])
        # With no header in sight, the last byte may still be the first half of one.
        self._rest = stream[header.start() :] if header else stream[position:][-1:]
        return frames


async def _send(link: GattLink, register: int, value: int) -> None:
    await link.write(COMMAND, struct.pack("<3BH", 0xFF, 0xAA, register, value))
    await asyncio.sleep(COMMAND_PAUSE_S)


async def _read_rate_code(link: GattLink) -> int | None:
    decoder = WitMotionDecoder()

    def rate_code(data: bytes) -> int | None:
        decoder.feed(data)
        return decoder.rate_code

    return await link.await_answer(_send(link, READ, RATE), DATA, rate_code, timeout_s=2)


async def _start(link: GattLink, rate_hz: int) -> SampleStream:
    if link.name.startswith("WTVB"):
        raise DeviceError("a WTVB vibration sensor does not send acceleration; use a WT9011DCL or WT901BLE")
    # The factory's 10 Hz and narrow filter would smooth away what entropy measures.
    for register, value in (RATE, RATE_CODES[rate_hz]), (BANDWIDTH, WIDEST_BANDWIDTH):
        await _send(link, UNLOCK, UNLOCK_KEY)
        await _send(link, register, value)
        await _send(link, SAVE, 0)
    await link.subscribe(DATA)
    if await _read_rate_code(link) not in (RATE_CODES[rate_hz], None):
        raise DeviceError(f"the sensor did not take {rate_hz} Hz; set another rate, or update its firmware")
    return SampleStream(
        DATA, WitMotionDecoder(), RANGE_G, request_battery=partial(_send, link, READ, VOLTAGE)
    )


MODELS = [
    SensorModel(
        name="WitMotion WT901",
        id_prefix="witmotion",
        advertised_name=r"WT(9|SDCL).*",
        service=SERVICE,
        rates_hz=tuple(RATE_CODES),
        default_rate_hz=100,
        start=_start,
    )
]
