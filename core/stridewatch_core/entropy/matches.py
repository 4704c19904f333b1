"""Exact counts of matching templates, some 500 pairs at a time.

The positions whose values match value i form a set of bits, row i. Templates i and j match when bit j is in
row i, bit j + 1 in row i + 1, and so on: a shift and an AND for each value. A row is a range of ranks, so
it is the XOR of two entries in a table of "all positions below this rank". Columns are taken one tile at a
time, which keeps that table in the first-level cache and memory linear. Ties cost nothing extra.

For m = 2, long windows are counted in bands, which skip the pairs whose first values differ. With the
templates in order of their first value, those that match one in that value are a band of its neighbours, so
a tile of columns meets only the rows whose band reaches it. That order rules out the shifts, so the second
and the third value each need a table, and a row costs more.
"""

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Bools, Floats, Ints
from stridewatch_core.entropy.lanes import (
    LANES,
    Indices,
    Words,
    bit_count,
    bit_counts,
    empty_table,
    fill_growing_sets,
    load_row,
    sum_lanes,
    tile_layout,
    zero_lanes,
)
from stridewatch_core.entropy.ranks import Ranking, rank_values
from stridewatch_core.jit import kernel

MAX_TEMPLATE_LENGTH = 32
TILE_COLUMNS = 64 * LANES

_Entries = NDArray[np.uint16]
_ONE_IN_EACH_ENTRY = np.uint64(0x0001_0001_0001_0001)

# In bands, a row for each template: where its band stops, then the rank, first and stop of each later value.
_Templates = NDArray[np.uint32]
BAND_STOP, SECOND, THIRD, _FIELDS = 0, 1, 4, 7
_FIRST, _STOP = 1, 2

# Measured: a row in bands costs 1.4 plain rows, and the order and tables as much as 2,000 more values.
_ROW_COST = 1.4
_SET_UP_IN_VALUES = 2000


@kernel
def count_pairs(values: Floats, is_start: Bools, tolerance: float, layout: Words, m: int) -> tuple[int, int]:
    """Count the pairs of templates that match over m + 1 and over m neighbouring values.

    `is_start` says at which of the first len(values) - m positions a template starts.
    """
    ranking = rank_values(values, tolerance)
    if m == 2 and bands_are_faster(ranking):
        return count_in_bands(ranking, is_start)
    return _count_all_tiles(ranking, is_start, layout, m)


@kernel
def count_near_pairs(values: Floats, tolerance: float, m: int, delay: int, theiler: int) -> tuple[int, int]:
    """Count as `count_pairs` does, among the templates at most `theiler` apart, which are to be left out."""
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


def matches_per_template(series: Floats, length: int, tolerance: float, delay: int) -> Ints:
    """Count, for each template of `length` values, the templates that match it, itself included.

    The counts are not in time order.
    """
    positions = np.concatenate([np.arange(phase, len(series), delay) for phase in range(delay)])
    overlap = length - 1
    is_start = positions[: len(series) - overlap] < len(series) - overlap * delay
    return _count_per_template(series[positions], is_start, float(tolerance), tile_layout(overlap), overlap)[
        is_start
    ]


@kernel
def empty_entries(values: int) -> _Entries:
    """Allocate a table entry for each rank and one more, rounded up to whole 64-bit words."""
    return np.zeros(values // 4 * 4 + 4, np.uint16)


@kernel
def _count_columns_below(order: Indices, first: int, stop: int, entry_of_rank: _Entries) -> None:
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
def fill_tile(ranking: Ranking, first: int, layout: Words, table: Words, entry_of_rank: _Entries) -> None:
    """Make `table[entry_of_rank[r]]` the set of columns, counted from position `first`, that rank below r."""
    _count_columns_below(ranking.order, first, first + len(layout), entry_of_rank)
    ranks = ranking.ranks[first : first + len(layout)]
    columns_by_rank = np.empty(len(ranks), np.uint32)
    for column in range(len(ranks)):
        columns_by_rank[entry_of_rank[ranks[column]]] = column
    fill_growing_sets(table, layout, columns_by_rank)


@kernel
def _template_columns(is_start: Bools, first: int, m: int) -> Words:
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
    entry: _Entries,
    table: Words,
    columns: Words,
    m: int,
) -> tuple[int, int]:
    """Matches of m + 1 and of m values between these rows' templates and those of one tile."""
    longer, shorter = zero_lanes(), zero_lanes()
    for row in range(len(is_start)):
        if is_start[row]:
            matched = before = load_row(columns, 0)
            for step in range(m + 1):
                at = np.uint32(row + step)
                matching = load_row(table, entry[first_rank[at]]) ^ load_row(table, entry[stop_rank[at]])
                before, matched = matched, matched & (matching >> np.uint64(step))
            longer, shorter = longer + bit_counts(matched), shorter + bit_counts(before)
    return sum_lanes(longer), sum_lanes(shorter)


