"""The folder of captures: their names, their states and the limit on their size.

NAME.open.swcap     being written, or interrupted; its sessions may not be in the outbox yet
NAME.swcap          finished; may be deleted once its sessions have their receipts
NAME.failed.swcap   could not be analysed; never deleted
"""

import os
import re
import secrets
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from stridewatch_drivers.formats.capture import SUFFIX
from stridewatch_gateway.outbox import Outbox
from stridewatch_runtime import Troubles

_OPEN, _FAILED = f".open{SUFFIX}", f".failed{SUFFIX}"


def capture_name(path: Path) -> str:
    return path.name.partition(".")[0]


class Captures:
    def __init__(self, folder: Path, limit_bytes: int, outbox: Outbox, troubles: Troubles) -> None:
        self.folder = folder
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        self._outbox = outbox
        self._troubles = troubles

    def new_path(self, sensor: str) -> Path:
        safe_sensor = re.sub(r"[^A-Za-z0-9-]+", "-", sensor)[:40]
        return self.folder / f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}_{safe_sensor}_{secrets.token_hex(3)}{_OPEN}"

    def unfinished(self) -> list[Path]:
        return sorted(self.folder.glob(f"*{_OPEN}"))

    def mark_finished(self, path: Path) -> None:
        # A capture that keeps its name is analysed again at the next start, which does no harm.
        with suppress(OSError):
            path.replace(self.folder / f"{capture_name(path)}{SUFFIX}")

    def mark_failed(self, path: Path, reason: str) -> None:
        with suppress(OSError):
            path = path.replace(self.folder / f"{capture_name(path)}{_FAILED}")
        self._troubles.report(capture_name(path), f"{path} is kept, but could not be analysed: {reason}")

    def prune(self) -> None:
        """Measure the folder, and delete the oldest captures that nothing depends on until it fits."""
        files = self._files_oldest_first()
        used_bytes = sum(size for _, _, size in files)
        # Asked after the listing: a capture is marked finished only once its sessions are in the outbox.
        in_use = self._outbox.captures_in_use()
        for _, path, size in files:
            if used_bytes <= self.limit_bytes:
                break
            if path.name == f"{capture_name(path)}{SUFFIX}" and capture_name(path) not in in_use:
                with suppress(OSError):
                    path.unlink()
                    used_bytes -= size
        self.used_bytes = used_bytes
        if used_bytes <= self.limit_bytes:
            self._troubles.clear("capture limit")
        else:
            self._troubles.report(
                "capture limit",
                f"captures take {used_bytes / 1e6:,.1f} MB of the {self.limit_bytes / 1e6:,.1f} MB allowed, "
                "but their sessions are not stored yet, so they are kept; end long sessions, check the "
                "server or raise --capture-limit-mb",
            )

    def _files_oldest_first(self) -> list[tuple[float, Path, int]]:
        files = []
        with suppress(OSError), os.scandir(self.folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if entry.name.endswith(SUFFIX):
                        files.append((entry.stat().st_mtime, Path(entry.path), entry.stat().st_size))
        return sorted(files)
