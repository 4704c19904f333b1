"""The queue of uploads, and where their files wait.

The queue is a table, so it survives a restart and any server's workers can share it. With SQLite a file
waits in the data directory. Otherwise it waits in the database, since the replica that takes its job may be
on another machine, and is on disk only while it is read.
"""

import os
import re
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from sqlalchemy import ColumnElement, and_, delete, func, insert, or_, select

from stridewatch_api.clock import now
from stridewatch_api.db import PIECE_BYTES, Database, Db, ImportRow, UploadPieceRow
from stridewatch_api.services.imports import FileReport, ImportOptions
from stridewatch_core import (
    Audience,
    FileOptionError,
    InputError,
    OutageError,
    StridewatchError,
    current_audience,
)
from stridewatch_drivers.formats import NoAccelerationsError
from stridewatch_runtime import explain_write_failure

LEASE = timedelta(seconds=15)
MAX_ATTEMPTS = 3
# Long enough that a file still being saved, whose job does not exist yet, is never taken for a stray.
STRAY_AFTER_S = 3600


def stored_options(options: ImportOptions) -> dict[str, object]:
    """Return what a new job keeps in its `options`: those, and whom its messages are to be worded for."""
    return options.model_dump() | {"audience": current_audience()}


def job_options(job: ImportRow) -> ImportOptions:
    return ImportOptions.model_validate(
        {name: value for name, value in job.options.items() if name in ImportOptions.model_fields}
    )


def job_audience(job: ImportRow) -> Audience:
    audience: Audience = job.options.get("audience", "command")
    return audience


def job_remedies(job: ImportRow) -> dict[str, bool]:
    """Return the fields of `ImportJob` that say what may help with a failure."""
    return dict(job.options.get("remedies", {}))


def count_claimable_jobs(db: Db) -> int:
    return db.execute(select(func.count()).select_from(ImportRow).where(_is_claimable())).scalar_one()


def unfinished_job_ids(db: Db) -> set[str]:
    return set(db.scalars(select(ImportRow.id).where(ImportRow.state.in_(("queued", "running")))))


def claim_next_job(db: Db, worker: str) -> ImportRow | None:
    job = db.scalar(select(ImportRow).where(_is_claimable()).order_by(ImportRow.created_at).limit(1))
    if job is not None:
        job.state, job.worker, job.heartbeat_at, job.progress = "running", worker, now(), 0.0
        job.attempts += 1
    return job


def job_held_by(db: Db, worker: str) -> ImportRow | None:
    """Return a worker's job, unless it was deleted or went to another worker because this one fell silent."""
    return db.scalar(select(ImportRow).filter_by(state="running", worker=worker))


def release_job(db: Db, worker: str, *, crashed: bool) -> None:
    """Put back the job of a worker that has ended. Only a crash counts against the file."""
    if job := job_held_by(db, worker):
        job.state, job.progress = "queued", 0.0
        job.attempts -= 0 if crashed else 1


def finish_job(db: Db, job: ImportRow, result: FileReport | StridewatchError) -> None:
    """Record how a job ended, and drop the database's copy of its file."""
    if isinstance(result, FileReport):
        job.state, job.progress, job.warnings = "done", 1.0, result.warnings
        job.runs = [run.model_dump(mode="json") for run in result.runs]
    else:
        job.state, job.error = "failed", str(result)
        if isinstance(result, InputError) and job_audience(job) == "page":
            job.error = result.reason  # A page shows the file's name beside it.
        remedies = {
            "needs_options": isinstance(result, FileOptionError),
            "may_be_spreadsheet": isinstance(result, NoAccelerationsError),
        }
        job.options = job.options | {"remedies": remedies}
    db.execute(delete(UploadPieceRow).filter_by(import_id=job.id))


def _is_claimable() -> ColumnElement[bool]:
    abandoned = and_(ImportRow.state == "running", ImportRow.heartbeat_at < now() - LEASE)
    return or_(ImportRow.state == "queued", abandoned)


def read_pieces(file: BinaryIO) -> Iterator[bytes]:
    """Read a file in pieces. Even an empty file has one."""
    yield file.read(PIECE_BYTES)
    yield from iter(partial(file.read, PIECE_BYTES), b"")


def queue_with_file(database: Database, job: ImportRow, file: BinaryIO) -> None:
    """Store a job together with its file.

    That only adds rows, so it need not take the writers' turn, and a large file holds no one up.
    """
    with Db(database.engine, expire_on_commit=False) as db, db.begin():
        db.add(job)
        db.flush()
        for position, piece in enumerate(read_pieces(file)):
            db.execute(insert(UploadPieceRow).values(import_id=job.id, position=position, content=piece))


def has_stored_pieces(db: Db, job_id: str) -> bool:
    return db.scalar(select(UploadPieceRow.position).filter_by(import_id=job_id).limit(1)) is not None


def stored_pieces(db: Db, job_id: str) -> Iterator[bytes]:
    query = select(UploadPieceRow.content).filter_by(import_id=job_id).order_by(UploadPieceRow.position)
    yield from db.scalars(query.execution_options(yield_per=4))


def uploaded_file_name(filename: str | None) -> str:
    """Reduce a sender's name for a file to its last part."""
    return PureWindowsPath(filename or "").name[-255:]


class UploadFolder:
    """The folder in which uploaded files lie on this machine."""

    def __init__(self, data_dir: Path) -> None:
        self._directory = data_dir / "uploads"

    def path(self, job_id: str, filename: str) -> Path:
        """Return where a job's file lies. The sender's name for it lends only its suffix."""
        ending = re.search(r"(\.[A-Za-z0-9]{1,8}){0,2}\Z", filename)
        return self._directory / f"{job_id}{ending[0] if ending else ''}"

    def save(self, job_id: str, filename: str, pieces: Iterable[bytes]) -> None:
        path = self.path(job_id, filename)
        try:
            self._directory.mkdir(mode=0o700, exist_ok=True)
            path.unlink(missing_ok=True)  # A worker that has lost the job may still be reading it.
            with path.open("wb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            self.remove(path)
            raise OutageError(
                f"the server could not keep the file; tell its admin: {explain_write_failure(error)}"
            ) from None

    def remove(self, path: Path) -> None:
        """Delete a file. One that cannot be deleted now goes later, as a stray."""
        with suppress(OSError):
            path.unlink()

    def remove_strays(self, unfinished_job_ids: Container[str]) -> None:
        """Delete old files that have no job, which a crash or a deleted runner can leave."""
        for path in self._directory.glob("*"):
            is_wanted = path.name.partition(".")[0] in unfinished_job_ids
            if not is_wanted and time.time() - path.stat().st_mtime > STRAY_AFTER_S:
                self.remove(path)
