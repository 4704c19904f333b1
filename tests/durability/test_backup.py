import errno
import json
import os
import random
import sqlite3
import threading
import zipfile
from contextlib import closing

import pytest
from sqlalchemy import text

from stridewatch_api.db import RunnerRow, TeamRow, find_database, open_database
from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_api.services import check_backup, restore_backup, save_backup
from stridewatch_core import DamagedFileError, InputError, OutageError
from tests.support.api import serving_api
from tests.support.command import assert_refused, run_here
from tests.support.furnished_teams import all_rows, furnished_runner, unzipped


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A backup of one team, Original."""
    folder = tmp_path_factory.mktemp("original")
    with open_database(folder) as database:
        add_team(database, "Original")
        save_backup(database, folder / "original.swbackup")
    return folder / "original.swbackup"


def add_team(database, name):
    with database.writing() as db:
        db.add(RunnerRow(name="Runner 01", team=TeamRow(name=name)))


def install(data_dir, url, name="Present"):
    with open_database(data_dir, url) as database:
        add_team(database, name)


def team_names(data_dir, url=None):
    with open_database(data_dir, url) as database:
        return [row["name"] for row in all_rows(database)["teams"]]


def rezipped(backup, path, manifest=None, sql=None):
    """A sound zip, whose contents have been changed."""
    members = unzipped(backup.read_bytes())
    members["manifest.json"] = json.dumps(json.loads(members["manifest.json"]) | (manifest or {}))
    (database := path.with_suffix(".sqlite3")).write_bytes(members["database.sqlite3"])
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(sql or "")
    members["database.sqlite3"] = database.read_bytes()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.slow
def test_a_running_server_moves_to_the_other_kind_of_database_row_for_row(api, broker, postgres, tmp_path):
    ids = furnished_runner(api, words="Läufer 🏃 '; --")
    api.finished({"id": ids.import_id})
    rows = all_rows(api.database)
    saved = run_here("backup", tmp_path, *api.options)
    [backup] = tmp_path.glob("stridewatch-*.swbackup")
    assert f"1 team, 1 runner, {len(rows['sessions'])} sessions, 1 flag" in saved.stdout
    assert backup.stat().st_mode & 0o077 == 0

    other_url = None if api.database_url else postgres.new_database()
    elsewhere = ["--data", tmp_path / "other", *(["--database", other_url] if other_url else [])]
    assert run_here("restore", backup, *elsewhere).stdout.startswith("Restored the backup of 20")
    with serving_api(tmp_path / "other", broker.address, other_url) as other:
        restored = all_rows(other.database)
        assert rows["sample_pieces"] and {**restored, "tokens": []} == {**rows, "tokens": []}
        assert other.items("/tokens") == api.items("/tokens")
        with other.database.reading() as db:
            assert db.scalar(text("SELECT count(*) FROM sessions WHERE band IS NULL")) > 0
        # Events are numbered by a counter, which must have moved past those restored.
        assert len(other.change(f"/flags/{ids.flag_id}", note="later")["history"]) == 2


@pytest.mark.slow
def test_a_backup_is_of_one_moment_however_much_is_written_meanwhile(tmp_path, database_url):
    with open_database(tmp_path, database_url) as database:
        stop = threading.Event()

        def write():
            while not stop.is_set():
                add_team(database, "Team")

        (writer := threading.Thread(target=write)).start()
        try:
            counts = [save_backup(database, tmp_path / f"{number}.swbackup").rows for number in range(3)]
        finally:
            stop.set()
            writer.join()
    assert all(rows["teams"] == rows["runners"] for rows in counts)
    assert counts[0]["teams"] < counts[-1]["teams"]


def test_a_restore_is_refused_while_a_server_uses_the_data(api, original):
    api.add_team("Present")
    assert_refused(run_here("restore", original, *api.options), "is using the database")
    assert [team["name"] for team in api.items("/teams")] == ["Present"]


@pytest.mark.slow
def test_what_a_restore_replaced_is_kept_and_can_be_put_back(tmp_path, database_url, original):
    install(tmp_path, database_url)
    kept = restore_backup(original, tmp_path, database_url).replaced
    assert team_names(tmp_path, database_url) == ["Original"]
    if kept.is_dir():
        with find_database(kept, None) as database:
            save_backup(database, kept := tmp_path / "undo.swbackup")
    restore_backup(kept, tmp_path, database_url)
    assert team_names(tmp_path, database_url) == ["Present"]


def test_a_ruined_database_is_not_backed_up_but_can_be_replaced(tmp_path, original):
    install(tmp_path, None)
    ruined = (tmp_path / SQLITE_FILE).read_bytes()[:9000]
    (tmp_path / SQLITE_FILE).write_bytes(ruined)
    with (
        find_database(tmp_path, None) as database,
        pytest.raises(DamagedFileError, match="no backup was made"),
    ):
        save_backup(database, tmp_path / "new.swbackup")
    assert (restore_backup(original, tmp_path, None).replaced / SQLITE_FILE).read_bytes() == ruined
    assert team_names(tmp_path) == ["Original"] and not (tmp_path / "new.swbackup").exists()


@pytest.mark.slow
def test_an_unsound_or_newer_backup_replaces_nothing(tmp_path, database_url, original):
    install(tmp_path / "data", database_url)
    faults = [
        (InputError, "newer stridewatch", {"manifest": {"format": 2, "rows": "of a new kind"}}),
        (InputError, "newer stridewatch", {"sql": "UPDATE alembic_version SET version_num = '9999'"}),
        (DamagedFileError, "manifest lists", {"sql": "DELETE FROM runners"}),
        (DamagedFileError, "others that are missing", {"sql": "DELETE FROM teams"}),
    ]
    for kind, words, change in faults:
        with pytest.raises(InputError, match=words) as refusal:
            restore_backup(rezipped(original, tmp_path / "bad", **change), tmp_path / "data", database_url)
        assert type(refusal.value) is kind
    assert team_names(tmp_path / "data", database_url) == ["Present"]
    assert not [path for path in (tmp_path / "data").iterdir() if not path.name.startswith(SQLITE_FILE)]


@pytest.mark.slow
def test_a_cut_or_a_flipped_bit_is_refused_unless_it_changes_nothing(tmp_path, original):
    whole, chance, refused = original.read_bytes(), random.Random(1), 0
    sound = check_backup(original)
    copies = [whole[:length] for length in (0, 3, 200, len(whole) - 1)]
    # The zip's own headers, at both ends, are where a flip is not simply a wrong checksum.
    for position in (*range(0, 44, 2), *range(-150, 0, 3), *chance.sample(range(len(whole)), 10)):
        copies.append(bytearray(whole))
        copies[-1][position] ^= 1 << chance.randrange(8)
    for copy in copies:
        (tmp_path / "copy").write_bytes(copy)
        try:
            assert check_backup(tmp_path / "copy") == sound
        except InputError as error:
            refused += 1
            assert str(error).startswith("copy")
    assert refused > 30


def test_a_newer_database_is_neither_opened_nor_backed_up_nor_touched(tmp_path, database_url):
    with open_database(tmp_path, database_url) as database:
        add_team(database, "Present")
        with database.writing() as db:
            db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        rows = all_rows(database)
        with pytest.raises(InputError, match="newer stridewatch"):
            open_database(tmp_path, database_url)
        with pytest.raises(InputError, match="newer stridewatch"):
            save_backup(database, tmp_path / "new.swbackup")
        assert all_rows(database) == rows


def test_a_disk_that_fills_is_an_outage_and_a_missing_folder_is_a_mistake(tmp_path, original, monkeypatch):
    def fill(_descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    install(tmp_path, None)
    monkeypatch.setattr(os, "fsync", fill)
    with find_database(tmp_path, None) as database:
        with pytest.raises(OutageError, match="No space left"):
            save_backup(database, tmp_path / "new.swbackup")
        with pytest.raises(InputError, match="No such file"):
            save_backup(database, tmp_path / "absent" / "new.swbackup")
    with pytest.raises(OutageError, match="free some disk space"):
        restore_backup(original, tmp_path, None)
    assert team_names(tmp_path) == ["Present"]


def test_mistakes_are_explained(tmp_path, original):
    assert_refused(run_here("backup", "--data", tmp_path), "no database")
    assert_refused(run_here("backup", original, "--data", original.parent), "exists already")
    assert_refused(run_here("restore", tmp_path / "absent", "--data", tmp_path), "No such file")
    assert "is sound: 1 team, 1 runner" in run_here("restore", original, "--check", "--data", tmp_path).stdout
    assert list(tmp_path.iterdir()) == []
