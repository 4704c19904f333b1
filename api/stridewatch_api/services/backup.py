"""Saves, checks and restores backups: one file with the whole database, whichever kind it is.

The file is a zip of a manifest and an SQLite database. As the rows are in a database, the migrations that
upgrade a server also upgrade a backup of any age.
"""

import os
import shutil
import sqlite3
import zipfile
import zlib
from contextlib import ExitStack, closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import BaseModel, ValidationError
from sqlalchemy import JSON, Connection, MetaData, Table, func, inspect, select, text
from sqlalchemy.exc import DBAPIError

from stridewatch_api.clock import now
from stridewatch_api.db import (
    APPLICATION_NAME,
    DATA_ARG,
    DATABASE_ARG,
    DamagedDatabaseError,
    Database,
    SqliteFiles,
    StorageError,
    database_at,
    describe_failure,
    is_disk_full,
    known_revision,
    make_data_dir,
    sqlite_url,
    translate_failures,
    translate_write_errors,
)
from stridewatch_core import DamagedFileError, InputError, OutageError
from stridewatch_core.records import Timestamp
from stridewatch_runtime import explain_write_failure, is_disk_outage

_FORMAT_VERSION = 1
_SUFFIX = ".swbackup"
_MANIFEST, _DATABASE = "manifest.json", "database.sqlite3"
_MAX_MANIFEST_BYTES = 1 << 20
# Bit rot in a zip's headers can ask for a password, an unknown compression or an impossible seek.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, UnicodeError)

_VERSION_TABLE = "alembic_version"
# Small, as a row can hold a megabyte of samples.
_BATCH_ROWS = 64

_IN_USE = "a server or another command is using the database; stop it, then restore"
_SCRATCH_PREFIX = ".stridewatch-restore-"


class _UnsoundSnapshotError(Exception):
    """A database fails its checks. The message says how, and the caller adds which database it is."""


class _ManifestVersion(BaseModel):
    format: int


class BackupManifest(_ManifestVersion):
    """When a backup was made, by which release, and how many rows each table has."""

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


@dataclass(frozen=True, slots=True)
class RestoreResult:
    """What a restore did.

    `replaced` is the folder of SQLite's old files, or a backup of PostgreSQL's rows, if it had any.
    """

    manifest: BackupManifest
    replaced: Path | None


def save_backup(database: Database, path: Path) -> BackupManifest:
    """Saves a backup of one moment, without holding up the server or changing its database.

    The file gets its name only once it is whole and checked.
    """
    if path.exists():
        raise InputError(f"{path} exists already; choose another name, or name a folder")
    try:
        with (
            translate_failures("no backup was made"),
            TemporaryDirectory(prefix=".stridewatch-backup-", dir=path.parent) as scratch,
        ):
            snapshot, archive = Path(scratch, "snapshot"), Path(scratch, "archive")
            _take_snapshot(database, snapshot)
            manifest = _write_archive(snapshot, archive)
            archive.replace(path)
    except OSError as error:
        kind = OutageError if is_disk_outage(error) else InputError
        raise kind(f"cannot write {path}: {error.strerror}; choose another place") from None
    except _UnsoundSnapshotError as damage:
        raise DamagedFileError(
            f"no backup was made, as the database is damaged ({damage}); restore the last backup"
        ) from None
    return manifest


def check_backup(path: Path) -> BackupManifest:
    """Checks that a backup could be restored, and returns its manifest."""
    with translate_failures("cannot check it"), TemporaryDirectory(prefix=_SCRATCH_PREFIX) as scratch:
        return _unpack_archive(path, Path(scratch, "snapshot"))


def restore_backup(path: Path, data_dir: Path, url: str | None) -> RestoreResult:
    """Checks a backup, puts it in place of the database, and keeps what was there."""
    with database_at(data_dir, url) as target:
        folder = target.sqlite_path.parent if target.sqlite_path else data_dir
        make_data_dir(folder)
        with translate_failures("nothing was restored"), ExitStack() as stack:
            with translate_write_errors(folder):
                scratch = stack.enter_context(TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=folder))
            snapshot = Path(scratch, "snapshot")
            manifest = _unpack_archive(path, snapshot)
            if target.sqlite_path:
                return RestoreResult(manifest, _swap_files(snapshot, SqliteFiles(target.sqlite_path)))
            return RestoreResult(manifest, _swap_rows(snapshot, target, folder))


