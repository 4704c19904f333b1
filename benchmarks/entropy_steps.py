"""Where a window's time goes: the kernel is stopped after each step, and the differences are taken."""

from functools import partial
from itertools import pairwise

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.harness import Row, hip_run_resultant, timed_in_turns
from stridewatch_core.analysis.methods import TOLERANCE_SDS
from stridewatch_core.arrays import Floats
from stridewatch_core.entropy.lanes import empty_table
from stridewatch_core.entropy.matches import count_pairs, empty_entries, fill_tile, tile_layout
from stridewatch_core.entropy.ranks import rank_values
from stridewatch_core.entropy.sorting import sort

M = 2
STEPS = ("sort", "ranges", "sets", "counting")


@numba.njit
def _run_until(last_step: int, windows: Floats, tolerances: Floats) -> int:
    """Something of each result is returned, so that the compiler cannot drop the work."""
    layout = tile_layout(M)
    is_start = np.ones(windows.shape[1] - M, np.bool_)
    kept = 0
    for index in range(len(windows)):
        values, tolerance = windows[index], tolerances[index]
        if last_step == 0:
            kept += sort(values)[0][0]
        elif last_step == 1:
            kept += rank_values(values, tolerance).stops[0]
        elif last_step == 2:
            ranking = rank_values(values, tolerance)
            table, entries = empty_table(len(layout) + 1), empty_entries(len(values))
            for first in range(0, len(is_start), len(layout) - M):
                fill_tile(ranking, first, layout, table, entries)
                kept += np.int64(table[1, 0])
        else:
            kept += count_pairs(values, is_start, tolerance, layout, M)[0]
    return kept


def _rows_counted(window: int) -> int:
    """Each tile meets its own rows and all after them."""
    columns = len(tile_layout(M)) - M
    return sum(window - M - first for first in range(0, window - M, columns))


def _row(window: int, hop: int) -> Row:
    differences = np.diff(hip_run_resultant())
    windows = np.array(sliding_window_view(differences, window)[::hop])
    tolerances = TOLERANCE_SDS * windows.std(axis=1, ddof=1)
    works = [partial(_run_until, step, windows, tolerances) for step in range(len(STEPS))]
    timings = [timing.per(len(windows)) for timing in timed_in_turns(*works, runs=41)]
    steps_s = [later - earlier for earlier, later in pairwise([0, *(each.median_s for each in timings)])]
    whole = timings[-1]
    shares = ", ".join(
        f"{name} {step_s / whole.median_s:.0%}" for name, step_s in zip(STEPS, steps_s, strict=True)
    )
    row_ns = 1e9 * steps_s[-1] / _rows_counted(window)
    return Row(f"Window {window}", f"all four steps ({whole})", f"{shares}; {row_ns:.1f} ns for 496 pairs")


def run() -> list[Row]:
    return [_row(750, 100), _row(4688, 625)]
