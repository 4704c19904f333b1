"""A stretch of a recording as one array, in which lost samples keep their place."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stridewatch_core import Floats, InputError, SampleBlock


@dataclass(frozen=True, slots=True, eq=False)
class Stretch:
    """`xyz` is n x 3, with NaN for lost samples. `start_s` counts from the recording's first sample."""

    xyz: Floats
    start_s: float
    true_rate_hz: float


def read_stretch(
    blocks: Iterable[SampleBlock], start_s: float, end_s: float, longest_s: float, *, chosen_by: str
) -> Stretch:
    """From the first sample recorded at or after `start_s` to the last before `end_s`.

    `chosen_by` is what the user knows those two as, for messages.
    """
    if not start_s < end_s:
        raise InputError(f"{start_s:g} to {end_s:g} s is no stretch of time; check {chosen_by}")
    pieces: list[Floats] = []
    origin_s = first_s = reached_s = math.nan
    for whole in blocks:
        origin_s = whole.start_s if math.isnan(origin_s) else origin_s
        if whole.start_s - origin_s >= end_s:
            break
        block = whole.part(*(_samples_before(whole, origin_s + time_s) for time_s in (start_s, end_s)))
        if not len(block.xyz):
            continue
        first_s = first_s if pieces else block.start_s
        if block.start_s - first_s > longest_s:
            raise InputError(f"it lasts over {longest_s / 3600:g} hours; choose a stretch with {chosen_by}")
        if pieces:
            pieces.append(np.full((_lost_before(block, reached_s), 3), np.nan))
        pieces.append(block.xyz)
        reached_s = block.end_s
    if not pieces:
        raise InputError(f"it has no samples from {start_s:g} to {end_s:g} s; check {chosen_by}")
    xyz = np.concatenate(pieces)
    return Stretch(xyz, first_s - origin_s, len(xyz) / (reached_s - first_s))


def _samples_before(block: SampleBlock, time_s: float) -> int:
    # A hundredth of a sample covers the rounding of a Unix time.
    position = (time_s - block.start_s) / block.period_s - 0.01
    return math.ceil(min(max(position, 0), len(block.xyz)))


def _lost_before(block: SampleBlock, reached_s: float) -> int:
    lost = block.lost_before
    if lost is None:
        lost = round((block.start_s - reached_s) / block.period_s)
    # A clock that was set back leaves a gap of unknown length.
    return lost if lost >= 0 else round(block.rate_hz)
