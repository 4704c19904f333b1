"""Opening the database, and its two kinds of transaction."""

import logging
import math
import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeAlias

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import FileLock
from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError, DisconnectionError, OperationalError
from sqlalchemy.orm import Session
from sqlalchemy.pool import ConnectionPoolEntry

from stridewatch_api.db.columns import read_json
from stridewatch_api.db.failures import (
    DATABASE_FAILURES,
    ReadOnlyError,
    StorageError,
    describe_failure,
    is_disk_full,
    translate_failures,
)
from stridewatch_api.db.sqlite_files import BUSY_TIMEOUT_S, SqliteFiles
from stridewatch_core import Argument, InputError, OutageError
from stridewatch_runtime import explain_write_failure, is_disk_outage, missing_extra

# A transaction. A "session" is one sensor's bouts everywhere else.
Db: TypeAlias = Session
SQLITE_FILE = "stridewatch.sqlite3"
WRITE_LOCK_KEY = int.from_bytes(b"stride")
APPLICATION_NAME = "stridewatch"

DATA_ARG = Argument("data_dir", option="data")
DATABASE_ARG = Argument("url", option="database")
_ENGINE_OPTIONS: dict[str, Any] = {"hide_parameters": True, "json_deserializer": read_json}
# Without these, a database machine that vanishes would hold up every writer for minutes or hours.
_POSTGRESQL_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "10", "tcp_user_timeout": "30000"}
# A running server's writers wait while a checkpoint waits for its readers.
_CHECKPOINT_TIMEOUT_MS = 2000

log = logging.getLogger(__name__)


class Database:
    """An SQLite or PostgreSQL database, with a transaction for reading and one for writing.

    Readers never wait. Writers take turns, across processes and machines, so check-then-write is safe.

    Attributes:
        files: SQLite's files, or None for PostgreSQL.
        found_full_s: When a write last failed for lack of disk space, on the monotonic clock.
    """

    def __init__(self, url: str | URL) -> None:
        self.engine = _engine(url)
        self.found_full_s = -math.inf
        self.files = _files_of(self.engine.url)
        event.listen(self.engine, "handle_error", self._explain_error)
        if self.files:
            _guard_connections(self.engine, self.files)
        # SQLite's own wait is a sleep-and-retry loop; threads of one process can queue better.
        self._write_lock = threading.Lock()

    @property
    def sqlite_path(self) -> Path | None:
        return Path(str(self.engine.url.database)) if self.engine.dialect.name == "sqlite" else None

    @contextmanager
    def reading(self) -> Iterator[Db]:
        """Opens a read-only transaction, whose queries all see the database as it was at one moment."""
        self._check_files(writing=False)
        with self.engine.connect() as connection, Db(connection) as db:
            if connection.dialect.name == "sqlite":
                yield db
                return
            # By default each query sees a later moment. Writers need that, to see what they waited for.
            connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            # It ends in a commit because a rollback makes psycopg discard its prepared statements.
            with connection.begin():
                yield db

    @contextmanager
    def writing(self) -> Iterator[Db]:
        """Opens the one write transaction. It commits at the end of the block, or rolls back on an error."""
        self._check_files(writing=True)
        with self._write_lock, Db(self.engine, expire_on_commit=False) as db, db.begin():
            _wait_for_other_processes(db.connection(execution_options={"writing": True}))
            yield db
            # A commit to a file that was deleted meanwhile would succeed, and a receipt would go out.
            self._check_files(writing=True)

    def migrate(self, revision: str = "head") -> None:
        with self._write_lock, self.engine.connect().execution_options(writing=True) as connection:
            if connection.dialect.name == "sqlite":
                # To alter a table Alembic copies it and drops the old one, which would delete every row that
                # refers to it. The pragma works only outside a transaction, and must not reach the pool.
                connection.detach()
                connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
            with connection.begin():
                _wait_for_other_processes(connection)
                known_revision(connection)
                command.upgrade(_migration_config(connection), revision)

    def storage_fault(self) -> str | None:
        """What keeps SQLite's files from being written to just now, with its remedy."""
        try:
            self._check_files(writing=True)
        except OperationalError as error:
            return describe_failure(error)
        return None

    def checkpoint(self) -> None:
        """Moves SQLite's log into the main file, unless another process stays in the way.

        It takes a connection that is open already, which still reaches a file that has been moved.
        """
        if self.files is None:
            return
        # The log of a file that may have been deleted is all that is left of it.
        mode = "TRUNCATE" if self.files.path.exists() else "FULL"
        with self.engine.connect() as connection:
            connection.detach()  # Its short timeout must not reach the pool.
            with closing(connection.connection.cursor()) as cursor:
                cursor.execute(f"PRAGMA busy_timeout = {_CHECKPOINT_TIMEOUT_MS}")
                try:
                    cursor.execute(f"PRAGMA wal_checkpoint({mode})")
                except sqlite3.DatabaseError as error:
                    raise OperationalError(None, None, self.files.explain(error) or error) from None

    def close(self) -> None:
        """Closes all connections, and leaves SQLite's main file whole, so that a copy of it needs no log.

        A damaged file is left alone.
        """
        if self.files is None:
            self.engine.dispose()
            return
        with suppress(StorageError):
            self.files.check()
        if self.files.was_opened and not self.files.damage:
            self.files.release()
            try:
                self.checkpoint()
            except (*DATABASE_FAILURES, OSError):
                if self.files.has_log:
                    log.warning(
                        "the latest changes are only in %s; keep it with the database", self.files.log
                    )
        self.engine.dispose()

    def _check_files(self, *, writing: bool) -> None:
        try:
            if self.files:
                self.files.check(writing=writing)
        except StorageError as error:
            raise OperationalError(None, None, error) from None

    def _explain_error(self, context: ExceptionContext) -> OperationalError | None:
        if is_disk_full(context.original_exception):
            self.found_full_s = time.monotonic()
        fault = self.files.explain(context.original_exception) if self.files else None
        if isinstance(fault, ReadOnlyError):
            context.is_disconnect = True  # A connection that began read-only stays so.
        return OperationalError(None, None, fault) if fault else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def database_at(data_dir: Path, url: str | None) -> Database:
    """Returns the database at `url`, or else SQLite in `data_dir`. Nothing is opened or made yet."""
    return Database(url or sqlite_url(data_dir / SQLITE_FILE))


