"""SQLite's files when they are cut short, missing or overwritten, and what a command leaves of them."""

import random
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import select

from stridewatch_api.db import TeamRow, open_database
from stridewatch_api.db.connection import SQLITE_FILE
from stridewatch_api.services import save_backup
from tests.support.api import assert_problem, serving_api, wait_for
from tests.support.command import assert_refused, run_command, run_here
from tests.support.recordings import write_runs

pytestmark = pytest.mark.slow

LOG_FILE = f"{SQLITE_FILE}-wal"

# Each gives the main file's new content, or None for no file, and the words that name the damage.
DAMAGE = {
    "emptied": (lambda whole: b"", "is empty"),
    "cut to a byte": (lambda whole: whole[:1], "cut short"),
    "cut to a page": (lambda whole: whole[:4096], "cut short"),
    "cut within its last page": (lambda whole: whole[:-100], "cut short"),
    "overwritten": (lambda whole: random.Random(1).randbytes(len(whole)), "not a database"),
    "deleted": (lambda whole: None, "is missing"),
}


def add_teams(database, names):
    with database.writing() as db:
        db.add_all(TeamRow(name=name) for name in names)


def team_names(data_dir):
    with open_database(data_dir) as database, database.reading() as db:
        return set(db.scalars(select(TeamRow.name)))


def contents(folder):
    files = (folder / SQLITE_FILE, folder / LOG_FILE)
    return {file.name: file.read_bytes() for file in files if file.exists()}


def count_in_a_copy(data_dir, table):
    """Of the main file alone. Another process copies it, since closing it here would drop our locks."""
    subprocess.run(["cp", data_dir / SQLITE_FILE, copy := data_dir.with_name("copy")], check=True)
    with closing(sqlite3.connect(f"file:{copy}?immutable=1", uri=True)) as connection:
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    """As a killed server leaves it: `data` has team Early in its main file and 300 more in its log."""
    folder = tmp_path_factory.mktemp("crashed")
    with open_database(folder / "live") as database:
        add_teams(database, ["Early"])
        save_backup(database, folder / "early.swbackup")
    with open_database(folder / "live") as database:
        add_teams(database, [f"Team {number}" for number in range(300)])
        shutil.copytree(folder / "live", folder / "data")
    write_runs(folder / "run.gt3x", ["run:40"])
    return folder


@pytest.fixture
def data(crashed, tmp_path):
    return shutil.copytree(crashed / "data", tmp_path / "data")


def damage(data, kind):
    change, words = DAMAGE[kind]
    content = change((data / SQLITE_FILE).read_bytes())
    (data / SQLITE_FILE).unlink()
    if content is not None:
        (data / SQLITE_FILE).write_bytes(content)
    return words


@pytest.mark.parametrize(
    ("kind", "has_log"),
    [*((kind, True) for kind in DAMAGE), *((kind, False) for kind in DAMAGE if kind != "deleted")],
)
def test_every_command_names_the_damage_and_a_restore_keeps_the_files(crashed, data, kind, has_log):
    words = damage(data, kind)
    if not has_log:
        (data / LOG_FILE).unlink()
    damaged = contents(data)
    for command in (
        ["import", crashed / "run.gt3x", "--runner", "Runner 01"],
        ["report", "--out", data / "report.json"],
        ["reanalyze"],
        ["token", "list"],
        ["token", "create", "--role", "admin"],
        ["backup", data / "new.swbackup"],
    ):
        assert_refused(run_here(*command, "--data", data), "damaged", words, "stridewatch restore")
        assert contents(data) == damaged

    assert run_here("restore", crashed / "early.swbackup", "--data", data).returncode == 0
    assert [contents(kept) for kept in data.glob("replaced-*")] == [damaged]
    assert team_names(data) == {"Early"}


def test_an_emptied_database_is_not_served_and_either_file_put_right_mends_it(data, tmp_path):
    whole = contents(data)
    damage(data, "emptied")
    refused = run_command("serve", "--data", data, "--port", 0, "--broker-port", 0, timeout_s=60)
    assert_refused(refused, "is empty", f"move {SQLITE_FILE}* to another folder")
    assert contents(data)[LOG_FILE] == whole[LOG_FILE]

    (aside := tmp_path / "aside").mkdir()
    for file in data.glob(f"{SQLITE_FILE}*"):
        file.rename(aside / file.name)
    assert team_names(data) == set()
    (aside / SQLITE_FILE).write_bytes(whole[SQLITE_FILE])
    assert len(team_names(aside)) == 301


