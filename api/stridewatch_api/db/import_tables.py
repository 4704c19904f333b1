"""Imports: their jobs, the files that wait for them, and what is kept of those afterwards."""

from datetime import datetime
from typing import Literal

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from stridewatch_api.db.columns import CreatedAt, Id, Json, Row, StorableText
from stridewatch_api.db.tables import RunnerId, SessionId, TeamId

JobState = Literal["queued", "running", "done", "failed"]

# Of the bytes that one row holds, so that no query need hold a whole file in memory.
PIECE_BYTES = 1 << 20


class ImportRow(Row):
    """An uploaded file, and the job of analysing it. A worker holds it by renewing `heartbeat_at`."""

    __tablename__ = "imports"

    id: Mapped[Id]
    team_id: Mapped[TeamId | None]
    runner_id: Mapped[RunnerId | None]
    by_coach: Mapped[bool]
    by: Mapped[str | None]
    filename: Mapped[str]
    options: Mapped[Json]
    state: Mapped[JobState] = mapped_column(StorableText, default="queued", index=True)
    progress: Mapped[float] = mapped_column(default=0.0)
    error: Mapped[str | None]
    warnings: Mapped[list[str]] = mapped_column(default=list)
    runs: Mapped[list[Json]] = mapped_column(default=list)
    created_at: Mapped[CreatedAt]
    worker: Mapped[str | None]
    heartbeat_at: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)


class UploadPieceRow(Row):
    __tablename__ = "upload_pieces"

    import_id: Mapped[str] = mapped_column(ForeignKey("imports.id", ondelete="CASCADE"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class SeenFileRow(Row):
    """A file whose runs are all stored, so that a folder that grows each week is not analysed whole again."""

    __tablename__ = "seen_files"

    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    session_ids: Mapped[list[str]]


class SamplePieceRow(Row):
    """A session's pieces, in order, are one capture. As rows, they are backed up and erased with the rest."""

    __tablename__ = "sample_pieces"

    session_id: Mapped[SessionId] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]
