"""The parts of a capture file: a signature, a version, then records that each carry their own checksum.

All numbers are little-endian. The first record is the header, in JSON; every later one is an entry.
"""

import math
import struct
import zlib
from dataclasses import dataclass, replace
from datetime import timedelta, timezone

from pydantic import Field

from stridewatch_core import Bookmark, SampleBlock, SensorInfo
from stridewatch_core.records import Record, Telemetry
from stridewatch_drivers.formats.capture.packing import pack_samples, unpack_samples

SUFFIX = ".swcap"
SIGNATURE = b"\x89SWCAP\r\n"
VERSION = 1
PREAMBLE = struct.Struct("<8sH")

# A reader that meets damage looks for the next mark. After it come the payload's length and CRC-32.
RECORD_MARK = b"\xa7SW\x1e"
RECORD_HEAD = struct.Struct("<4sII")
LONGEST_RECORD_BYTES = 1 << 22
LONGEST_ENTRY_SAMPLES = 1 << 16

# Start, true rate, arrival, samples lost before, samples, bytes of telemetry. Unknown is NaN or -1.
_ENTRY_HEAD = struct.Struct("<dddqIH")


class CaptureHeader(Record):
    """All that the analyzer must be told to give the same numbers again.

    Attributes:
        axes: The body axes as the user stated them, if they did.
        test_id: The treadmill test that the whole file belongs to.
        bookmark: For an excerpt, its place in the recording that it was cut from.
    """

    sensor: SensorInfo
    rate_hz: float = Field(gt=0)
    utc_offset_s: int = Field(default=0, gt=-86400, lt=86400)
    axes: str | None = None
    test_id: str | None = None
    bookmark: Bookmark | None = None

    @property
    def zone(self) -> timezone | None:
        """The zone in which it was recorded, unless that is UTC or unknown."""
        return timezone(timedelta(seconds=self.utc_offset_s)) if self.utc_offset_s else None


@dataclass(frozen=True, slots=True)
class Entry:
    """A block, with the computer's clock when it began to arrive and the readings that came beside it."""

    block: SampleBlock
    arrived_s: float | None = None
    telemetry: Telemetry | None = None


def _record(payload: bytes) -> bytes:
    return RECORD_HEAD.pack(RECORD_MARK, len(payload), zlib.crc32(payload)) + payload


def encode_opening(header: CaptureHeader) -> bytes:
    return PREAMBLE.pack(SIGNATURE, VERSION) + _record(header.model_dump_json().encode())


def encode_entries(entry: Entry) -> bytes:
    """As many records as the length of its block takes."""
    if 0 < len(entry.block.xyz) <= LONGEST_ENTRY_SAMPLES:
        return encode_entry(entry)
    return b"".join(
        encode_entry(replace(entry, block=entry.block.part(first, first + LONGEST_ENTRY_SAMPLES)))
        for first in range(0, len(entry.block.xyz), LONGEST_ENTRY_SAMPLES)
    )


def encode_entry(entry: Entry) -> bytes:
    block = entry.block
    telemetry = entry.telemetry.model_dump_json(exclude_none=True).encode() if entry.telemetry else b""
    head = _ENTRY_HEAD.pack(
        block.start_s,
        block.true_rate_hz or math.nan,
        math.nan if entry.arrived_s is None else entry.arrived_s,
        -1 if block.lost_before is None else block.lost_before,
        len(block.xyz),
        len(telemetry),
    )
    return _record(head + telemetry + pack_samples(block.xyz))


def decode_entry(payload: bytes, header: CaptureHeader) -> Entry:
    """Raises ValueError for a payload that no writer made."""
    if len(payload) < _ENTRY_HEAD.size:
        raise ValueError("the entry is too short")
    start_s, true_rate_hz, arrived_s, lost_before, count, telemetry_bytes = _ENTRY_HEAD.unpack_from(payload)
    if not (math.isfinite(start_s) and 0 < count <= LONGEST_ENTRY_SAMPLES):
        raise ValueError("the entry's time or length is impossible")
    samples_at = _ENTRY_HEAD.size + telemetry_bytes
    telemetry = payload[_ENTRY_HEAD.size : samples_at]
    block = SampleBlock(
        start_s,
        header.rate_hz,
        unpack_samples(payload[samples_at:], count),
        header.sensor.id,
        true_rate_hz if true_rate_hz > 0 else None,
        lost_before if lost_before >= 0 else None,
    )
    return Entry(
        block,
        None if math.isnan(arrived_s) else arrived_s,
        Telemetry.model_validate_json(telemetry) if telemetry else None,
    )
