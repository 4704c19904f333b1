"""Rolling control entropy of the real hip run, beside other packages called window by window."""

import antropy
import numpy as np

from benchmarks.harness import Row, hip_run_xyz, speed_row, timed
from stridewatch import control_entropy
from stridewatch_core.arrays import Floats


def _beside_antropy(signal: Floats, window: int, hop: int, target_ratio: float) -> Row:
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(signal), window)[::hop]
    some = [np.array(each) for each in windows[:: len(windows) // 40]]
    peer = timed(
        lambda: [antropy.sample_entropy(each, 2, 0.15 * each.std(ddof=1)) for each in some], units=len(some)
    )
    ours = timed(lambda: control_entropy(signal, window, hop), units=len(windows))
    work = f"Rolling entropy, window {window}, hop {hop}, one thread"
    return speed_row(work, ours, "antropy", peer, target_ratio=target_ratio)


def run() -> list[Row]:
    signal = np.linalg.norm(hip_run_xyz(), axis=1)
    return [_beside_antropy(signal, 750, 100, 40), _beside_antropy(signal, 4688, 625, 200)]
