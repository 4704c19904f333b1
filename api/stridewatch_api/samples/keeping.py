"""The running of imported sessions, each as a capture in the database."""

from sqlalchemy import delete, exists, insert, select

from stridewatch_api.database.connection import Db
from stridewatch_api.database.sample_tables import SamplePartRow
from stridewatch_api.database.tables import SessionRow
from stridewatch_core.records.sessions import SessionSummary

PART_BYTES = 1 << 20


def keep_samples(db: Db, row: SessionRow, summary: SessionSummary, samples: bytes) -> None:
    """Unless `row` has its samples already, or is a fuller form of the run than these gave."""
    is_same_form = (summary.sensor, summary.running_s) == (row.sensor, row.running_s)
    if not is_same_form or db.scalar(select(exists().where(SamplePartRow.session_id == row.id))):
        return
    for number, first in enumerate(range(0, len(samples), PART_BYTES)):
        part = samples[first : first + PART_BYTES]
        db.execute(insert(SamplePartRow).values(session_id=row.id, number=number, content=part))


def kept_samples(db: Db, session_id: str) -> bytes | None:
    query = select(SamplePartRow.content).filter_by(session_id=session_id).order_by(SamplePartRow.number)
    return b"".join(db.scalars(query)) or None


def forget_samples(db: Db, session_id: str) -> None:
    db.execute(delete(SamplePartRow).filter_by(session_id=session_id))
