"""Real processes and real signals."""

import ast
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from stridewatch_runtime import children_ignoring_ctrl_c, ignore_ctrl_c, until_stopped
from tests.support.needs import REPOSITORY

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no POSIX signals")

STOPS_WHEN_TOLD = """
import asyncio, sys
from stridewatch_runtime import run_until_stopped

async def work(stop):
    print("ready", flush=True)
    await stop.wait()
    print("stopping", flush=True)
    await asyncio.to_thread(sys.stdin.readline)
    print("stopped", flush=True)

run_until_stopped(work)
"""
CHILD = """
import time
from stridewatch_runtime import exit_with_parent, ignore_stop_signals

ignore_stop_signals()
exit_with_parent()
print("ready", flush=True)
time.sleep(600)
"""


@contextmanager
def started(program):
    prelude = "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
    command = [sys.executable, "-c", prelude + program]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_the_first_signal_asks_for_an_orderly_stop_and_a_hangup_never_cuts_it_short(name):
    with started(STOPS_WHEN_TOLD) as process:
        process.send_signal(getattr(signal, name))
        assert process.stdout.readline() == "stopping\n"
        process.send_signal(signal.SIGHUP)
        assert process.communicate("\n", timeout=60)[0] == "stopped\n"
        assert process.returncode == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_second_signal_ends_the_process_at_once(number):
    with started(STOPS_WHEN_TOLD) as process:
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "stopping\n"
        process.send_signal(number)
        assert process.wait(60) == -number


def test_a_child_outlasts_every_signal_and_exits_when_its_parents_pipe_closes():
    with started(CHILD) as process:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            process.send_signal(number)
        process.stdin.close()
        assert process.wait(60) == 0


def test_sigterm_ends_a_block_quietly_and_the_handler_is_put_back():
    earlier, went_on = signal.getsignal(signal.SIGTERM), False
    with until_stopped():
        signal.raise_signal(signal.SIGTERM)
        went_on = True
    assert not went_on
    assert signal.getsignal(signal.SIGTERM) == earlier


def test_children_started_in_the_block_ignore_ctrl_c_from_their_first_instruction():
    earlier = signal.getsignal(signal.SIGINT)
    with children_ignoring_ctrl_c():
        child = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    assert signal.getsignal(signal.SIGINT) == earlier
    os.kill(child.pid, signal.SIGINT)
    child.communicate(b"\n", timeout=60)
    assert child.returncode == 0


def test_a_worker_ignores_ctrl_c_but_not_sigterm():
    earlier = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        ignore_ctrl_c()
        assert signal.getsignal(signal.SIGINT) == signal.SIG_IGN
        assert signal.getsignal(signal.SIGTERM) == earlier[signal.SIGTERM]
    finally:
        signal.signal(signal.SIGINT, earlier[signal.SIGINT])


STOPPING_NAMES = {"add_signal_handler", "KeyboardInterrupt", "SelectorEventLoop", "_exit"}


def ways_of_stopping(source):
    """What the source uses of the things that only the stopping module may."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names):
                found |= {alias.name for alias in names} & {"signal"}
            case ast.ImportFrom(module, names):
                found |= {module} & {"signal"} | {alias.name for alias in names} & STOPPING_NAMES
            case ast.Name(name) | ast.Attribute(_, name):
                found |= {name} & STOPPING_NAMES
    return found


@pytest.mark.parametrize(
    "line",
    ["import signal as s", "from signal import signal", "loop.add_signal_handler(2, f)", "os._exit(1)"],
)
def test_the_search_finds_a_handler(line):
    assert ways_of_stopping(line)


@pytest.mark.slow
def test_no_other_module_handles_signals():
    packages = [REPOSITORY / "stridewatch", *REPOSITORY.glob("*/stridewatch_*/")]
    sources = [path for package in packages for path in package.rglob("*.py")]
    assert [path for path in sources if ways_of_stopping(path.read_bytes())] == [
        REPOSITORY / "runtime" / "stridewatch_runtime" / "stopping.py"
    ]