def test_a_main_file_whose_tables_were_all_in_its_log_is_not_taken_for_a_new_one(tmp_path):
    with closing(sqlite3.connect(tmp_path / SQLITE_FILE)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
    assert_refused(run_here("token", "list", "--data", tmp_path), "holds no tables", LOG_FILE)


def test_a_crash_in_the_middle_of_a_checkpoint_is_no_damage(data, tmp_path):
    before, finished = contents(data)[SQLITE_FILE], shutil.copytree(data, tmp_path / "finished")
    team_names(finished)
    after = contents(finished)[SQLITE_FILE]
    assert len(after) > len(before) + 4096
    (data / SQLITE_FILE).write_bytes(after[: len(before) + 100])
    assert len(team_names(data)) == 301


def test_a_first_start_that_is_killed_leaves_nothing_in_the_way(tmp_path):
    killed_while_making_tables = (
        "import os, sys, pathlib, sqlalchemy\n"
        "from stridewatch_api.db.connection import open_database\n"
        "sqlalchemy.event.listen(sqlalchemy.Table, 'after_create', lambda *_, **__: os._exit(9))\n"
        "open_database(pathlib.Path(sys.argv[1]))"
    )
    assert subprocess.run([sys.executable, "-c", killed_while_making_tables, tmp_path]).returncode == 9
    assert not (tmp_path / SQLITE_FILE).exists()
    assert team_names(tmp_path) == set()


def test_first_starts_at_one_time_make_one_database(tmp_path):
    script = (
        "import sys, pathlib\n"
        "from stridewatch_api.db.connection import open_database\n"
        "from stridewatch_api.db.tables import TeamRow\n"
        "print(flush=True); sys.stdin.read()\n"
        "with open_database(pathlib.Path(sys.argv[1])) as database, database.writing() as db:\n"
        "    db.add(TeamRow(name=sys.argv[2]))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    starts = [subprocess.Popen([sys.executable, "-c", script, tmp_path, name], **pipes) for name in "ab"]
    for start in starts:
        start.stdout.readline()
    with ThreadPoolExecutor() as threads:
        threads.map(subprocess.Popen.communicate, starts)
    assert team_names(tmp_path) == {"a", "b"}


def test_a_page_of_garbage_is_named_when_it_is_met_and_stops_all_writing(data, broker):
    team_names(data)
    with closing(sqlite3.connect(data / SQLITE_FILE)) as connection:
        [page] = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'runners'").fetchone()
    with (data / SQLITE_FILE).open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    refused = run_here("token", "create", "--role", "runner", "--runner", "Runner 01", "--data", data)
    assert_refused(refused, "damaged", "stridewatch restore")
    assert_refused(run_here("report", "--runner", "Runner 01", "--data", data), "damaged")
    with serving_api(data, broker.address) as api:
        assert_problem(api.get("/runners"), 503, "damaged", "stridewatch restore")
        assert_problem(api.post("/teams", json={"name": "Later"}), 503, "damaged")
        wait_for(lambda: "damaged" in "".join(api.get(f"{api.url}/healthz").json()["warnings"]))
        assert api.get(f"{api.url}/healthz").json()["status"] == "degraded"


@pytest.mark.parametrize("files", [1, 2], ids=["in its own process", "in workers"])
def test_an_import_leaves_its_runs_in_the_main_file_and_no_log(tmp_path, files):
    paths = [
        write_runs(tmp_path / f"{n}.gt3x", [*n * ["stand:1"], "run:40"], f"SIM{n}") for n in range(files)
    ]
    result = run_command("import", *paths, "--runner", "Runner 01", "--data", tmp_path / "data")
    assert result.returncode == 0, result.stderr
    assert count_in_a_copy(tmp_path / "data", "sessions") == files
    assert not (tmp_path / "data" / LOG_FILE).exists()


def test_commands_beside_a_server_leave_the_main_file_whole_too(crashed, tmp_path, broker):
    data = tmp_path / "data"
    with serving_api(data, broker.address) as api:
        assert (
            run_here("import", crashed / "run.gt3x", "--runner", "Runner 01", "--data", data).returncode == 0
        )
        assert count_in_a_copy(data, "sessions") == len(api.items("/sessions")) == 1
        assert run_here("token", "create", "--role", "admin", "--data", data).returncode == 0
        assert count_in_a_copy(data, "tokens") == len(api.items("/tokens")) == 2
