"""SQLite's main file and its write-ahead log: whether they are whole, in place and writable.

SQLite takes a missing or empty main file for a new database and deletes its log, and it goes on writing to
files that have been deleted. So these checks come before it is let near them.

Nothing here may open the main file except through SQLite: on POSIX, closing any other descriptor of it would
release the locks of all this process's connections.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock, Timeout

from stridewatch_api.db.failures import DamagedDatabaseError, ReadOnlyError, StorageError
from stridewatch_core import InputError

BUSY_TIMEOUT_S = 30

_MIN_PAGE_BYTES = 512
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
# SQLite locks bytes here, and never writes the page that holds them.
_LOCK_OFFSET_BYTES = 2**30


class SqliteFiles:
    """The files of one SQLite database, with checks that raise `StorageError`. Any thread may use it.

    Attributes:
        damage: What was found wrong, by a check or by a query. From then on nothing is written.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.log = self.beside("-wal")
        self.damage: str | None = None
        self._is_unreadable = False
        self._last_seen: os.stat_result | None = None
        self._held_log: os.stat_result | None = None
        self._log_holder: sqlite3.Connection | None = None

    def beside(self, ending: str) -> Path:
        return self.path.with_name(self.path.name + ending)

    @property
    def exists(self) -> bool:
        """Whether there is a main file, or a log, which shows that there was one."""
        return self.path.exists() or self.has_log

    @property
    def has_log(self) -> bool:
        try:
            return self.log.stat().st_size > 0
        except OSError:
            return False

    @property
    def was_opened(self) -> bool:
        return self._last_seen is not None

    @property
    def is_writable(self) -> bool:
        return os.access(self.path, os.W_OK)

    def existing(self) -> list[Path]:
        return [file for file in (self.path, self.log, self.beside("-shm")) if file.exists()]

    def check(self, *, writing: bool = False) -> None:
        """Checks that the files are in place and whole, and writable too if `writing`.

        It is cheap enough for each transaction: the file is read only at first, and whenever it has shrunk.
        """
        last_seen, status = self._last_seen, _status_of(self.path)
        if last_seen and not (status and os.path.samestat(status, last_seen)):
            raise StorageError(
                "the database has been moved, deleted or replaced while in use",
                "put it back, or start again with --data where it is now; if it is gone, restore a backup",
            )
        if status is None:
            if self.has_log:
                raise DamagedDatabaseError(f"{self.path.name} is missing, though its log is there", self.path)
            return
        has_shrunk = last_seen is None or status.st_size < last_seen.st_size
        if has_shrunk and not self._is_unreadable and (damage := self._find_damage(status.st_size)):
            self.damage, self._is_unreadable = damage, True
        if self.damage and (writing or self._is_unreadable):
            raise DamagedDatabaseError(self.damage, self.path)
        self._last_seen = status
        if writing:
            self._check_writable()

    def require_tables(self) -> None:
        """Checks that there are tables. A database is named once it has them, so one without lost its log."""
        try:
            with closing(self._connect_read_only()) as connection:
                is_empty = connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None
        except sqlite3.DatabaseError as error:
            if fault := self.explain(error):
                raise fault from None
            return  # Such as a full disk, which the first transaction will report.
        if is_empty:
            raise DamagedDatabaseError(
                f"{self.path.name} holds no tables, as when it is copied without {self.log.name}", self.path
            )

    def explain(self, error: BaseException) -> StorageError | None:
        """What an error of SQLite's says about the files, if anything."""
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            self.damage = self.damage or str(error)
            return DamagedDatabaseError(self.damage, self.path)
        if name.startswith("SQLITE_READONLY"):
            return ReadOnlyError()
        if name.startswith("SQLITE_CANTOPEN"):
            if not self.path.parent.is_dir():
                return StorageError("the database's folder is missing", "put it back, or change --data")
            if not os.access(self.path.parent, os.W_OK):
                return ReadOnlyError()
        return None

    def hold_log(self) -> None:
        """Keeps a connection that closes from moving the log into the main file, until `release`.

        The last one to close does so even if the main file has been cut short, unless it is read-only.
        """
        self._log_holder = self._connect_read_only()
        self._log_holder.execute("PRAGMA schema_version").fetchall()
        self._held_log = _status_of(self.log)

    def release(self) -> None:
        if self._log_holder is not None:
            self._log_holder.close()
        self._log_holder = self._held_log = None

    def forget(self) -> None:
        """Makes the next check a first one again, since a file with no connection open may be replaced."""
        self.release()
        self.damage, self._is_unreadable, self._last_seen = None, False, None

    @contextmanager
    def server_lock(self, refusal: str) -> Iterator[None]:
        """Holds the lock of this database's one server. It dies with the process, so a crash leaves none."""
        lock = FileLock(self.beside(".server.lock"), mode=0o600)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(refusal) from None
        try:
            yield
        finally:
            lock.release()

    def _check_writable(self) -> None:
        if not self.is_writable:
            raise ReadOnlyError
        if held := self._held_log:
            status = _status_of(self.log)
            if not (status and os.path.samestat(status, held)):
                raise StorageError(
                    f"the database's log, {self.log.name}, has been moved or deleted while in use",
                    "stop the server with Ctrl-C, which saves what the log held, and start it again",
                )

    def _find_damage(self, size_bytes: int) -> str | None:
        if size_bytes == 0:
            return f"{self.path.name} is empty"
        cut_short = f"{self.path.name} is cut short"
        if size_bytes < _MIN_PAGE_BYTES:
            return cut_short
        had_log = self.has_log
        try:
            # This fails if the file is shorter than its header says.
            with closing(self._connect_read_only(ignore_log=True)) as connection:
                connection.execute("PRAGMA schema_version").fetchall()
                if size_bytes % connection.execute("PRAGMA page_size").fetchone()[0] == 0:
                    return None
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_NOTADB":
                return f"{self.path.name} is not a database"
            if not error.sqlite_errorname.startswith("SQLITE_CORRUPT"):
                raise StorageError(f"{self.path.name} cannot be read", "check its permissions") from None
        return None if had_log and self._log_has_the_missing_pages() else cut_short

    def _log_has_the_missing_pages(self) -> bool:
        """Whether the log has all that the main file lacks, as during a checkpoint or after a failed one."""
        try:
            with closing(self._connect_read_only()) as connection:
                connection.execute("BEGIN")  # No one can start the log afresh while this reads.
                [page_count] = connection.execute("PRAGMA page_count").fetchone()
                [page_bytes] = connection.execute("PRAGMA page_size").fetchone()
                in_log = {*_pages_in_log(self.log, page_bytes), _LOCK_OFFSET_BYTES // page_bytes + 1}
                return in_log.issuperset(range(self.path.stat().st_size // page_bytes + 1, page_count + 1))
        except (sqlite3.DatabaseError, OSError):
            return False

    def _connect_read_only(self, *, ignore_log: bool = False) -> sqlite3.Connection:
        address = f"file:{quote(os.fsencode(self.path))}?mode=ro&immutable={ignore_log:d}"
        return sqlite3.connect(address, uri=True, timeout=BUSY_TIMEOUT_S, check_same_thread=False)


def _status_of(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise StorageError(
            f"{path.name} cannot be reached ({error.strerror})", "check its folder's permissions and the disk"
        ) from None


def _pages_in_log(log: Path, page_bytes: int) -> Iterator[int]:
    """Yields the page number that begins each frame. Frames with another salt are left from earlier."""
    with log.open("rb") as file:
        salt = file.read(_LOG_HEADER_BYTES)[16:24]
        while (header := file.read(_FRAME_HEADER_BYTES)) and header[8:16] == salt:
            yield int.from_bytes(header[:4])
            file.seek(page_bytes, os.SEEK_CUR)
