"""Timing beside a peer, and the rows that a benchmark reports."""

import importlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stridewatch_core import Floats

HIP_RUN = Path(__file__).resolve().parents[2] / "shared" / "data" / "adept_run_hip.csv.gz"

_UNITS = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    result: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Timing:
    """Seconds for one unit of work, in each of several runs."""

    runs_s: tuple[float, ...]

    @property
    def median_s(self) -> float:
        return statistics.median(self.runs_s)

    def per(self, units: int) -> "Timing":
        return Timing(tuple(run_s / units for run_s in self.runs_s))

    def __str__(self) -> str:
        spread = (max(self.runs_s) - min(self.runs_s)) / 2 / self.median_s
        unit, size_s = next((each for each in _UNITS if self.median_s >= 0.9995 * each[1]), _UNITS[-1])
        return f"{self.median_s / size_s:,.3g} {unit} ±{spread:.0%}"


def rows_of(benchmark: str) -> list[Row]:
    """Some borrow the tests' servers and browser, which skip where a program is missing."""
    import pytest

    try:
        return importlib.import_module(f"benchmarks.{benchmark}").run()
    except pytest.skip.Exception as skipped:
        raise SystemExit(f"{benchmark} {skipped.msg}") from None


def timed(work: Callable[[], object], *, units: int = 1, runs: int = 5, warm_up: bool = True) -> Timing:
    """Wall time of `work`, which does `units` units of work, after one run that is not counted."""
    if warm_up:
        work()
    runs_s = []
    for _ in range(runs):
        started_s = time.perf_counter()
        work()
        runs_s.append((time.perf_counter() - started_s) / units)
    return Timing(tuple(runs_s))


def timed_in_turns(*works: Callable[[], object], runs: int = 7) -> list[Timing]:
    """Like `timed`, but the works take turns, so that a slow spell of the machine falls on all alike."""
    turns = [[timed(work, runs=1, warm_up=False).median_s for work in works] for _ in range(runs + 1)]
    return [Timing(runs_s) for runs_s in zip(*turns[1:], strict=True)]


def fastest_of(works: Mapping[str, Callable[[], object]], *, runs: int = 7) -> str:
    """By the best of several turns, or a slow spell of the machine would hand us a slower peer."""
    timings = dict(zip(works, timed_in_turns(*works.values(), runs=runs), strict=True))
    return min(timings, key=lambda name: min(timings[name].runs_s))


def cost_row(work: str, ours: Timing, peer_name: str, peer: Timing, *, most_ratio: float) -> Row:
    ratio = ours.median_s / peer.median_s
    result = f"**{ratio:.2f} times as long** ({ours})"
    return Row(work, f"{peer_name} ({peer})", result, f"at most {most_ratio:g} times", ratio <= most_ratio)


def speed_row(work: str, ours: Timing, peer_name: str, peer: Timing, *, target_ratio: float) -> Row:
    ratio = peer.median_s / ours.median_s
    shown = f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.2f}"
    result = f"**{shown} times** ({ours})"
    return Row(work, f"{peer_name} ({peer})", result, f"{target_ratio:,g} times", ratio >= target_ratio)


def in_fresh_process(code: str) -> tuple[str, float]:
    """What `code` prints in a new interpreter, and that process's peak memory in MB (Linux only)."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True, check=True)
    printed, _, peak_kb = done.stdout.rstrip().rpartition("\n")
    return printed, int(peak_kb) * 1024 / 1e6


def hip_run_xyz() -> Floats:
    """The real 25-minute run at 100 Hz that benchmarks share."""
    if not HIP_RUN.exists():
        raise SystemExit("this benchmark needs ../shared/data/adept_run_hip.csv.gz")
    return np.loadtxt(HIP_RUN, delimiter=",", skiprows=1, usecols=(1, 2, 3))


def hip_run_resultant() -> Floats:
    return np.linalg.norm(hip_run_xyz(), axis=1)
