"""Sets of a tile's columns, as bits."""

import numpy as np

from stridewatch_core.entropy.lanes import LANES, Words, empty_table, load, store, zero
from stridewatch_core.entropy.sorting import Indices
from stridewatch_core.jit import kernel


@kernel
def tile_layout(m: int) -> Words:
    """The bits that stand for each column of a tile. Words overlap by `m`, so no shift crosses a word."""
    starts_per_word = 64 - m
    layout = empty_table(LANES * starts_per_word + m)
    for column in range(len(layout)):
        store(layout, column, zero())
    for lane in range(LANES):
        for bit in range(64):
            layout[lane * starts_per_word + bit, lane] = np.uint64(1) << np.uint64(bit)
    return layout


@kernel
def fill_growing_sets(table: Words, layout: Words, columns: Indices) -> None:
    """Make `table[n]` the set of the first n of `columns`. Any run of them is then the XOR of two rows."""
    so_far = zero()
    store(table, 0, so_far)
    for entry in range(len(columns)):
        so_far = so_far ^ load(layout, columns[entry])
        store(table, entry + 1, so_far)
