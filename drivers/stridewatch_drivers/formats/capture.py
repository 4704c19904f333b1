"""Capture files: the samples of one sensor, kept exactly and readable up to any interruption.

A file is a signature, a version, then records that each carry their own checksum. All numbers are
little-endian. The first record is the header, in JSON, and every later one is an entry.
"""

import io
import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta, timezone
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from stridewatch_core import (
    Bookmark,
    DamagedFileError,
    Floats,
    InputError,
    Ints,
    SampleBlock,
    SensorInfo,
    kernel,
)
from stridewatch_core.records import Record, Telemetry
from stridewatch_drivers.formats.format import CAPTURE_SIGNATURE

# Every grid that we know divides this one: powers of two, six decimals, and ActiGraph's 341 counts a g.
_FINEST_GRID_PER_G = 2**16 * 5**6 * 341
_MAX_ON_GRID_G = 1000.0
_NO_GRID, _FLOAT32_GRID = 0, -1
# The grid's spacing, then the bytes a value of the steps and of the corrections.
_LAYOUT = struct.Struct("<qBB")
Planes = NDArray[np.uint8]
CAPTURE_VERSION = 1
_PREAMBLE = struct.Struct("<8sH")
# A reader that meets damage looks for the next mark. After it come the payload's length and CRC-32.
RECORD_MARK = b"\xa7SW\x1e"
_RECORD_HEAD = struct.Struct("<4sII")
_MAX_RECORD_BYTES = 1 << 22
MAX_ENTRY_SAMPLES = 1 << 16
# Start, true rate, arrival, samples lost before, samples, bytes of telemetry. Unknown is NaN or -1.
_ENTRY_HEAD = struct.Struct("<dddqIH")
_SEARCH_BYTES = 1 << 16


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


class NewerCaptureError(InputError):
    """The file is of a format version that this release does not know."""


class CaptureReader:
    """Reads a capture that is finished, still growing, cut short or damaged, and passes over what is unsound.

    Attributes:
        position: Where the entry after the last one yielded begins.
        skipped_bytes: What `entries` has passed over as damaged or unfinished.
    """

    def __init__(self, capture: Path | bytes) -> None:
        self._capture = capture
        self.skipped_bytes = 0
        with self._open() as file:
            self.header = self._read_header(file)
            self.position = self._first_entry_at = file.tell()

    def entries(self, position: int = 0) -> Iterator[Entry]:
        """Yield the sound entries, from the first or from `position`.

        That is an earlier value of the reader's `position`, or of a writer's `size_bytes`.
        """
        self.position = max(position, self._first_entry_at)
        self.skipped_bytes = 0
        after_damage = False
        with self._open() as file:
            file.seek(self.position)
            while file.peek(1):
                try:
                    entry = _decode_entry(_read_record(file), self.header)
                except ValueError:
                    _seek_mark(file, self.position + 1)
                    self.skipped_bytes += file.tell() - self.position
                    self.position = file.tell()
                    after_damage = True
                    continue
                if after_damage:
                    # Only the times can tell how many samples went with the damage.
                    entry = replace(entry, block=replace(entry.block, lost_before=None))
                    after_damage = False
                self.position = file.tell()
                yield entry

    def _open(self) -> io.BufferedReader:
        if isinstance(self._capture, bytes):
            return io.BufferedReader(io.BytesIO(self._capture))
        return self._capture.open("rb")

    def _read_header(self, file: BinaryIO) -> CaptureHeader:
        preamble = file.read(_PREAMBLE.size)
        if len(preamble) < _PREAMBLE.size or not preamble.startswith(CAPTURE_SIGNATURE):
            raise DamagedFileError("it is not a stridewatch capture, or is cut short; copy it again")
        _, version = _PREAMBLE.unpack(preamble)
        if version > CAPTURE_VERSION:
            raise NewerCaptureError(
                f"it is a capture of format {version}, and this release reads up to {CAPTURE_VERSION}; "
                "upgrade stridewatch"
            )
        try:
            return CaptureHeader.model_validate_json(_read_record(file))
        except ValueError:
            raise DamagedFileError("its header is damaged; use another copy") from None


