"""Exact counts of matching templates, some 500 pairs at a time.

The positions whose values match value i form a set of bits, row i. Templates i and j match when bit j is in
row i, bit j + 1 in row i + 1, and so on: a shift and an AND for each value. A row is a range of ranks, so it
is the XOR of two entries in a table of "all positions below this rank". Columns are taken one tile at a time,
which keeps that table in the first-level cache and memory linear. Ties cost nothing extra.
"""

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Bools, Floats
from stridewatch_core.entropy.bands import bands_pay, count_in_bands
from stridewatch_core.entropy.lanes import LANES, Words, bit_counts, empty_table, load, total, zero
from stridewatch_core.entropy.ranks import Ranking, rank_values
from stridewatch_core.entropy.sorting import Indices
from stridewatch_core.entropy.tiles import fill_growing_sets
from stridewatch_core.jit import kernel

LONGEST_TEMPLATE = 32

Entries = NDArray[np.uint16]

_ONE_IN_EACH_ENTRY = np.uint64(0x0001_0001_0001_0001)


@kernel
def empty_entries(values: int) -> Entries:
    """One for each rank and one more, rounded up to whole 64-bit words."""
    return np.zeros(values // 4 * 4 + 4, np.uint16)


@kernel
def _count_columns_below(order: Indices, first: int, stop: int, entry_of_rank: Entries) -> None:
    """For each rank, how many positions from `first` up to `stop` rank below it, summed four to a word."""
    words = entry_of_rank.view(np.uint64)
    words[-1] = 0
    low, high = np.uint32(first), np.uint32(stop)
    for rank in range(len(order)):
        entry_of_rank[rank + 1] = (low <= order[rank]) & (order[rank] < high)
    carried = np.uint64(0)
    for word in range(len(words)):
        sums = words[word] + (words[word] << np.uint64(16))
        sums += sums << np.uint64(32)
        words[word] = sums + carried
        carried += (sums >> np.uint64(48)) * _ONE_IN_EACH_ENTRY


@kernel
def fill_tile(ranking: Ranking, first: int, layout: Words, table: Words, entry_of_rank: Entries) -> None:
    """Make `table[entry_of_rank[r]]` the set of columns, counted from position `first`, that rank below r."""
    _count_columns_below(ranking.order, first, first + len(layout), entry_of_rank)
    ranks = ranking.ranks[first : first + len(layout)]
    columns_by_rank = np.empty(len(ranks), np.uint32)
    for column in range(len(ranks)):
        columns_by_rank[entry_of_rank[ranks[column]]] = column
    fill_growing_sets(table, layout, columns_by_rank)


@kernel
def template_columns(is_start: Bools, first: int, m: int) -> Words:
    """A table of one row: the columns of the tile at `first` where a template starts."""
    columns = empty_table(1)
    for lane in range(LANES):
        starts = is_start[first + lane * (64 - m) : first + (lane + 1) * (64 - m)]
        word = np.uint64(0)
        for bit in range(len(starts)):
            word |= np.uint64(starts[bit]) << np.uint64(bit)
        columns[0, lane] = word
    return columns


@kernel
def _count_rows(
    first_rank: Indices,
    stop_rank: Indices,
    is_start: Bools,
    entry: Entries,
    table: Words,
    columns: Words,
    m: int,
) -> tuple[int, int]:
    """Matches of m + 1 and of m values between these rows' templates and those of one tile."""
    longer, shorter = zero(), zero()
    for row in range(len(is_start)):
        if is_start[row]:
            matched = before = load(columns, 0)
            for step in range(m + 1):
                at = np.uint32(row + step)
                matching = load(table, entry[first_rank[at]]) ^ load(table, entry[stop_rank[at]])
                before, matched = matched, matched & (matching >> np.uint64(step))
            longer, shorter = longer + bit_counts(matched), shorter + bit_counts(before)
    return total(longer), total(shorter)


@kernel
def _count_rows_of_pairs(
    first_rank: Indices, stop_rank: Indices, is_start: Bools, entry: Entries, table: Words, columns: Words
) -> tuple[int, int]:
    """`_count_rows` for m = 2, looking up each row once."""
    longer, shorter = zero(), zero()
    wanted = load(columns, 0)
    current = load(table, entry[first_rank[0]]) ^ load(table, entry[stop_rank[0]])
    following = load(table, entry[first_rank[1]]) ^ load(table, entry[stop_rank[1]])
    for row in range(len(is_start)):
        third = load(table, entry[first_rank[row + 2]]) ^ load(table, entry[stop_rank[row + 2]])
        if is_start[row]:
            matched = wanted & current & (following >> 1)
            longer, shorter = longer + bit_counts(matched & (third >> 2)), shorter + bit_counts(matched)
        current, following = following, third
    return total(longer), total(shorter)


@kernel
def _count_all_tiles(ranking: Ranking, is_start: Bools, layout: Words, m: int) -> tuple[int, int]:
    table = empty_table(len(layout) + 1)
    entry = empty_entries(len(ranking.order))
    twice_longer = twice_shorter = 0
    for first in range(0, len(is_start), len(layout) - m):
        stop = min(first + len(layout) - m, len(is_start))
        fill_tile(ranking, first, layout, table, entry)
        columns = template_columns(is_start, first, m)
        # The tile's own rows meet each pair from both ends, and themselves too. Later rows meet it once;
        # earlier ones would do as well, but then the last tile, which is part empty, would cost the most.
        for top, bottom, weight in ((first, stop, 1), (stop, len(is_start), 2)):
            rows = ranking.firsts[top:], ranking.stops[top:], is_start[top:bottom]
            if m == 2:
                longer, shorter = _count_rows_of_pairs(*rows, entry, table, columns)
            else:
                longer, shorter = _count_rows(*rows, entry, table, columns, m)
            twice_longer += weight * longer
            twice_shorter += weight * shorter
    templates = 0
    for position in range(len(is_start)):
        templates += is_start[position]
    return (twice_longer - templates) // 2, (twice_shorter - templates) // 2


@kernel
def count_pairs(values: Floats, is_start: Bools, tolerance: float, layout: Words, m: int) -> tuple[int, int]:
    """Pairs of templates that match over m + 1 and over m neighbouring values.

    `is_start` says at which of the first len(values) - m positions a template starts.
    """
    ranking = rank_values(values, tolerance)
    if m == 2 and bands_pay(ranking):
        return count_in_bands(ranking, is_start)
    return _count_all_tiles(ranking, is_start, layout, m)


@kernel
def count_near_pairs(values: Floats, tolerance: float, m: int, delay: int, theiler: int) -> tuple[int, int]:
    """The same two counts among templates at most `theiler` apart, which a Theiler window takes out."""
    templates = len(values) - m * delay
    longer = shorter = 0
    for i in range(templates):
        for j in range(i + 1, min(i + theiler + 1, templates)):
            matched = 0
            while (
                matched <= m and abs(values[i + matched * delay] - values[j + matched * delay]) <= tolerance
            ):
                matched += 1
            shorter += matched >= m
            longer += matched > m
    return longer, shorter


@kernel
def entropy_from_counts(longer: int, shorter: int) -> float:
    return float(np.log(shorter / longer)) if longer > 0 else np.nan
