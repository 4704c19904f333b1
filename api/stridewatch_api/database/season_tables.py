"""What a team keeps beside its sessions: pain, injuries, new baselines, and the webhook."""

import datetime as dt

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from stridewatch_api.database.columns import CreatedAt, Id, Json, Row
from stridewatch_api.database.tables import RunnerId


class PainReportRow(Row):
    __tablename__ = "pain_reports"
    __table_args__ = (Index(None, "runner_id", "date"),)

    id: Mapped[Id]
    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"))
    date: Mapped[dt.date]
    location: Mapped[str]
    level: Mapped[int]
    sought_treatment: Mapped[bool]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class InjuryRow(Row):
    __tablename__ = "injuries"

    id: Mapped[Id]
    runner_id: Mapped[RunnerId]
    date: Mapped[dt.date]
    location: Mapped[str]
    diagnosis: Mapped[str | None]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class BaselineStartRow(Row):
    """From the team's midnight of `since`, each of the runner's baselines is built afresh."""

    __tablename__ = "baseline_starts"

    id: Mapped[Id]
    runner_id: Mapped[RunnerId]
    since: Mapped[dt.date]
    note: Mapped[str | None]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class DigestRow(Row):
    """What rescoring last made of a runner's sessions, so that the team's status need read none of them."""

    __tablename__ = "digests"

    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), primary_key=True)
    digest: Mapped[Json]
    # The team's priors that scoring used, and the latest moment up to which one was fitted.
    priors: Mapped[list[Json]]
    priors_until: Mapped[dt.datetime | None]


class SeenFileRow(Row):
    """A file whose runs are all stored, so that a folder that grows each week is not analysed whole again."""

    __tablename__ = "seen_files"

    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    session_ids: Mapped[list[str]]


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
