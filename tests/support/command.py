"""Runs the real command, in a process of its own or in the test's."""

import io
import logging
import os
import subprocess
import sys
import threading
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from unittest.mock import patch

import pytest

from stridewatch import terminal
from stridewatch.cli import app

STRIDEWATCH = [sys.executable, "-m", "stridewatch"]


def run_command(*arguments, env=None, cwd=None, timeout_s=240, prefix=()):
    return subprocess.run(
        [*prefix, *STRIDEWATCH, *map(str, arguments)],
        env={**os.environ, "COLUMNS": "160", **(env or {})},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=timeout_s,
        check=False,
    )


def run_here(*arguments, env=None, cwd="."):
    """Spares the seconds that a new process takes to start. Not for a command that takes over signals."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", newline="", write_through=True) for _ in range(2))
    env = {"COLUMNS": "160", **(env or {})}
    # The consoles read that variable only once, when they are made.
    terminal.out.width = terminal.err.width = int(env["COLUMNS"])
    with (
        patch.dict(os.environ, env),
        chdir(cwd),
        redirect_stdout(out),
        redirect_stderr(err),
        _logging_to(err),
        pytest.raises(SystemExit) as ending,
    ):
        app.run([str(each) for each in arguments])
    printed = (stream.buffer.getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(arguments, ending.value.code or 0, *printed)


@contextmanager
def _logging_to(stream):
    """As a process of its own would, and so without what the test's servers log from their threads."""
    handler, thread = logging.StreamHandler(stream), threading.get_ident()
    handler.addFilter(lambda record: record.thread == thread and record.levelno >= logging.WARNING)
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)


def assert_refused(result, *words):
    """A user's mistake: status 2, and a short message that holds each of `words`."""
    assert result.returncode == 2, result.stderr
    assert "Traceback" not in result.stderr
    assert len(result.stderr.strip().splitlines()) <= 2, result.stderr
    for word in words:
        assert word in result.stderr
