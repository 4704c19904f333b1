"""Polar H10 and Verity Sense, through the Polar Measurement Data service."""

import math
import struct
from dataclasses import dataclass
from functools import partial

import numpy as np

from stridewatch_core import Floats
from stridewatch_drivers.devices.ble.link import GattLink
from stridewatch_drivers.devices.ble.model import SampleStream, SensorModel
from stridewatch_drivers.devices.ble.packets import BatteryLevel, MalformedPacketError, SamplePacket
from stridewatch_drivers.devices.ble.timing import SensorClock
from stridewatch_drivers.devices.device import DeviceError, LinkLostError

SERVICE = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"

QUERY, START, STOP, REPLY = 0x01, 0x02, 0x03, 0xF0
ACCELERATION, SDK_MODE = 0x02, 0x09
RATE, RESOLUTION, RANGE, RETIRED, CHANNELS, FACTOR = range(6)
SETTING_FORMATS = {RATE: "H", RESOLUTION: "H", RANGE: "H", RETIRED: "I", CHANNELS: "B", FACTOR: "f"}
RAW_MILLI_G, DELTA_COUNTS, DELTA_MILLI_G = 0x01, 0x80, 0x81
DONE, ALREADY_IN_STATE, WRONG_STATE = 0, 6, 12
REMEDIES = {
    8: "it does not take this rate; choose another",
    10: "the Bluetooth adapter's packets are too small; use an adapter for Bluetooth 4.2 or later",
    13: "it is on its charger; take it off",
}
VERITY_ORDINARY_RATE_HZ = 52
CLOCK = SensorClock(stamps="last", tick_ns=1)

_FRAME_HEADER = struct.Struct("<BQB")
_SAMPLE_BYTES = 6


@dataclass(frozen=True, slots=True)
class ControlReply:
    status: int
    settings: dict[int, tuple[float, ...]]


class ControlReplyDecoder:
    """Picks out the answer to one command, which may come in several parts."""

    def __init__(self, opcode: int, subject: int) -> None:
        self._header = bytes([REPLY, opcode, subject])
        self._body = b""

    def feed(self, data: bytes) -> ControlReply | None:
        if len(data) < 4 or not data.startswith(self._header):
            return None
        status = data[3]
        if status != DONE:
            return ControlReply(status, {})
        self._body += data[5:]
        if len(data) > 4 and data[4] and len(self._body) < 1024:
            return None
        body, self._body = self._body, b""
        return ControlReply(status, _parse_settings(body))


def _parse_settings(body: bytes) -> dict[int, tuple[float, ...]]:
    """Parses a reply's settings, up to an unknown kind or the stray byte after an H10's answer to a start."""
    settings = {}
    while len(body) >= 2 and body[0] in SETTING_FORMATS:
        values = struct.Struct(f"<{body[1]}{SETTING_FORMATS[body[0]]}")
        if len(body) < 2 + values.size:
            raise MalformedPacketError("a setting is cut short")
        if body[1]:
            settings[body[0]] = values.unpack_from(body, 2)
        body = body[2 + values.size :]
    return settings


class PolarDecoder:
    """Decodes frames of samples, each on its own. `factor` comes with the answer to the start command."""

    def __init__(self, factor: float | None) -> None:
        self._factor = factor if factor and 0 < factor < math.inf else None

    def feed(self, data: bytes) -> list[SamplePacket | BatteryLevel]:
        if len(data) < _FRAME_HEADER.size + _SAMPLE_BYTES:
            raise MalformedPacketError(f"a frame of only {len(data)} bytes")
        measurement, stamp_ns, kind = _FRAME_HEADER.unpack_from(data)
        if measurement & 0x3F != ACCELERATION:
            return []
        return [SamplePacket(self._in_g(kind, data[_FRAME_HEADER.size :]), stamp_ns)]

    def _in_g(self, kind: int, body: bytes) -> Floats:
        if kind == RAW_MILLI_G and len(body) % _SAMPLE_BYTES == 0:
            return np.frombuffer(body, "<i2").reshape(-1, 3).astype(np.float64) / 1000
        if kind == DELTA_MILLI_G:
            return _undo_deltas(body) * (self._factor or 1.0) / 1000
        if kind == DELTA_COUNTS and self._factor:
            return _undo_deltas(body) * self._factor
        raise MalformedPacketError(
            f"a frame of type {kind:#04x} and {len(body)} bytes, with factor {self._factor}"
        )


