"""What decoders make of notifications, and the decoders of the standard services. No I/O.

Those services are battery, heart rate and a fitness machine's treadmill data. Each of their decoders returns
the `Telemetry` fields that the notification speaks of; None means that there is no value now.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from bleak.uuids import normalize_uuid_16

from stridewatch_core import Floats

Readings = dict[str, float | None]

HEART_RATE_SERVICE = normalize_uuid_16(0x180D)
FITNESS_MACHINE_SERVICE = normalize_uuid_16(0x1826)
BATTERY_LEVEL = normalize_uuid_16(0x2A19)
HEART_RATE = normalize_uuid_16(0x2A37)
TREADMILL_DATA = normalize_uuid_16(0x2ACD)

_WIDE_RATE, _IN_CONTACT, _SENSES_CONTACT = 0x01, 0x02, 0x04
_NO_SPEED, _HAS_AVERAGE_SPEED, _HAS_DISTANCE, _HAS_INCLINE = 0x01, 0x02, 0x04, 0x08
_NO_INCLINE_VALUE = 0x7FFF


class MalformedPacketError(Exception):
    """The bytes do not follow the protocol. The decoder stays fit for the next notification."""


@dataclass(frozen=True, slots=True, eq=False)
class SamplePacket:
    """One or more consecutive samples, n x 3 in g, and the sensor's unwrapped stamp if it has a clock."""

    xyz: Floats
    stamp_ns: int | None = None


@dataclass(frozen=True, slots=True)
class BatteryLevel:
    percent: float


class NotificationDecoder(Protocol):
    def feed(self, data: bytes) -> list[SamplePacket | BatteryLevel]:
        """Returns what this notification completes. Raises `MalformedPacketError` and nothing else."""


def decode_battery(data: bytes) -> Readings:
    percent = _integer(data, 0, 1)
    return {"battery_pct": percent if percent <= 100 else None}


def decode_heart_rate(data: bytes) -> Readings:
    """Decodes a heart rate. A strap off the skin sends its last rate, or zero; neither is a reading."""
    flags = _integer(data, 0, 1)
    rate_bpm = _integer(data, 1, 2 if flags & _WIDE_RATE else 1)
    off_skin = flags & _SENSES_CONTACT and not flags & _IN_CONTACT
    return {"heart_rate_bpm": None if off_skin or not rate_bpm else rate_bpm}


def decode_treadmill(data: bytes) -> Readings:
    """Decodes a treadmill's speed and incline, which may come in separate notifications.

    The fields after the incline are left alone, since makers disagree on them.
    """
    flags = _integer(data, 0, 2)
    readings: Readings = {}
    offset = 2
    if not flags & _NO_SPEED:
        readings["speed_kmh"] = _integer(data, offset, 2) / 100
        offset += 2
    if flags & _HAS_AVERAGE_SPEED:
        offset += 2
    if flags & _HAS_DISTANCE:
        offset += 3
    if flags & _HAS_INCLINE:
        tenths = _integer(data, offset, 2, signed=True)
        readings["incline_pct"] = None if tenths == _NO_INCLINE_VALUE else tenths / 10
    return readings


TELEMETRY_DECODERS: dict[str, Callable[[bytes], Readings]] = {
    HEART_RATE: decode_heart_rate,
    TREADMILL_DATA: decode_treadmill,
}


def _integer(data: bytes, offset: int, size: int, *, signed: bool = False) -> int:
    if len(data) < offset + size:
        raise MalformedPacketError(f"{len(data)} bytes, where the flags promise {offset + size} or more")
    return int.from_bytes(data[offset : offset + size], "little", signed=signed)
