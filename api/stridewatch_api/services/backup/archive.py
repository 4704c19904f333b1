"""The backup file: a zip of a manifest and an SQLite database.

As the rows are in a database, the migrations that upgrade a server also upgrade a backup of any age.
"""

import os
import shutil
import zipfile
import zlib
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel, ValidationError
from sqlalchemy.exc import DBAPIError

from stridewatch_api.clock import now
from stridewatch_api.db import (
    DamagedDatabaseError,
    Database,
    describe_failure,
    is_disk_full,
    known_revision,
    sqlite_url,
)
from stridewatch_api.services.backup.copying import count_rows
from stridewatch_core import InputError
from stridewatch_core.records import Timestamp

FORMAT = 1
SUFFIX = ".swbackup"

_MANIFEST, _DATABASE = "manifest.json", "database.sqlite3"
_LONGEST_MANIFEST_BYTES = 1 << 20
# Bit rot in a zip's headers can ask for a password, an unknown compression or an impossible seek.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, UnicodeError)


class Damaged(Exception):
    """Says what is wrong with a database, for the caller to say which one."""


class _Versioned(BaseModel):
    format: int


class Manifest(_Versioned):
    created_at: Timestamp
    stridewatch: str
    rows: dict[str, int]

    @property
    def when(self) -> str:
        return f"{self.created_at:%Y-%m-%d %H:%M} UTC"

    @property
    def contents(self) -> str:
        counts = {noun: self.rows.get(f"{noun}s", 0) for noun in ("team", "runner", "session", "flag")}
        return ", ".join(f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())


def write_archive(snapshot: Path, path: Path) -> Manifest:
    """Raises `Damaged` rather than keep a snapshot that could not be restored."""
    rows = _checked_rows(snapshot)
    manifest = Manifest(format=FORMAT, created_at=now(), stridewatch=version("stridewatch"), rows=rows)
    path.touch(mode=0o600)
    with path.open("wb") as file:
        with zipfile.ZipFile(
            file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as zip_:
            zip_.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
            zip_.write(snapshot, _DATABASE)
        file.flush()
        os.fsync(file.fileno())
    return manifest


def unpack_archive(path: Path, snapshot: Path) -> Manifest:
    """Writes the database to `snapshot`, checks it and brings it up to date."""
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as zip_:
            manifest = _read_manifest(zip_)
            _extract_database(zip_, snapshot)
        if _checked_rows(snapshot) != manifest.rows:
            raise Damaged("its rows are not those that its manifest lists")
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except (*_ZIP_FAULTS, ValidationError):
        raise InputError(
            f"{path.name} is not a stridewatch backup, or is damaged or cut short; use another copy"
        ) from None
    except Damaged as damage:
        raise InputError(f"{path.name} is damaged ({damage}); use another copy") from None
    with Database(sqlite_url(snapshot)) as database:
        database.migrate()
    return manifest


def _read_manifest(zip_: zipfile.ZipFile) -> Manifest:
    if any(member.header_offset < 0 for member in zip_.infolist()):
        raise zipfile.BadZipFile
    with zip_.open(_MANIFEST) as member:
        text = member.read(_LONGEST_MANIFEST_BYTES)
    if _Versioned.model_validate_json(text).format > FORMAT:
        raise InputError("a newer stridewatch made this backup; upgrade stridewatch to restore it")
    return Manifest.model_validate_json(text)


def _extract_database(zip_: zipfile.ZipFile, snapshot: Path) -> None:
    needed_bytes, free_bytes = zip_.getinfo(_DATABASE).file_size, shutil.disk_usage(snapshot.parent).free
    if needed_bytes > free_bytes:
        raise InputError(
            f"it unpacks to {needed_bytes / 1e6:,.1f} MB, and the disk has {free_bytes / 1e6:,.1f} MB free; "
            "free some space"
        )
    snapshot.touch(mode=0o600)
    with zip_.open(_DATABASE) as member, snapshot.open("wb") as file:
        shutil.copyfileobj(member, file)
        file.flush()
        os.fsync(file.fileno())


def _checked_rows(snapshot: Path) -> dict[str, int]:
    try:
        with Database(sqlite_url(snapshot)) as database, database.engine.connect() as connection:
            if known_revision(connection) is None:
                raise Damaged("it has no tables of stridewatch's")
            if connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar() != "ok":
                raise Damaged("it fails SQLite's integrity check")
            if connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise Damaged("some rows refer to others that are missing")
            return count_rows(connection)
    except DBAPIError as error:
        if is_disk_full(error.orig):
            raise
        raise Damaged(
            error.orig.damage if isinstance(error.orig, DamagedDatabaseError) else describe_failure(error)
        ) from None
