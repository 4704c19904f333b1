"""What a team keeps beside its sessions: pain, injuries, new baselines, and how each runner stands."""

import datetime as dt

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from stridewatch_api.db.columns import CreatedAt, Id, Json, Row
from stridewatch_api.db.tables import RunnerId


class _EntryColumns:
    date: Mapped[dt.date]
    # Why the date cannot be right. While there is one, the entry counts for nothing.
    date_warning: Mapped[str | None]
    # The date that it came with, once a person has corrected that, so that its table does not add it again.
    entered_date: Mapped[dt.date | None]
    # The file and line that it came from.
    table_row: Mapped[str | None]


class PainReportRow(_EntryColumns, Row):
    __tablename__ = "pain_reports"
    __table_args__ = (Index(None, "runner_id", "date"),)

    id: Mapped[Id]
    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"))
    location: Mapped[str]
    level: Mapped[int]
    sought_treatment: Mapped[bool]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class InjuryRow(_EntryColumns, Row):
    __tablename__ = "injuries"

    id: Mapped[Id]
    runner_id: Mapped[RunnerId]
    location: Mapped[str]
    diagnosis: Mapped[str | None]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class DeletedEntryRow(Row):
    """A hash of a table's row whose pain report or injury a coach has deleted."""

    __tablename__ = "deleted_entries"

    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), primary_key=True)
    digest: Mapped[str] = mapped_column(primary_key=True)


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
    """What rescoring last made of a runner's sessions, so that showing how they stand need read none."""

    __tablename__ = "digests"

    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), primary_key=True)
    # Of the rules that made it. One from an earlier release is worked out again.
    version: Mapped[int]
    digest: Mapped[Json]
    baselines: Mapped[list[Json]]
    # The team's priors that scoring used, and the latest moment up to which one was fitted.
    priors: Mapped[list[Json]]
    priors_until: Mapped[dt.datetime | None]
