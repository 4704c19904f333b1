"""Classifies the database's failures by the driver's error codes, and words them for an administrator.

Inside a server they stay SQLAlchemy's errors (`DATABASE_FAILURES`), so that no code that refuses bad input
can mistake a failing database for it. A command turns them into typed errors with `translate_failures`.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import DataError, DBAPIError, IntegrityError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from stridewatch_core import DamagedFileError, InputError, OutageError, StridewatchError

# What work that must outlast an outage catches. A stalled database shows as a pool with no free connection.
DATABASE_FAILURES = (DBAPIError, PoolTimeoutError)

_POSTGRESQL_DISK_FULL = "53100"
_POSTGRESQL_CORRUPTED = ("XX001", "XX002")  # Data, and an index.
# The second is what opening a database gives when there is no room for its index of the log.
_SQLITE_DISK_FULL = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")


class StorageError(sqlite3.OperationalError):
    """A fault of SQLite's files that a person must mend. Its message names no folder, so anyone may see it.

    It is an error of the driver's, so SQLAlchemy wraps it like any other failure of the database. Whoever
    is shown it, the remedy is for the server's admin, so it names the command's options.
    """

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}; {remedy}")


class ReadOnlyError(StorageError):
    """The database or its folder cannot be written to."""

    def __init__(self) -> None:
        super().__init__(
            "the database or its folder is read-only", "make the folder and all that is in it writable"
        )


class DamagedDatabaseError(StorageError):
    """SQLite's files are cut short, missing or corrupt. `damage` says how, without the remedy."""

    def __init__(self, damage: str, path: Path) -> None:
        super().__init__(
            f"the database is damaged ({damage})",
            "with the server stopped, run `stridewatch restore BACKUP`, which keeps the damaged files, "
            f"or move {path.name}* to another folder to start with no data",
        )
        self.damage = damage


def is_disk_full(error: BaseException | None) -> bool:
    """Whether an error of SQLAlchemy's or of the driver's comes from a lack of disk space."""
    cause = _driver_error(error)
    return (
        getattr(cause, "sqlite_errorname", None) in _SQLITE_DISK_FULL
        or getattr(cause, "sqlstate", None) == _POSTGRESQL_DISK_FULL
    )


def is_outage(error: Exception) -> bool:
    """Whether the fault lies with the database, and not with what it was asked to store."""
    if isinstance(error, DataError | IntegrityError):
        return False
    return isinstance(error, (*DATABASE_FAILURES, StorageError))


def describe_failure(error: Exception) -> str:
    """Returns the failure's cause in one line, without the statement or its values."""
    if is_disk_full(error):
        return "the disk is full (what was stored before is unharmed); free some space"
    return str(_driver_error(error)).partition("\n")[0]


def typed_failure(error: Exception, what_failed: str) -> StridewatchError:
    """Returns a database's failure as a damaged file, an outage, or a mistake in what was to be stored."""
    message = f"{what_failed}: {describe_failure(error)}"
    cause = _driver_error(error)
    if isinstance(cause, DamagedDatabaseError) or getattr(cause, "sqlstate", None) in _POSTGRESQL_CORRUPTED:
        return DamagedFileError(message)
    return OutageError(message) if is_outage(error) else InputError(message)


@contextmanager
def translate_failures(what_failed: str) -> Iterator[None]:
    """Raises the database's failures as `typed_failure` gives them.

    It is for commands. A server must not use it, since its damaged database is no fault of a caller's.
    """
    try:
        yield
    except (*DATABASE_FAILURES, StorageError) as error:
        raise typed_failure(error, what_failed) from None


def _driver_error(error: BaseException | None) -> BaseException | None:
    return error.orig if isinstance(error, DBAPIError) else error
