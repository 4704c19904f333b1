"""From rows that carry their own stamps to evenly spaced blocks, for every format.

A sample's lag is its stamp less its place in an even series. Jitter, rounding and delivery in bursts move
the lag about, but it comes back. Lost samples raise it for good, and leave a hole. Fill is rows that an
export made up for time in which nothing was recorded.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stridewatch_core import (
    TIMEZONE_ARG,
    Bools,
    FileOptionError,
    Floats,
    InputError,
    Ints,
    SampleBlock,
    kernel,
)
from stridewatch_drivers.formats.format import Blocks
from stridewatch_drivers.formats.source import ReadLog

# Rates that sensors are set to, and around which their clocks drift.
_ROUND_RATES_HZ = (
    *(10, 12.5, 15, 20, 25, 30, 32, 40, 50, 60, 64, 70, 75, 80, 90, 100, 120, 128, 150, 160, 200, 250),
    *(300, 400, 500, 625, 800, 1000, 1600, 2000, 3200, 4000, 5000),
)
# Rates so near one of those that only a close match tells them apart.
_EXACT_RATES_HZ = (
    *(13, 26, 51.2, 52, 62.5, 85.7, 102.4, 104, 125, 204.8, 208, 240, 256, 416, 512, 600, 617, 833),
    *(1024, 2048, 4096),
)
_LOOKAHEAD_S = 3.0
_MAX_LOOKAHEAD_SAMPLES = 200_000
_MAX_OVERLAP_S = 30.0
_MAX_RATE_CHANGE = 0.2


@dataclass(frozen=True, slots=True)
class StampedRows:
    """Samples that still carry their own stamps.

    `lines` says where each row is in the file, for messages. A missing value is NaN.
    """

    times: Floats
    xyz: Floats
    lines: Ints

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.xyz for part in parts]),
            np.concatenate([part.lines for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice) -> "StampedRows":
        return StampedRows(self.times[which], self.xyz[which], self.lines[which])

    def without(self, unwanted: Bools) -> "StampedRows":
        if not unwanted.any():
            return self
        kept = ~unwanted
        return StampedRows(self.times[kept], self.xyz.compress(kept, axis=0), self.lines[kept])

    def complete(self) -> "StampedRows":
        """Return the rows that have a time and all three values."""
        if not np.isnan(self.xyz.sum() + self.times.sum()):
            return self
        return self.without(np.isnan(self.xyz).any(axis=1) | np.isnan(self.times))


def _with_margins(chunks: Iterable[StampedRows], margin: int) -> Iterator[tuple[StampedRows, slice]]:
    """Cut a stream anew, so that each row can be judged with `margin` rows in sight on either side.

    Each slice marks the rows whose turn it is, and begins a multiple of `margin` rows into the stream.
    """
    held: list[StampedRows] = []
    first = 0
    for chunk in chunks:
        rows = StampedRows.join([*held, chunk])
        stop = (len(rows) // margin - 1) * margin
        if stop > first:
            yield rows, slice(first, stop)
            rows, first = rows[stop - margin :], margin
        held = [rows]
    if held and len(held[0]) > first:
        yield held[0], slice(first, len(held[0]))


@dataclass(frozen=True, slots=True)
class Spacing:
    """How a file's stamps behave, in the stamps' own unit.

    Attributes:
        period: The time from one sample to the next.
        min_hole: The smallest lasting rise in lag that counts as lost samples.
        slack: How far even times may stray from the stamps before they are corrected.
        tick: The step of stamps that several samples share, else 0.
    """

    period: float
    min_hole: float
    slack: float
    tick: float = 0.0

    @classmethod
    def exact(cls, period: float) -> "Spacing":
        return cls(period, min_hole=period / 2, slack=period / 2)

    @property
    def lookahead(self) -> int:
        """For how many samples a rise in lag must last. The stamps must be in seconds."""
        return min(round(max(_LOOKAHEAD_S, 3 * self.tick) / self.period), _MAX_LOOKAHEAD_SAMPLES)

    def holes(self, times: Floats) -> Ints:
        """Return the index of each sample that follows a hole."""
        steps = np.diff(times)
        if not (steps > self.period + self.min_hole).any():
            return np.empty(0, np.int64)
        stays_up = _stays_up(times, self.period, self.min_hole, self.lookahead)
        is_new_high = _stays_up(-times[::-1], self.period, self.min_hole, self.lookahead)[::-1]
        if self.tick:
            # Samples lost under one shared stamp show as a new high only at the next.
            ticks = np.flatnonzero(steps > 0)
            is_new_high[ticks[:-1]] |= is_new_high[ticks[1:]] & (steps[ticks[1:]] < 1.5 * self.tick)
        return np.flatnonzero(stays_up & is_new_high) + 1


def stamps_are_even(times: Floats) -> bool:
    steps = np.diff(times)
    return bool(np.ptp(steps) < 1e-3 * steps[0])


def rough_period(times: Floats) -> float | None:
    """Estimate the period to within a few percent, in any unit. None if the stamps do not advance."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    if stamps_are_even(times):
        return float(steps.mean())
    if _is_steady(steps):
        median = np.median(steps)
        period = steps[np.abs(steps - median) < 0.55 * abs(median)].mean()
    else:
        period = steps[np.abs(steps) <= _longest_ordinary_step(steps)].mean()
    return float(period) if period > 0 else None


