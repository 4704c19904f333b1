"""The gait lab's heavy measures beside their peers, and their memory at ten times the length."""

import math
from functools import partial

import numpy as np

from benchmarks.harness import (
    Row,
    fastest_of,
    hip_run_resultant,
    in_fresh_process,
    speed_row,
    timed,
    timed_in_turns,
)
from stridewatch import lab
from stridewatch_core import Floats

SAMPLES = 23_040
LONG_SAMPLES = 230_400
MEMORY_LIMIT_MB = 300
DIMENSION, DELAY, STRIDE = 5, 8, 75
RECURRENCE_RATE = 0.025
# NeuroKit2 keeps N x N matrices, 4 GB each at the full length, and for recurrence Python lists of cells.
ROSENSTEIN_BYTES_PER_PAIR = 30
RECURRENCE_BYTES_PER_PAIR = 130

LONG_SERIES = f"""
import numpy as np
from benchmarks.harness import hip_run_resultant
from stridewatch import lab
x = np.resize(hip_run_resultant(), {LONG_SAMPLES})
x += np.random.default_rng(0).normal(0, 0.005, len(x))
embedding = dict(dimension={DIMENSION}, delay={DELAY})
"""
LONG_CALLS = {
    "Sample entropy": "lab.sample_entropy(x, 2, 0.2)",
    "Approximate entropy": "lab.approximate_entropy(x)",
    "Rosenstein's exponent": f"lab.local_stability(x, {STRIDE}, **embedding)",
    # Time grows with the recurrent points, and takes minutes at 0.3 g; no array's size depends on the radius.
    "Recurrence measures at a radius of 0.1 g": "lab.recurrence(x, **embedding, radius=0.1)",
}


def run() -> list[Row]:
    from threadpoolctl import threadpool_limits

    x = hip_run_resultant()[6000 : 6000 + SAMPLES]
    with threadpool_limits(1):
        rows = [
            *_entropies(x),
            _rosenstein(x[: _largest_size_for_peer(ROSENSTEIN_BYTES_PER_PAIR)]),
            _recurrence(x[: _largest_size_for_peer(RECURRENCE_BYTES_PER_PAIR)]),
        ]
    return rows + [_memory(name, call) for name, call in LONG_CALLS.items()]


def _largest_size_for_peer(bytes_per_pair: int) -> int:
    import psutil

    return min(SAMPLES, math.isqrt(int(0.8 * psutil.virtual_memory().available) // bytes_per_pair))


def _entropies(x: Floats) -> list[Row]:
    import antropy
    import neurokit2

    tolerance = 0.2 * x.std(ddof=1)
    contests = {
        "Sample entropy": (lab.sample_entropy, antropy.sample_entropy, neurokit2.entropy_sample),
        "Approximate entropy": (lab.approximate_entropy, antropy.app_entropy, neurokit2.entropy_approximate),
    }
    rows = []
    for work, (ours, of_antropy, of_neurokit) in contests.items():
        np.testing.assert_allclose(ours(x, tolerance=tolerance), of_antropy(x, 2, tolerance))
        peers = {
            "antropy": partial(of_antropy, x, 2, tolerance),
            "NeuroKit2": partial(of_neurokit, x, dimension=2, tolerance=tolerance),
        }
        fastest = fastest_of(peers, runs=3)
        timing, peer = timed_in_turns(partial(ours, x, tolerance=tolerance), peers[fastest])
        rows.append(speed_row(f"{work}, {len(x):,} samples", timing, fastest, peer, target_ratio=20))
    return rows


def _rosenstein(x: Floats) -> Row:
    import neurokit2

    embedding, theiler, steps = {"dimension": DIMENSION, "delay": DELAY}, 6 * STRIDE, 10 * STRIDE
    ours = timed(partial(lab.lyapunov_rosenstein, x, **embedding, theiler=theiler, fit=(0, steps)))
    theirs = partial(
        neurokit2.complexity_lyapunov, x, **embedding, separation=theiler, len_trajectory=steps + 1
    )
    work = f"Rosenstein's exponent over 10 strides, {len(x):,} samples"
    return speed_row(work, ours, "NeuroKit2", timed(theirs, runs=2, warm_up=False), target_ratio=10)


def _recurrence(x: Floats) -> Row:
    import neurokit2

    radius = lab.recurrence_radius(x, dimension=DIMENSION, delay=DELAY, rate=RECURRENCE_RATE).radius
    ours = timed(partial(lab.recurrence, x, dimension=DIMENSION, delay=DELAY, radius=radius))
    theirs = partial(neurokit2.complexity_rqa, x, dimension=DIMENSION, delay=DELAY, tolerance=radius)
    work = f"Recurrence measures at a rate of {RECURRENCE_RATE:.1%}, {len(x):,} samples"
    return speed_row(work, ours, "NeuroKit2", timed(theirs, runs=1, warm_up=False), target_ratio=10)


def _memory(name: str, call: str) -> Row:
    _, peak_mb = in_fresh_process(LONG_SERIES + call)
    work = f"{name}, {LONG_SAMPLES:,} samples: peak memory of the whole process"
    return Row(work, "", f"**{peak_mb:.0f} MB**", f"under {MEMORY_LIMIT_MB} MB", peak_mb < MEMORY_LIMIT_MB)
