"""Runs the real command in a process of its own."""

import os
import subprocess
import sys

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


def assert_refused(result, *words):
    """A user's mistake: status 2, and a short message that holds each of `words`."""
    assert result.returncode == 2, result.stderr
    assert "Traceback" not in result.stderr
    assert len(result.stderr.strip().splitlines()) <= 2, result.stderr
    for word in words:
        assert word in result.stderr
