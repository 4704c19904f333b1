"""How soon the command answers, beside the imports that it cannot avoid."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, Timing, cost_row, timed_in_turns

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
LONGEST_DEMO_START_S = 10


def _python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], env=ENVIRONMENT, stdout=subprocess.DEVNULL, check=True)


def _demo_start_s() -> float:
    """The demo prints its link once the season is stored and its treadmills have caught up."""
    command = [sys.executable, "-u", "-m", "stridewatch", "demo", "--port", "0", "--no-browser"]
    started_s = time.perf_counter()
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as demo:
        if not any("Sign in" in line for line in demo.stdout):
            raise SystemExit("the demo did not start")
        took_s = time.perf_counter() - started_s
        demo.terminate()
        demo.communicate()
    return took_s


def _demo_row() -> Row:
    timing = Timing(tuple(_demo_start_s() for _ in range(4))[1:])
    is_met = timing.median_s <= LONGEST_DEMO_START_S
    return Row("`stridewatch demo`, to a full page", "", f"**{timing}**", f"{LONGEST_DEMO_START_S} s", is_met)


def _beside_import(work: str, arguments: list[str], module: str, most_ratio: float) -> Row:
    ours, peer = timed_in_turns(
        partial(_python, "-m", "stridewatch", *arguments), partial(_python, "-c", f"import {module}"), runs=11
    )
    return cost_row(work, ours, f"`import {module}`", peer, most_ratio=most_ratio)


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "run.csv"))
        _python("-m", "stridewatch", "simulate", "run", path, "--script", "run:300")
        return [
            _beside_import("`stridewatch --help`", ["--help"], "numpy", 3),
            _beside_import("`stridewatch analyze`, a five-minute CSV", ["analyze", path], "numba", 4),
            _demo_row(),
        ]