def measure_spacing(times_s: Floats, period_s: float) -> Spacing:
    """Refine `rough_period`, by turns finding the holes and fitting a line to the stamps between them."""
    steps = np.diff(times_s)
    if stamps_are_even(times_s):
        return Spacing.exact(float(steps.mean()))
    tick = float(np.median(steps[steps > 0])) if np.mean(steps == 0) > 0.02 else 0.0
    largest = 0.75 * period_s if _is_steady(steps) else _longest_ordinary_step(steps)
    # Samples that come in packets are lost in packets, and a slow clock fits fewer under a shared stamp.
    is_in_packets = tick > 0 or largest > 15 * period_s
    smallest = 1.5 * period_s + largest / 30 if is_in_packets else 0.5 * period_s
    spacing = Spacing(period_s, smallest, period_s / 2, tick)
    for _ in range(3):
        holes = spacing.holes(times_s)
        slope = _common_slope(times_s, holes)
        spacing = replace(spacing, period=slope if period_s / 2 < slope < 2 * period_s else period_s)
        min_hole = min(max(10 * _wander(steps, holes, spacing), smallest), largest)
        spacing = replace(spacing, min_hole=min_hole)
    scatter = np.delete(steps, holes - 1).std() if len(holes) < len(steps) else 0.0
    return replace(spacing, slack=max(spacing.period / 2, float(scatter)))


def nominal_rate_hz(measured_hz: float) -> float:
    """Guess the rate that the sensor was set to. It must be alike each day, or a baseline would split."""
    for rates, tolerance in ((_EXACT_RATES_HZ, 0.004), (_ROUND_RATES_HZ, 0.03), (_EXACT_RATES_HZ, 0.03)):
        nearest = min(rates, key=lambda rate_hz: abs(rate_hz - measured_hz))
        if abs(measured_hz / nearest - 1) <= tolerance:
            return float(nearest)
    if abs(measured_hz - round(measured_hz)) < 1e-4 * measured_hz:
        return float(round(measured_hz))
    return float(f"{measured_hz:.2g}")


@kernel
def _stays_up(times: Floats, period: float, min_rise: float, lookahead: int) -> Bools:
    """For each step, whether the lag rises there and does not come back within `lookahead` samples."""
    stays_up = np.ones(len(times) - 1, dtype=np.bool_)
    for step in range(len(stays_up)):
        for later in range(step + 1, min(step + lookahead + 1, len(times))):
            if times[later] - times[step] <= (later - step) * period + min_rise:
                stays_up[step] = False
                break
    return stays_up


