"""Knowing a file again, so that only the new downloads in a season's folder are analysed."""

import hashlib
import os
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import delete

from stridewatch_api.db import Db, SeenFileRow, SessionRow
from stridewatch_api.domain.access import Caller

_END_BYTES = 2**20


def file_digest(path: Path) -> str:
    """Of the size and both ends. A .gt3x ends with checksums of all of it, and a CSV's ends date its rows."""
    with path.open("rb") as file:
        digest = hashlib.sha256(file.read(_END_BYTES))
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _END_BYTES, 0))
        digest.update(file.read())
    digest.update(str(size).encode())
    return digest.hexdigest()


def fingerprint(path: Path, *settings: object) -> str:
    """Of the file, and of all else that its sessions depend on."""
    return (
        f"{file_digest(path)}-{hashlib.sha256(repr((version('stridewatch'), settings)).encode()).hexdigest()}"
    )


def remember(db: Db, fingerprint: str, session_ids: list[str]) -> None:
    db.merge(SeenFileRow(fingerprint=fingerprint, session_ids=session_ids))


def forget(db: Db, file_digest: str) -> None:
    """Only a file's latest reading is remembered, so that going back to an earlier one corrects it too."""
    db.execute(delete(SeenFileRow).where(SeenFileRow.fingerprint.startswith(file_digest)))


def sessions_from(
    db: Db, fingerprint: str, sensor: str, caller: Caller, runner_id: str | None
) -> list[SessionRow] | None:
    """None if the file is new, or if any of its runs has since gone or is another sensor's or runner's."""
    seen = db.get(SeenFileRow, fingerprint)
    if seen is None:
        return None
    query = caller.select(SessionRow).filter_by(sensor=sensor).where(SessionRow.id.in_(seen.session_ids))
    if runner_id is not None:
        query = query.filter_by(runner_id=runner_id)
    rows = {row.id: row for row in db.scalars(query)}
    return [rows[each] for each in seen.session_ids] if rows.keys() == set(seen.session_ids) else None
