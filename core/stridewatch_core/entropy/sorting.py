"""Sorts a window in linear time, unless an outlier forces a merge sort.

Indices are unsigned throughout, which spares the compiled loops a test for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Floats
from stridewatch_core.jit import kernel

Indices = NDArray[np.uint32]

_INSERTION_MOVES_PER_VALUE = 24


@kernel
def _rounded_keys(values: Floats, largest_key: int) -> Indices:
    """Whole numbers from 0 to `largest_key` that never fall as the value rises."""
    lowest = highest = values[0]
    for position in range(len(values)):
        lowest = min(lowest, values[position])
        highest = max(highest, values[position])
    keys = np.zeros(len(values), np.uint32)
    if 1e-290 < highest - lowest < np.inf:
        scale = largest_key / (highest - lowest)
        for position in range(len(values)):
            keys[position] = np.int32((values[position] - lowest) * scale)
    return keys


@kernel
def _radix_order(keys: Indices, digit_bits: int) -> Indices:
    """Positions in order of their two-digit keys."""
    base = 1 << digit_bits
    low_slots = np.zeros(base, np.uint32)
    high_slots = np.zeros(base, np.uint32)
    for position in range(len(keys)):
        low_slots[np.uint32(keys[position] & (base - 1))] += 1
        high_slots[np.uint32(keys[position] >> digit_bits)] += 1
    low_total = high_total = 0
    for digit in range(base):
        low_slots[digit], low_total = low_total, low_total + low_slots[digit]
        high_slots[digit], high_total = high_total, high_total + high_slots[digit]

    by_low_digit = np.empty(len(keys), np.uint32)
    for position in range(len(keys)):
        low = np.uint32(keys[position] & (base - 1))
        slot = low_slots[low]
        by_low_digit[slot] = position
        low_slots[low] = slot + 1
    order = np.empty(len(keys), np.uint32)
    for turn in range(len(keys)):
        moved = by_low_digit[turn]
        high = np.uint32(keys[moved] >> digit_bits)
        slot = high_slots[high]
        order[slot] = moved
        high_slots[high] = slot + 1
    return order


@kernel
def _merge_sort(values: Floats, order: Indices) -> Indices:
    size = len(order)
    merged = np.empty(size, np.uint32)
    width = 1
    while width < size:
        for first in range(0, size, 2 * width):
            middle, stop = min(first + width, size), min(first + 2 * width, size)
            left, right = first, middle
            for slot in range(first, stop):
                if right == stop or (left < middle and values[order[left]] <= values[order[right]]):
                    merged[slot] = order[left]
                    left += 1
                else:
                    merged[slot] = order[right]
                    right += 1
        order, merged = merged, order
        width *= 2
    return order


@kernel
def _finish_by_insertion(values: Floats, order: Indices, ascending: Floats) -> bool:
    """Put a nearly sorted `order` right, and its values in `ascending`. False if that took too many moves."""
    moves_left = _INSERTION_MOVES_PER_VALUE * len(order)
    largest = -np.inf
    for rank in range(len(order)):
        position = order[rank]
        value = values[position]
        if value >= largest:
            ascending[rank] = largest = value
            continue
        slot = rank
        while slot > 0 and ascending[slot - 1] > value:
            order[slot], ascending[slot] = order[slot - 1], ascending[slot - 1]
            slot -= 1
        order[slot], ascending[slot] = position, value
        moves_left -= rank - slot
        if moves_left < 0:
            return False
    return True


@kernel
def sort(values: Floats) -> tuple[Indices, Floats]:
    """The positions of `values` from smallest to largest, and the values in that order with a NaN after them.

    A radix sort of rounded keys leaves only near neighbours out of place, and insertion finishes. If a far
    outlier has squeezed the rest into a few keys, a merge sort takes over before that turns quadratic.
    """
    size = len(values)
    digit_bits = 8 if size <= 1500 else 10 if size <= 50_000 else 12
    order = _radix_order(_rounded_keys(values, (1 << 2 * digit_bits) - 1), digit_bits)
    ascending = np.empty(size + 1)
    ascending[size] = np.nan
    while not _finish_by_insertion(values, order, ascending):
        order = _merge_sort(values, order)
    return order, ascending
