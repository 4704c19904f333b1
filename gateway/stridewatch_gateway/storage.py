"""A gateway's name, and what it keeps in its own folder: captures, the outbox and the spill file."""

import errno
import os
import re
import secrets
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from filelock import FileLock, Timeout

from stridewatch_core import Argument, Floats, InputError, OutageError
from stridewatch_core.analysis import keep_in_memory
from stridewatch_drivers.formats import CAPTURE_SUFFIX
from stridewatch_gateway.outbox import Outbox
from stridewatch_runtime import ActiveWarnings, is_disk_outage

_OPEN, _FAILED = f".open{CAPTURE_SUFFIX}", f".failed{CAPTURE_SUFFIX}"
_SLOT_BYTES = 16_384
NAME_ARG = Argument("name")

# Safe as one level of a topic, as a broker's user name and as a folder's name.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}(?<!\.)")


class GatewayStorage:
    """All that a gateway keeps on disk, and the place to report when that goes wrong."""

    def __init__(self, folder: Path, capture_limit_bytes: int) -> None:
        self.warnings = ActiveWarnings()
        self.outbox = Outbox(folder / "outbox", self.warnings)
        self.captures = CaptureFolder(folder / "captures", capture_limit_bytes, self.outbox, self.warnings)
        self.spill_file = SpillFile(folder)

    def tidy(self) -> None:
        self.outbox.save_held()
        self.outbox.retry_unopened()
        self.captures.prune()


def check_gateway_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be a gateway's name, which becomes part of its MQTT topics; "
            "use up to 64 entries, digits, hyphens, dots or underscores, such as track-1"
        )
    return name


def default_name(data_dir: Path) -> str:
    """Return the name of this data directory's gateway, which is made up once.

    The computer's name would not do: it often holds a person's.
    """
    path = data_dir / "gateway-name"
    with _translate_write_errors(data_dir):
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not (path.exists() and path.stat().st_size):
            path.write_text(f"gateway-{secrets.token_hex(3)}\n", encoding="utf-8")
        return path.read_text(encoding="utf-8", errors="replace").strip()


def gateway_folder(data_dir: Path, name: str) -> Path:
    return data_dir / "gateways" / name


@contextmanager
def lock_gateway_folder(data_dir: Path, name: str) -> Iterator[None]:
    """Make the gateway's folder and lock it. The lock dies with the process, so a crash leaves none."""
    folder = gateway_folder(data_dir, name)
    lock = FileLock(folder / "lock", mode=0o600)
    with _translate_write_errors(data_dir):
        for level in (data_dir, folder.parent, folder, folder / "outbox", folder / "captures"):
            level.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"a gateway called {name} is already running in {data_dir}; stop it, or give this one "
                f"another {NAME_ARG}"
            ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _translate_write_errors(data_dir: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = OutageError if is_disk_outage(error) else InputError
        remedy = "free some disk space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "make it writable"
        raise kind(
            f"cannot write in {data_dir}: {error.strerror}; {remedy}, or choose another {Argument('data')}"
        ) from error


class CaptureFolder:
    """The captures: their names, their states and the limit on their size.

    NAME.open.swcap     being written, or interrupted; its sessions may not be in the outbox yet
    NAME.swcap          finished; may be deleted once its sessions have their receipts
    NAME.failed.swcap   could not be analysed; never deleted
    """

    def __init__(self, folder: Path, limit_bytes: int, outbox: Outbox, warnings: ActiveWarnings) -> None:
        self.folder = folder
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        self._outbox = outbox
        self._warnings = warnings

    def new_path(self, sensor: str) -> Path:
        safe_sensor = re.sub(r"[^A-Za-z0-9-]+", "-", sensor)[:40]
        return self.folder / f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}_{safe_sensor}_{secrets.token_hex(3)}{_OPEN}"

    def unfinished(self) -> list[Path]:
        return sorted(self.folder.glob(f"*{_OPEN}"))

    def mark_finished(self, path: Path) -> None:
        # A capture that keeps its name is analysed again at the next start, which does no harm.
        with suppress(OSError):
            path.replace(self.folder / f"{capture_name(path)}{CAPTURE_SUFFIX}")

    def mark_failed(self, path: Path, reason: str) -> None:
        with suppress(OSError):
            path = path.replace(self.folder / f"{capture_name(path)}{_FAILED}")
        self._warnings.report(capture_name(path), f"{path} is kept, but could not be analysed: {reason}")

    def prune(self) -> None:
        """Measure the folder, and delete the oldest captures that nothing depends on until it fits."""
        files = self._files_oldest_first()
        used_bytes = sum(size for _, _, size in files)
        # Asked after the listing: a capture is marked finished only once its sessions are in the outbox.
        in_use = self._outbox.captures_in_use()
        for _, path, size in files:
            if used_bytes <= self.limit_bytes:
                break
            if path.name == f"{capture_name(path)}{CAPTURE_SUFFIX}" and capture_name(path) not in in_use:
                with suppress(OSError):
                    path.unlink()
                    used_bytes -= size
        self.used_bytes = used_bytes
        if used_bytes <= self.limit_bytes:
            self._warnings.clear("capture limit")
        else:
            self._warnings.report(
                "capture limit",
                f"captures take {used_bytes / 1e6:,.1f} MB of the {self.limit_bytes / 1e6:,.1f} MB allowed, "
                "but their sessions are not stored yet, so they are kept; end long sessions, check the "
                f"server or raise {Argument('capture_limit_mb')}",
            )

    def _files_oldest_first(self) -> list[tuple[float, Path, int]]:
        files = []
        with suppress(OSError), os.scandir(self.folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if entry.name.endswith(CAPTURE_SUFFIX):
                        files.append((entry.stat().st_mtime, Path(entry.path), entry.stat().st_size))
        return sorted(files)


def capture_name(path: Path) -> str:
    return path.name.partition(".")[0]


class SpillFile:
    """Holds the rows of open sessions on disk, so that memory does not grow with the length of a run.

    It is one nameless file of equal slots, for all sensors and threads, and goes with the process. A crash
    loses nothing by that, since the rows can be made again from the captures.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None
        self._slot_count = 0
        self._free_slots: list[int] = []
        self._lock = threading.Lock()

    def put(self, rows: Floats) -> Callable[[], Floats]:
        """Write the rows, and return what fetches them. Their slots are free once that is dropped."""
        content, shape = rows.tobytes(), rows.shape
        slots: list[int] = []
        try:
            with self._lock:
                for first in range(0, len(content), _SLOT_BYTES):
                    slots.append(self._allocate_slot())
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

    def _allocate_slot(self) -> int:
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
