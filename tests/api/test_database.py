import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import select, text

from stridewatch_api.access.tokens import ensure_admin_token, sha256_of
from stridewatch_api.database.columns import Row
from stridewatch_api.database.connection import SQLITE_FILE, open_database
from stridewatch_api.database.tables import TeamRow, TokenRow
from stridewatch_core.errors import InputError


def test_the_migrations_make_exactly_the_tables_of_the_models(api):
    with api.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Row.metadata) == []


def test_sqlite_is_in_wal_mode_and_a_write_holds_the_lock_from_its_start(tmp_path):
    with (
        open_database(tmp_path) as database,
        closing(sqlite3.connect(tmp_path / SQLITE_FILE, timeout=0)) as other,
    ):
        assert other.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        with database.writing(), pytest.raises(sqlite3.OperationalError, match="locked"):
            other.execute("BEGIN IMMEDIATE")


def test_a_failed_write_leaves_nothing(api):
    with pytest.raises(InputError), api.database.writing() as db:
        db.add(TeamRow(name="Team A"))
        db.flush()
        raise InputError
    assert api.items("/teams") == []


def test_a_newer_database_is_refused(tmp_path):
    with open_database(tmp_path) as database, database.writing() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer stridewatch"):
        open_database(tmp_path)


def test_a_file_that_is_no_database_is_refused_untouched(tmp_path):
    (tmp_path / SQLITE_FILE).write_text("notes " * 100)
    with pytest.raises(InputError, match="not a database"):
        open_database(tmp_path)
    assert (tmp_path / SQLITE_FILE).read_text() == "notes " * 100


@pytest.mark.parametrize("url", ["secret", "mysql://me:secret@127.0.0.1/x", "sqlite://"])
def test_an_unusable_address_is_refused_without_its_password(tmp_path, url):
    with pytest.raises(InputError, match="--database") as refusal:
        open_database(tmp_path, url)
    assert "secret" not in str(refusal.value)


def test_the_admins_token_is_made_once_and_a_chosen_one_replaces_it(tmp_path):
    with open_database(tmp_path) as database, database.writing() as db:
        made = ensure_admin_token(db, None)
        assert ensure_admin_token(db, None) is None
        assert db.scalars(select(TokenRow.sha256)).all() == [sha256_of(made)]
        assert ensure_admin_token(db, "chosen") is None
        assert db.scalars(select(TokenRow.sha256)).all() == [sha256_of("chosen")]