def open_database(data_dir: Path, url: str | None = None) -> Database:
    """Opens the database at `url`, or else SQLite in `data_dir`, and makes it or brings it up to date."""
    database = database_at(data_dir, url)
    with (
        translate_failures(
            f"cannot open the database {f'that {DATABASE_ARG} names' if url else f'in {data_dir}'}"
        ),
        ExitStack() as on_failure,
    ):
        on_failure.callback(database.engine.dispose)
        make_data_dir(data_dir)
        if files := database.files:
            if not files.exists:
                _create(files)
            files.check(writing=True)
            files.require_tables()
        database.migrate()
        on_failure.pop_all()
    return database


@contextmanager
def open_database_to_serve(data_dir: Path, url: str | None) -> Iterator[Database]:
    """Opens the database for a server, and refuses a second server on the same SQLite file.

    A second one would miss what the first holds in memory and on its broker.
    """
    with ExitStack() as stack:
        if files := database_at(data_dir, url).files:
            make_data_dir(data_dir)
            refusal = (
                f"a server is already running on the database in {files.path.parent}; "
                f"use that one, stop it, or give this one another {DATABASE_ARG if url else DATA_ARG}"
            )
            with translate_write_errors(files.path.parent):
                stack.enter_context(files.server_lock(refusal))
        database = stack.enter_context(open_database(data_dir, url))
        if database.files:
            database.files.hold_log()
        yield database


def make_data_dir(data_dir: Path) -> None:
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        kind = OutageError if is_disk_outage(error) else InputError
        raise kind(f"cannot keep data in {data_dir} ({error.strerror}); change {DATA_ARG}") from None


@contextmanager
def translate_write_errors(folder: Path) -> Iterator[None]:
    """Raises a failure to write in `folder` as an `OutageError`. A missing folder is an `InputError`."""
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises where it lacks permission)
        raise InputError(f"there is no folder {folder}; make it, or change {DATA_ARG} or {DATABASE_ARG}")
    try:
        yield
    except OSError as error:
        raise OutageError(f"cannot write in {folder}: {explain_write_failure(error)}") from None


