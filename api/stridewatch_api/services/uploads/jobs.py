"""The queue of imports. It is a table, so it survives a restart and any server's workers can share it."""

from datetime import timedelta

from sqlalchemy import ColumnElement, and_, func, or_, select

from stridewatch_api.clock import now
from stridewatch_api.db import Db, ImportRow

LEASE = timedelta(seconds=15)
MOST_ATTEMPTS = 3


def count_claimable(db: Db) -> int:
    return db.execute(select(func.count()).select_from(ImportRow).where(_is_claimable())).scalar_one()


def unfinished_ids(db: Db) -> set[str]:
    return set(db.scalars(select(ImportRow.id).where(ImportRow.state.in_(("queued", "running")))))


def claim_next(db: Db, worker: str) -> ImportRow | None:
    job = db.scalar(select(ImportRow).where(_is_claimable()).order_by(ImportRow.created_at).limit(1))
    if job is not None:
        job.state, job.worker, job.heartbeat_at, job.progress = "running", worker, now(), 0.0
        job.attempts += 1
    return job


def held_by(db: Db, worker: str) -> ImportRow | None:
    """None if the job has been deleted, or was given to another worker because this one fell silent."""
    return db.scalar(select(ImportRow).filter_by(state="running", worker=worker))


def release(db: Db, worker: str, *, crashed: bool) -> None:
    """Puts back the job of a worker that has ended. Only a crash counts against the file."""
    if job := held_by(db, worker):
        job.state, job.progress = "queued", 0.0
        job.attempts -= 0 if crashed else 1


def _is_claimable() -> ColumnElement[bool]:
    abandoned = and_(ImportRow.state == "running", ImportRow.heartbeat_at < now() - LEASE)
    return or_(ImportRow.state == "queued", abandoned)