class CaptureWriter:
    """Writes a capture one entry at a time. An entry outlives the process once it is appended.

    The file is made at the first entry, private to its owner. It is open only during a call, so hundreds of
    writers need no more descriptors than one.

    Attributes:
        size_bytes: Where the next entry will begin.
    """

    def __init__(self, path: Path, header: CaptureHeader) -> None:
        self.path = path
        self.header = header
        self.size_bytes = 0
        self._missed_an_entry = False

    def append(self, entry: Entry) -> None:
        """Add an entry. On an OSError, such as a full disk, it is left out whole; more may follow."""
        if self._missed_an_entry:
            entry = replace(entry, block=replace(entry.block, lost_before=None))
        opening = b"" if self.size_bytes else encode_capture_header(self.header)
        content = opening + encode_entries(entry)
        self._missed_an_entry = True
        self._write(content)
        self._missed_an_entry = False

    def sync(self) -> None:
        """Make what has been appended outlive a power cut too."""
        with self._open() as file:
            os.fsync(file.fileno())

    def _write(self, content: bytes) -> None:
        with self._open() as file:
            file.seek(self.size_bytes)
            try:
                written = 0
                while written < len(content):
                    written += file.write(content[written:])
            except OSError:
                file.truncate(self.size_bytes)
                raise
        self.size_bytes += len(content)

    def _open(self) -> BinaryIO:
        return open(self.path, "r+b" if self.size_bytes else "wb", buffering=0, opener=_open_privately)


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def encode_capture_header(header: CaptureHeader) -> bytes:
    return _PREAMBLE.pack(CAPTURE_SIGNATURE, CAPTURE_VERSION) + _record(header.model_dump_json().encode())


def encode_entries(entry: Entry) -> bytes:
    """Encode an entry as one record, or as several if its block is too long for one."""
    if 0 < len(entry.block.xyz) <= MAX_ENTRY_SAMPLES:
        return _encode_entry(entry)
    return b"".join(
        _encode_entry(replace(entry, block=entry.block.part(first, first + MAX_ENTRY_SAMPLES)))
        for first in range(0, len(entry.block.xyz), MAX_ENTRY_SAMPLES)
    )


def _encode_entry(entry: Entry) -> bytes:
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


def _decode_entry(payload: bytes, header: CaptureHeader) -> Entry:
    """Decode a record's payload. One that no writer made raises ValueError."""
    if len(payload) < _ENTRY_HEAD.size:
        raise ValueError("the entry is too short")
    start_s, true_rate_hz, arrived_s, lost_before, count, telemetry_bytes = _ENTRY_HEAD.unpack_from(payload)
    if not (math.isfinite(start_s) and 0 < count <= MAX_ENTRY_SAMPLES):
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


def _record(payload: bytes) -> bytes:
    return _RECORD_HEAD.pack(RECORD_MARK, len(payload), zlib.crc32(payload)) + payload


def _read_record(file: BinaryIO) -> bytes:
    head = file.read(_RECORD_HEAD.size)
    if len(head) == _RECORD_HEAD.size:
        mark, length, checksum = _RECORD_HEAD.unpack(head)
        if mark == RECORD_MARK and length <= _MAX_RECORD_BYTES:
            payload = file.read(length)
            if zlib.crc32(payload) == checksum:
                return payload
    raise ValueError("the record is damaged or unfinished")


def _seek_mark(file: BinaryIO, position: int) -> None:
    """Go to the first mark from `position` on, or to the end of the file."""
    while True:
        file.seek(position)
        chunk = file.read(_SEARCH_BYTES)
        found = chunk.find(RECORD_MARK)
        if found >= 0:
            file.seek(position + found)
            return
        if len(chunk) < _SEARCH_BYTES:
            return
        position += len(chunk) - len(RECORD_MARK)


def pack_samples(xyz: Floats) -> bytes:
    """Compress samples so that they come back bit for bit.

    Most sensors give whole counts over a scale, and most files give a few decimals. Such values lie on a
    grid, and are stored as small steps along it. The 32-bit floats count as one more grid. Anything else is
    stored as it is, compressed.
    """
    spacing, steps, corrections = _to_planes(np.array(xyz.T, np.float64, order="C").ravel())
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE, memLevel=6)
    # Each plane has statistics of its own, and so gets its own code table.
    body = [packer.compress(plane) + packer.flush(zlib.Z_BLOCK) for plane in (*steps, *corrections)]
    return b"".join([_LAYOUT.pack(spacing, len(steps), len(corrections)), *body, packer.flush()])


