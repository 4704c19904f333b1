import sqlite3
from contextlib import closing

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from sqlalchemy import delete, select, text

from stridewatch_api.db import BaseRow, RunnerRow, SeenFileRow, TeamRow, TokenRow, open_database
from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_api.domain.access import ensure_admin_token, sha256_of
from stridewatch_core import DamagedFileError, InputError


@pytest.mark.parametrize("shared_api", ["sqlite", "postgresql"], indirect=True)  # Both in the quick tier.
def test_the_migrations_make_exactly_the_tables_of_the_models(api):
    with api.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), BaseRow.metadata) == []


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
    with pytest.raises(DamagedFileError, match="not a database"):
        open_database(tmp_path)
    assert (tmp_path / SQLITE_FILE).read_text() == "notes " * 100


@pytest.mark.parametrize("url", ["secret", "mysql://me:secret@127.0.0.1/x", "sqlite://"])
def test_an_unusable_address_is_refused_without_its_password(tmp_path, url):
    with pytest.raises(InputError, match="write url= as") as refusal:
        open_database(tmp_path, url)
    assert "secret" not in str(refusal.value)


def test_the_admins_token_is_made_once_and_a_chosen_one_replaces_it(tmp_path):
    with open_database(tmp_path) as database, database.writing() as db:
        made = ensure_admin_token(db, None)
        assert ensure_admin_token(db, None) is None
        assert db.scalars(select(TokenRow.sha256)).all() == [sha256_of(made)]
        assert ensure_admin_token(db, "chosen") is None
        assert db.scalars(select(TokenRow.sha256)).all() == [sha256_of("chosen")]


def test_a_reader_sees_one_moment_throughout(api):
    with api.database.reading() as db:
        assert db.scalars(select(TeamRow)).all() == []
        api.add_team()
        assert db.scalars(select(TeamRow)).all() == []
    assert len(api.items("/teams")) == 1


def test_a_migration_that_rebuilds_a_table_keeps_the_rows_that_refer_to_it(tmp_path, monkeypatch):
    def rebuild_teams(config, revision):
        operations = Operations(MigrationContext.configure(config.attributes["connection"]))
        with operations.batch_alter_table("teams") as teams:
            teams.alter_column("name", nullable=True)

    with open_database(tmp_path) as database:
        with database.writing() as db:
            db.add(RunnerRow(name="Runner 01", team=TeamRow(name="Team A")))
        monkeypatch.setattr(command, "upgrade", rebuild_teams)
        database.migrate()
        with database.writing() as db:
            assert db.scalars(select(RunnerRow.name)).all() == ["Runner 01"]
            db.execute(delete(TeamRow))
            assert db.scalars(select(RunnerRow.name)).all() == []


def test_json_comes_back_as_it_was_stored(api):
    values = ["half a pair \udc80", "é", 0.1 + 0.2, 10**18]
    with api.database.writing() as db:
        db.add(SeenFileRow(fingerprint="file", session_ids=values))
    with api.database.reading() as db:
        assert db.scalar(select(SeenFileRow.session_ids)) == values
