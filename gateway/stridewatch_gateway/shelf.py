"""Where the rows of open sessions wait, so that memory does not grow with the length of a run."""

import tempfile
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stridewatch_core import Floats
from stridewatch_core.analysis import keep_in_memory

_SLOT_BYTES = 16_384


class Shelf:
    """One nameless file of equal slots, for all sensors and threads. It goes with the process.

    A crash loses nothing by that, since the rows can be made again from the captures.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None
        self._slot_count = 0
        self._free_slots: list[int] = []
        self._lock = threading.Lock()

    def put(self, rows: Floats) -> Callable[[], Floats]:
        """Returns what fetches the rows; their slots are free once that is dropped."""
        content, shape = rows.tobytes(), rows.shape
        slots: list[int] = []
        try:
            with self._lock:
                for first in range(0, len(content), _SLOT_BYTES):
                    slots.append(self._take_slot())
                    self._write(slots[-1], content[first : first + _SLOT_BYTES])
        except OSError:
            self._free_slots += slots
            return keep_in_memory(rows)

        def fetch() -> Floats:
            with self._lock:
                content = b"".join(self._at(slot).read(_SLOT_BYTES) for slot in slots)
            return np.frombuffer(content, count=shape[0] * shape[1]).reshape(shape)

        weakref.finalize(fetch, self._free_slots.extend, slots)
        return fetch

    def _take_slot(self) -> int:
        if self._free_slots:
            return self._free_slots.pop()
        self._slot_count += 1
        return self._slot_count - 1

    def _write(self, slot: int, content: bytes) -> None:
        file = self._at(slot)
        while content:
            content = content[file.write(content) :]

    def _at(self, slot: int) -> BinaryIO:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        self._file.seek(slot * _SLOT_BYTES)
        return self._file
