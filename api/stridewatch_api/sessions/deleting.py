"""Deleting a session for good, so that a resend or a second import does not bring it back."""

from dataclasses import asdict
from datetime import timedelta

from sqlalchemy import select

from stridewatch_api.baselines.rescoring import rescore
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import DeletedRunRow, SessionRow
from stridewatch_api.sessions.same_run import at_the_same_time_as
from stridewatch_api.treadmill.belonging import delete_belongings
from stridewatch_core.analysis.agreement import Means


def delete_for_good(db: Db, row: SessionRow) -> None:
    remember_as_deleted(db, row)
    db.delete(row)
    rescore(db, row.runner_id)


def remember_as_deleted(db: Db, row: SessionRow) -> None:
    delete_belongings(db, row)
    # One that was re-dated may come again at either time.
    for back in {timedelta(), timedelta(seconds=row.clock_offset_s)}:
        db.add(
            DeletedRunRow(
                sensor=row.sensor,
                runner_id=row.runner_id,
                placement=row.placement,
                started_at=row.started_at - back,
                ended_at=row.ended_at - back,
                means=asdict(Means.of(row, row.method)),
            )
        )


def was_deleted(db: Db, row: SessionRow, named_runner_id: str | None) -> bool:
    query = select(DeletedRunRow).where(at_the_same_time_as(row, DeletedRunRow))
    if named_runner_id is not None:
        # Deleting a run filed under the wrong name must not bar it from the right one.
        query = query.where(DeletedRunRow.runner_id == named_runner_id)
    # A device whose clock is right cannot have made two recordings at once.
    is_known_by_time = row.series is not None and row.date_warning is None
    return any(
        deleted.means is None
        or (is_known_by_time and deleted.sensor == row.sensor)
        or Means(**deleted.means).agree_with(Means.of(row, row.method))
        for deleted in db.scalars(query).all()
    )
