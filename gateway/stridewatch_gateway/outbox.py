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
    """`unsaved` holds the payload for as long as the disk refuses it."""

    session_id: str
    size_bytes: int
    unsaved: bytes | None = None
    sent_s: float = -_FIRST_RESEND_S
    due_s: float = 0.0
    backoff: Backoff = field(default_factory=lambda: Backoff(_FIRST_RESEND_S, _MAX_RESEND_S))


class Outbox:
    """Any thread may use it. `len`, `in`, the counts and `holds_larger_than` never touch the disk."""

    def __init__(self, folder: Path, troubles: ActiveWarnings) -> None:
        self._folder = folder
        self._aside = folder / "set-aside"
        self._troubles = troubles
        self._letters: dict[Path, _OutboxEntry] = {}
        self._set_aside: set[str] = set()
        self._unopened: set[Path] = set()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._letters)

    def __contains__(self, session_id: str) -> bool:
        return any(letter.session_id == session_id for letter in self._letters.copy().values())

    def holds_larger_than(self, size_bytes: int) -> bool:
        return any(letter.size_bytes > size_bytes for letter in self._letters.copy().values())

    @property
    def unsaved_count(self) -> int:
        return sum(letter.unsaved is not None for letter in self._letters.copy().values())

    @property
    def set_aside_count(self) -> int:
        return len(self._set_aside)

    def load(self) -> None:
        """Take up what an earlier process left."""
        for path in self._folder.glob("*.partial"):
            with suppress(OSError):
                path.unlink()
        for path in sorted(self._aside.glob("*.json")):
            reason = "no reason was recorded"
            with suppress(OSError):
                reason = path.with_suffix(".txt").read_text(encoding="utf-8", errors="replace")
            self._show_set_aside(path, reason)
        for path in sorted(self._folder.glob("*.json")):
            self._take_up(path)

    def add(self, capture_name: str, number: int, message: SessionMessage) -> bool:
        """Returns whether the session is safe on disk. If not, it is still sent, from memory."""
        path = self._folder / f"{capture_name}.{number}.json"
        payload = message.model_dump_json().encode()
        letter = _OutboxEntry(message.summary.id, len(payload), payload)
        self._save(path, letter)
        with self._lock:
            self._letters[path] = letter
        return letter.unsaved is None

    def save_held(self) -> None:
        """Try the disk again for the sessions that are in memory only."""
        with self._lock:
            for path, letter in self._letters.items():
                self._save(path, letter)
            if not any(letter.unsaved for letter in self._letters.values()):
                self._troubles.clear("outbox")

    def retry_unopened(self) -> None:
        """Take up the files that could not be opened, as when their folder had been moved."""
        with self._lock:
            for path in [path for path in self._unopened if os.access(path, os.R_OK)]:
                self._unopened.remove(path)
                self._set_aside.discard(path.name)
                self._take_up(path)
                if path in self._letters:
                    self._troubles.clear(path.name)

    def next_payload(self, max_bytes: float = math.inf) -> bytes | None:
        """The session that has waited longest for its turn. One that gets no answer only goes to the back."""
        due = self._next_due(lambda letter: letter.size_bytes <= max_bytes)
        return due[1] if due else None

    def next_larger_than(self, size_bytes: int) -> tuple[str, bytes] | None:
        """Likewise among the rest, with the session's id."""
        return self._next_due(lambda letter: letter.size_bytes > size_bytes)

    def restart_timeout(self, session_id: str) -> None:
        """For a session that took long to send: the wait for its receipt begins only now."""
        now_s = time.monotonic()
        with self._lock:
            for letter in self._letters.values():
                if letter.session_id == session_id:
                    letter.sent_s, letter.due_s = now_s, now_s + letter.due_s - letter.sent_s

    def settle(self, receipt: Receipt) -> None:
        with self._lock:
            for path in [path for path, it in self._letters.items() if it.session_id == receipt.session_id]:
                if receipt.refused is None:
                    # A file that stays is only sent again by the next process.
                    with suppress(OSError):
                        path.unlink()
                else:
                    self._save(path, self._letters[path])
                    self._put_aside(path, f"the server refused it: {receipt.refused}")
                del self._letters[path]

    def captures_in_use(self) -> set[str]:
        """The names of the captures that hold a session which the server does not."""
        with self._lock:
            names = [*self._set_aside, *(path.name for path in self._letters)]
        return {name.partition(".")[0] for name in names}

    def _take_up(self, path: Path) -> None:
        if read := self._read(path):
            self._letters[path] = _OutboxEntry(read[0], len(read[1]))

    def _next_due(self, is_wanted: Callable[[_OutboxEntry], bool]) -> tuple[str, bytes] | None:
        now_s = time.monotonic()
        with self._lock:
            wanted = [(path, letter) for path, letter in self._letters.items() if is_wanted(letter)]
            if sum(now_s - letter.sent_s < _FIRST_RESEND_S for _, letter in wanted) >= _MAX_IN_FLIGHT:
                return None
            for path, letter in sorted(wanted, key=lambda item: item[1].due_s):
                if letter.due_s > now_s:
                    break
                letter.sent_s, letter.due_s = now_s, now_s + letter.backoff.next_wait_s()
                if letter.unsaved:
                    return letter.session_id, letter.unsaved
                if read := self._read(path):
                    return read
                del self._letters[path]
        return None

    def _save(self, path: Path, letter: _OutboxEntry) -> None:
        if letter.unsaved is None:
            return
        try:
            _write_atomically(path, letter.unsaved)
            letter.unsaved = None
        except OSError as error:
            self._troubles.report(
                "outbox",
                f"cannot save sessions in {self._folder}: {explain_write_failure(error)}. They are held in "
                "memory, so keep the gateway running until the server has them",
            )

    def _read(self, path: Path) -> tuple[str, bytes] | None:
        """The session's id and the payload; or None, once the file has been set aside."""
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
                self._put_aside(path, "it is damaged; import the capture of the same name instead")
        return None

    def _put_aside(self, path: Path, reason: str) -> None:
        with suppress(OSError):
            self._aside.mkdir(mode=0o700, exist_ok=True)
            path = path.replace(self._aside / path.name)
            _write_atomically(path.with_suffix(".txt"), reason.encode())
        self._show_set_aside(path, reason)

    def _show_set_aside(self, path: Path, reason: str) -> None:
        self._set_aside.add(path.name)
        self._troubles.report(path.name, f"the session in {path} is set aside: {reason[:500]}")


def _is_newer(payload: bytes) -> bool:
    try:
        return bool(json.loads(payload)["format"] > SessionMessage.model_fields["format"].default)
    except (ValueError, KeyError, TypeError, RecursionError):
        return False


def _write_atomically(path: Path, content: bytes) -> None:
    """After a crash or a power cut, the file is either complete or absent."""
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
