"""Puts a backup in place of a database, once it has been checked, and keeps what was there."""

import sqlite3
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, text

from stridewatch_api.db import (
    APPLICATION_NAME,
    Database,
    SqliteFiles,
    StorageError,
    database_at,
    known_revision,
    make_data_dir,
    sqlite_url,
    translate_failures,
    translate_write_errors,
)
from stridewatch_api.services.backup.archive import Manifest, unpack_archive
from stridewatch_api.services.backup.copying import count_rows, replace_rows, table_names
from stridewatch_api.services.backup.saving import dated_path, save_backup
from stridewatch_core import InputError

_IN_USE = "a server or another command is using the database; stop it, then restore"
_SCRATCH_PREFIX = ".stridewatch-restore-"


@dataclass(frozen=True, slots=True)
class Restored:
    """`replaced` is SQLite's old data directory, or a backup of PostgreSQL's rows, if it had any."""

    manifest: Manifest
    replaced: Path | None


def check_backup(path: Path) -> Manifest:
    with translate_failures("cannot check it"), TemporaryDirectory(prefix=_SCRATCH_PREFIX) as scratch:
        return unpack_archive(path, Path(scratch, "snapshot"))


def restore_backup(path: Path, data_dir: Path, url: str | None) -> Restored:
    with database_at(data_dir, url) as target:
        folder = target.sqlite_path.parent if target.sqlite_path else data_dir
        make_data_dir(folder)
        with translate_failures("nothing was restored"), ExitStack() as stack:
            with translate_write_errors(folder):
                scratch = stack.enter_context(TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=folder))
            snapshot = Path(scratch, "snapshot")
            manifest = unpack_archive(path, snapshot)
            if target.sqlite_path:
                return Restored(manifest, _swap_files(snapshot, SqliteFiles(target.sqlite_path)))
            return Restored(manifest, _swap_rows(snapshot, target, folder))


def _swap_files(snapshot: Path, files: SqliteFiles) -> Path | None:
    """The old files are moved as they are, since they may be damaged or newer than this release."""
    with files.server_lock(_IN_USE):
        if _is_safe_to_open(files) and _is_open_elsewhere(files.path):
            raise InputError(_IN_USE)
        # A log left beside the new file would be played into it.
        old_files = files.existing()
        replaced = dated_path(files.path.parent, "replaced", suffix="") if old_files else None
        if replaced is not None:
            replaced.mkdir(mode=0o700)
            for file in old_files:
                file.replace(replaced / file.name)
        snapshot.replace(files.path)
    return replaced


def _is_safe_to_open(files: SqliteFiles) -> bool:
    """Opening a damaged database would make SQLite delete its log."""
    try:
        files.check()
        files.require_tables()
    except StorageError:
        return False
    return True


def _is_open_elsewhere(path: Path) -> bool:
    """In WAL mode even an idle connection holds a shared lock, which dies with its process."""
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
        holds_data = known_revision(connection) is not None and any(count_rows(connection).values())
    replaced = dated_path(folder, "replaced") if holds_data else None
    if replaced is not None:
        save_backup(target, replaced)
    target.migrate()
    with Database(sqlite_url(snapshot)) as copy, copy.engine.connect() as source, target.writing() as db:
        # A server that starts from here on waits for this transaction.
        _require_sole_use(db.connection())
        replace_rows(source, db.connection(), table_names(source))
    return replaced


def _require_sole_use(connection: Connection) -> None:
    others = text(
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND application_name = :name AND pid <> pg_backend_pid()"
    )
    if connection.scalar(others, {"name": APPLICATION_NAME}):
        raise InputError(_IN_USE)
