"""Sessions from gateways. A receipt goes out only after the commit; until then the gateway resends."""

import asyncio
import logging
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime

from stridewatch_api.database.connection import Database
from stridewatch_api.database.failures import cause_of, is_outage
from stridewatch_api.errors import Unavailable
from stridewatch_api.mqtt.authority import require_say_over
from stridewatch_api.mqtt.link import BrokerLink
from stridewatch_api.mqtt.payloads import read_session, session_id_in
from stridewatch_api.sessions.storing import store_session
from stridewatch_core.errors import InputError
from stridewatch_core.records.messages import Receipt, SessionMessage

MOST_WAITING = 256
MOST_WAITING_BYTES = 128 * 2**20
MOST_ATTEMPTS = 3

log = logging.getLogger(__name__)


class SessionIntake:
    """`deferred_sessions` counts those left for their gateway to send again. None of them is lost."""

    def __init__(self, database: Database, link: BrokerLink) -> None:
        self.received_sessions = 0
        self.deferred_sessions = 0
        self._database = database
        self._link = link
        self._waiting: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue(MOST_WAITING)
        self._waiting_bytes = 0
        # The hashes of the payloads that failed lately through no fault of the database.
        self._failures: deque[int] = deque(maxlen=MOST_ATTEMPTS * MOST_WAITING)

    @property
    def waiting_sessions(self) -> int:
        return self._waiting.qsize()

    def accept(self, gateway: str, payload: bytes) -> None:
        self.received_sessions += 1
        if self._waiting.full() or self._waiting_bytes > MOST_WAITING_BYTES:
            self.deferred_sessions += 1
        else:
            self._waiting.put_nowait((gateway, payload))
            self._waiting_bytes += len(payload)

    async def run(self) -> None:
        while True:
            gateway, payload = await self._waiting.get()
            self._waiting_bytes -= len(payload)
            try:
                receipt = await asyncio.to_thread(self._store, gateway, payload)
            except Exception as error:
                receipt = self._defer_or_refuse(gateway, payload, error)
            if receipt is not None:
                with suppress(Unavailable):
                    await self._link.publish(gateway, "receipts", receipt)

    def _defer_or_refuse(self, gateway: str, payload: bytes, error: Exception) -> Receipt | None:
        """An outage is waited out. Any other failure would come back with each resend, for ever."""
        event = {"event": "session_deferred", "gateway": gateway}
        if is_outage(error):
            log.error("a session must wait, because the database failed: %s", cause_of(error), extra=event)
        else:
            log.error("a session from gateway %r could not be stored", gateway, exc_info=error, extra=event)
            self._failures.append(hash(payload))
            if self._failures.count(hash(payload)) >= MOST_ATTEMPTS:
                return self._refuse(gateway, payload, "storing it fails each time; see the server's log")
        self.deferred_sessions += 1
        return None

    def _store(self, gateway: str, payload: bytes) -> Receipt | None:
        try:
            message = read_session(payload)
            worn_at = _first_seen(message)
            with self._database.writing() as db:
                team_id = require_say_over(db, gateway, message, worn_at)
                arrival = store_session(db, message, worn_at=worn_at, team_id=team_id)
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
        return Receipt(session_id=message.summary.id)

    def _refuse(self, gateway: str, payload: bytes, reason: str) -> Receipt | None:
        log.warning(
            "refused a session from gateway %r: %s",
            gateway,
            reason,
            extra={"event": "session_refused", "gateway": gateway},
        )
        self._link.unreadable_messages += 1
        session_id = session_id_in(payload)
        return None if session_id is None else Receipt(session_id=session_id, refused=reason)


def _first_seen(message: SessionMessage) -> datetime | None:
    if message.first_seen_s is None:
        return None
    try:
        return datetime.fromtimestamp(message.first_seen_s, UTC)
    except (OverflowError, OSError, ValueError):
        raise InputError("first_seen_s is not a Unix time") from None
