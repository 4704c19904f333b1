"""Sorting turns "within the tolerance" into a range of ranks, after which no float need be compared.

Indices are unsigned throughout, which spares the compiled loops a test for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Floats
from stridewatch_core.jit import kernel

Indices = NDArray[np.uint32]
Pointers = tuple[np.uint64, np.uint64]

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
def sorted_order(values: Floats) -> Indices:
    """The positions of `values` from smallest to largest.

    A radix sort of rounded keys leaves only near neighbours out of place, and insertion finishes. If a far
    outlier has squeezed the rest into a few keys, a merge sort takes over before that turns quadratic.
    """
    size = len(values)
    digit_bits = 8 if size <= 1500 else 10 if size <= 50_000 else 12
    order = _radix_order(_rounded_keys(values, (1 << 2 * digit_bits) - 1), digit_bits)
    moves_left = _INSERTION_MOVES_PER_VALUE * size
    largest = -np.inf
    for rank in range(size):
        position = order[rank]
        value = values[position]
        if value >= largest:
            largest = value
            continue
        slot = rank
        while slot > 0 and values[order[slot - 1]] > value:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = position
        moves_left -= rank - slot
        if moves_left < 0:
            return _merge_sort(values, order)
    return order


@kernel
def _pointers_after(steps: int, ascending: Floats, tolerance: float) -> Pointers:
    """Where the two pointers stand after so many steps, found by bisection without taking them."""
    size = len(ascending) - 1
    low, high = max(steps - size, 0), min(steps, size)
    while low < high:
        rank = (low + high) // 2
        if ascending[steps - rank - 1] - ascending[rank] <= tolerance:
            high = rank
        else:
            low = rank + 1
    return np.uint64(low), np.uint64(steps - low)


@kernel
def _step(pointers: Pointers, ascending: Floats, tolerance: float, stops: Indices) -> Pointers:
    rank, lead = pointers
    stops[rank] = lead
    within = np.uint64(ascending[lead] - ascending[rank] <= tolerance)
    return rank + np.uint64(1) - within, lead + within


@kernel
def _range_stops(ascending: Floats, tolerance: float) -> Indices:
    """For each rank, the first rank beyond its tolerance. `ascending` ends in one NaN, which matches nothing.

    Two pointers chase each other up the ranks, one of them moving in each step. A step has no branch but must
    wait for the one before, so four pairs take a quarter of the steps each and run abreast.
    """
    size = len(ascending) - 1
    stops = np.empty(size + 1, np.uint32)
    share = (size + 1) // 2
    first = _pointers_after(0, ascending, tolerance)
    second = _pointers_after(min(share, 2 * size - share), ascending, tolerance)
    third = _pointers_after(min(2 * share, 2 * size - share), ascending, tolerance)
    fourth = _pointers_after(2 * size - share, ascending, tolerance)
    for _ in range(share):
        first = _step(first, ascending, tolerance, stops)
        second = _step(second, ascending, tolerance, stops)
        third = _step(third, ascending, tolerance, stops)
        fourth = _step(fourth, ascending, tolerance, stops)
    # A pair that halted within a rank has overwritten the next pair's answer for it.
    for rank, lead in (first, second, third):
        while ascending[lead] - ascending[rank] <= tolerance:
            lead += np.uint64(1)
        stops[rank] = lead
    return stops


@kernel
def matching_ranks(values: Floats, order: Indices, tolerance: float) -> tuple[Indices, Indices]:
    """For each position, the first and the stop rank of the values at most `tolerance` from its own."""
    size = len(values)
    ascending = np.empty(size + 1)
    for rank in range(size):
        ascending[rank] = values[order[rank]]
    ascending[size] = np.nan
    stops = _range_stops(ascending, tolerance)

    # Matching is mutual, so a rank's range starts just above the last rank whose range has stopped.
    stopped = np.zeros(size + 1, np.uint32)
    for rank in range(size):
        stopped[stops[rank]] = rank + 1
    first_rank = np.empty(size, np.uint32)
    stop_rank = np.empty(size, np.uint32)
    first = np.uint32(0)
    for rank in range(size):
        first = max(first, stopped[rank])
        position = order[rank]
        first_rank[position] = first
        stop_rank[position] = stops[rank]
    return first_rank, stop_rank