def _create(files: SqliteFiles) -> None:
    """Makes a new SQLite database.

    It gets its name only once it is whole, so a start that is killed leaves nothing that looks like damage.
    """
    new = SqliteFiles(files.beside(".new"))
    with translate_write_errors(files.path.parent), FileLock(files.beside(".lock"), mode=0o600):
        if files.exists:
            return  # Another process was first.
        for leftover in new.existing():
            leftover.unlink()
        with Database(sqlite_url(new.path)) as database:
            database.migrate()
            database.checkpoint()
        new.path.chmod(0o600)
        new.path.replace(files.path)


def find_database(data_dir: Path, url: str | None) -> Database:
    """Returns a database that is meant to exist already. It is neither made nor migrated."""
    database = database_at(data_dir, url)
    if (path := database.sqlite_path) and not SqliteFiles(path).exists:
        raise InputError(
            f"there is no database in {path.parent}; import something first, "
            f"or give the server's {DATA_ARG} or {DATABASE_ARG}"
        )
    return database


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path.resolve()))


def known_revision(connection: Connection) -> str | None:
    """The database's format version, or None if it is empty. One that this release lacks is refused."""
    scripts = ScriptDirectory.from_config(_migration_config(connection))
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision not in {None, *(script.revision for script in scripts.walk_revisions())}:
        raise InputError("the database was made by a newer stridewatch; upgrade stridewatch to open it")
    return revision


def _migration_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "stridewatch_api.db:migrations")
    return config


def _engine(address: str | URL) -> Engine:
    # The address stays out of the message, since it may hold a password.
    mistake = InputError(f"write {DATABASE_ARG} as postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH")
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise mistake from None
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        engine = create_engine(url, connect_args={"timeout": BUSY_TIMEOUT_S}, **_ENGINE_OPTIONS)
        event.listen(engine, "connect", _prepare_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
        return engine
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise mistake
    # A restore knows by this name that the database is in use.
    query = {**_POSTGRESQL_DEFAULTS, **url.query, "application_name": APPLICATION_NAME}
    try:
        return create_engine(
            url.set(drivername="postgresql+psycopg", query=query), pool_pre_ping=True, **_ENGINE_OPTIONS
        )
    except ImportError:
        raise missing_extra("postgres", "PostgreSQL") from None


def _files_of(url: URL) -> SqliteFiles | None:
    is_plain_file = url.get_backend_name() == "sqlite" and "uri" not in url.query
    return SqliteFiles(Path(str(url.database))) if is_plain_file else None


def _guard_connections(engine: Engine, files: SqliteFiles) -> None:
    @event.listens_for(engine, "do_connect")
    def check_first(_dialect: object, record: ConnectionPoolEntry, *_: object) -> None:
        files.check()
        record.info["read_only"] = files.path.exists() and not files.is_writable

    @event.listens_for(engine, "checkout")
    def reopen_once_writable(_connection: object, record: ConnectionPoolEntry, _proxy: object) -> None:
        """Drops a connection that was opened while the file was read-only, since it can never write."""
        if record.info.get("read_only") and files.is_writable:
            raise DisconnectionError

    event.listen(engine, "engine_disposed", lambda _: files.forget())


def _wait_for_other_processes(writer: Connection) -> None:
    """Takes PostgreSQL's write lock. SQLite took its own as the transaction began."""
    if writer.dialect.name == "postgresql":
        writer.execute(select(func.pg_advisory_xact_lock(WRITE_LOCK_KEY)))


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # We say BEGIN ourselves.
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # A receipt promises that a commit is on the disk.
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")


def _begin_sqlite(connection: Connection) -> None:
    writing = connection.get_execution_options().get("writing")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")


def purge_deleted_rows(database: Database) -> None:
    """Clears deleted rows out of SQLite's files, by rewriting the main file and emptying its log.

    Writers wait meanwhile; readers do not.
    `secure_delete` is not enough: it leaves the copies of a row that were made when its page was split.
    PostgreSQL's files are its administrator's to clear.
    """
    if database.engine.dialect.name != "sqlite":
        return
    try:
        with closing(database.engine.raw_connection()) as connection, closing(connection.cursor()) as cursor:
            cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            [(is_blocked, *_)] = cursor.fetchall()
        obstacle = "a reader held it open" if is_blocked else None
    except sqlite3.OperationalError as error:
        obstacle = str(error)
    if obstacle:
        log.error(
            "traces of an erased runner may stay in the database's files (%s); the next erasure clears them",
            obstacle,
        )
