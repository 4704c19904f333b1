"""Rolling control entropy of the real hip run, beside other packages called window by window."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import antropy
import EntropyHub
import neurokit2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.harness import (
    Row,
    Timing,
    cost_row,
    fastest_of,
    hip_run_resultant,
    speed_row,
    timed,
    timed_in_turns,
)
from stridewatch import control_entropy
from stridewatch_core import Floats

PEERS: dict[str, Callable[[Floats, float], float]] = {
    "antropy": lambda x, tolerance: antropy.sample_entropy(x, 2, tolerance),
    "NeuroKit2": lambda x, tolerance: neurokit2.entropy_sample(x, dimension=2, tolerance=tolerance)[0],
    "EntropyHub": lambda x, tolerance: EntropyHub.SampEn(x, m=2, r=tolerance)[0][2],
}
PEER_WINDOWS = 24
ON_AVX2 = "import benchmarks.rolling_entropy as it; it.print_contest({}, {})"
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+bmi2,+fma,+popcnt"}


def print_contest(window: int, hop: int) -> None:
    ours, name, peer = _beside_fastest_peer(window, hop)
    print(json.dumps([ours.runs_s, name, peer.runs_s]))


def _beside_fastest_peer(window: int, hop: int, tolerance: float | None = None) -> tuple[Timing, str, Timing]:
    """Time for a window. The peers get an even sample of the windows, and must agree with us on them."""
    signal = hip_run_resultant()
    ours = partial(control_entropy, signal, window, hop, tolerance=tolerance)
    values = ours()
    every = len(values) // PEER_WINDOWS
    windows = [np.array(each) for each in sliding_window_view(np.diff(signal), window)[:: hop * every]]

    def by_peer(name: str, count: int | None = None) -> list[float]:
        return [PEERS[name](each, tolerance or 0.15 * each.std(ddof=1)) for each in windows[:count]]

    fastest = fastest_of({name: partial(by_peer, name, 3) for name in PEERS})
    np.testing.assert_allclose(by_peer(fastest), values[::every], rtol=1e-9)
    our_time, peer_time = timed_in_turns(ours, partial(by_peer, fastest), runs=15)
    return our_time.per(len(values)), fastest, peer_time.per(len(windows))


def _rolling_rows(window: int, hop: int, target_ratio: float) -> list[Row]:
    native = speed_row(
        f"Window {window}, hop {hop}", *_beside_fastest_peer(window, hop), target_ratio=target_ratio
    )
    command = [sys.executable, "-c", ON_AVX2.format(window, hop)]
    ours_s, name, peer_s = json.loads(subprocess.check_output(command, env=os.environ | AVX2))
    work = "The same, with numba held to AVX2"
    on_avx2 = speed_row(work, Timing(ours_s), name, Timing(peer_s), target_ratio=target_ratio)
    return [native, Row(work, on_avx2.beside, on_avx2.result)]


def _symbols_row() -> Row:
    signal = np.tile(hip_run_resultant(), 10)
    work = partial(control_entropy, signal, hop=100, symbols=6, scale="series")
    long, short = (
        timing.per(len(signal)) for timing in timed_in_turns(partial(work, 7500), partial(work, 750))
    )
    return cost_row(
        "Symbols cut over the series, window 7500, a sample", long, "window 750", short, most_ratio=1.1
    )


def _ties_row() -> Row:
    signal = hip_run_resultant()
    tied, plain = timed_in_turns(partial(control_entropy, np.round(signal)), partial(control_entropy, signal))
    return cost_row(
        "The run rounded to whole g, so nearly all ties", tied, "as recorded", plain, most_ratio=1.5
    )


def _threads_row() -> Row:
    parts = [hip_run_resultant()] * 40
    with ThreadPoolExecutor(2) as threads:
        two, one = timed_in_turns(
            lambda: list(threads.map(control_entropy, parts)),
            lambda: list(map(control_entropy, parts)),
            runs=31,
        )
    return speed_row("Many windows on two threads", two, "one thread", one, target_ratio=1.8)


def run() -> list[Row]:
    return [
        *_rolling_rows(750, 100, 40),
        *_rolling_rows(4688, 625, 200),
        speed_row(
            "Window 750, hop 1, fixed tolerance", *_beside_fastest_peer(750, 1, 0.0537), target_ratio=1000
        ),
        speed_row("Window 70,000", *_longest_window(), target_ratio=40),
        _symbols_row(),
        _ties_row(),
        _threads_row(),
    ]


def _longest_window() -> tuple[Timing, str, Timing]:
    """More values than 16 bits can number. At this size antropy uses its tree, as NeuroKit2 does."""
    signal = hip_run_resultant()[:70_001]
    steps = np.diff(signal)
    peer = timed(partial(PEERS["antropy"], steps, 0.15 * steps.std(ddof=1)), runs=2, warm_up=False)
    return timed(partial(control_entropy, signal, 70_000)), "antropy", peer
