"""Opening the database, and its two kinds of transaction."""

import math
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session as Db

from stridewatch_api.database.columns import read_json
from stridewatch_api.database.failures import explaining_failure, is_disk_full
from stridewatch_core.errors import InputError
from stridewatch_drivers.host.extras import missing_extra

__all__ = ["Database", "Db"]

SQLITE_FILE = "stridewatch.sqlite3"
WRITE_LOCK_KEY = int.from_bytes(b"stride")
APPLICATION_NAME = "stridewatch"

_ENGINE_OPTIONS: dict[str, Any] = {"hide_parameters": True, "json_deserializer": read_json}

# Without these, a database machine that vanishes would hold up every writer for minutes or hours.
_POSTGRESQL_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "10", "tcp_user_timeout": "30000"}


class Database:
    """Readers never wait. Writers take turns, across processes and machines, so check-then-write is safe.

    Attributes:
        found_full_s: When a write last failed for lack of disk space, on the monotonic clock.
    """

    def __init__(self, url: str | URL) -> None:
        self.engine = _engine(url)
        self.found_full_s = -math.inf
        event.listen(self.engine, "handle_error", self._note_full_disk)
        # SQLite's own wait is a sleep-and-retry loop; threads of one process can queue better.
        self._writers_turn = threading.Lock()

    @property
    def sqlite_path(self) -> Path | None:
        return Path(str(self.engine.url.database)) if self.engine.dialect.name == "sqlite" else None

    @contextmanager
    def reading(self) -> Iterator[Db]:
        """All its queries see the database as it was at one moment."""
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
        """Commits at the end of the block, or rolls back if it raises."""
        with self._writers_turn, Db(self.engine, expire_on_commit=False) as db, db.begin():
            _wait_for_other_processes(db.connection(execution_options={"writing": True}))
            yield db

    def migrate(self, revision: str = "head") -> None:
        with self._writers_turn, self.engine.connect().execution_options(writing=True) as connection:
            if connection.dialect.name == "sqlite":
                # To alter a table Alembic copies it and drops the old one, which would delete every row that
                # refers to it. The pragma works only outside a transaction, and must not reach the pool.
                connection.detach()
                connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
            with connection.begin():
                _wait_for_other_processes(connection)
                known_revision(connection)
                command.upgrade(_migration_config(connection), revision)

    def _note_full_disk(self, context: ExceptionContext) -> None:
        if is_disk_full(context.original_exception):
            self.found_full_s = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.engine.dispose()


def open_database(data_dir: Path, url: str | None = None) -> Database:
    """The database at `url`, or else SQLite in `data_dir`, made or brought up to date."""
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        if url is None:
            (data_dir / SQLITE_FILE).touch(mode=0o600)
    except OSError as error:
        raise InputError(f"cannot keep data in {data_dir} ({error.strerror}); change --data") from None
    database = Database(url or sqlite_url(data_dir / SQLITE_FILE))
    with explaining_failure(
        f"cannot open the database {'that --database names' if url else f'in {data_dir}'}"
    ):
        database.migrate()
    return database


def find_database(data_dir: Path, url: str | None) -> Database:
    """One that is meant to exist already. It is neither made nor migrated."""
    database = Database(url or sqlite_url(data_dir / SQLITE_FILE))
    if (path := database.sqlite_path) and not path.is_file():
        raise InputError(
            f"there is no database in {path.parent}; import something first, "
            "or give the server's --data or --database"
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
    config.set_main_option("script_location", "stridewatch_api.database:migrations")
    return config


def _engine(address: str | URL) -> Engine:
    # The address stays out of the message, since it may hold a password.
    mistake = InputError("write --database as postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH")
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise mistake from None
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        engine = create_engine(url, connect_args={"timeout": 30}, **_ENGINE_OPTIONS)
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


def _wait_for_other_processes(writer: Connection) -> None:
    """SQLite has done so already, as the transaction began."""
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
