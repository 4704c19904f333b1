"""Keeps a waiting upload in the database, since the replica that takes its job may be on another machine."""

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from sqlalchemy import delete, insert, select

from stridewatch_api.db import PIECE_BYTES, Database, Db, ImportRow, UploadPieceRow


def pieces_of(file: BinaryIO) -> Iterator[bytes]:
    """Even an empty file has one."""
    yield file.read(PIECE_BYTES)
    yield from iter(partial(file.read, PIECE_BYTES), b"")


def queue_with_file(database: Database, job: ImportRow, file: BinaryIO) -> None:
    """It only adds rows, so it need not take the writers' turn, and a large file holds no one up."""
    with Db(database.engine, expire_on_commit=False) as db, db.begin():
        db.add(job)
        db.flush()
        for position, piece in enumerate(pieces_of(file)):
            db.execute(insert(UploadPieceRow).values(import_id=job.id, position=position, content=piece))


def are_stored(db: Db, job_id: str) -> bool:
    return db.scalar(select(UploadPieceRow.position).filter_by(import_id=job_id).limit(1)) is not None


def stored(db: Db, job_id: str) -> Iterator[bytes]:
    query = select(UploadPieceRow.content).filter_by(import_id=job_id).order_by(UploadPieceRow.position)
    yield from db.scalars(query.execution_options(yield_per=4))


def discard(db: Db, job_id: str) -> None:
    db.execute(delete(UploadPieceRow).filter_by(import_id=job_id))
