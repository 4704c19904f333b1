"""The records of a .gt3x's log.bin: finding the intact ones, and unpacking their counts to accelerations.

The fixed numbers are from ActiGraph's published description of the format.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stridewatch_core import Bools, Bytes, Floats, Ints, kernel
from stridewatch_drivers.formats.limits import MAX_UNREADABLE_BYTES
from stridewatch_drivers.formats.source import ReadLog

# A record of log.bin is this header, `size` bytes of payload, and a byte that makes the XOR of all 0xFF.
HEADER = np.dtype([("start", "u1"), ("type", "u1"), ("stamp_s", "<u4"), ("size", "<u2")])
HEADER_BYTES = HEADER.itemsize
RECORD_START = 0x1E
ACTIVITY = 0  # a second of 12-bit samples: y, x, z
ACTIVITY2 = 26  # a second of 16-bit samples: x, y, z
ACTIVITY3 = 27  # a second of 12-bit samples: x, y, z
SAMPLE_TYPES = (ACTIVITY, ACTIVITY2, ACTIVITY3)
METADATA = 6
PARAMETERS = 21
TICKS_PER_S = 10**7
TICKS_AT_1970 = 621_355_968_000_000_000
_MAX_RECORD_BYTES = HEADER_BYTES + 0xFFFF + 1
_MAX_DAMAGED_BYTES = 4 * 2**20


@dataclass(frozen=True, slots=True)
class LogRecords:
    """The intact records in one piece of the log.

    `headers` has the fields of `HEADER`, and `payloads` says where in `data` each payload begins.
    """

    data: Bytes
    headers: NDArray[Any]
    payloads: Ints

    def payload(self, index: int) -> bytes:
        first = self.payloads[index]
        return self.data[first : first + self.headers["size"][index]].tobytes()

    def hold_samples(self) -> Bools:
        """Mark the records with samples. A payload of one byte only says that the cable was plugged in."""
        return np.isin(self.headers["type"], SAMPLE_TYPES, kind="sort") & (self.headers["size"] > 1)

    def only(self, wanted: Bools) -> "LogRecords":
        return LogRecords(self.data, self.headers[wanted], self.payloads[wanted])


def intact_records(pieces: Iterable[bytes], log: ReadLog) -> Iterator[LogRecords]:
    """Yield the records whose check byte is right. The rest are skipped and counted in a warning."""
    rest = b""
    is_in_sync = True
    damaged_bytes = unreadable_bytes = 0
    remaining = iter(pieces)
    while True:
        piece = next(remaining, b"")
        data = np.frombuffer(rest + piece, np.uint8)
        starts = np.empty(len(data) // (HEADER_BYTES + 1), np.int64)
        count, used, skipped, is_in_sync = _walk(data, not piece, is_in_sync, starts)
        rest = data[used:].tobytes()
        damaged_bytes += skipped
        unreadable_bytes = 0 if count else unreadable_bytes + used
        if skipped:
            log.note_damage("records", f"{damaged_bytes} damaged bytes were skipped; download it again")
        if count:
            headers = data[starts[:count, None] + np.arange(HEADER_BYTES)].view(HEADER)[:, 0]
            yield LogRecords(data, headers, starts[:count] + HEADER_BYTES)
        if damaged_bytes > _MAX_DAMAGED_BYTES or unreadable_bytes > MAX_UNREADABLE_BYTES:
            log.note_damage("records", f"it is unreadable after {log.progress:.0%}; download it again")
            return
        if not piece:
            return


@kernel
def _walk(data: Bytes, is_last: bool, is_in_sync: bool, starts: Ints) -> tuple[int, int, int, bool]:
    """Fill `starts`; return their count, the bytes used, the damaged bytes, and whether we end in sync.

    One stray start byte in 256 passes the check by chance, so after damage it takes two records in a row.
    """
    count = at = skipped = 0
    while at < len(data):
        if data[at] != RECORD_START:
            skipped += data[at] != 0 or not is_in_sync
            is_in_sync = is_in_sync and data[at] == 0
            at += 1
            continue
        end = _end_if_intact(data, at)
        confirmed_end = end
        if not is_in_sync and 0 < end <= len(data):
            following = end
            while following < min(len(data), end + _MAX_RECORD_BYTES) and data[following] == 0:
                following += 1
            if not (is_last and following == len(data)):
                confirmed_end = _end_if_intact(data, following)
        if confirmed_end > len(data) and not is_last:
            break
        is_in_sync = 0 < confirmed_end <= len(data)
        if is_in_sync:
            starts[count] = at
            count += 1
            at = end
        else:
            skipped += 1
            at += 1
    return count, at, skipped, is_in_sync


@kernel
def _end_if_intact(data: Bytes, at: int) -> int:
    """Find where the record at `at` ends: 0 if it is not intact, and past the data if it is not all there."""
    if at + HEADER_BYTES > len(data):
        return len(data) + 1
    if data[at] != RECORD_START:
        return 0
    end = at + HEADER_BYTES + int(data[at + 6]) + 256 * int(data[at + 7]) + 1
    if end > len(data):
        return end
    record = data[at:end]
    check = np.uint8(0)
    for index in range(len(record)):
        check = np.uint8(check ^ record[index])
    return end if check == 0xFF else 0


@dataclass(frozen=True, slots=True)
class Gt3xCalibration:
    """How counts become g: matrix x (counts / counts_per_g - offset), where a matrix is needed at all."""

    counts_per_g: float
    matrix: Floats | None = None
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)


def payload_bytes(record_type: int, samples: int) -> int:
    return 6 * samples if record_type == ACTIVITY2 else (9 * samples + 1) // 2


def unpack(
    data: Bytes, payloads: Ints, record_type: int, samples: int, calibration: Gt3xCalibration
) -> Floats:
    """Unpack to x, y and z in g the payloads that begin at these indexes and hold `samples` samples each."""
    fields = np.empty((len(payloads), 3 * samples))
    if record_type == ACTIVITY2:
        _unpack_16_bits(data, payloads, calibration.counts_per_g, fields)
    else:
        _unpack_12_bits(data, payloads, calibration.counts_per_g, record_type == ACTIVITY, fields)
    xyz = fields.reshape(-1, 3)
    if calibration.matrix is None:
        return xyz
    return (xyz - calibration.offset) @ calibration.matrix.T


@kernel
def _unpack_16_bits(data: Bytes, payloads: Ints, counts_per_g: float, fields: Floats) -> None:
    for record in range(len(payloads)):
        row = fields[record]
        counts = data[payloads[record] : payloads[record] + 2 * len(row)].view(np.int16)
        for field in range(len(row)):
            row[field] = counts[field] / counts_per_g


@kernel
def _unpack_12_bits(data: Bytes, payloads: Ints, counts_per_g: float, y_first: bool, fields: Floats) -> None:
    """Unpack payloads in which three bytes hold two signed fields, high bits first."""
    in_g = np.empty(4096)
    for bits in range(4096):
        in_g[bits] = (bits if bits < 2048 else bits - 4096) / counts_per_g
    for record in range(len(payloads)):
        row, packed = fields[record], data[payloads[record] :]
        for pair in range(len(row) // 2):
            a, b, c = int(packed[3 * pair]), int(packed[3 * pair + 1]), int(packed[3 * pair + 2])
            row[2 * pair] = in_g[(a << 4 | b >> 4) & 0xFFF]
            row[2 * pair + 1] = in_g[(b << 8 | c) & 0xFFF]
        if len(row) % 2:
            last = 3 * (len(row) // 2)
            row[-1] = in_g[int(packed[last]) << 4 | int(packed[last + 1]) >> 4]
        if y_first:
            for sample in range(len(row) // 3):
                row[3 * sample], row[3 * sample + 1] = row[3 * sample + 1], row[3 * sample]
