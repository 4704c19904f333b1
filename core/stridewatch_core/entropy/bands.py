"""The counts of `matches` for m = 2, skipping the pairs whose first values differ. Quicker on long windows.

With the templates in order of their first value, those that match one in that value are a band of its
neighbours, so a tile of columns meets only the rows whose band reaches it. The order rules out the shifts of
`matches`, so the second and the third value each need a table, and a row costs more.
"""

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Bools
from stridewatch_core.entropy.lanes import (
    LANES,
    Words,
    bit_count,
    bit_counts,
    empty_table,
    load,
    total,
    zero,
)
from stridewatch_core.entropy.ranks import Ranking
from stridewatch_core.entropy.tiles import fill_growing_sets, tile_layout
from stridewatch_core.jit import kernel

TILE_COLUMNS = 64 * LANES

# A row for each template: where its band stops, then the rank, first and stop of each later value.
Templates = NDArray[np.uint32]
BAND_STOP, SECOND, THIRD, _FIELDS = 0, 1, 4, 7
_FIRST, _STOP = 1, 2

# Measured: a row here costs 1.4 of those in `matches`, and the order and tables as much as 2,000 more values.
_ROW_COST = 1.4
_SET_UP_IN_VALUES = 2000


@kernel
def bands_pay(ranking: Ranking) -> bool:
    """Not in a short window, nor where ties or a wide tolerance make the bands cover most of it."""
    size = len(ranking.order)
    if size <= _SET_UP_IN_VALUES:
        return False
    matches = np.int64(0)
    for position in range(size):
        matches += np.int64(ranking.stops[position]) - np.int64(ranking.firsts[position])
    return bool(_ROW_COST * matches / size + _SET_UP_IN_VALUES < size)


@kernel
def templates_in_order(ranking: Ranking, is_start: Bools) -> Templates:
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
def _entry(marks: Words, rank: int) -> int:
    """How many of a tile's ranks lie below `rank`. A word of `marks` is a running count and 32 ranks."""
    word = marks[np.uint64(rank) >> np.uint64(5)]
    lower_bits = (np.uint64(1) << (np.uint64(rank) & np.uint64(31))) - np.uint64(1)
    return int((word >> np.uint64(32)) + bit_count(word & lower_bits))


@kernel
def sets_by_rank(tile: Templates, field: int, values: int, layout: Words) -> tuple[Words, Words]:
    """`table[_entry(marks, r)]` is the set of the tile's columns whose value at `field` ranks below r."""
    marks = np.zeros(values // 32 + 1, np.uint64)
    for column in range(len(tile)):
        rank = np.uint64(tile[column, field])
        marks[rank >> np.uint64(5)] |= np.uint64(1) << (rank & np.uint64(31))
    before = np.uint64(0)
    for word in range(len(marks)):
        marks[word], before = marks[word] | before << np.uint64(32), before + bit_count(marks[word])

    columns_by_rank = np.empty(len(tile), np.uint32)
    for column in range(len(tile)):
        columns_by_rank[_entry(marks, tile[column, field])] = column
    table = empty_table(len(tile) + 1)
    fill_growing_sets(table, layout, columns_by_rank)
    return marks, table


@kernel
def _count_tile(
    templates: Templates, top: int, first: int, values: int, layout: Words, leading: Words
) -> tuple[int, int]:
    """Matches of three and of two values between the tile at `first` and the earlier rows, from `top` on.

    `leading[c]` is the set of a tile's first c columns.
    """
    tile = templates[first : first + TILE_COLUMNS]
    second_marks, second_table = sets_by_rank(tile, SECOND, values, layout)
    third_marks, third_table = sets_by_rank(tile, THIRD, values, layout)
    rows = templates[top : first + len(tile)]
    longer, shorter = zero(), zero()
    for row in range(len(rows)):
        band_first = max(top + row + 1 - first, 0)
        band_stop = min(int(rows[row, BAND_STOP]) - first, len(tile))
        band = load(leading, band_first) ^ load(leading, band_stop)
        second = load(second_table, _entry(second_marks, rows[row, SECOND + _FIRST]))
        second = second ^ load(second_table, _entry(second_marks, rows[row, SECOND + _STOP]))
        third = load(third_table, _entry(third_marks, rows[row, THIRD + _FIRST]))
        third = third ^ load(third_table, _entry(third_marks, rows[row, THIRD + _STOP]))
        longer, shorter = longer + bit_counts(band & second & third), shorter + bit_counts(band & second)
    return total(longer), total(shorter)


@kernel
def count_in_bands(ranking: Ranking, is_start: Bools) -> tuple[int, int]:
    templates = templates_in_order(ranking, is_start)
    layout, leading = tile_layout(0), empty_table(TILE_COLUMNS + 1)
    fill_growing_sets(leading, layout, np.arange(TILE_COLUMNS, dtype=np.uint32))
    longer = shorter = top = 0
    for first in range(0, len(templates), TILE_COLUMNS):
        while templates[top, BAND_STOP] <= first:
            top += 1
        in_tile = _count_tile(templates, top, first, len(ranking.order), layout, leading)
        longer, shorter = longer + in_tile[0], shorter + in_tile[1]
    return longer, shorter
