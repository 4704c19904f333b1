"""Finished sessions, kept on disk until the API says that it has committed them.

Each file is one `SessionMessage` as it is sent, named after the capture that it came from.
"""

import json
import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from stridewatch_core.records import Receipt, SessionMessage
from stridewatch_runtime import ActiveWarnings, Backoff, explain_write_failure

_FIRST_RESEND_S, _MAX_RESEND_S = 3.0, 20.0
_MAX_IN_FLIGHT = 8


@dataclass(slots=True)
class _OutboxEntry:
    """A session that awaits its receipt. `unsaved` holds the payload for as long as the disk refuses it."""

    session_id: str
    size_bytes: int
    unsaved: bytes | None = None
    sent_s: float = -_FIRST_RESEND_S
    due_s: float = 0.0
    backoff: Backoff = field(default_factory=lambda: Backoff(_FIRST_RESEND_S, _MAX_RESEND_S))


class Outbox:
    """The sessions that await a receipt, and when to send each again.

    Any thread may use it. `len`, `in`, the counts and `holds_larger_than` never touch the disk.
    """

    def __init__(self, folder: Path, warnings: ActiveWarnings) -> None:
        self._folder = folder
        self._aside = folder / "set-aside"
        self._warnings = warnings
        self._entries: dict[Path, _OutboxEntry] = {}
        self._set_aside: set[str] = set()
        self._unopened: set[Path] = set()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, session_id: str) -> bool:
        return any(entry.session_id == session_id for entry in self._entries.copy().values())

    def holds_larger_than(self, size_bytes: int) -> bool:
        return any(entry.size_bytes > size_bytes for entry in self._entries.copy().values())

    @property
    def unsaved_count(self) -> int:
        return sum(entry.unsaved is not None for entry in self._entries.copy().values())

    @property
    def set_aside_count(self) -> int:
        return len(self._set_aside)

    def load(self) -> None:
        """Load what an earlier process left."""
        for path in self._folder.glob("*.partial"):
            with suppress(OSError):
                path.unlink()
        for path in sorted(self._aside.glob("*.json")):
            reason = "no reason was recorded"
            with suppress(OSError):
                reason = path.with_suffix(".txt").read_text(encoding="utf-8", errors="replace")
            self._show_set_aside(path, reason)
        for path in sorted(self._folder.glob("*.json")):
            self._load_entry(path)

    def add(self, capture_name: str, number: int, message: SessionMessage) -> bool:
        """Add a session, and return whether it is safe on disk. If not, it is still sent, from memory."""
        path = self._folder / f"{capture_name}.{number}.json"
        payload = message.model_dump_json().encode()
        entry = _OutboxEntry(message.summary.id, len(payload), payload)
        self._save(path, entry)
        with self._lock:
            self._entries[path] = entry
        return entry.unsaved is None

    def save_held(self) -> None:
        """Try the disk again for the sessions that are in memory only."""
        with self._lock:
            for path, entry in self._entries.items():
                self._save(path, entry)
            if not any(entry.unsaved for entry in self._entries.values()):
                self._warnings.clear("outbox")

    def retry_unopened(self) -> None:
        """Load the files that could not be opened, as when their folder had been moved."""
        with self._lock:
            for path in [path for path in self._unopened if os.access(path, os.R_OK)]:
                self._unopened.remove(path)
                self._set_aside.discard(path.name)
                self._load_entry(path)
                if path in self._entries:
                    self._warnings.clear(path.name)

    def next_payload(self, max_bytes: float = math.inf) -> bytes | None:
        """Return the session that has waited longest. One that gets no answer only goes to the back."""
        due = self._next_due(lambda entry: entry.size_bytes <= max_bytes)
        return due[1] if due else None

    def next_larger_than(self, size_bytes: int) -> tuple[str, bytes] | None:
        """Return the id and payload of the session that has waited longest among the larger ones."""
        return self._next_due(lambda entry: entry.size_bytes > size_bytes)

    def restart_timeout(self, session_id: str) -> None:
        """Begin the wait for a receipt again, for a session that took long to send."""
        now_s = time.monotonic()
        with self._lock:
            for entry in self._entries.values():
                if entry.session_id == session_id:
                    entry.sent_s, entry.due_s = now_s, now_s + entry.due_s - entry.sent_s

    def apply_receipt(self, receipt: Receipt) -> None:
        """Delete a session that the server has stored, or set aside one that it has refused."""
        with self._lock:
            for path in [path for path, it in self._entries.items() if it.session_id == receipt.session_id]:
                if receipt.refused is None:
                    # A file that stays is only sent again by the next process.
                    with suppress(OSError):
                        path.unlink()
                else:
                    self._save(path, self._entries[path])
                    self._move_aside(path, f"the server refused it: {receipt.refused}")
                del self._entries[path]

    def captures_in_use(self) -> set[str]:
        """Return the names of the captures that hold a session which the server does not."""
        with self._lock:
            names = [*self._set_aside, *(path.name for path in self._entries)]
        return {name.partition(".")[0] for name in names}

    def _load_entry(self, path: Path) -> None:
        if read := self._read(path):
            self._entries[path] = _OutboxEntry(read[0], len(read[1]))

    def _next_due(self, is_wanted: Callable[[_OutboxEntry], bool]) -> tuple[str, bytes] | None:
        now_s = time.monotonic()
        with self._lock:
            wanted = [(path, entry) for path, entry in self._entries.items() if is_wanted(entry)]
            if sum(now_s - entry.sent_s < _FIRST_RESEND_S for _, entry in wanted) >= _MAX_IN_FLIGHT:
                return None
            for path, entry in sorted(wanted, key=lambda item: item[1].due_s):
                if entry.due_s > now_s:
                    break
                entry.sent_s, entry.due_s = now_s, now_s + entry.backoff.next_wait_s()
                if entry.unsaved:
                    return entry.session_id, entry.unsaved
                if read := self._read(path):
                    return read
                del self._entries[path]
        return None

    def _save(self, path: Path, entry: _OutboxEntry) -> None:
        if entry.unsaved is None:
            return
        try:
            _write_atomically(path, entry.unsaved)
            entry.unsaved = None
        except OSError as error:
            self._warnings.report(
                "outbox",
                f"cannot save sessions in {self._folder}: {explain_write_failure(error)}. They are held in "
                "memory, so keep the gateway running until the server has them",
            )

    def _read(self, path: Path) -> tuple[str, bytes] | None:
        """Return the session's id and payload, or set the file aside and return None."""
        try:
            payload = path.read_bytes()
            return SessionMessage.model_validate_json(payload).summary.id, payload
        except OSError as error:
            self._unopened.add(path)
            self._show_set_aside(path, f"it cannot be opened ({error.strerror}), and is sent once it can be")
        except ValidationError:
            if _is_newer(payload):
                self._show_set_aside(path, "a newer release wrote it; upgrade stridewatch")
            else:
                self._move_aside(path, "it is damaged; import the capture of the same name instead")
        return None

    def _move_aside(self, path: Path, reason: str) -> None:
        with suppress(OSError):
            self._aside.mkdir(mode=0o700, exist_ok=True)
            path = path.replace(self._aside / path.name)
            _write_atomically(path.with_suffix(".txt"), reason.encode())
        self._show_set_aside(path, reason)

    def _show_set_aside(self, path: Path, reason: str) -> None:
        self._set_aside.add(path.name)
        self._warnings.report(path.name, f"the session in {path} is set aside: {reason[:500]}")


def _is_newer(payload: bytes) -> bool:
    try:
        return bool(json.loads(payload)["format"] > SessionMessage.model_fields["format"].default)
    except (ValueError, KeyError, TypeError, RecursionError):
        return False


def _write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that, after a crash or a power cut, it is either complete or absent."""
    partial = path.with_suffix(".partial")
    try:
        partial.touch(mode=0o600)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