def dated_backup_path(folder: Path, stem: str, suffix: str = _SUFFIX) -> Path:
    """Returns an unused path in `folder`, named by the time so that such paths sort by age."""
    stem = f"{stem}-{now():%Y%m%dT%H%M%SZ}"
    path, number = folder / f"{stem}{suffix}", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}_{number}{suffix}"
    return path


def _take_snapshot(database: Database, snapshot: Path) -> None:
    """Copies either kind of database row by row, so nothing that was erased comes along in a free page."""
    with database.reading() as original, Database(sqlite_url(snapshot)) as copy:
        source = original.connection()
        if (revision := known_revision(source)) is None:
            raise InputError(f"the database is empty; give the server's {DATA_ARG} or {DATABASE_ARG}")
        copy.migrate(revision)
        with copy.writing() as db:
            _replace_rows(source, db.connection(), _table_names(db.connection()))


def _write_archive(snapshot: Path, path: Path) -> BackupManifest:
    """Checks the snapshot and zips it. One that could not be restored raises `_UnsoundSnapshotError`."""
    rows = _checked_rows(snapshot)
    manifest = BackupManifest(
        format=_FORMAT_VERSION, created_at=now(), stridewatch=version("stridewatch"), rows=rows
    )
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


def _unpack_archive(path: Path, snapshot: Path) -> BackupManifest:
    """Writes the database to `snapshot`, checks it and brings it up to date."""
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as zip_:
            manifest = _read_manifest(zip_)
            _extract_database(zip_, path.name, snapshot)
        if _checked_rows(snapshot) != manifest.rows:
            raise _UnsoundSnapshotError("its rows are not those that its manifest lists")
    except InputError as error:
        raise error.in_file(path.name) from None
    except OSError as error:
        if not is_disk_outage(error):
            raise
        raise OutageError(f"{path.name} cannot be unpacked: {explain_write_failure(error)}") from None
    except (*_ZIP_FAULTS, ValidationError):
        raise DamagedFileError(
            f"{path.name} is not a stridewatch backup, or is damaged or cut short; use another copy"
        ) from None
    except _UnsoundSnapshotError as damage:
        raise DamagedFileError(f"{path.name} is damaged ({damage}); use another copy") from None
    with Database(sqlite_url(snapshot)) as database:
        database.migrate()
    return manifest


def _read_manifest(zip_: zipfile.ZipFile) -> BackupManifest:
    if any(member.header_offset < 0 for member in zip_.infolist()):
        raise zipfile.BadZipFile
    with zip_.open(_MANIFEST) as member:
        text = member.read(_MAX_MANIFEST_BYTES)
    if _ManifestVersion.model_validate_json(text).format > _FORMAT_VERSION:
        raise InputError("a newer stridewatch made this backup; upgrade stridewatch to restore it")
    return BackupManifest.model_validate_json(text)


