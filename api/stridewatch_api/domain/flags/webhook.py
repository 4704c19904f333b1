"""The webhook's settings, and the queue of calls that announce new flags."""

import json
from datetime import timedelta

from pydantic import BaseModel, HttpUrl
from sqlalchemy import delete, select, update

from stridewatch_api.clock import now
from stridewatch_api.db import Db, DeliveryRow, FlagRow, WebhookRow
from stridewatch_api.domain.fields import Body

# Long enough for a sensor that is downloaded once a week.
MAX_FLAG_AGE = timedelta(days=8)


class WebhookAddress(Body):
    url: HttpUrl


class Webhook(BaseModel):
    """The webhook's state.

    `url` is null while it is off. `waiting` counts the calls that are still to be delivered.
    """

    url: str | None
    waiting: int
    last_error: str | None


class NewWebhook(Webhook):
    secret: str


def queue_webhook_call(db: Db, flag: FlagRow, team_id: str) -> None:
    """Queue a call in the transaction that opens the flag, so that a crash cannot lose it.

    No name leaves the server: whoever may know it can ask for it by the id.
    """
    if flag.first_run_at < now() - MAX_FLAG_AGE or db.scalar(select(WebhookRow.id)) is None:
        return
    event = {
        "type": "flag.opened",
        "timestamp": flag.opened_at.isoformat(timespec="milliseconds"),
        "data": {
            "flag_id": flag.id,
            "team_id": team_id,
            "runner_id": flag.runner_id,
            "session_id": flag.session_id,
            "first_run_at": flag.first_run_at.isoformat(timespec="milliseconds"),
            "measure": flag.measure,
            "direction": flag.direction,
            "reason": flag.reason,
        },
    }
    db.add(DeliveryRow(flag_id=flag.id, body=json.dumps(event)))


def webhook_state(db: Db) -> Webhook:
    errors = db.scalars(select(DeliveryRow.last_error).order_by(DeliveryRow.due_at)).all()
    last_error = next(filter(None, errors), None)
    return Webhook(url=db.scalar(select(WebhookRow.url)), waiting=len(errors), last_error=last_error)


def enable_webhook(db: Db, url: str, secret: str) -> NewWebhook:
    """Set the address and the signing secret. Calls that are waiting go to the new address at once."""
    db.execute(delete(WebhookRow))
    db.add(WebhookRow(url=url, secret=secret))
    db.execute(update(DeliveryRow).values(due_at=now(), attempts=0, last_error=None))
    return NewWebhook(**dict(webhook_state(db)), secret=secret)


def disable_webhook(db: Db) -> None:
    db.execute(delete(DeliveryRow))
    db.execute(delete(WebhookRow))
