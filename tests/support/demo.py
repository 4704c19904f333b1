"""Starts `stridewatch demo` with no terminal. The tests of a run simulate its season once between them."""

import os
import re
import subprocess
from contextlib import ExitStack, contextmanager

from filelock import FileLock

from tests.support.api import Client, wait_for


def season_folder(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo-season"
    folder.mkdir(exist_ok=True)
    return folder


@contextmanager
def running_demo(stridewatch, log, *, season, cache_home, **options):
    """The process and a client. `cache_home` is the user's cache folder, as the command will find it."""
    cache_home.mkdir(exist_ok=True)
    if not (cache_home / "stridewatch").exists():
        (cache_home / "stridewatch").symlink_to(season)
    command = [*stridewatch, "demo", "--port", "0", "--no-browser"]
    with ExitStack() as stack:
        with FileLock(season / "lock"), log.open("w") as output:
            is_first_start = not (season / "whole").exists()
            process = subprocess.Popen(command, stdout=output, stderr=output, **options)
            stack.callback(process.wait)
            stack.callback(process.kill)
            wait_for(
                lambda: "On the treadmills now" in log.read_text() or process.poll() is not None,
                timeout_s=800,
            )
            assert process.poll() is None, log.read_text()
            (season / "whole").touch()
        lines_of_progress = len(re.findall(r"^  \d+ of \d+$", log.read_text(), re.MULTILINE))
        assert lines_of_progress >= 5 if is_first_start else lines_of_progress == 0, log.read_text()
        with Client(*re.search(r"(http://\S+)/sign-in#(\S+)", log.read_text()).groups()) as api:
            yield process, api
