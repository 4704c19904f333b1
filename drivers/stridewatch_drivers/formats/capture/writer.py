"""Writes a capture file, one entry at a time."""

import os
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from stridewatch_drivers.formats.capture.layout import CaptureHeader, Entry, encode_entries, encode_opening


class CaptureWriter:
    """Makes the file at the first entry, private to its owner. An entry outlives the process once appended.

    The file is open only during a call, so hundreds of writers need no more descriptors than one.

    Attributes:
        size_bytes: Where the next entry will begin.
    """

    def __init__(self, path: Path, header: CaptureHeader) -> None:
        self.path = path
        self.header = header
        self.size_bytes = 0
        self._missed_an_entry = False

    def append(self, entry: Entry) -> None:
        """On an OSError, such as a full disk, the entry is left out whole. Later ones may be added."""
        if self._missed_an_entry:
            entry = replace(entry, block=replace(entry.block, lost_before=None))
        opening = b"" if self.size_bytes else encode_opening(self.header)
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
