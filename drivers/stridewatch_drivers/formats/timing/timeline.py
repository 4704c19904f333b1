"""Turns stamped rows into evenly spaced blocks, whose times are smooth and yet follow the stamps."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from stridewatch_core import TIMEZONE_ARG, Bools, FileOptionError, InputError, SampleBlock
from stridewatch_drivers.formats.recording import Blocks, ReadLog
from stridewatch_drivers.formats.timing.rows import Rows, with_margins
from stridewatch_drivers.formats.timing.spacing import Spacing

_LONGEST_OVERLAP_S = 30.0
_LARGEST_RATE_CHANGE = 0.2


def even_blocks(chunks: Iterable[Rows], rate_hz: float, spacing: Spacing) -> Blocks:
    """A block ends at each hole. Otherwise the next one begins exactly where it ends."""
    due_s = -math.inf
    for rows, turn in with_margins(chunks, spacing.memory):
        holes = spacing.holes(rows.times)
        firsts = set(holes[(holes >= turn.start) & (holes < turn.stop)].tolist())
        for first, stop in itertools.pairwise(sorted({turn.start, *firsts, turn.stop})):
            stretch = rows[first:stop]
            if first in firsts or due_s == -math.inf:
                due_s = max(_start_s(stretch, spacing), due_s + spacing.period)
            period_s = _period_s(stretch, due_s, spacing)
            true_rate_hz = None if period_s == 1 / rate_hz else 1 / period_s
            block = SampleBlock(due_s, rate_hz, stretch.xyz, true_rate_hz=true_rate_hz)
            due_s = block.end_s
            yield block


def in_order(chunks: Iterable[Rows], spacing: Spacing, log: ReadLog) -> Iterator[Rows]:
    """Drop rows that were written twice, or that go back over a few seconds. Refuse a longer step back."""
    jitter_s = max(3 * spacing.period, 6 * spacing.slack)
    last: list[Rows] = []
    dropped = 0
    for chunk in chunks:
        if len(chunk) and _only_advances(chunk, last):
            yield chunk
            last = [chunk[-1:]]
            continue
        rows = Rows.join([*last, chunk])
        steps = np.diff(rows.times, prepend=-math.inf)
        unwanted = np.zeros(len(rows), dtype=np.bool_)
        if not spacing.tick:
            twins = np.flatnonzero(steps == 0)
            unwanted[twins] = (rows.xyz[twins] == rows.xyz[twins - 1]).all(axis=1)
        if (steps < -jitter_s).any():
            unwanted |= _overlap(rows, jitter_s)
        if unwanted.any():
            dropped += int(unwanted.sum())
            log.warnings["order"] = f"{dropped} rows repeat earlier times and were left out"
        kept = rows.without(unwanted)
        yield kept[len(last) :]
        last = [kept[-1:]] if len(kept) else []


def _only_advances(chunk: Rows, last: list[Rows]) -> bool:
    follows_on = all(row.times[0] < chunk.times[0] for row in last)
    return follows_on and bool((chunk.times[1:] > chunk.times[:-1]).all())


def _overlap(rows: Rows, jitter_s: float) -> Bools:
    """The rows from each step back until time has caught up."""
    latest = np.maximum.accumulate(rows.times)
    behind_s = latest - rows.times
    if behind_s.max() > _LONGEST_OVERLAP_S:
        row = int(np.argmax(behind_s > _LONGEST_OVERLAP_S))
        cause = f"line {rows.lines[row]}: the time steps back by {behind_s[row]:.0f} s"
        if abs(behind_s[row] - 3600) < 2:
            raise FileOptionError(
                f"{cause}; if summer time ended there, give the zone's name as {TIMEZONE_ARG}, "
                "such as Europe/Paris"
            )
        raise InputError(f"{cause}; sort the rows oldest first, and keep each recording in a file of its own")
    advances = np.diff(latest, prepend=-math.inf) > 0
    return np.isin(latest, latest[behind_s > jitter_s]) & ~advances


def _mean_start_s(stretch: Rows, spacing: Spacing) -> float:
    """When the first of these rows was sampled, going by all their stamps."""
    times = stretch.times
    # A stamp that samples share is that of the first of them.
    rounded_off_s = max(spacing.tick - spacing.period, 0.0) / 2
    return float(times[0] + (times - times[0]).mean() - (len(times) - 1) / 2 * spacing.period + rounded_off_s)


def _start_s(stretch: Rows, spacing: Spacing) -> float:
    stamp_s = float(stretch.times[0])
    fitted_s = _mean_start_s(stretch[: spacing.memory], spacing)
    return stamp_s if abs(fitted_s - stamp_s) < spacing.period / 10 else fitted_s


def _period_s(stretch: Rows, start_s: float, spacing: Spacing) -> float:
    """The file's period, or where the stamps have drifted from that, the one that meets them again."""
    if len(stretch) < 2 * spacing.memory:
        return spacing.period
    _check_rate_holds(stretch, spacing)
    tail = len(stretch) - spacing.memory
    drift_s = _mean_start_s(stretch[tail:], spacing) - (start_s + tail * spacing.period)
    if abs(drift_s) <= spacing.slack:
        return spacing.period
    correction = drift_s / (tail + spacing.memory / 2) / spacing.period
    return spacing.period * (1 + min(max(correction, -_LARGEST_RATE_CHANGE), _LARGEST_RATE_CHANGE))


def _check_rate_holds(stretch: Rows, spacing: Spacing) -> None:
    stride = 4 * spacing.memory
    spans = np.diff(stretch.times[::stride]) / (stride * spacing.period)
    changed = np.flatnonzero(np.abs(spans - 1) > _LARGEST_RATE_CHANGE)
    if len(changed):
        raise InputError(
            f"the rate changes: near line {stretch.lines[changed[0] * stride]} it is not the "
            f"{1 / spacing.period:.4g} Hz of the file's start; keep each rate in a file of its own"
        )
