"""Deleting a session for good, so that a resend or a second import does not bring it back."""

from stridewatch_api.baselines.rescoring import rescore
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import DeletedRunRow, SessionRow
from stridewatch_api.treadmill.belonging import delete_belongings


def delete_for_good(db: Db, row: SessionRow) -> None:
    remember_as_deleted(db, row)
    db.delete(row)
    rescore(db, row.runner_id)


def remember_as_deleted(db: Db, row: SessionRow) -> None:
    delete_belongings(db, row)
    db.add(
        DeletedRunRow(
            sensor=row.sensor,
            runner_id=row.runner_id,
            placement=row.placement,
            started_at=row.started_at,
            ended_at=row.ended_at,
        )
    )
