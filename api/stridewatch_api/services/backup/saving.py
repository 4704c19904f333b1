"""Takes a backup of one moment, without holding up the server or changing its database."""

from pathlib import Path
from tempfile import TemporaryDirectory

from stridewatch_api.clock import now
from stridewatch_api.db import Database, known_revision, sqlite_url, translate_failures
from stridewatch_api.services.backup.archive import SUFFIX, Damaged, Manifest, write_archive
from stridewatch_api.services.backup.copying import replace_rows, table_names
from stridewatch_core import InputError


def dated_path(folder: Path, stem: str, suffix: str = SUFFIX) -> Path:
    """One that is not taken. They sort by age."""
    stem = f"{stem}-{now():%Y%m%dT%H%M%SZ}"
    path, number = folder / f"{stem}{suffix}", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}_{number}{suffix}"
    return path


def save_backup(database: Database, path: Path) -> Manifest:
    """The file gets its name only once it is whole and checked."""
    if path.exists():
        raise InputError(f"{path} exists already; choose another name, or name a folder")
    try:
        with (
            translate_failures("no backup was made"),
            TemporaryDirectory(prefix=".stridewatch-backup-", dir=path.parent) as scratch,
        ):
            snapshot, archive = Path(scratch, "snapshot"), Path(scratch, "archive")
            _take_snapshot(database, snapshot)
            manifest = write_archive(snapshot, archive)
            archive.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    except Damaged as damage:
        raise InputError(
            f"no backup was made, as the database is damaged ({damage}); restore the last backup"
        ) from None
    return manifest


def _take_snapshot(database: Database, snapshot: Path) -> None:
    """Row by row from either kind of database, so nothing that was erased comes along in a free page."""
    with database.reading() as original, Database(sqlite_url(snapshot)) as copy:
        source = original.connection()
        if (revision := known_revision(source)) is None:
            raise InputError("the database is empty; give the server's --data or --database")
        copy.migrate(revision)
        with copy.writing() as db:
            replace_rows(source, db.connection(), table_names(db.connection()))
