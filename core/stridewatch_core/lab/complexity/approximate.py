"""Approximate entropy (Pincus 1991), on the bit sets of `entropy.matches`."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Bools, Floats, Ints, as_series, whole_number
from stridewatch_core.entropy import (
    Words,
    bit_counts,
    checked_settings,
    empty_entries,
    empty_table,
    fill_tile,
    load,
    rank_values,
    template_columns,
    tile_layout,
    total,
)
from stridewatch_core.jit import kernel
from stridewatch_core.lab.checks import is_flat


def approximate_entropy(
    x: ArrayLike, m: int = 2, r: float = 0.2, *, delay: int = 1, tolerance: float | None = None
) -> float:
    """Phi(m) - Phi(m + 1), in nats, where Phi(k) is the mean log share of templates that match a template.

    There are len(x) - (k - 1) * delay templates of k values, and each matches itself. Values match when
    they differ by at most `r` sample standard deviations (ddof 1), or by `tolerance` if that is given. The
    result can be a little below 0 for a regular series, and is biased towards 0 for a short one.

    >>> round(approximate_entropy([0, 1, 2] * 4, tolerance=0.5), 6)
    -0.00116
    """
    m, _ = checked_settings(m, r, tolerance, theiler=0)
    delay = whole_number("delay", delay, at_least=1)
    series = as_series(x, at_least=m * delay + 2)
    if is_flat(series):
        warnings.warn("the series is flat, so its entropy of 0 says nothing", RuntimeWarning, stacklevel=2)
        return 0.0
    if tolerance is None:
        tolerance = r * float(series.std(ddof=1))
    shorter, longer = (matches_per_template(series, length, tolerance, delay) for length in (m, m + 1))
    return float(np.log(shorter / len(shorter)).mean() - np.log(longer / len(longer)).mean())


def matches_per_template(series: Floats, length: int, tolerance: float, delay: int) -> Ints:
    """For each template of `length` values, how many match it. They are not in time order."""
    positions = np.concatenate([np.arange(phase, len(series), delay) for phase in range(delay)])
    overlap = length - 1
    is_start = positions[: len(series) - overlap] < len(series) - overlap * delay
    return _count_matches(series[positions], is_start, float(tolerance), tile_layout(overlap), overlap)[
        is_start
    ]


@kernel
def _count_matches(values: Floats, is_start: Bools, tolerance: float, layout: Words, overlap: int) -> Ints:
    ranking = rank_values(values, tolerance)
    table = empty_table(len(layout) + 1)
    entry = empty_entries(len(values))
    counts = np.zeros(len(is_start), np.int64)
    for first in range(0, len(is_start), len(layout) - overlap):
        fill_tile(ranking, first, layout, table, entry)
        columns = template_columns(is_start, first, overlap)
        for row in range(len(is_start)):
            matched = load(columns, 0)
            for step in range(overlap + 1):
                at = np.uint32(row + step)
                similar = load(table, entry[ranking.firsts[at]]) ^ load(table, entry[ranking.stops[at]])
                matched = matched & similar >> step  # type: ignore[assignment]
            counts[row] += total(bit_counts(matched))
    return counts
