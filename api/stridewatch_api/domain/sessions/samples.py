"""The running of imported sessions, each as a capture in the database."""

from sqlalchemy import delete, exists, insert, select

from stridewatch_api.db import PIECE_BYTES, Db, SamplePieceRow, SessionRow
from stridewatch_core.records import SessionSummary


def keep_samples(db: Db, row: SessionRow, summary: SessionSummary, samples: bytes) -> None:
    """Unless `row` has its samples already, or is a fuller form of the run than these gave."""
    is_same_form = (summary.sensor, summary.running_s) == (row.sensor, row.running_s)
    if not is_same_form or db.scalar(select(exists().where(SamplePieceRow.session_id == row.id))):
        return
    for position, first in enumerate(range(0, len(samples), PIECE_BYTES)):
        piece = samples[first : first + PIECE_BYTES]
        db.execute(insert(SamplePieceRow).values(session_id=row.id, position=position, content=piece))


def kept_samples(db: Db, session_id: str) -> bytes | None:
    query = select(SamplePieceRow.content).filter_by(session_id=session_id).order_by(SamplePieceRow.position)
    return b"".join(db.scalars(query)) or None


def forget_samples(db: Db, session_id: str) -> None:
    db.execute(delete(SamplePieceRow).filter_by(session_id=session_id))
