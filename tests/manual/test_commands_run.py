"""The manual's commands are run as written, in this process, beside a small installation.

Each block of lines, and each whole command in a sentence, gets a copy of its own. Sizes, ports and the data
directory come from the product's own variables, and only placeholders are replaced.
"""

import gc
import re
import shlex
import shutil
import signal
import subprocess
import threading
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import httpx
import pytest

from stridewatch.cli.app import run
from stridewatch_api.db import open_database
from stridewatch_api.services import create_token
from tests.support.api import ADMIN_TOKEN, Client
from tests.support.brokers import free_port, running_broker
from tests.support.command import STRIDEWATCH
from tests.support.manual import PAGES, code_blocks, command_lines, mentioned_commands
from tests.support.recordings import write_runs

pytestmark = pytest.mark.slow

# test_commands.py still parses these.
NOT_RUN_HERE = {
    r"ble:|stridewatch scan *(#|$)": "needs hardware",
    r"--config stridewatch\.toml": "names a Bluetooth sensor, and so needs hardware",
    r"--cluster|gateway --name track ": "needs another host",
    r"stridewatch demo": "is run by tests/stridewatch/test_demo.py",
    r"stridewatch (lab|simulate study)": "is run by tests/studies",
}
SMALL = {"RUNNERS": 1, "WEEKS": 2, "MINUTES": 3.5, "SECONDS": 2}
TIMEOUT_S = 120


def is_whole(mention):
    """A sentence may name only a command, or one of its options."""
    words = mention.split()
    return len(words) > 2 and not words[-1].startswith("--")


def blocks_to_run():
    for page in PAGES:
        blocks = [command_lines(code) for code in code_blocks(page, "", "sh")]
        blocks += [[mention] for mention in mentioned_commands(page) if is_whole(mention)]
        for block in blocks:
            if lines := [line for line in block if not any(re.search(each, line) for each in NOT_RUN_HERE)]:
                yield pytest.param(lines, id=f"{page.name}: {lines[0].partition('#')[0][12:60].strip()}")


def succeed(*arguments):
    with pytest.raises(SystemExit) as ended:
        run([str(argument) for argument in arguments])
    assert not ended.value.code, arguments


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    """What the manual takes the reader to have: recordings, a season's folder, a team and a backup."""
    folder = tmp_path_factory.mktemp("reader")
    (folder / "season").mkdir()
    (folder / "usb").mkdir()
    (folder / "season" / "roster.csv").write_text("runner,team,sensor\nRunner 01,Team A,SIM0001\n")
    write_runs(folder / "season" / "week-1.gt3x", ["run:45"])
    write_runs(folder / "run.gt3x", ["stand:1", "run:45"])
    succeed("simulate", "run", folder / "run.csv", "--script", "run:45")
    succeed("import", folder / "season", "--data", folder / "data")
    with open_database(folder / "data") as database, database.writing() as db:
        token, _ = create_token(db, "admin", team=None, runner=None, name=None, days=None)
    succeed("backup", folder / "earlier.swbackup", "--data", folder / "data")
    return folder, token.id


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with running_broker("embedded", tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture(scope="module")
def base_line():
    """The manual's way to simulate a base station."""
    blocks = (code for page in PAGES for code in code_blocks(page, "sh"))
    return next(line for code in blocks for line in command_lines(code) if "simulate base" in line)


@pytest.fixture(scope="module")
def base_port(base_line):
    if not hasattr(signal, "SIGHUP"):
        pytest.skip("needs pseudo-terminals")
    command = [*STRIDEWATCH, *shlex.split(base_line, comments=True)[1:]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as base:
        try:
            yield base.stdout.readline().strip()
        finally:
            base.terminate()


@pytest.fixture
def fill_in(request, furnished, tmp_path, monkeypatch):
    """Puts the reader in their folder. Gives a function that replaces a line's placeholders."""
    folder, token_id = furnished
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "reader"))
    for name, value in {"DATA": "data", "ADMIN_TOKEN": ADMIN_TOKEN, **SMALL}.items():
        monkeypatch.setenv(f"STRIDEWATCH_{name}", str(value))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    # A command sets these for its whole process, which here is pytest's.
    monkeypatch.setattr("stridewatch_runtime.show_logs", lambda _: None)
    monkeypatch.setattr(gc, "freeze", lambda: None)

    use, databases = request.getfixturevalue, []

    def database_url():
        databases[:] = databases or [use("postgres").new_database()]
        return databases[0]

    placeholders = {
        r"postgresql://USER\S+": database_url,
        r"mqtt://USER\S+": lambda: use("broker").url,
        r"/dev/ttyUSB0\?nodes=12,34": lambda: f"{use('base_port')}?nodes=101,102",
        r"(?<=--device )URI": lambda: "sim:",
        r"\bPORT\b": lambda: use("base_port"),
        r"\bFILE\b": lambda: "earlier.swbackup",
        r"\bID\b": lambda: token_id,
        r"(?<=--team )NAME": lambda: "'Team A'",
        r"/mnt/usb": lambda: "usb",
    }

    def filled(line):
        for pattern, value in placeholders.items():
            line = re.sub(pattern, lambda _, value=value: value(), line)
        return shlex.split(line, comments=True)[1:]

    return filled


@contextmanager
def stopped_once(is_working):
    """Sends this process SIGTERM, as a service manager would, once the command does its job."""
    unhandled, has_ended, worked = signal.getsignal(signal.SIGTERM), threading.Event(), []

    def watch():
        for _ in range(10 * TIMEOUT_S):
            if has_ended.wait(0.1):
                return
            with suppress(httpx.TransportError):
                if is_working():
                    worked.append(True)
                    break
        if signal.getsignal(signal.SIGTERM) != unhandled:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        has_ended.set()
        watcher.join()
    assert worked


@contextmanager
def serving(arguments, broker, monkeypatch):
    port = free_port()
    with monkeypatch.context() as variables, Client(f"http://127.0.0.1:{port}") as api:
        variables.setenv("STRIDEWATCH_PORT", str(port))
        variables.setenv("STRIDEWATCH_BROKER", broker.url)

        def is_working():
            if "--device" in arguments:
                return any(sensor["online"] for sensor in api.items("/sensors"))
            return api.items("/teams")

        with stopped_once(is_working):
            yield


@pytest.mark.parametrize("lines", list(blocks_to_run()))
def test_the_commands_work(lines, fill_in, request, monkeypatch, capsys):
    for line in lines:
        if "simulate base" in line:
            assert Path(request.getfixturevalue("base_port")).exists()
            continue
        arguments = fill_in(line)
        lifetime = nullcontext()
        if arguments[0] == "serve":
            lifetime = serving(arguments, request.getfixturevalue("broker"), monkeypatch)
        elif arguments[0] == "gateway":
            lifetime = stopped_once(lambda: any(Path("data").glob("gateways/*/heartbeat")))
        elif arguments[:2] == ["simulate", "season"]:
            shutil.rmtree("season")
        capsys.readouterr()
        with lifetime:
            succeed(*arguments)
        printed = capsys.readouterr().out
        assert printed or arguments[0] == "gateway", line
        if arguments[0] == "scan":
            assert '--device "microstrain:' in printed
        for name in filter(re.compile(r"[\w-]+(\.[a-z]\w+)+").fullmatch, arguments):
            assert Path(name).stat().st_size, name
