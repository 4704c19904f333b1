"""Where a window's time goes: the kernel is stopped after each step, and the differences are taken."""

from functools import partial
from itertools import pairwise

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.harness import Row, hip_run_resultant, timed_in_turns
from stridewatch_core import Bools, Floats
from stridewatch_core.analysis.methods import TOLERANCE_SDS
from stridewatch_core.entropy import Words, count_pairs, tile_layout
from stridewatch_core.entropy.lanes import empty_table
from stridewatch_core.entropy.matches import (
    BAND_STOP,
    SECOND,
    THIRD,
    TILE_COLUMNS,
    bands_are_faster,
    empty_entries,
    fill_tile,
    sets_by_rank,
    templates_in_order,
)
from stridewatch_core.entropy.ranks import Ranking, rank_values, sort

M = 2
STEPS = ("sort", "ranges", "sets", "counting")


@numba.njit
def _make_sets(ranking: Ranking, is_start: Bools, layout: Words) -> int:
    kept = 0
    if bands_are_faster(ranking):
        templates, band_layout = templates_in_order(ranking, is_start), tile_layout(0)
        for first in range(0, len(templates), TILE_COLUMNS):
            tile = templates[first : first + TILE_COLUMNS]
            for field in (SECOND, THIRD):
                kept += np.int64(sets_by_rank(tile, field, len(ranking.order), band_layout)[1][1, 0])
    else:
        table, entries = empty_table(len(layout) + 1), empty_entries(len(ranking.order))
        for first in range(0, len(is_start), len(layout) - M):
            fill_tile(ranking, first, layout, table, entries)
            kept += np.int64(table[1, 0])
    return kept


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
            kept += _make_sets(rank_values(values, tolerance), is_start, layout)
        else:
            kept += count_pairs(values, is_start, tolerance, layout, M)[0]
    return kept


def _rows_counted(values: Floats, tolerance: float) -> int:
    """Each tile meets its own rows, and either those whose band reaches it or all after them."""
    ranking, starts = rank_values(values, tolerance), len(values) - M
    if not bands_are_faster(ranking):
        return sum(starts - first for first in range(0, starts, len(tile_layout(M)) - M))
    band_stops = templates_in_order(ranking, np.ones(starts, np.bool_))[:, BAND_STOP]
    return sum(
        int((band_stops[: first + TILE_COLUMNS] > first).sum()) for first in range(0, starts, TILE_COLUMNS)
    )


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
    rows = sum(map(_rows_counted, windows, tolerances)) / len(windows)
    counting = f"{rows:,.0f} rows of a tile at {1e9 * steps_s[-1] / rows:.1f} ns"
    return Row(f"Window {window}", f"all four steps ({whole})", f"{shares}; {counting}")


def run() -> list[Row]:
    return [_row(750, 100), _row(4688, 625)]
