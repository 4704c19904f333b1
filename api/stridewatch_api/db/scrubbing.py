"""Clearing deleted rows out of SQLite's files."""

import logging
import sqlite3
from contextlib import closing

from stridewatch_api.db.connection import Database

log = logging.getLogger(__name__)


def scrub(database: Database) -> None:
    """Rewrites the file and empties its write-ahead log. Writers wait meanwhile; readers do not.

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
        hindrance = "a reader held it open" if is_blocked else None
    except sqlite3.OperationalError as error:
        hindrance = str(error)
    if hindrance:
        log.error(
            "traces of an erased runner may stay in the database's files (%s); the next erasure clears them",
            hindrance,
        )
