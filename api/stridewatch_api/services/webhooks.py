"""Delivers the webhook calls that are due, and tries each again until it is answered with success."""

import asyncio
import base64
import hmac
import logging
import secrets
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import delete, select, update

from stridewatch_api.clock import now
from stridewatch_api.db import DATABASE_FAILURES, Database, DeliveryRow, WebhookRow

_PREFIX = "whsec_"
POLL_EVERY_S = 1.0
CALL_TIMEOUT_S = 15.0
MAX_RETRY_WAIT_S = 3600
log = logging.getLogger(__name__)


def new_webhook_secret() -> str:
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signed_headers(secret: str, message_id: str, sent_s: int, body: str) -> dict[str, str]:
    key = base64.b64decode(secret.removeprefix(_PREFIX))
    signature = hmac.digest(key, f"{message_id}.{sent_s}.{body}".encode(), "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(sent_s),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


async def deliver_webhooks(database: Database) -> None:
    while True:
        # Requests and /healthz report a database that is away.
        with suppress(*DATABASE_FAILURES):
            while claimed := await asyncio.to_thread(_claim, database):
                webhook, delivery = claimed
                error = await _call(webhook, delivery)
                await asyncio.to_thread(_record_outcome, database, delivery, error)
        await asyncio.sleep(POLL_EVERY_S)


def _claim(database: Database) -> tuple[WebhookRow, DeliveryRow] | None:
    due = select(DeliveryRow).where(DeliveryRow.due_at <= now()).order_by(DeliveryRow.due_at).limit(1)
    with database.reading() as db:
        if db.scalar(due) is None:
            return None
    with database.writing() as db:
        webhook, delivery = db.scalar(select(WebhookRow)), db.scalar(due)
        if webhook is None or delivery is None:
            return None
        # No other replica takes it meanwhile, and one does if we die.
        delivery.due_at = now() + timedelta(seconds=2 * CALL_TIMEOUT_S)
        delivery.attempts += 1
        return webhook, delivery


async def _call(webhook: WebhookRow, delivery: DeliveryRow) -> str | None:
    """Make one call, and return what went wrong, if anything.

    The address stays out of the answer, since it may hold a secret.
    """
    import httpx  # A server with no webhook need not load it.

    headers = signed_headers(webhook.secret, delivery.id, int(now().timestamp()), delivery.body)
    try:
        # Making a client reads the certificates from disk.
        client = await asyncio.to_thread(httpx.AsyncClient, timeout=None, trust_env=False)
        async with (
            asyncio.timeout(CALL_TIMEOUT_S),
            client,
            client.stream("POST", webhook.url, content=delivery.body, headers=headers) as response,
        ):
            return None if response.is_success else f"the answer was HTTP {response.status_code}"
    except TimeoutError:
        return f"there was no answer within {CALL_TIMEOUT_S:g} s"
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        return f"the call failed ({type(error).__name__})"


def _record_outcome(database: Database, delivery: DeliveryRow, error: str | None) -> None:
    with database.writing() as db:
        if error is None:
            db.execute(delete(DeliveryRow).filter_by(id=delivery.id))
            return
        wait_s = min(2 ** (delivery.attempts - 1), MAX_RETRY_WAIT_S)
        log.warning("the webhook will be called again in %d s, as %s", wait_s, error)
        retry = {"due_at": now() + timedelta(seconds=wait_s), "last_error": error}
        db.execute(update(DeliveryRow).filter_by(id=delivery.id).values(retry))
