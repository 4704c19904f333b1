"""Finds the capture that a live session came from, among a gateway's files."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from stridewatch_core.errors import InputError
from stridewatch_drivers.capture.layout import SUFFIX
from stridewatch_drivers.capture.reader import CaptureReader

_ROUNDING_S = 0.001


class CaptureIndex:
    """`unreadable` says why each file that was passed over was."""

    def __init__(self, folders: Iterable[Path]) -> None:
        self.unreadable: list[str] = []
        self._starts_s: defaultdict[str, dict[Path, float]] = defaultdict(dict)
        for path in sorted({path for folder in folders for path in folder.rglob(f"*{SUFFIX}")}):
            try:
                reader = CaptureReader(path)
                if first := next(reader.entries(), None):
                    self._starts_s[reader.header.sensor.id][path] = first.block.start_s
            except (InputError, OSError) as error:
                self.unreadable.append(f"{path}: {error}")

    def capture_at(self, sensor: str, moment: datetime) -> Path | None:
        """The sensor's last capture to have begun by then. It may have ended by then too."""
        latest_s = moment.timestamp() + _ROUNDING_S
        begun = [(start_s, path) for path, start_s in self._starts_s[sensor].items() if start_s <= latest_s]
        return max(begun)[1] if begun else None
