"""Routes for the webhook."""

from pydantic import BaseModel, HttpUrl
from sqlalchemy import delete, select, update

from stridewatch_api.clock import now
from stridewatch_api.db import Db, DeliveryRow, WebhookRow
from stridewatch_api.domain import Body
from stridewatch_api.http.routing import Admin, TheDatabase, guarded_router
from stridewatch_api.services import new_secret

router = guarded_router("webhook")


class WebhookAddress(Body):
    url: HttpUrl


class Webhook(BaseModel):
    """`url` is null while it is off. `waiting` counts the calls that are still to be delivered."""

    url: str | None
    waiting: int
    last_error: str | None


class NewWebhook(Webhook):
    secret: str


@router.get("/webhook")
def read_webhook(caller: Admin, database: TheDatabase) -> Webhook:
    with database.reading() as db:
        return _state(db)


@router.put("/webhook")
def set_webhook(body: WebhookAddress, caller: Admin, database: TheDatabase) -> NewWebhook:
    """Turns it on with a new signing secret, shown only this once. Waiting calls go to the new address."""
    secret = new_secret()
    with database.writing() as db:
        db.execute(delete(WebhookRow))
        db.add(WebhookRow(url=str(body.url), secret=secret))
        db.execute(update(DeliveryRow).values(due_at=now(), attempts=0, last_error=None))
        return NewWebhook(**dict(_state(db)), secret=secret)


@router.delete("/webhook", status_code=204)
def delete_webhook(caller: Admin, database: TheDatabase) -> None:
    """Turns it off, and drops the calls that were waiting."""
    with database.writing() as db:
        db.execute(delete(DeliveryRow))
        db.execute(delete(WebhookRow))


def _state(db: Db) -> Webhook:
    errors = db.scalars(select(DeliveryRow.last_error).order_by(DeliveryRow.due_at)).all()
    last_error = next(filter(None, errors), None)
    return Webhook(url=db.scalar(select(WebhookRow.url)), waiting=len(errors), last_error=last_error)