def _undo_deltas(body: bytes) -> Floats:
    """Decompresses a frame: one whole sample, then blocks of differences.

    A block has the bits of each value, a count, and the differences packed low bit first.
    """
    steps = [np.frombuffer(body, "<i2", 3).reshape(1, 3).astype(np.float64)]
    rest = body[_SAMPLE_BYTES:]
    while rest:
        if len(rest) < 2 or rest[0] > 32:
            raise MalformedPacketError("a compressed block has no valid header")
        width, samples = rest[:2]
        end = 2 + math.ceil(3 * width * samples / 8)
        if len(rest) < end:
            raise MalformedPacketError("a compressed block is cut short")
        bits = np.unpackbits(
            np.frombuffer(rest[2:end], np.uint8), count=3 * width * samples, bitorder="little"
        )
        weights = 2.0 ** np.arange(width)
        weights[-1:] *= -1
        steps.append(bits.reshape(samples, 3, width) @ weights)
        rest = rest[end:]
    return np.cumsum(np.concatenate(steps), axis=0)


async def _command(link: GattLink, opcode: int, subject: int, settings: bytes = b"") -> ControlReply:
    request = link.write(CONTROL, bytes([opcode, subject]) + settings)
    reply = await link.await_answer(request, CONTROL, ControlReplyDecoder(opcode, subject).feed, timeout_s=10)
    if reply is None:
        raise LinkLostError("the sensor did not answer a command")
    return reply


def _accepted(reply: ControlReply) -> dict[int, tuple[float, ...]]:
    if reply.status != DONE:
        remedy = REMEDIES.get(reply.status, "switch it off and on, and close other apps that use it")
        raise DeviceError(f"the sensor refused to measure (status {reply.status}): {remedy}")
    return reply.settings


async def _start_acceleration(link: GattLink, rate_hz: int) -> SampleStream:
    offered = _accepted(await _command(link, QUERY, ACCELERATION))
    if rate_hz not in offered.get(RATE, ()):
        rates = ", ".join(map(str, offered.get(RATE, ())))
        raise DeviceError(f"this sensor does not offer {rate_hz} Hz; set rate to one of {rates}")
    # The sensor wants a value for every kind of setting that it listed.
    chosen = {kind: max(values) for kind, values in offered.items() if kind != FACTOR} | {RATE: rate_hz}
    settings = b"".join(struct.pack(f"<BB{SETTING_FORMATS[kind]}", kind, 1, chosen[kind]) for kind in chosen)

    # An H10 that is left streaming stays on until its battery is flat.
    link.before_closing(partial(_command, link, STOP, ACCELERATION))
    reply = await _command(link, START, ACCELERATION, settings)
    if reply.status == ALREADY_IN_STATE:
        await _command(link, STOP, ACCELERATION)
        link.discard_received()
        reply = await _command(link, START, ACCELERATION, settings)
    factor = _accepted(reply).get(FACTOR, [None])[0]
    return SampleStream(DATA, PolarDecoder(factor), chosen.get(RANGE), CLOCK)


async def _start_h10(link: GattLink, rate_hz: int) -> SampleStream:
    await link.subscribe(CONTROL)
    await link.subscribe(DATA)
    return await _start_acceleration(link, rate_hz)


async def _start_verity(link: GattLink, rate_hz: int) -> SampleStream:
    """Starts a Verity Sense, in SDK mode unless the rate is its ordinary one.

    SDK mode unlocks the other rates and 16 g, but silences heart rate, and outlasts the connection.
    """
    await link.subscribe(CONTROL)
    await link.subscribe(DATA)
    sdk_mode = rate_hz != VERITY_ORDINARY_RATE_HZ
    switch = partial(_command, link, START if sdk_mode else STOP, SDK_MODE)
    reply = await switch()
    if reply.status == WRONG_STATE:
        await _command(link, STOP, ACCELERATION)
        link.discard_received()
        reply = await switch()
    if sdk_mode:
        if reply.status not in (DONE, ALREADY_IN_STATE):
            raise DeviceError(
                f"{rate_hz} Hz needs SDK mode, which the sensor refused (status {reply.status}); take it off "
                f"its charger, update its firmware to 1.1.5 or later, or use rate={VERITY_ORDINARY_RATE_HZ}"
            )
        link.before_closing(partial(_command, link, STOP, SDK_MODE))
    return await _start_acceleration(link, rate_hz)


MODELS = [
    SensorModel(
        name="Polar H10",
        id_prefix="polar",
        advertised_name=r"Polar H10 (?P<serial>\w+)",
        service=SERVICE,
        rates_hz=(25, 50, 100, 200),
        default_rate_hz=100,
        start=_start_h10,
    ),
    SensorModel(
        name="Polar Verity Sense",
        id_prefix="polar",
        advertised_name=r"Polar (?:Verity )?Sense (?P<serial>\w+)",
        service=SERVICE,
        rates_hz=(26, 52, 104, 208, 416),
        default_rate_hz=VERITY_ORDINARY_RATE_HZ,
        start=_start_verity,
    ),
]
