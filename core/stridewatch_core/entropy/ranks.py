"""Ranks a window's values, and finds the range of ranks that each value matches.

Sorting turns "within the tolerance" into a range of ranks, after which no float need be compared. It takes
linear time, unless an outlier forces a merge sort. Indices are unsigned throughout, which spares the
compiled loops a test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from stridewatch_core.arrays import Floats
from stridewatch_core.entropy.lanes import Indices
from stridewatch_core.jit import kernel

_INSERTION_MOVES_PER_VALUE = 24

_Pointers = tuple[np.uint64, np.uint64]
_Ranges = tuple[Indices, Indices]


class Ranking(NamedTuple):
    """A window's values in order, and the ranks that each of them matches.

    Position `order[r]` has rank r, and position p has rank `ranks[p]`. Position p matches the ranks from
    `firsts[p]` up to `stops[p]`.
    """

    order: Indices
    ranks: Indices
    firsts: Indices
    stops: Indices


@kernel
def rank_values(values: Floats, tolerance: float) -> Ranking:
    order, ascending = sort(values)
    first_by_rank, stop_by_rank = _ranges_by_rank(ascending, tolerance)
    ranks = np.empty(len(order), np.uint32)
    firsts = np.empty(len(order), np.uint32)
    stops = np.empty(len(order), np.uint32)
    for rank in range(len(order)):
        position = order[rank]
        ranks[position], firsts[position], stops[position] = rank, first_by_rank[rank], stop_by_rank[rank]
    return Ranking(order, ranks, firsts, stops)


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
def _pointers_after(steps: int, ascending: Floats, tolerance: float) -> _Pointers:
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
def _step(pointers: _Pointers, ascending: Floats, tolerance: float, ranges: _Ranges) -> _Pointers:
    """Advance one of the two pointers, after each has recorded where the other stands.

    The record that stays is the one made just as a pointer moves on.
    """
    rank, lead = pointers
    firsts, stops = ranges
    firsts[lead], stops[rank] = rank, lead
    within = np.uint64(ascending[lead] - ascending[rank] <= tolerance)
    return rank + np.uint64(1) - within, lead + within


@kernel
def _repair_boundary(halted: _Pointers, ascending: Floats, tolerance: float, ranges: _Ranges) -> None:
    """Recompute the ranges where one pair of pointers halted, since it overwrote those of the next pair."""
    rank, lead = halted
    firsts, stops = ranges
    firsts[lead], stops[rank] = rank, lead
    while ascending[stops[rank]] - ascending[rank] <= tolerance:
        stops[rank] += 1
    while ascending[lead] - ascending[firsts[lead]] > tolerance:
        firsts[lead] += 1


@kernel
def _ranges_by_rank(ascending: Floats, tolerance: float) -> _Ranges:
    """For each rank, the first and the stop rank that match. `ascending` ends in a NaN, which none does.

    Two pointers chase each other up the ranks, one of them moving in each step. A step has no branch but must
    wait for the one before, so four pairs take a quarter of the steps each and run abreast.
    """
    size = len(ascending) - 1
    ranges = np.empty(size + 1, np.uint32), np.empty(size + 1, np.uint32)
    share = (size + 1) // 2
    first = _pointers_after(0, ascending, tolerance)
    second = _pointers_after(min(share, 2 * size - share), ascending, tolerance)
    third = _pointers_after(min(2 * share, 2 * size - share), ascending, tolerance)
    fourth = _pointers_after(2 * size - share, ascending, tolerance)
    for _ in range(share):
        first = _step(first, ascending, tolerance, ranges)
        second = _step(second, ascending, tolerance, ranges)
        third = _step(third, ascending, tolerance, ranges)
        fourth = _step(fourth, ascending, tolerance, ranges)
    for halted in (first, second, third):
        _repair_boundary(halted, ascending, tolerance, ranges)
    return ranges
