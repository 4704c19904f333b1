"""Sorting turns "within the tolerance" into a range of ranks, after which no float need be compared."""

from typing import NamedTuple

import numpy as np

from stridewatch_core.arrays import Floats
from stridewatch_core.entropy.sorting import Indices, sort
from stridewatch_core.jit import kernel

Pointers = tuple[np.uint64, np.uint64]
Ranges = tuple[Indices, Indices]


class Ranking(NamedTuple):
    """Position `order[r]` has rank r. Position p matches the ranks from `firsts[p]` up to `stops[p]`."""

    order: Indices
    ranks: Indices
    firsts: Indices
    stops: Indices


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
def _step(pointers: Pointers, ascending: Floats, tolerance: float, ranges: Ranges) -> Pointers:
    """Each pointer notes where the other stands. The note that stays is the one made just as it moves on."""
    rank, lead = pointers
    firsts, stops = ranges
    firsts[lead], stops[rank] = rank, lead
    within = np.uint64(ascending[lead] - ascending[rank] <= tolerance)
    return rank + np.uint64(1) - within, lead + within


@kernel
def _mend_last_notes(halted: Pointers, ascending: Floats, tolerance: float, ranges: Ranges) -> None:
    """Where one pair of pointers halts the next pair began, and its notes there have been overwritten."""
    rank, lead = halted
    firsts, stops = ranges
    firsts[lead], stops[rank] = rank, lead
    while ascending[stops[rank]] - ascending[rank] <= tolerance:
        stops[rank] += 1
    while ascending[lead] - ascending[firsts[lead]] > tolerance:
        firsts[lead] += 1


@kernel
def _ranges_by_rank(ascending: Floats, tolerance: float) -> Ranges:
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
        _mend_last_notes(halted, ascending, tolerance, ranges)
    return ranges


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
