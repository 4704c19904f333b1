"""Reads a capture file, whether it is finished, still growing, cut short or damaged."""

import io
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from stridewatch_core import InputError
from stridewatch_drivers.formats.capture.layout import (
    LONGEST_RECORD_BYTES,
    PREAMBLE,
    RECORD_HEAD,
    RECORD_MARK,
    SIGNATURE,
    VERSION,
    CaptureHeader,
    Entry,
    decode_entry,
)

_SEARCH_BYTES = 1 << 16


class NewerCapture(InputError):
    """The file is of a format version that this release does not know."""


class CaptureReader:
    """Yields every sound entry, and passes over the rest.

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
        """From the first entry, or from an earlier value of `position` or of a writer's `size_bytes`."""
        self.position = max(position, self._first_entry_at)
        self.skipped_bytes = 0
        after_damage = False
        with self._open() as file:
            file.seek(self.position)
            while file.peek(1):
                try:
                    entry = decode_entry(_read_record(file), self.header)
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
        preamble = file.read(PREAMBLE.size)
        if len(preamble) < PREAMBLE.size or not preamble.startswith(SIGNATURE):
            raise InputError("it is not a stridewatch capture, or is cut short; copy it again")
        _, version = PREAMBLE.unpack(preamble)
        if version > VERSION:
            raise NewerCapture(
                f"it is a capture of format {version}, and this release reads up to {VERSION}; "
                "upgrade stridewatch"
            )
        try:
            return CaptureHeader.model_validate_json(_read_record(file))
        except ValueError:
            raise InputError("its header is damaged; use another copy") from None


def _read_record(file: BinaryIO) -> bytes:
    head = file.read(RECORD_HEAD.size)
    if len(head) == RECORD_HEAD.size:
        mark, length, checksum = RECORD_HEAD.unpack(head)
        if mark == RECORD_MARK and length <= LONGEST_RECORD_BYTES:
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
