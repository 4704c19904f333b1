"""The database's tables. A change to any of them needs a migration; a test compares the two."""

import datetime as dt
from datetime import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, ForeignKey, Index, and_, func, select
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

from stridewatch_api.db.columns import BaseRow, CreatedAt, Id, Json, StorableText, new_id
from stridewatch_core.baseline import Direction, Status
from stridewatch_core.records import Setup, Surface
from stridewatch_core.season import RUNS_PER_WEEK

Role = Literal["admin", "coach", "viewer", "runner", "pain"]
FlagState = Literal["open", "acknowledged", "closed"]
RunKind = Literal["easy", "workout", "race"]
TeamId = Annotated[str, mapped_column(ForeignKey("teams.id", ondelete="CASCADE"), index=True)]
RunnerId = Annotated[str, mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), index=True)]
SessionId = Annotated[str, mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"))]
JobState = Literal["queued", "running", "done", "failed"]
# Of the bytes that one row holds, so that no query need hold a whole file in memory.
PIECE_BYTES = 1 << 20
StagesFrom = Literal["auto", "timer", "button"]


class TeamRow(BaseRow):
    __tablename__ = "teams"

    id: Mapped[Id]
    name: Mapped[str]
    timezone: Mapped[str] = mapped_column(default="UTC")
    runs_per_week: Mapped[float] = mapped_column(default=RUNS_PER_WEEK)
    former_names: Mapped[list[str]] = mapped_column(default=list)
    created_at: Mapped[CreatedAt]

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class RunnerRow(BaseRow):
    __tablename__ = "runners"

    id: Mapped[Id]
    team_id: Mapped[TeamId]
    name: Mapped[str]
    # A bib or student number, which tells namesakes apart.
    roster_id: Mapped[str | None]
    # Each earlier `name` with its `team_id` and `roster_id`, by which an old roster still knows them.
    former_names: Mapped[list[Json]] = mapped_column(default=list)
    created_at: Mapped[CreatedAt]

    team: Mapped[TeamRow] = relationship()


class _AssignmentColumns:
    id: Mapped[Id]
    sensor: Mapped[str]
    runner_id: Mapped[RunnerId]
    placement: Mapped[str]
    surface: Mapped[Surface] = mapped_column(StorableText)
    since: Mapped[datetime]
    until: Mapped[datetime | None]
    # For an undo: whether it cut the assignment before it short, and when that one would have ended.
    took_over: Mapped[bool] = mapped_column(default=False)
    took_over_until: Mapped[datetime | None]


class AssignmentRow(_AssignmentColumns, BaseRow):
    """Who has a sensor from `since` up to but not including `until`. One sensor's never overlap."""

    __tablename__ = "assignments"
    __table_args__ = (Index(None, "sensor", "since"),)

    runner: Mapped[RunnerRow] = relationship()


class ReplacedAssignmentRow(_AssignmentColumns, BaseRow):
    """An assignment that another replaced from its very start. It returns if that one is undone."""

    __tablename__ = "replaced_assignments"

    replaced_by: Mapped[str] = mapped_column(index=True)


class RunRow(BaseRow):
    """One runner's outing. `history` holds what people said of it, and the rest follows from its sessions."""

    __tablename__ = "runs"
    __table_args__ = (Index(None, "runner_id", "started_at", "id"),)

    id: Mapped[Id]
    runner_id: Mapped[str | None] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"))
    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    running_s: Mapped[float] = mapped_column(default=0.0)
    load_g: Mapped[float | None]
    # Where the sensor that measured the load was worn.
    placement: Mapped[str] = mapped_column(default="unknown")
    counts_as_training: Mapped[bool] = mapped_column(default=False)

    kind: Mapped[RunKind] = mapped_column(StorableText, default="easy")
    history: Mapped[list[Json]] = mapped_column(default=list)

    status: Mapped[Status] = mapped_column(StorableText, default="excluded")
    reason: Mapped[str] = mapped_column(default="")


class SessionRow(BaseRow):
    """One sensor's session.

    `summary` is kept as it came. The columns repeat what queries need, and overrule it where corrected.
    """

    __tablename__ = "sessions"
    __table_args__ = (
        Index(None, "runner_id", "started_at", "id"),
        Index(None, "sensor", "ended_at"),
        Index(None, "started_at", "id"),
    )

    id: Mapped[Id]
    sensor: Mapped[str]
    gateway: Mapped[str | None]
    runner_id: Mapped[str | None] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"))
    # Null only between a session's arrival and the rescoring in the same transaction.
    run_id: Mapped[str | None] = mapped_column(index=True)
    # Whose it is while it has no runner. It outlasts a deleted team, so that no other can claim the session.
    team_id: Mapped[str | None]
    # False once a person has said whose it is or how it was worn.
    follows_assignments: Mapped[bool]
    # The moment whose assignment counts: a fast replay's own stamps run ahead of the clock.
    worn_at: Mapped[datetime]
    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    stored_at: Mapped[datetime]
    # Why its date cannot be right. While there is one, the session counts for nothing.
    date_warning: Mapped[str | None]
    # How far a person has moved it from the time on the sensor's clock, which its kept samples still bear.
    clock_offset_s: Mapped[float] = mapped_column(default=0.0)
    # The file that it came from, its place among that file's sessions, and the options that were given.
    file_digest: Mapped[str | None] = mapped_column(index=True)
    file_reading: Mapped[Json | None]
    summary: Mapped[Json]

    # What a coach has said of it, and who said what when.
    note: Mapped[str | None]
    # The runner whose session it was when the note was written.
    note_about: Mapped[str | None]
    # A copy of its run's, for queries.
    kind: Mapped[RunKind] = mapped_column(StorableText, default="easy")
    excluded: Mapped[bool] = mapped_column(default=False)
    history: Mapped[list[Json]] = mapped_column(default=list)

    # By id, each measure that the summary has. Scoring reads these, since a whole summary is slow to load.
    measures: Mapped[Json] = mapped_column(default=dict)
    running_s: Mapped[float]
    control_entropy: Mapped[float | None]
    rms_g: Mapped[float | None]
    cadence_spm: Mapped[float | None]
    load_g: Mapped[float | None]

    sensor_model: Mapped[str]
    placement: Mapped[str]
    rate_hz: Mapped[float]
    method: Mapped[str]
    surface: Mapped[str]
    source: Mapped[str]

    # Why the data themselves cannot join a baseline.
    unfit_reason: Mapped[str | None]
    status: Mapped[Status] = mapped_column(StorableText)
    reason: Mapped[str]
    z: Mapped[float | None]
    direction: Mapped[Direction | None] = mapped_column(StorableText)
    band: Mapped[Json | None]
    changes: Mapped[Json] = mapped_column(default=dict)
    # By id, how each measure compares with its own baseline.
    assessments: Mapped[Json] = mapped_column(default=dict)

    series: Mapped["SeriesRow | None"] = relationship(cascade="all, delete-orphan", passive_deletes=True)

    @property
    def setup(self) -> Setup:
        return Setup.model_validate(self, from_attributes=True)

    @setup.setter
    def setup(self, setup: Setup) -> None:
        for name, value in setup:
            setattr(self, name, value)


class SeriesRow(BaseRow):
    __tablename__ = "series"

    session_id: Mapped[SessionId] = mapped_column(primary_key=True)
    gzipped_json: Mapped[bytes]


class SessionAliasRow(BaseRow):
    """The id of a session that turned out to be part of another, so that links to it go on working."""

    __tablename__ = "session_aliases"

    id: Mapped[Id]
    session_id: Mapped[SessionId] = mapped_column(index=True)


class DeletedSessionRow(BaseRow):
    """Just enough of a deleted session to know it when it is sent again. It outlasts its runner."""

    __tablename__ = "deleted_runs"

    id: Mapped[Id]
    sensor: Mapped[str] = mapped_column(index=True)
    runner_id: Mapped[str | None] = mapped_column(index=True)
    placement: Mapped[str]
    started_at: Mapped[datetime]
    ended_at: Mapped[datetime]
    # To tell it from another run at the same time. They go when its runner is erased.
    means: Mapped[Json | None]


class FlagRow(BaseRow):
    """One episode of alerts in one setup, from `first_run_at` to `last_run_at`."""

    __tablename__ = "flags"

    id: Mapped[Id]
    runner_id: Mapped[RunnerId]
    session_id: Mapped[str | None] = mapped_column(ForeignKey("sessions.id", ondelete="SET NULL"), index=True)
    measure: Mapped[str]
    setup: Mapped[Json]
    first_run_at: Mapped[datetime]
    last_run_at: Mapped[datetime]
    direction: Mapped[Direction | None] = mapped_column(StorableText)
    reason: Mapped[str]
    state: Mapped[FlagState] = mapped_column(StorableText, default="open")
    superseded: Mapped[bool] = mapped_column(default=False)
    opened_at: Mapped[CreatedAt]
    # What the person who closed it had seen: its latest alert, and the furthest that one lay from the usual.
    closed_through: Mapped[datetime | None]
    closed_departure: Mapped[float | None]

    history: Mapped[list["FlagEventRow"]] = relationship(order_by="FlagEventRow.id", passive_deletes="all")


class FlagEventRow(BaseRow):
    """What someone did to a flag: gave it a new `state`, a `note`, or both."""

    __tablename__ = "flag_events"

    id: Mapped[int] = mapped_column(primary_key=True)
    flag_id: Mapped[str] = mapped_column(ForeignKey("flags.id", ondelete="CASCADE"), index=True)
    at: Mapped[CreatedAt]
    by: Mapped[str]
    state: Mapped[FlagState | None] = mapped_column(StorableText)
    note: Mapped[str | None]


class GatewayRow(BaseRow):
    __tablename__ = "gateways"

    name: Mapped[str] = mapped_column(primary_key=True)
    team_id: Mapped[str | None] = mapped_column(ForeignKey("teams.id", ondelete="SET NULL"))
    status: Mapped[Json]
    seen_at: Mapped[datetime]


class SensorRow(BaseRow):
    """A sensor that has been assigned, reported by a gateway, or has recorded a session with no runner."""

    __tablename__ = "sensors"

    id: Mapped[Id]
    gateway: Mapped[str | None]
    status: Mapped[Json | None]
    seen_at: Mapped[datetime | None]
    # Hashes of the rows that a roster last gave for it, and of the assignments that they left.
    roster_digests: Mapped[Json | None]


class TokenRow(BaseRow):
    __tablename__ = "tokens"

    id: Mapped[Id]
    sha256: Mapped[str] = mapped_column(unique=True)
    role: Mapped[Role] = mapped_column(StorableText)
    team_id: Mapped[TeamId | None]
    runner_id: Mapped[RunnerId | None]
    name: Mapped[str | None]
    created_at: Mapped[CreatedAt]
    expires_at: Mapped[datetime | None]
    revoked_at: Mapped[datetime | None]


class SignInRow(BaseRow):
    """A browser's cookie. It works only while its token does."""

    __tablename__ = "sign_ins"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    token_id: Mapped[str] = mapped_column(ForeignKey("tokens.id", ondelete="CASCADE"), index=True)
    expires_at: Mapped[datetime]


class _EntryColumns:
    date: Mapped[dt.date]
    # Why the date cannot be right. While there is one, the entry counts for nothing.
    date_warning: Mapped[str | None]
    # The date that it came with, once a person has corrected that, so that its table does not add it again.
    entered_date: Mapped[dt.date | None]
    # The file and line that it came from.
    table_row: Mapped[str | None]


class PainReportRow(_EntryColumns, BaseRow):
    __tablename__ = "pain_reports"
    __table_args__ = (Index(None, "runner_id", "date"),)

    id: Mapped[Id]
    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"))
    location: Mapped[str]
    level: Mapped[int]
    sought_treatment: Mapped[bool]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class InjuryRow(_EntryColumns, BaseRow):
    __tablename__ = "injuries"

    id: Mapped[Id]
    runner_id: Mapped[RunnerId]
    location: Mapped[str]
    diagnosis: Mapped[str | None]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class DeletedEntryRow(BaseRow):
    """A hash of a table's row whose pain report or injury a coach has deleted."""

    __tablename__ = "deleted_entries"

    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), primary_key=True)
    digest: Mapped[str] = mapped_column(primary_key=True)


