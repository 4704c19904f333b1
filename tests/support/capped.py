"""Runs a trial in a process that the system ends if it takes too much memory or processor time."""

import math
import re
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.needs import REPOSITORY


def run_capped(module, *arguments):
    """What `python -m module` printed. The module calls `cap` once its imports are done."""
    if sys.platform != "linux":
        pytest.skip("needs Linux, which enforces a cap on a process's memory")
    command = [sys.executable, "-m", module, *map(str, arguments)]
    result = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, timeout=280, check=False)
    assert result.returncode == 0, (
        f"status {result.returncode}\n{result.stdout[-500:]}\n{result.stderr[-3000:]}"
    )
    return result.stdout


def cap(memory_mib, processor_s):
    """On top of what this process has used so far."""
    used_bytes = 1024 * int(re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    used_s = math.ceil(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (used_bytes + memory_mib * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (used_s + processor_s,) * 2)
