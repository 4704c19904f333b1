"""A real PostgreSQL on a free loopback port, which a test can stop, kill and restart."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.brokers import free_port
from tests.support.needs import program

DATABASE_KINDS = ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)]
BROKER_BESIDE = {"sqlite": "embedded", "postgresql": "mosquitto"}

# PostgreSQL refuses to run as root.
AS_NOBODY = (
    {"user": 65534, "group": 65534, "extra_groups": []} if os.name == "posix" and not os.geteuid() else {}
)

# What a killed process has written stays with the system, so fsync would only slow the tests.
_SETTINGS = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "shared_buffers=16MB"]


class Postgres:
    """Keeps its port and its data across restarts."""

    def __init__(self, directory):
        self.port = free_port()
        self._psycopg = pytest.importorskip("psycopg", reason="needs the postgres extra")
        self._directory = directory
        self._programs = postgres_programs()
        self._password = secrets.token_hex(8)
        self._process = None
        (directory / "password").write_text(self._password)
        for path in (directory, directory / "password") if AS_NOBODY else ():
            os.chown(path, AS_NOBODY["user"], AS_NOBODY["group"])
        options = ["-U", "postgres", "--pwfile=password", "-A", "password", "-E", "UTF8", "--no-locale"]
        assert self._launch("initdb", *options, "--no-sync").wait() == 0, self.log

    @property
    def log(self):
        return (self._directory / "log").read_text()

    def url(self, name="postgres"):
        return f"postgresql://postgres:{self._password}@127.0.0.1:{self.port}/{name}"

    def new_database(self):
        """The URL of a database with no tables."""
        name = f"test_{secrets.token_hex(4)}"
        with self._psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        """Returns once it answers."""
        deadline = time.monotonic() + 120
        while True:
            # After a kill it will not start until the last of its old processes has gone.
            if self._process is None or self._process.poll() is not None:
                self._process = self._launch("postgres", f"-p{self.port}", *(f"-c{it}" for it in _SETTINGS))
            with suppress(self._psycopg.OperationalError), self._psycopg.connect(self.url()):
                return
            assert time.monotonic() < deadline, self.log
            time.sleep(0.05)

    def stop(self):
        if self._process is not None:
            self._process.send_signal(signal.SIGINT)
            self._process.wait(timeout=120)
            self._process = None

    def kill(self):
        """SIGKILL for the server and each of its processes, which are not in its group."""
        pgrep = program("pgrep")
        self._process.send_signal(signal.SIGSTOP)
        children = subprocess.run([pgrep, "-P", str(self._process.pid)], capture_output=True, check=False)
        for child in children.stdout.split():
            os.kill(int(child), signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._process = None

    def _launch(self, program, *arguments):
        with (self._directory / "log").open("ab") as log:
            return subprocess.Popen(
                [self._programs / program, "-D", "data", *arguments],
                cwd=self._directory,
                stdout=log,
                stderr=log,
                **AS_NOBODY,
            )


def postgres_programs():
    """The folder of the server's programs, which Debian keeps off the PATH."""
    debians = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    initdb = shutil.which("initdb") or max(debians, key=lambda path: float(path.parts[-3]), default=None)
    if initdb is None:
        pytest.skip("needs the PostgreSQL server (apt install postgresql)")
    return Path(initdb).resolve().parent


@contextmanager
def running_postgres():
    # Not in pytest's folders, which only their owner may enter.
    with tempfile.TemporaryDirectory(prefix="stridewatch-postgres-") as directory:
        server = Postgres(Path(directory))
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture(scope="session")
def postgres():
    """Shared by all tests of a process. One that kills the server starts its own."""
    with running_postgres() as server:
        yield server


@pytest.fixture(params=DATABASE_KINDS)
def database_url(request):
    """For an empty installation of each kind. None stands for SQLite in the data directory."""
    return new_database_url(request)


def new_database_url(request):
    """For a fixture whose parameter is one of `DATABASE_KINDS`."""
    return request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
