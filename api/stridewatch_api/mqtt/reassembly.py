"""Collects the parts of sessions, in bounded memory. They may come in any order, and any number of times."""

from dataclasses import dataclass, field

from stridewatch_api.mqtt.payloads import SESSION
from stridewatch_core import InputError
from stridewatch_core.records import MAX_PARTS, SessionPart

# What Python needs to hold a part, and a session, beyond their data.
_PART_OVERHEAD_BYTES, _SESSION_OVERHEAD_BYTES = 200, 100_000

MAX_HELD_BYTES_PER_GATEWAY = SESSION.size_bytes + MAX_PARTS * _PART_OVERHEAD_BYTES + _SESSION_OVERHEAD_BYTES
# So that no one gateway can keep the others out.
MAX_HELD_BYTES = 2 * MAX_HELD_BYTES_PER_GATEWAY
# Longer than a gateway waits before it sends a session again.
IDLE_TIMEOUT_S = 60.0


@dataclass(frozen=True, slots=True)
class _Key:
    """Parts of another content, or of another split, are never mixed in."""

    gateway: str
    session_id: str
    count: int
    size_bytes: int
    crc32: int

    @property
    def reserved_bytes(self) -> int:
        return self.size_bytes + self.count * _PART_OVERHEAD_BYTES + _SESSION_OVERHEAD_BYTES


@dataclass(slots=True)
class _Incomplete:
    heard_s: float
    data: dict[int, bytes] = field(default_factory=dict)
    held_bytes: int = 0


class NoRoom(Exception):
    """The part was not kept, and its gateway will send it again."""


class Reassembly:
    """A session's room is reserved by its first part, so that one which has begun can always finish."""

    def __init__(self) -> None:
        self._sessions: dict[_Key, _Incomplete] = {}

    @property
    def gateways(self) -> set[str]:
        """Those with parts still to come."""
        return {key.gateway for key in self._sessions}

    def add(self, gateway: str, message: SessionPart, now_s: float) -> list[bytes] | None:
        """Each part's data in order, once all have come."""
        part = message.part
        key = _Key(gateway, message.summary.id, part.count, part.size_bytes, part.crc32)
        if key not in self._sessions:
            self._reserve(key, now_s)
        session = self._sessions[key]
        session.heard_s = now_s
        if part.index not in session.data:
            session.data[part.index] = message.data
            session.held_bytes += len(message.data)
        if session.held_bytes > key.size_bytes:
            del self._sessions[key]
            raise InputError("the session's parts hold more than their size_bytes")
        if len(session.data) < key.count:
            return None
        del self._sessions[key]
        return [session.data[index] for index in range(key.count)]

    def drop_idle(self, now_s: float) -> None:
        self._sessions = {
            key: it for key, it in self._sessions.items() if now_s - it.heard_s < IDLE_TIMEOUT_S
        }

    def _reserve(self, key: _Key, now_s: float) -> None:
        keys = (key, *self._sessions)
        its_bytes = sum(each.reserved_bytes for each in keys if each.gateway == key.gateway)
        if its_bytes > MAX_HELD_BYTES_PER_GATEWAY or sum(it.reserved_bytes for it in keys) > MAX_HELD_BYTES:
            raise NoRoom
        self._sessions[key] = _Incomplete(now_s)
