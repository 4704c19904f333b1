"""Sessions from gateways. A receipt goes out only after the commit; until then the gateway resends."""

import asyncio
import logging
from contextlib import suppress
from datetime import UTC, datetime

from pydantic import BaseModel, ValidationError
from sqlalchemy.exc import OperationalError

from stridewatch_api.database.connection import Database
from stridewatch_api.errors import Unavailable
from stridewatch_api.mqtt.link import BrokerLink
from stridewatch_api.sessions.storing import store_session
from stridewatch_api.web.problems import describe_faults
from stridewatch_core.errors import InputError
from stridewatch_core.records.messages import Receipt, SessionMessage

MOST_WAITING = 256

log = logging.getLogger(__name__)


class _Named(BaseModel):
    id: str


class _Envelope(BaseModel):
    """The least that a message must have for a receipt to refuse it."""

    summary: _Named


class SessionIntake:
    """`deferred_sessions` counts those left for their gateway to send again. None of them is lost."""

    def __init__(self, database: Database, link: BrokerLink) -> None:
        self.deferred_sessions = 0
        self._database = database
        self._link = link
        self._waiting: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue(MOST_WAITING)

    def accept(self, gateway: str, payload: bytes) -> None:
        try:
            self._waiting.put_nowait((gateway, payload))
        except asyncio.QueueFull:
            self.deferred_sessions += 1

    async def run(self) -> None:
        while True:
            gateway, payload = await self._waiting.get()
            try:
                receipt = await asyncio.to_thread(self._store, gateway, payload)
            except OperationalError as error:
                self.deferred_sessions += 1
                log.error("a session must wait, because the database failed: %s", error.orig)
            except Exception:
                self.deferred_sessions += 1
                log.exception("a session from gateway %r could not be stored", gateway)
            else:
                if receipt is not None:
                    with suppress(Unavailable):
                        await self._link.publish(gateway, "receipts", receipt)

    def _store(self, gateway: str, payload: bytes) -> Receipt | None:
        try:
            message = SessionMessage.model_validate_json(payload)
            with self._database.writing() as db:
                arrival = store_session(db, message, worn_at=_first_seen(message))
        except ValidationError as error:
            return self._refuse(gateway, payload, describe_faults(error.errors()))
        except InputError as error:
            return self._refuse(gateway, payload, str(error))
        if arrival.row is not None and arrival.outcome != "duplicate":
            minutes = arrival.row.running_s / 60
            log.info(
                "stored %.1f min of running from %r as session %s",
                minutes,
                arrival.row.sensor,
                arrival.row.id,
            )
        return Receipt(session_id=message.summary.id)

    def _refuse(self, gateway: str, payload: bytes, reason: str) -> Receipt | None:
        log.warning("refused a session from gateway %r: %s", gateway, reason)
        self._link.unreadable_messages += 1
        try:
            return Receipt(session_id=_Envelope.model_validate_json(payload).summary.id, refused=reason)
        except ValidationError:
            return None


def _first_seen(message: SessionMessage) -> datetime | None:
    if message.first_seen_s is None:
        return None
    try:
        return datetime.fromtimestamp(message.first_seen_s, UTC)
    except (OverflowError, OSError, ValueError):
        raise InputError("first_seen_s is not a Unix time") from None
