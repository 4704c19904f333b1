"""The webhook, and the calls that it is still owed."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from stridewatch_api.db.columns import CreatedAt, Id, Row


class WebhookRow(Row):
    """There is one at most. The secret is kept as it is, since signing needs it."""

    __tablename__ = "webhooks"

    id: Mapped[Id]
    url: Mapped[str]
    secret: Mapped[str]


class DeliveryRow(Row):
    """A call of the webhook that has not yet been answered with success."""

    __tablename__ = "deliveries"

    id: Mapped[Id]
    flag_id: Mapped[str] = mapped_column(ForeignKey("flags.id", ondelete="CASCADE"), index=True)
    body: Mapped[str]
    due_at: Mapped[CreatedAt]
    attempts: Mapped[int] = mapped_column(default=0)
    last_error: Mapped[str | None]
