"""Deleting a session for good, so that a resend or a second import does not bring it back."""

from dataclasses import asdict
from datetime import timedelta
from math import isclose

from sqlalchemy import select

from stridewatch_api.db import Db, DeletedRunRow, SessionRow
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.domain.sessions import EDGE_SLACK, at_the_same_time_as, session_of
from stridewatch_api.domain.treadmill import delete_belongings
from stridewatch_core.analysis import Means

_OPENING_WINDOWS = 10


def delete_for_good(db: Db, row: SessionRow) -> None:
    remember_as_deleted(db, row)
    db.delete(row)
    rescore(db, row.runner_id)


def remember_as_deleted(db: Db, row: SessionRow) -> None:
    delete_belongings(db, row)
    means = asdict(Means.of(row, row.method)) | {"opening_rms_g": _opening_rms_g(row)}
    # One that was re-dated may come again at either time.
    for back in {timedelta(), timedelta(seconds=row.clock_offset_s)}:
        db.add(
            DeletedRunRow(
                sensor=row.sensor,
                runner_id=row.runner_id,
                placement=row.placement,
                started_at=row.started_at - back,
                ended_at=row.ended_at - back,
                means=means,
            )
        )


def was_deleted(db: Db, row: SessionRow, named_runner_id: str | None) -> bool:
    query = select(DeletedRunRow).where(at_the_same_time_as(row, DeletedRunRow))
    if named_runner_id is not None:
        # Deleting a run filed under the wrong name must not bar it from the right one.
        query = query.where(DeletedRunRow.runner_id == named_runner_id)
    return any(_is_the_deleted_run(row, deleted) for deleted in db.scalars(query).all())


def _is_the_deleted_run(row: SessionRow, deleted: DeletedRunRow) -> bool:
    if deleted.means is None:
        return True
    means = dict(deleted.means)
    theirs = means.pop("opening_rms_g")
    is_same_sensor = row.sensor == deleted.sensor
    is_same_start = abs(row.started_at - deleted.started_at) < EDGE_SLACK
    if theirs and is_same_sensor and is_same_start and (ours := _opening_rms_g(row)):
        return all(isclose(*pair, rel_tol=1e-3) for pair in zip(ours, theirs, strict=False))
    # A device whose clock is right cannot have made two recordings at once.
    is_on_time = row.series is not None and not (row.date_warning or row.clock_offset_s)
    return (is_on_time and is_same_sensor) or Means(**means).agree_with(Means.of(row, row.method))


def _opening_rms_g(row: SessionRow) -> list[float]:
    """Enough to tell two runs with one start apart, and the same in a download that was cut off."""
    return [value for value in session_of(row).series.rms_g[:_OPENING_WINDOWS] if value is not None]