class BaselineStartRow(BaseRow):
    """A fresh start of a runner's baselines, from the team's midnight of `since`."""

    __tablename__ = "baseline_starts"

    id: Mapped[Id]
    runner_id: Mapped[RunnerId]
    since: Mapped[dt.date]
    note: Mapped[str | None]
    by: Mapped[str]
    created_at: Mapped[CreatedAt]


class RunnerSummaryRow(BaseRow):
    """A runner's cached summary, which rescoring stores so that a page need read no session."""

    __tablename__ = "digests"

    runner_id: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), primary_key=True)
    # Of the rules that made it. One from an earlier release is worked out again.
    version: Mapped[int]
    digest: Mapped[Json]
    baselines: Mapped[list[Json]]
    # The team's priors that scoring used, and the latest moment up to which one was fitted.
    priors: Mapped[list[Json]]
    priors_until: Mapped[dt.datetime | None]


class ImportRow(BaseRow):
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


class UploadPieceRow(BaseRow):
    __tablename__ = "upload_pieces"

    import_id: Mapped[str] = mapped_column(ForeignKey("imports.id", ondelete="CASCADE"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class SeenFileRow(BaseRow):
    """A file whose runs are all stored, so that a folder that grows each week is not analysed whole again."""

    __tablename__ = "seen_files"

    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    session_ids: Mapped[list[str]]


class SamplePieceRow(BaseRow):
    """A piece of a session's capture. As rows, the pieces are backed up and erased with the rest."""

    __tablename__ = "sample_pieces"

    session_id: Mapped[SessionId] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


def recorded_for(test_id: object, sensor: object) -> ColumnElement[bool]:
    """Select a test's sessions: one, unless its gateway was restarted or heard of it late."""
    return and_(SessionRow.sensor == sensor, SessionRow.summary["test_id"].as_string() == test_id)


class TreadmillTestRow(BaseRow):
    """What people said of a test. Its measures are in its sessions, and its results are worked out afresh."""

    __tablename__ = "tests"

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    sensor: Mapped[str] = mapped_column(index=True)
    started_for: Mapped[str] = mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), index=True)
    protocol: Mapped[Json]
    stages_from: Mapped[StagesFrom] = mapped_column(StorableText)
    started_at: Mapped[datetime]
    stopped_at: Mapped[datetime | None] = mapped_column(index=True)
    start_s: Mapped[float]
    end_s: Mapped[float | None]
    presses: Mapped[list[Json]] = mapped_column(default=list)
    markers: Mapped[list[Json]] = mapped_column(default=list)

    _fullest = (
        select(SessionRow.id)
        .where(recorded_for(id, sensor))
        .order_by(SessionRow.running_s.desc())
        .limit(1)
        .correlate_except(SessionRow)
    )
    session_id: Mapped[str | None] = column_property(_fullest.scalar_subquery())
    # A test goes with its session when that is given to another runner.
    runner_id: Mapped[str] = column_property(
        func.coalesce(_fullest.with_only_columns(SessionRow.runner_id).scalar_subquery(), started_for)
    )


class NoticeRow(BaseRow):
    """A drift notice. Every server hears each, so the key is one that they all arrive at."""

    __tablename__ = "notices"

    sensor: Mapped[str] = mapped_column(primary_key=True)
    t: Mapped[float] = mapped_column(primary_key=True)
    runner_id: Mapped[RunnerId | None]
    notice: Mapped[Json]


class WebhookRow(BaseRow):
    """The webhook, of which there is one at most. The secret is kept as it is, since signing needs it."""

    __tablename__ = "webhooks"

    id: Mapped[Id]
    url: Mapped[str]
    secret: Mapped[str]


class DeliveryRow(BaseRow):
    """A call of the webhook that has not yet been answered with success."""

    __tablename__ = "deliveries"

    id: Mapped[Id]
    flag_id: Mapped[str] = mapped_column(ForeignKey("flags.id", ondelete="CASCADE"), index=True)
    body: Mapped[str]
    due_at: Mapped[CreatedAt]
    attempts: Mapped[int] = mapped_column(default=0)
    last_error: Mapped[str | None]
