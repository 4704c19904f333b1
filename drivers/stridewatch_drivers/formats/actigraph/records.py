"""Finds the intact records in the bytes of log.bin."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stridewatch_core import Bools, Bytes, Ints, kernel
from stridewatch_drivers.formats.actigraph.layout import HEADER, HEADER_BYTES, RECORD_START, SAMPLE_TYPES
from stridewatch_drivers.formats.limits import LONGEST_BARREN_BYTES
from stridewatch_drivers.formats.recording import ReadLog

_LONGEST_RECORD_BYTES = HEADER_BYTES + 0xFFFF + 1
_MOST_DAMAGED_BYTES = 4 * 2**20


@dataclass(frozen=True, slots=True)
class Records:
    """`headers` has the fields of `HEADER`, and `payloads` says where in `data` each payload begins."""

    data: Bytes
    headers: NDArray[Any]
    payloads: Ints

    def payload(self, index: int) -> bytes:
        first = self.payloads[index]
        return self.data[first : first + self.headers["size"][index]].tobytes()

    def hold_samples(self) -> Bools:
        """A payload of one byte only marks that the cable was plugged in."""
        return np.isin(self.headers["type"], SAMPLE_TYPES, kind="sort") & (self.headers["size"] > 1)

    def only(self, wanted: Bools) -> "Records":
        return Records(self.data, self.headers[wanted], self.payloads[wanted])


def intact_records(pieces: Iterable[bytes], log: ReadLog) -> Iterator[Records]:
    """The records whose check byte is right. The rest are skipped and counted in a warning."""
    rest = b""
    is_in_step = True
    damaged_bytes = barren_bytes = 0
    remaining = iter(pieces)
    while True:
        piece = next(remaining, b"")
        data = np.frombuffer(rest + piece, np.uint8)
        starts = np.empty(len(data) // (HEADER_BYTES + 1), np.int64)
        count, used, skipped, is_in_step = _walk(data, not piece, is_in_step, starts)
        rest = data[used:].tobytes()
        damaged_bytes += skipped
        barren_bytes = 0 if count else barren_bytes + used
        if skipped:
            log.warnings["damage"] = f"partial: {damaged_bytes} damaged bytes were skipped; download it again"
        if count:
            headers = data[starts[:count, None] + np.arange(HEADER_BYTES)].view(HEADER)[:, 0]
            yield Records(data, headers, starts[:count] + HEADER_BYTES)
        if damaged_bytes > _MOST_DAMAGED_BYTES or barren_bytes > LONGEST_BARREN_BYTES:
            log.warnings["damage"] = f"partial: it is unreadable after {log.progress:.0%}; download it again"
            return
        if not piece:
            return


@kernel
def _walk(data: Bytes, is_last: bool, is_in_step: bool, starts: Ints) -> tuple[int, int, int, bool]:
    """Fill `starts`; return their count, the bytes used, the damaged bytes, and whether we end in step.

    One stray start byte in 256 passes the check by chance, so after damage it takes two records in a row.
    """
    count = at = skipped = 0
    while at < len(data):
        if data[at] != RECORD_START:
            skipped += data[at] != 0 or not is_in_step
            is_in_step = is_in_step and data[at] == 0
            at += 1
            continue
        end = _end_if_intact(data, at)
        confirmed_end = end
        if not is_in_step and 0 < end <= len(data):
            following = end
            while following < min(len(data), end + _LONGEST_RECORD_BYTES) and data[following] == 0:
                following += 1
            if not (is_last and following == len(data)):
                confirmed_end = _end_if_intact(data, following)
        if confirmed_end > len(data) and not is_last:
            break
        is_in_step = 0 < confirmed_end <= len(data)
        if is_in_step:
            starts[count] = at
            count += 1
            at = end
        else:
            skipped += 1
            at += 1
    return count, at, skipped, is_in_step


@kernel
def _end_if_intact(data: Bytes, at: int) -> int:
    """Where the record at `at` ends; 0 if it is not intact; past the data if it is not all there."""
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
