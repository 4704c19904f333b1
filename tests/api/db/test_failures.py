"""Each failure of the database, made to happen, is raised as the kind of error that it is."""

import socket

import pytest
from sqlalchemy import text

from stridewatch_api.db import TeamRow, open_database, translate_failures, translate_write_errors
from stridewatch_core import DamagedFileError, InputError, OutageError


def test_a_full_disk_is_an_outage(tmp_path):
    with (
        open_database(tmp_path) as database,
        pytest.raises(OutageError, match="nothing was saved: the disk is full"),
        translate_failures("nothing was saved"),
        database.writing() as db,
    ):
        db.execute(text("PRAGMA max_page_count = 1"))
        db.add(TeamRow(name="x" * 1_000_000))


def test_a_read_only_database_is_an_outage(tmp_path):
    with (
        open_database(tmp_path) as database,
        pytest.raises(OutageError, match="read-only"),
        translate_failures("nothing was saved"),
        database.writing() as db,
    ):
        db.execute(text("PRAGMA query_only = ON"))
        db.add(TeamRow(name="Team A"))


def test_a_database_server_that_is_down_is_an_outage(tmp_path):
    pytest.importorskip("psycopg")
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(OutageError, match="cannot open the database"):
            open_database(tmp_path, f"postgresql://me@127.0.0.1:{not_listening.getsockname()[1]}/runs")


def test_a_database_that_is_cut_short_is_a_damaged_file(tmp_path):
    with open_database(tmp_path) as database:
        path = database.sqlite_path
    path.write_bytes(path.read_bytes()[:4096])
    with pytest.raises(DamagedFileError, match="cut short"):
        open_database(tmp_path)


def test_a_row_that_breaks_a_constraint_is_the_callers_mistake(tmp_path):
    with (
        open_database(tmp_path) as database,
        pytest.raises(InputError) as refusal,
        translate_failures("nothing was saved"),
        database.writing() as db,
    ):
        db.add(TeamRow(name=None))
    assert type(refusal.value) is InputError


def test_a_folder_that_cannot_be_written_is_an_outage_and_a_missing_one_is_a_mistake(tmp_path):
    with pytest.raises(OutageError, match="cannot write in"), translate_write_errors(tmp_path):
        tmp_path.write_bytes(b"")
    with pytest.raises(InputError, match="no folder"), translate_write_errors(tmp_path / "absent"):
        pass