@kernel
def _count_rows_of_pairs(
    first_rank: Indices, stop_rank: Indices, is_start: Bools, entry: _Entries, table: Words, columns: Words
) -> tuple[int, int]:
    """`_count_rows` for m = 2, looking up each row once."""
    longer, shorter = zero_lanes(), zero_lanes()
    wanted = load_row(columns, 0)
    current = load_row(table, entry[first_rank[0]]) ^ load_row(table, entry[stop_rank[0]])
    following = load_row(table, entry[first_rank[1]]) ^ load_row(table, entry[stop_rank[1]])
    for row in range(len(is_start)):
        third = load_row(table, entry[first_rank[row + 2]]) ^ load_row(table, entry[stop_rank[row + 2]])
        if is_start[row]:
            matched = wanted & current & (following >> 1)
            longer, shorter = longer + bit_counts(matched & (third >> 2)), shorter + bit_counts(matched)
        current, following = following, third
    return sum_lanes(longer), sum_lanes(shorter)


@kernel
def _count_all_tiles(ranking: Ranking, is_start: Bools, layout: Words, m: int) -> tuple[int, int]:
    table = empty_table(len(layout) + 1)
    entry = empty_entries(len(ranking.order))
    twice_longer = twice_shorter = 0
    for first in range(0, len(is_start), len(layout) - m):
        stop = min(first + len(layout) - m, len(is_start))
        fill_tile(ranking, first, layout, table, entry)
        columns = _template_columns(is_start, first, m)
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
def _count_per_template(
    values: Floats, is_start: Bools, tolerance: float, layout: Words, overlap: int
) -> Ints:
    ranking = rank_values(values, tolerance)
    table = empty_table(len(layout) + 1)
    entry = empty_entries(len(values))
    counts = np.zeros(len(is_start), np.int64)
    for first in range(0, len(is_start), len(layout) - overlap):
        fill_tile(ranking, first, layout, table, entry)
        columns = _template_columns(is_start, first, overlap)
        for row in range(len(is_start)):
            matched = load_row(columns, 0)
            for step in range(overlap + 1):
                at = np.uint32(row + step)
                similar = load_row(table, entry[ranking.firsts[at]]) ^ load_row(
                    table, entry[ranking.stops[at]]
                )
                matched = matched & similar >> step  # type: ignore[assignment]
            counts[row] += sum_lanes(bit_counts(matched))
    return counts


@kernel
def bands_are_faster(ranking: Ranking) -> bool:
    """Estimate whether counting in bands would be faster than counting every tile.

    It is not in a short window, nor where ties or a wide tolerance make the bands cover most of it.
    """
    size = len(ranking.order)
    if size <= _SET_UP_IN_VALUES:
        return False
    matches = np.int64(0)
    for position in range(size):
        matches += np.int64(ranking.stops[position]) - np.int64(ranking.firsts[position])
    return bool(_ROW_COST * matches / size + _SET_UP_IN_VALUES < size)


@kernel
def templates_in_order(ranking: Ranking, is_start: Bools) -> _Templates:
    """List the templates in order of their first value."""
    order, ranks, firsts, stops = ranking
    starts = np.empty(len(order), np.uint32)
    starts_below = np.empty(len(order) + 1, np.uint32)
    found = np.uint64(0)
    for rank in range(len(order)):
        starts[found], starts_below[rank] = order[rank], found
        found += np.uint64(order[rank] < len(is_start) and is_start[order[rank]])
    starts_below[-1] = found

    templates = np.empty((np.int64(found), _FIELDS), np.uint32)
    for row in range(len(templates)):
        templates[row, BAND_STOP] = starts_below[stops[starts[row]]]
        for step, field in ((1, SECOND), (2, THIRD)):
            at = np.uint32(starts[row] + step)
            templates[row, field] = ranks[at]
            templates[row, field + _FIRST] = firsts[at]
            templates[row, field + _STOP] = stops[at]
    return templates