def unpack_samples(packed: bytes, count: int) -> Floats:
    """Undo `pack_samples`. Raises ValueError unless `packed` holds exactly `count` samples."""
    try:
        spacing, step_bytes, correction_bytes = _LAYOUT.unpack_from(packed)
        rows = step_bytes + correction_bytes
        body = zlib.decompressobj().decompress(packed[_LAYOUT.size :], min(rows, 16) * 3 * count + 1)
    except (struct.error, zlib.error) as error:
        raise ValueError(str(error)) from error
    planes = np.frombuffer(body, np.uint8).reshape(rows, 3 * count)
    counts = np.cumsum(_integers(planes[:step_bytes]))
    bits = _from_grid(spacing, counts).view(np.int64) + _integers(planes[step_bytes:])
    return np.ascontiguousarray(bits.view(np.float64).reshape(3, count).T)


@kernel
def _grid_spacing(values: Floats) -> int:
    """Find the spacing of the coarsest grid that holds all the values."""
    spacing = 0
    are_on_grid = are_singles = True
    for position in range(len(values)):
        value = values[position]
        if not abs(value) < _MAX_ON_GRID_G:
            return _NO_GRID
        place = round(value * _FINEST_GRID_PER_G)
        are_singles = are_singles and np.float32(value) == value
        are_on_grid = are_on_grid and abs(value * _FINEST_GRID_PER_G - place) < 0.01
        if are_on_grid and (spacing == 0 or place % spacing):
            spacing = math.gcd(spacing, place)
    if are_on_grid:
        return max(spacing, 1)
    return _FLOAT32_GRID if are_singles else _NO_GRID


@kernel
def _on_grid(value: float, spacing: int) -> tuple[int, float]:
    """Return the value's place on the grid, and what a reader makes of that place."""
    if spacing == _NO_GRID:
        return 0, 0.0
    if spacing == _FLOAT32_GRID:
        return int(np.float32(value).view(np.int32)), value
    count = round(value * _FINEST_GRID_PER_G / spacing)
    return count, float(count * spacing) / _FINEST_GRID_PER_G


@kernel
def _byte_planes(integers: Ints) -> Planes:
    """Split integers so that row k holds byte k of each.

    The sign becomes the lowest bit, and empty top rows are left off.
    """
    bits_in_use = 0
    for position in range(len(integers)):
        integers[position] = (integers[position] << 1) ^ (integers[position] >> 63)
        bits_in_use |= integers[position]
    rows = 0
    while rows < 8 and bits_in_use >> 8 * rows:
        rows += 1
    planes = np.empty((rows, len(integers)), np.uint8)
    for row in range(rows):
        for position in range(len(integers)):
            planes[row, position] = (integers[position] >> 8 * row) & 0xFF
    return planes


@kernel
def _to_planes(values: Floats) -> tuple[int, Planes, Planes]:
    """Return the spacing, the steps along the grid, and what it misses in the last binary place."""
    spacing = _grid_spacing(values)
    steps, corrections = np.empty(len(values), np.int64), np.empty(len(values), np.int64)
    last_count = 0
    for position in range(len(values)):
        count, read = _on_grid(values[position], spacing)
        steps[position], last_count = count - last_count, count
        corrections[position] = np.float64(values[position]).view(np.int64) - np.float64(read).view(np.int64)
    return spacing, _byte_planes(steps), _byte_planes(corrections)


def _from_grid(spacing: int, counts: Ints) -> Floats:
    if spacing == _FLOAT32_GRID:
        return counts.astype(np.int32).view(np.float32).astype(np.float64)
    return np.divide(counts * spacing, _FINEST_GRID_PER_G)


def _integers(planes: Planes) -> Ints:
    padded = np.zeros((planes.shape[1], 8), np.uint8)
    padded[:, : len(planes)] = planes.T
    folded = padded.view("<u8").ravel()
    integers: Ints = (folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64)
    return integers
