"""The main tables. A change to any table needs a migration; a test compares the two."""

from datetime import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from stridewatch_api.db.columns import CreatedAt, Id, Json, Row, StorableText
from stridewatch_core.baseline import Direction, Status
from stridewatch_core.records import Setup, Surface
from stridewatch_core.season import RUNS_PER_WEEK

Role = Literal["admin", "coach", "viewer", "runner", "pain"]
FlagState = Literal["open", "acknowledged", "closed"]
RunKind = Literal["easy", "workout", "race"]

TeamId = Annotated[str, mapped_column(ForeignKey("teams.id", ondelete="CASCADE"), index=True)]
RunnerId = Annotated[str, mapped_column(ForeignKey("runners.id", ondelete="CASCADE"), index=True)]
SessionId = Annotated[str, mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"))]


class TeamRow(Row):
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


class RunnerRow(Row):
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


class AssignmentRow(_AssignmentColumns, Row):
    """From `since` up to but not including `until`. One sensor's assignments never overlap."""

    __tablename__ = "assignments"
    __table_args__ = (Index(None, "sensor", "since"),)

    runner: Mapped[RunnerRow] = relationship()


class ReplacedAssignmentRow(_AssignmentColumns, Row):
    """One whose place another took from its very start. It returns if that one is undone."""

    __tablename__ = "replaced_assignments"

    replaced_by: Mapped[str] = mapped_column(index=True)


class SessionRow(Row):
    """`summary` is kept as it came. The columns repeat what queries need, and overrule it where corrected."""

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
    kind: Mapped[RunKind] = mapped_column(StorableText, default="easy")
    excluded: Mapped[bool] = mapped_column(default=False)
    history: Mapped[list[Json]] = mapped_column(default=list)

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

    series: Mapped["SeriesRow | None"] = relationship(cascade="all, delete-orphan", passive_deletes=True)

    @property
    def setup(self) -> Setup:
        return Setup.model_validate(self, from_attributes=True)

    @setup.setter
    def setup(self, setup: Setup) -> None:
        for name, value in setup:
            setattr(self, name, value)


class SeriesRow(Row):
    __tablename__ = "series"

    session_id: Mapped[SessionId] = mapped_column(primary_key=True)
    gzipped_json: Mapped[bytes]


class SessionAliasRow(Row):
    """The id of a session that turned out to be part of another, so that links to it go on working."""

    __tablename__ = "session_aliases"

    id: Mapped[Id]
    session_id: Mapped[SessionId] = mapped_column(index=True)


class DeletedRunRow(Row):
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


class FlagRow(Row):
    """One spell of alerts in one setup, from `first_run_at` to `last_run_at`."""

    __tablename__ = "flags"

    id: Mapped[Id]
    runner_id: Mapped[RunnerId]
    session_id: Mapped[str | None] = mapped_column(ForeignKey("sessions.id", ondelete="SET NULL"), index=True)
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


class FlagEventRow(Row):
    """What someone did to a flag: gave it a new `state`, a `note`, or both."""

    __tablename__ = "flag_events"

    id: Mapped[int] = mapped_column(primary_key=True)
    flag_id: Mapped[str] = mapped_column(ForeignKey("flags.id", ondelete="CASCADE"), index=True)
    at: Mapped[CreatedAt]
    by: Mapped[str]
    state: Mapped[FlagState | None] = mapped_column(StorableText)
    note: Mapped[str | None]


class GatewayRow(Row):
    __tablename__ = "gateways"

    name: Mapped[str] = mapped_column(primary_key=True)
    team_id: Mapped[str | None] = mapped_column(ForeignKey("teams.id", ondelete="SET NULL"))
    status: Mapped[Json]
    seen_at: Mapped[datetime]


class SensorRow(Row):
    """A sensor that has been assigned, reported by a gateway, or has recorded a session with no runner."""

    __tablename__ = "sensors"

    id: Mapped[Id]
    gateway: Mapped[str | None]
    status: Mapped[Json | None]
    seen_at: Mapped[datetime | None]
    # Hashes of the rows that a roster last gave for it, and of the assignments that they left.
    roster_digests: Mapped[Json | None]


class TokenRow(Row):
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


class SignInRow(Row):
    """A browser's cookie. It works only while its token does."""

    __tablename__ = "sign_ins"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    token_id: Mapped[str] = mapped_column(ForeignKey("tokens.id", ondelete="CASCADE"), index=True)
    expires_at: Mapped[datetime]
