"""Kept samples are rows, so that every server has them and they are backed up and erased with the rest."""

from sqlalchemy.orm import Mapped, mapped_column

from stridewatch_api.database.columns import Row
from stridewatch_api.database.tables import SessionId


class SamplePartRow(Row):
    """A session's parts, in order, are one capture."""

    __tablename__ = "sample_parts"

    session_id: Mapped[SessionId] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]
