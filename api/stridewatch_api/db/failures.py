"""What a database's failure means, in words for whoever looks after it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import DataError, DBAPIError, IntegrityError
from sqlalchemy.exc import TimeoutError as NoFreeConnection

from stridewatch_core import InputError

# What work that must outlast an outage catches. A stalled database shows as a pool with no free connection.
DATABASE_FAILURES = (DBAPIError, NoFreeConnection)

_POSTGRESQL_DISK_FULL = "53100"


class StorageError(sqlite3.OperationalError):
    """A fault of SQLite's files that waiting will not cure. It names no folder, so anyone may see it."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}; {remedy}")


class ReadOnlyError(StorageError):
    def __init__(self) -> None:
        super().__init__(
            "the database or its folder is read-only", "make the folder and all that is in it writable"
        )


class DamagedError(StorageError):
    def __init__(self, damage: str, path: Path) -> None:
        super().__init__(
            f"the database is damaged ({damage})",
            "with the server stopped, run `stridewatch restore BACKUP`, which keeps the damaged files, "
            f"or move {path.name}* to another folder to start with no data",
        )
        self.damage = damage


def is_disk_full(error: BaseException | None) -> bool:
    """`error` is the driver's own."""
    if isinstance(error, sqlite3.Error):
        # The second is what opening a database gives when there is no room for its index of the log.
        return getattr(error, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
    return getattr(error, "sqlstate", None) == _POSTGRESQL_DISK_FULL


def is_outage(error: Exception) -> bool:
    """Whether the fault lies with the database, and not with what it was asked to store."""
    if isinstance(error, DataError | IntegrityError):
        return False
    return isinstance(error, DATABASE_FAILURES)


def cause_of(error: Exception) -> str:
    cause = error.orig if isinstance(error, DBAPIError) else error
    if is_disk_full(cause):
        return "the disk is full (what was stored before is unharmed); free some space"
    return str(cause).partition("\n")[0]


@contextmanager
def explaining_failure(what_failed: str) -> Iterator[None]:
    """For commands. A server must let the error be, since it means "try later" and not "refused"."""
    try:
        yield
    except (*DATABASE_FAILURES, StorageError) as error:
        raise InputError(f"{what_failed}: {cause_of(error)}") from None