def _extract_database(zip_: zipfile.ZipFile, name: str, snapshot: Path) -> None:
    needed_bytes, free_bytes = zip_.getinfo(_DATABASE).file_size, shutil.disk_usage(snapshot.parent).free
    if needed_bytes > free_bytes:
        raise OutageError(
            f"{name}: it unpacks to {needed_bytes / 1e6:,.1f} MB, and the disk has "
            f"{free_bytes / 1e6:,.1f} MB free; free some space"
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
                raise _UnsoundSnapshotError("it has no tables of stridewatch's")
            if connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar() != "ok":
                raise _UnsoundSnapshotError("it fails SQLite's integrity check")
            if connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise _UnsoundSnapshotError("some rows refer to others that are missing")
            return _count_rows(connection)
    except DBAPIError as error:
        if is_disk_full(error):
            raise
        raise _UnsoundSnapshotError(
            error.orig.damage if isinstance(error.orig, DamagedDatabaseError) else describe_failure(error)
        ) from None


def _swap_files(snapshot: Path, files: SqliteFiles) -> Path | None:
    """Replaces SQLite's files. The old ones are moved as they are, as they may be damaged or newer."""
    with files.server_lock(_IN_USE):
        if _is_safe_to_open(files) and _is_open_elsewhere(files.path):
            raise InputError(_IN_USE)
        # A log left beside the new file would be played into it.
        old_files = files.existing()
        replaced = dated_backup_path(files.path.parent, "replaced", suffix="") if old_files else None
        if replaced is not None:
            replaced.mkdir(mode=0o700)
            for file in old_files:
                file.replace(replaced / file.name)
        snapshot.replace(files.path)
    return replaced


def _is_safe_to_open(files: SqliteFiles) -> bool:
    """Whether the files are whole. Opening a damaged database would make SQLite delete its log."""
    try:
        files.check()
        files.require_tables()
    except StorageError:
        return False
    return True


def _is_open_elsewhere(path: Path) -> bool:
    """Whether another process has it open. In WAL mode even an idle connection holds a shared lock."""
    with closing(sqlite3.connect(path, timeout=0)) as connection:
        try:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return False


def _swap_rows(snapshot: Path, target: Database, folder: Path) -> Path | None:
    with target.engine.connect() as connection:
        _require_sole_use(connection)
        holds_data = known_revision(connection) is not None and any(_count_rows(connection).values())
    replaced = dated_backup_path(folder, "replaced") if holds_data else None
    if replaced is not None:
        save_backup(target, replaced)
    target.migrate()
    with Database(sqlite_url(snapshot)) as copy, copy.engine.connect() as source, target.writing() as db:
        # A server that starts from here on waits for this transaction.
        _require_sole_use(db.connection())
        _replace_rows(source, db.connection(), _table_names(source))
    return replaced


def _require_sole_use(connection: Connection) -> None:
    others = text(
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND application_name = :name AND pid <> pg_backend_pid()"
    )
    if connection.scalar(others, {"name": APPLICATION_NAME}):
        raise InputError(_IN_USE)


def _table_names(connection: Connection) -> list[str]:
    return [name for name in inspect(connection).get_table_names() if name != _VERSION_TABLE]


def _count_rows(connection: Connection) -> dict[str, int]:
    return {
        table.name: connection.execute(select(func.count()).select_from(table)).scalar_one()
        for table in _reflect(connection, _table_names(connection)).values()
    }


def _replace_rows(source: Connection, target: Connection, names: list[str]) -> None:
    """Copies tables between two databases of one format version, replacing the target's rows.

    It works within the transactions of both, so that the copy is of one moment and is whole or absent.
    """
    for connection in (source, target):
        if connection.dialect.name == "postgresql":
            # SQLite's times are in UTC and do not say so.
            connection.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")
    originals, copies = _reflect(source, names), _reflect(target, names)
    for table in reversed(copies.values()):
        target.execute(table.delete())
    for name, table in copies.items():
        query = select(originals[name]).execution_options(yield_per=_BATCH_ROWS)
        for rows in source.execute(query).mappings().partitions():
            target.execute(table.insert(), [dict(row) for row in rows])
        _advance_sequence(target, table)


def _reflect(connection: Connection, names: list[str]) -> dict[str, Table]:
    """Asks the database what its tables are. Each comes after those that it refers to."""
    metadata = MetaData()
    metadata.reflect(connection, only=names)
    for table in metadata.tables.values():
        for column in table.columns:
            if isinstance(column.type, JSON):
                # Otherwise SQL's NULL would be written as JSON's null.
                column.type = JSON(none_as_null=bool(column.nullable))
    return {table.name: table for table in metadata.sorted_tables}


def _advance_sequence(connection: Connection, table: Table) -> None:
    if connection.dialect.name == "postgresql" and (key := table.autoincrement_column) is not None:
        counter = func.pg_get_serial_sequence(table.name, key.name)
        connection.execute(select(func.setval(counter, func.max(key))))
