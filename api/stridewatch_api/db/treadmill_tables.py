"""The treadmill's tables. Times in `_s`, and each `t`, are on the clock of the sensor's frames."""

from datetime import datetime
from typing import Literal

from sqlalchemy import ColumnElement, ForeignKey, and_, func, select
from sqlalchemy.orm import Mapped, column_property, mapped_column

from stridewatch_api.db.columns import Json, Row, StorableText, new_id
from stridewatch_api.db.tables import RunnerId, SessionRow

StagesFrom = Literal["auto", "timer", "button"]


def recorded_for(test_id: object, sensor: object) -> ColumnElement[bool]:
    """The sessions of a test: one, unless its gateway was restarted or heard of it late."""
    return and_(SessionRow.sensor == sensor, SessionRow.summary["test_id"].as_string() == test_id)


class TreadmillTestRow(Row):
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


class NoticeRow(Row):
    """Every server hears each notice, so the key is one that they all arrive at."""

    __tablename__ = "notices"

    sensor: Mapped[str] = mapped_column(primary_key=True)
    t: Mapped[float] = mapped_column(primary_key=True)
    runner_id: Mapped[RunnerId | None]
    notice: Mapped[Json]