def _is_steady(steps: Floats) -> bool:
    """Whether long steps can only be losses, and are not due to jitter, bursts or rounding."""
    median = np.median(steps)
    if median <= 0 or np.mean(steps < 0.55 * median) > 0.02:
        return False
    if steps[steps <= _longest_ordinary_step(steps)].mean() > 3 * median:
        return False
    # 800 Hz in whole milliseconds steps by 1, 1, 1, 2, as regularly as no real loss does.
    is_double = np.abs(steps - 2 * median) < 0.1 * median
    if len(steps) < 500 or is_double.mean() < 0.06:
        return True
    doubles_in_100 = is_double[: len(steps) // 100 * 100].reshape(-1, 100).sum(axis=1)
    return bool(np.quantile(doubles_in_100, 0.9) - np.quantile(doubles_in_100, 0.1) > 2)


def _longest_ordinary_step(steps: Floats) -> float:
    between_ticks = np.quantile(steps[steps > 0], 0.9, method="lower")
    between_bursts = np.quantile(steps, 0.995, method="lower")
    return 3 * float(max(between_ticks, between_bursts))


def _common_slope(times: Floats, holes: Ints) -> float:
    """The least-squares slope of parallel lines, one through each stretch between holes."""
    firsts = np.concatenate(([0], holes))
    lengths = np.diff(firsts, append=len(times))
    places = np.arange(len(times)) - np.repeat(firsts + (lengths - 1) / 2, lengths)
    covariance = (places * (times - np.repeat(times[firsts], lengths))).sum()
    return float(covariance / np.square(places).sum()) if covariance > 0 else 0.0


def _wander(steps: Floats, holes: Ints, spacing: Spacing) -> float:
    """How much the lowest lag varies, holes and drift aside, from one stretch of `lookahead` to the next."""
    stretches = len(steps) // spacing.lookahead
    if stretches < 4:
        return 0.0
    rises = steps - spacing.period
    rises[holes - 1] -= np.round(rises[holes - 1] / spacing.period) * spacing.period
    lowest = np.cumsum(rises)[: stretches * spacing.lookahead].reshape(stretches, -1).min(axis=1)
    changes = np.diff(lowest)
    return float(np.median(np.abs(changes - np.median(changes))))


def without_fill(chunks: Iterable[StampedRows], rate_hz: float, *, repeats: bool) -> Iterator[StampedRows]:
    """Drop each run of zeros of a second or more.

    With `repeats`, also drop each second, counted from the first row, that only repeats the sample before it.
    That is how ActiGraph's software fills the time for which a device slept.
    """
    second = round(rate_hz)
    for rows, turn in _with_margins(chunks, second):
        is_fill = _in_long_zero_run(rows.xyz, second)
        if repeats:
            is_fill |= _in_repeated_second(rows.xyz, second)
        yield rows[turn].without(is_fill[turn])


def _in_long_zero_run(xyz: Floats, second: int) -> Bools:
    is_fill = np.zeros(len(xyz), dtype=np.bool_)
    if xyz[::second].any(axis=1).all():
        return is_fill
    is_zero = (xyz[:, 0] == 0) & (xyz[:, 1] == 0) & (xyz[:, 2] == 0)
    runs = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in runs[runs[:, 1] - runs[:, 0] >= second]:
        is_fill[first:stop] = True
    return is_fill


def _in_repeated_second(xyz: Floats, second: int) -> Bools:
    whole = len(xyz) // second * second
    is_unchanged = np.zeros((len(xyz), 3), dtype=np.bool_)
    is_unchanged[1:] = xyz[1:] == xyz[:-1]
    is_fill = np.zeros(len(xyz), dtype=np.bool_)
    is_fill[:whole] = is_unchanged[:whole].reshape(-1, 3 * second).all(axis=1).repeat(second)
    return is_fill


def even_blocks(chunks: Iterable[StampedRows], rate_hz: float, spacing: Spacing) -> Blocks:
    """Turn stamped rows into evenly spaced blocks, whose times are smooth and yet follow the stamps.

    A block ends at each hole. Otherwise the next one begins exactly where it ends.
    """
    due_s = -math.inf
    for rows, turn in _with_margins(chunks, spacing.lookahead):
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


def in_order(chunks: Iterable[StampedRows], spacing: Spacing, log: ReadLog) -> Iterator[StampedRows]:
    """Drop rows that were written twice, or that go back over a few seconds. Refuse a longer step back."""
    jitter_s = max(3 * spacing.period, 6 * spacing.slack)
    last: list[StampedRows] = []
    dropped = 0
    for chunk in chunks:
        if len(chunk) and _only_advances(chunk, last):
            yield chunk
            last = [chunk[-1:]]
            continue
        rows = StampedRows.join([*last, chunk])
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


def _only_advances(chunk: StampedRows, last: list[StampedRows]) -> bool:
    follows_on = all(row.times[0] < chunk.times[0] for row in last)
    return follows_on and bool((chunk.times[1:] > chunk.times[:-1]).all())


def _overlap(rows: StampedRows, jitter_s: float) -> Bools:
    """Mark the rows from each step back until time has caught up."""
    latest = np.maximum.accumulate(rows.times)
    behind_s = latest - rows.times
    if behind_s.max() > _MAX_OVERLAP_S:
        row = int(np.argmax(behind_s > _MAX_OVERLAP_S))
        cause = f"line {rows.lines[row]}: the time steps back by {behind_s[row]:.0f} s"
        if abs(behind_s[row] - 3600) < 2:
            raise FileOptionError(
                f"{cause}; if summer time ended there, give the zone's name as {TIMEZONE_ARG}, "
                "such as Europe/Paris"
            )
        raise InputError(f"{cause}; sort the rows oldest first, and keep each recording in a file of its own")
    advances = np.diff(latest, prepend=-math.inf) > 0
    return np.isin(latest, latest[behind_s > jitter_s]) & ~advances


def _mean_start_s(stretch: StampedRows, spacing: Spacing) -> float:
    """When the first of these rows was sampled, going by all their stamps."""
    times = stretch.times
    # A stamp that samples share is that of the first of them.
    rounded_off_s = max(spacing.tick - spacing.period, 0.0) / 2
    return float(times[0] + (times - times[0]).mean() - (len(times) - 1) / 2 * spacing.period + rounded_off_s)


def _start_s(stretch: StampedRows, spacing: Spacing) -> float:
    stamp_s = float(stretch.times[0])
    fitted_s = _mean_start_s(stretch[: spacing.lookahead], spacing)
    return stamp_s if abs(fitted_s - stamp_s) < spacing.period / 10 else fitted_s


def _period_s(stretch: StampedRows, start_s: float, spacing: Spacing) -> float:
    """The file's period, or where the stamps have drifted from that, the one that meets them again."""
    if len(stretch) < 2 * spacing.lookahead:
        return spacing.period
    _check_rate_holds(stretch, spacing)
    tail = len(stretch) - spacing.lookahead
    drift_s = _mean_start_s(stretch[tail:], spacing) - (start_s + tail * spacing.period)
    if abs(drift_s) <= spacing.slack:
        return spacing.period
    correction = drift_s / (tail + spacing.lookahead / 2) / spacing.period
    return spacing.period * (1 + min(max(correction, -_MAX_RATE_CHANGE), _MAX_RATE_CHANGE))


def _check_rate_holds(stretch: StampedRows, spacing: Spacing) -> None:
    stride = 4 * spacing.lookahead
    spans = np.diff(stretch.times[::stride]) / (stride * spacing.period)
    changed = np.flatnonzero(np.abs(spans - 1) > _MAX_RATE_CHANGE)
    if len(changed):
        raise InputError(
            f"the rate changes: near line {stretch.lines[changed[0] * stride]} it is not the "
            f"{1 / spacing.period:.4g} Hz of the file's start; keep each rate in a file of its own"
        )
