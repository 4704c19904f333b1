"""Sessions from gateways, whole or in parts.

A receipt goes out only after the commit; until then the gateway sends the session again.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

from sqlalchemy import select

from stridewatch_api.db import Database, Db, GatewayRow, describe_failure, is_outage
from stridewatch_api.domain.roster import was_held_outside
from stridewatch_api.domain.sessions import is_fuller, new_session_row, stored_copies
from stridewatch_api.mqtt.link import ServerLink
from stridewatch_api.mqtt.payloads import SESSION_LIMIT, read_part, read_session, session_id_in
from stridewatch_api.services import ingest_session
from stridewatch_core import InputError, OutageError
from stridewatch_core.records import MAX_PARTS, Receipt, Session, SessionMessage, SessionPart, join_session
from stridewatch_runtime import wait_at_most

# What Python needs to hold a part, and a session, beyond their data.
_PART_OVERHEAD_BYTES, _SESSION_OVERHEAD_BYTES = 200, 100_000
MAX_HELD_BYTES_PER_GATEWAY = (
    SESSION_LIMIT.size_bytes + MAX_PARTS * _PART_OVERHEAD_BYTES + _SESSION_OVERHEAD_BYTES
)
# So that no one gateway can keep the others out.
MAX_HELD_BYTES = 2 * MAX_HELD_BYTES_PER_GATEWAY
# Longer than a gateway waits before it sends a session again.
IDLE_TIMEOUT_S = 60.0

MAX_WAITING_SESSIONS = 256
MAX_WAITING_BYTES = 128 * 2**20
MAX_ATTEMPTS = 3
_TIDY_PARTS_EVERY_S = 5.0

# The slow work for one session, which runs on a thread.
Answer = Callable[[], Receipt | None]

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _PartsKey:
    """Identifies the parts that belong together, so that another content or split is never mixed in."""

    gateway: str
    session_id: str
    count: int
    size_bytes: int
    crc32: int

    @property
    def reserved_bytes(self) -> int:
        return self.size_bytes + self.count * _PART_OVERHEAD_BYTES + _SESSION_OVERHEAD_BYTES


@dataclass(slots=True)
class _IncompleteSession:
    heard_s: float
    data: dict[int, bytes] = field(default_factory=dict)
    held_bytes: int = 0


class ReassemblyFullError(Exception):
    """The part was not kept, and its gateway will send it again."""


class Reassembly:
    """Collects the parts of sessions in bounded memory. They may come in any order, and more than once.

    A session's room is reserved by its first part, so that one which has begun can always finish.
    """

    def __init__(self) -> None:
        self._sessions: dict[_PartsKey, _IncompleteSession] = {}

    @property
    def gateways(self) -> set[str]:
        """The gateways with parts still to come."""
        return {key.gateway for key in self._sessions}

    def add(self, gateway: str, message: SessionPart, now_s: float) -> list[bytes] | None:
        """Keep a part. Once all have come, return their data in order."""
        part = message.part
        key = _PartsKey(gateway, message.summary.id, part.count, part.size_bytes, part.crc32)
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

    def _reserve(self, key: _PartsKey, now_s: float) -> None:
        keys = (key, *self._sessions)
        its_bytes = sum(each.reserved_bytes for each in keys if each.gateway == key.gateway)
        if its_bytes > MAX_HELD_BYTES_PER_GATEWAY or sum(it.reserved_bytes for it in keys) > MAX_HELD_BYTES:
            raise ReassemblyFullError
        self._sessions[key] = _IncompleteSession(now_s)


class SessionIntake:
    """Queues the sessions that arrive, stores them one at a time, and answers each with a receipt.

    `deferred_sessions` counts those left for their gateway to send again. None of them is lost.
    """

    def __init__(self, database: Database, link: ServerLink) -> None:
        self.received_sessions = 0
        self.deferred_sessions = 0
        self._database = database
        self._link = link
        self._waiting: asyncio.Queue[tuple[str, int, Answer]] = asyncio.Queue(MAX_WAITING_SESSIONS)
        self._waiting_bytes = 0
        self._reassembly = Reassembly()
        self._has_new_part = asyncio.Event()
        # The hashes of the payloads that failed lately through no fault of the database.
        self._failures: deque[int] = deque(maxlen=MAX_ATTEMPTS * MAX_WAITING_SESSIONS)

    @property
    def waiting_sessions(self) -> int:
        return self._waiting.qsize()

    def accept(self, gateway: str, payload: bytes) -> None:
        try:
            if (message := read_part(payload)) is None:
                self._queue(gateway, len(payload), partial(self._answer, gateway, payload))
            elif data := self._reassembly.add(gateway, message, time.monotonic()):
                answer = partial(self._answer_parts, gateway, message.summary.id, data)
                self._queue(gateway, message.part.size_bytes, answer)
            else:
                self._has_new_part.set()
        except ReassemblyFullError:
            self.deferred_sessions += 1
        except InputError as error:
            self._queue(gateway, len(payload), partial(self._refuse, gateway, payload, str(error)))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._follow_parts())
            await self._answer_waiting()

    def _queue(self, gateway: str, size_bytes: int, answer: Answer) -> None:
        self.received_sessions += 1
        if self._waiting.full() or self._waiting_bytes > MAX_WAITING_BYTES:
            self.deferred_sessions += 1
        else:
            self._waiting.put_nowait((gateway, size_bytes, answer))
            self._waiting_bytes += size_bytes

    async def _follow_parts(self) -> None:
        while True:
            await wait_at_most(_TIDY_PARTS_EVERY_S, self._has_new_part)
            self._has_new_part.clear()
            self._reassembly.drop_idle(time.monotonic())
            await self._link.receive_all_sessions_of(self._reassembly.gateways)

    async def _answer_waiting(self) -> None:
        while True:
            gateway, size_bytes, answer = await self._waiting.get()
            self._waiting_bytes -= size_bytes
            if (receipt := await asyncio.to_thread(answer)) is not None:
                with suppress(OutageError):
                    await self._link.publish(gateway, "receipts", receipt)

    def _answer(self, gateway: str, payload: bytes) -> Receipt | None:
        try:
            return self._store(gateway, payload)
        except Exception as error:
            return self._defer_or_refuse(gateway, payload, error)

    def _answer_parts(self, gateway: str, session_id: str, data: list[bytes]) -> Receipt | None:
        try:
            return self._answer(gateway, join_session(data, SESSION_LIMIT.size_bytes))
        except InputError as error:
            return self._refuse_id(gateway, session_id, str(error))

    def _defer_or_refuse(self, gateway: str, payload: bytes, error: Exception) -> Receipt | None:
        """Leave a session that could not be stored to be sent again, or refuse one that keeps failing.

        An outage is waited out. Any other failure would come back with each resend, for ever.
        """
        event = {"event": "session_deferred", "gateway": gateway}
        if is_outage(error):
            log.error(
                "a session must wait, because the database failed: %s", describe_failure(error), extra=event
            )
        else:
            log.error("a session from gateway %r could not be stored", gateway, exc_info=error, extra=event)
            self._failures.append(hash(payload))
            if self._failures.count(hash(payload)) >= MAX_ATTEMPTS:
                return self._refuse(gateway, payload, "storing it fails each time; see the server's log")
        self.deferred_sessions += 1
        return None

    def _store(self, gateway: str, payload: bytes) -> Receipt | None:
        try:
            message = read_session(payload)
            worn_at = _first_seen(message)
            with self._database.writing() as db:
                team_id = _authorize_session(db, gateway, message, worn_at)
                arrival = ingest_session(db, message, worn_at=worn_at, team_id=team_id)
                if arrival.row is not None and arrival.outcome != "duplicate":
                    arrival.row.gateway = gateway
        except InputError as error:
            return self._refuse(gateway, payload, str(error))
        if arrival.row is not None and arrival.outcome != "duplicate":
            minutes = arrival.row.running_s / 60
            log.info(
                "stored %.1f min of running from %r as session %s",
                minutes,
                arrival.row.sensor,
                arrival.row.id,
                extra={"event": "session_stored", "gateway": gateway, "session_id": arrival.row.id},
            )
            if arrival.row.date_warning:
                log.warning(
                    "session %s from gateway %r: %s Check that gateway's clock",
                    arrival.row.id,
                    gateway,
                    arrival.row.date_warning,
                    extra={"event": "session_misdated", "gateway": gateway, "session_id": arrival.row.id},
                )
        return Receipt(session_id=message.summary.id)

    def _refuse(self, gateway: str, payload: bytes, reason: str) -> Receipt | None:
        return self._refuse_id(gateway, session_id_in(payload), reason)

    def _refuse_id(self, gateway: str, session_id: str | None, reason: str) -> Receipt | None:
        log.warning(
            "refused a session from gateway %r: %s",
            gateway,
            reason,
            extra={"event": "session_refused", "gateway": gateway},
        )
        self._link.unreadable_messages += 1
        return None if session_id is None else Receipt(session_id=session_id, refused=reason)


def _first_seen(message: SessionMessage) -> datetime | None:
    if message.first_seen_s is None:
        return None
    try:
        return datetime.fromtimestamp(message.first_seen_s, UTC)
    except (OverflowError, OSError, ValueError):
        raise InputError("first_seen_s is not a Unix time") from None


def _authorize_session(db: Db, gateway: str, sent: Session, worn_at: datetime | None) -> str | None:
    """Refuse a session that is not this gateway's to send, and return the gateway's team."""
    session = new_session_row(sent)
    session.worn_at = worn_at or session.worn_at
    team_id = db.scalar(select(GatewayRow.team_id).filter_by(name=gateway))
    if team_id is not None and was_held_outside(db, team_id, session):
        raise InputError(f"another team held {session.sensor} then, and this gateway is confined to its own")
    stored = stored_copies(db, session, sent)
    if any(other.gateway != gateway for other in stored) and is_fuller(session, stored):
        raise InputError(
            "it would replace a session that came from elsewhere; if this one is right, import its capture"
        )
    return team_id