@kernel
def _ranks_below(marks: Words, rank: int) -> int:
    """How many of a tile's ranks lie below `rank`. A word of `marks` is a running count and 32 ranks."""
    word = marks[np.uint64(rank) >> np.uint64(5)]
    lower_bits = (np.uint64(1) << (np.uint64(rank) & np.uint64(31))) - np.uint64(1)
    return int((word >> np.uint64(32)) + bit_count(word & lower_bits))


@kernel
def sets_by_rank(tile: _Templates, field: int, values: int, layout: Words) -> tuple[Words, Words]:
    """Build `marks` and `table` for the value at `field` of a tile's templates.

    `table[_ranks_below(marks, r)]` is the set of the tile's columns whose value ranks below r.
    """
    marks = np.zeros(values // 32 + 1, np.uint64)
    for column in range(len(tile)):
        rank = np.uint64(tile[column, field])
        marks[rank >> np.uint64(5)] |= np.uint64(1) << (rank & np.uint64(31))
    before = np.uint64(0)
    for word in range(len(marks)):
        marks[word], before = marks[word] | before << np.uint64(32), before + bit_count(marks[word])

    columns_by_rank = np.empty(len(tile), np.uint32)
    for column in range(len(tile)):
        columns_by_rank[_ranks_below(marks, tile[column, field])] = column
    table = empty_table(len(tile) + 1)
    fill_growing_sets(table, layout, columns_by_rank)
    return marks, table


@kernel
def _count_tile_in_bands(
    templates: _Templates, top: int, first: int, values: int, layout: Words, leading: Words
) -> tuple[int, int]:
    """Matches of three and of two values between the tile at `first` and the earlier rows, from `top` on.

    `leading[c]` is the set of a tile's first c columns.
    """
    tile = templates[first : first + TILE_COLUMNS]
    second_marks, second_table = sets_by_rank(tile, SECOND, values, layout)
    third_marks, third_table = sets_by_rank(tile, THIRD, values, layout)
    rows = templates[top : first + len(tile)]
    longer, shorter = zero_lanes(), zero_lanes()
    for row in range(len(rows)):
        band_first = max(top + row + 1 - first, 0)
        band_stop = min(int(rows[row, BAND_STOP]) - first, len(tile))
        band = load_row(leading, band_first) ^ load_row(leading, band_stop)
        second = load_row(second_table, _ranks_below(second_marks, rows[row, SECOND + _FIRST]))
        second = second ^ load_row(second_table, _ranks_below(second_marks, rows[row, SECOND + _STOP]))
        third = load_row(third_table, _ranks_below(third_marks, rows[row, THIRD + _FIRST]))
        third = third ^ load_row(third_table, _ranks_below(third_marks, rows[row, THIRD + _STOP]))
        longer, shorter = longer + bit_counts(band & second & third), shorter + bit_counts(band & second)
    return sum_lanes(longer), sum_lanes(shorter)


@kernel
def count_in_bands(ranking: Ranking, is_start: Bools) -> tuple[int, int]:
    """Count as `count_pairs` does for m = 2, visiting only the pairs whose first values may match."""
    templates = templates_in_order(ranking, is_start)
    layout, leading = tile_layout(0), empty_table(TILE_COLUMNS + 1)
    fill_growing_sets(leading, layout, np.arange(TILE_COLUMNS, dtype=np.uint32))
    longer = shorter = top = 0
    for first in range(0, len(templates), TILE_COLUMNS):
        while templates[top, BAND_STOP] <= first:
            top += 1
        in_tile = _count_tile_in_bands(templates, top, first, len(ranking.order), layout, leading)
        longer, shorter = longer + in_tile[0], shorter + in_tile[1]
    return longer, shorter
