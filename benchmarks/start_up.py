"""How soon the command answers, beside the imports that it cannot avoid."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, cost_row, timed_in_turns


def _python(*arguments: str) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    subprocess.run([sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL, check=True)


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
        ]
