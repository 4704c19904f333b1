"""Works out what a table's times mean: their unit, their origin, their zone and the rate behind them."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from stridewatch_core import RATE_ARG, FileOptionError, Floats, InputError
from stridewatch_drivers.formats.csv.columns import TIME_UNITS_S, Columns, unix_unit_s
from stridewatch_drivers.formats.csv.headings import names_time, time_units_s
from stridewatch_drivers.formats.csv.layout import Layout
from stridewatch_drivers.formats.csv.table import CsvTable, TextStamps
from stridewatch_drivers.formats.csv.wall_clock import WallClock, zone_in
from stridewatch_drivers.formats.limits import FASTEST_RATE_HZ, SLOWEST_RATE_HZ
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.recording import WALL_EPOCH, Clock, ReadLog
from stridewatch_drivers.formats.timing import (
    Rows,
    Spacing,
    are_even,
    measure_spacing,
    nominal_rate_hz,
    rough_period,
)
from stridewatch_drivers.tables import (
    SPREADSHEET_DAYS,
    SPREADSHEET_EPOCH,
    date_readings,
    parse_number,
    quote,
    settle_date_order,
    split_clock,
)

_ROWS_TO_SEE_EVEN_STAMPS = 3_000
_ROWS_TO_SEE_UNEVEN_STAMPS = 30_000
_DAY_S = 86_400.0
_AGREEMENT = 0.05
_STATED_RATE = re.compile(
    r"(?:sampl\w*|update|measurement|output|data)[ _]?(?:rate|freq\w*)\W*(?:hz\W*)?(\d+(?:\.\d+)?)\s*(k?)",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Timing:
    """A row's time on `clock` is `origin_s + unit_s * stamp`. Stamps may wrap round at one of `wraps`."""

    table: CsvTable
    clock: Clock
    rate_hz: float
    spacing: Spacing
    unit_s: float = 1.0
    origin_s: float = 0.0
    wraps: tuple[int, ...] = ()
    doubt: str | None = None

    def in_seconds(self, chunks: Iterable[Rows]) -> Iterator[Rows]:
        for rows in _unwrapped(chunks, self.wraps) if self.wraps else chunks:
            yield Rows(self.origin_s + self.unit_s * rows.times, rows.xyz, rows.lines)


def find_timing(table: CsvTable, columns: Columns, options: FileOptions) -> Timing:
    """`table` has no stamps yet."""
    layout = table.layout
    stated_hz = _stated_rate_hz(layout.preamble)
    expected_hz = stated_hz or options.rate_hz
    text_stamps = _text_stamps(layout, columns, options)
    timing = None
    if columns.number is not None:
        timing = _from_numbers(replace(table, stamps=columns.number), columns.number, expected_hz)
        if timing and text_stamps:
            timing = _dated_by(text_stamps, timing, columns.number)
    if timing is None and text_stamps:
        timing = _from_text(replace(table, stamps=text_stamps), text_stamps, expected_hz)
    if timing is None:
        return _from_rate(table, columns, expected_hz, text_stamps)
    if options.rate_hz and not _agree(options.rate_hz, timing.rate_hz):
        return replace(
            timing, doubt=f"{RATE_ARG} was not used, as the file's times give {timing.rate_hz:g} Hz"
        )
    return timing


def _stated_rate_hz(preamble: list[str]) -> float | None:
    """The rate that the lines above the table give, unless they give several."""
    rates_hz = {
        float(found[1]) * (1000 if found[2] else 1)
        for line in preamble
        if (found := _STATED_RATE.search(line[:200]))
    }
    rate_hz = rates_hz.pop() if len(rates_hz) == 1 else 0
    return rate_hz if SLOWEST_RATE_HZ <= rate_hz <= FASTEST_RATE_HZ else None


def _text_stamps(layout: Layout, columns: Columns, options: FileOptions) -> TextStamps | None:
    if columns.clock is None:
        return None
    stamps = TextStamps(
        columns=(columns.clock,) if columns.date is None else (columns.date, columns.clock),
        date_order=options.date_order,
        zone=zone_in(layout.headings[columns.clock]) or options.zone,
    )
    return replace(
        stamps, date_order=stamps.date_order or settle_date_order(map(stamps.text, layout.examples))
    )


def _clock_of(stamps: TextStamps, layout: Layout) -> Clock:
    date_text, time_of_day = next(
        (split for row in layout.examples if (split := split_clock(stamps.text(row)))[1] is not None),
        ("", None),
    )
    if time_of_day is None or not date_readings(date_text):
        return Clock("elapsed")
    zone = time_of_day.tzinfo or stamps.zone
    return Clock("unix", zone) if zone else Clock("wall")


def _from_text(table: CsvTable, stamps: TextStamps, expected_hz: float | None) -> Timing | None:
    times_s = _probe(table).times
    period_s = rough_period(times_s)
    if period_s is None:
        return None
    clock = _clock_of(stamps, table.layout)
    origin_s = -times_s[0] if clock.kind == "elapsed" else 0.0
    return Timing(table, clock, *_rate_and_spacing(times_s, period_s, expected_hz), origin_s=origin_s)


def _from_numbers(table: CsvTable, column: int, expected_hz: float | None) -> Timing | None:
    """None if the numbers do not advance, or may be no more than a count of rows."""
    stamps = _probe(table).times
    period = rough_period(stamps)
    if period is None:
        return None
    first = float(stamps[0])
    units_s = time_units_s(table.layout.headings[column])
    is_unix = unix_unit_s(first) is not None
    if not units_s and not is_unix and np.median(np.diff(stamps)) == 1 and _agree(period, 1):
        if expected_hz is None:
            raise FileOptionError(
                f"its times go up by 1, which could be ms or a count of rows; give {RATE_ARG}"
            )
        units_s = (1 / expected_hz,)
    unit_s = _choose_unit_s(units_s, first, period, expected_hz)
    if unit_s == _DAY_S:
        clock, origin_s = Clock("wall"), (SPREADSHEET_EPOCH - WALL_EPOCH.date()).total_seconds()
    elif unit_s == unix_unit_s(first):
        clock, origin_s = Clock("unix"), 0.0
    else:
        clock, origin_s = Clock("elapsed"), -first * unit_s
    rate_hz, spacing = _rate_and_spacing(stamps * unit_s, period * unit_s, expected_hz)
    wraps = (2**32,) if unit_s < 1 and first < 2**32 else ()
    return Timing(table, clock, rate_hz, spacing, unit_s, origin_s, wraps)


def _choose_unit_s(
    stated: tuple[float, ...], first: float, period: float, expected_hz: float | None
) -> float:
    """Units are a thousand times apart, so at most one of them gives a rate at which people are recorded."""
    if SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1] and period < 1e-5:
        return _DAY_S
    units_s = stated or TIME_UNITS_S
    for unit_s in units_s:
        if expected_hz and _agree(1 / (period * unit_s), expected_hz):
            return unit_s
    unix_s = unix_unit_s(first)
    if unix_s and unix_s in units_s and 1 / FASTEST_RATE_HZ <= period * unix_s <= 60:
        return unix_s
    if period < 1:
        return units_s[0]
    return next((unit_s for unit_s in units_s if 8 <= 1 / (period * unit_s) < 8000), units_s[0])


def _dated_by(stamps: TextStamps, timing: Timing, column: int) -> Timing:
    """Beside a sensor's own clock, a phone's stamp is too unsteady to space samples, but it dates them."""
    layout = timing.table.layout
    clock = _clock_of(stamps, layout)
    if timing.clock.kind == "unix" or clock.kind == "elapsed":
        return timing
    for row in (*layout.opening, *layout.examples):
        number = parse_number(row[column])
        if number is None or split_clock(stamps.text(row))[1] is None:
            continue
        stamp_s = sum(WallClock(stamps.date_order, stamps.zone, ReadLog()).read(stamps.text(row)) or ())
        return replace(timing, clock=clock, origin_s=stamp_s - number * timing.unit_s)
    return timing


def _from_rate(table: CsvTable, columns: Columns, rate_hz: float | None, stamps: TextStamps | None) -> Timing:
    layout = table.layout
    if rate_hz is None:
        names = [heading for heading in layout.headings if names_time(heading)]
        cause = f"the times under {quote(names[0])} are of no use" if names else "it has no column of times"
        raise FileOptionError(f"{cause}; give the samples a second as {RATE_ARG}")
    timing = Timing(table, Clock("elapsed"), rate_hz, Spacing.exact(1 / rate_hz), unit_s=1 / rate_hz)
    if columns.counter is not None:
        counted = replace(table, stamps=columns.counter)
        first = float(_probe(counted).times[0])
        timing = replace(timing, table=counted, origin_s=-first / rate_hz, wraps=(2**8, 2**16, 2**32))
    if stamps and (clock := _clock_of(stamps, layout)).kind != "elapsed":
        first_s = float(_probe(replace(table, stamps=stamps)).times[0])
        timing = replace(timing, clock=clock, origin_s=timing.origin_s + first_s)
    return timing


def counted_from(start: datetime, table: CsvTable, rate_hz: float) -> Timing:
    """The timing of rows without stamps that begin at `start` on a logger's wall clock."""
    origin_s = (start - WALL_EPOCH).total_seconds()
    return Timing(table, Clock("wall"), rate_hz, Spacing.exact(1 / rate_hz), 1 / rate_hz, origin_s)


def stamped_at(rate_hz: float, table: CsvTable) -> Timing:
    """The timing of rows that a logger stamped by its wall clock, at a rate that is known."""
    times_s = _probe(table).times
    period_s = rough_period(times_s)
    if period_s is None:
        return counted_from(WALL_EPOCH + timedelta(seconds=times_s[0]), replace(table, stamps=None), rate_hz)
    return Timing(table, Clock("wall"), *_rate_and_spacing(times_s, period_s, rate_hz))


def _probe(table: CsvTable) -> Rows:
    """The first complete rows: enough of them to show how the stamps behave."""
    parts: list[Rows] = []
    with closing(table.rows(ReadLog())) as chunks:
        for rows in chunks:
            parts.append(rows.complete())
            if _shows_enough(parts):
                break
    if not any(map(len, parts)):
        raise InputError("none of its rows has a time and all of x, y and z; export it again")
    rows = Rows.join(parts)
    if np.mean(np.diff(rows.times, prepend=0) < 0) > 0.9:
        raise InputError("its times run backwards; sort the rows oldest first")
    return rows


def _shows_enough(parts: list[Rows]) -> bool:
    count = sum(map(len, parts))
    if not _ROWS_TO_SEE_EVEN_STAMPS <= count < _ROWS_TO_SEE_UNEVEN_STAMPS:
        return count >= _ROWS_TO_SEE_UNEVEN_STAMPS
    return are_even(Rows.join(parts).times)


def _rate_and_spacing(times_s: Floats, period_s: float, expected_hz: float | None) -> tuple[float, Spacing]:
    _check_rate(1 / period_s)
    spacing = measure_spacing(times_s, period_s)
    measured_hz = _check_rate(1 / spacing.period)
    rate_hz = (
        expected_hz if expected_hz and _agree(measured_hz, expected_hz) else nominal_rate_hz(measured_hz)
    )
    if abs(spacing.period - 1 / rate_hz) * len(times_s) < spacing.slack / 2:
        spacing = replace(spacing, period=1 / rate_hz)
    return rate_hz, spacing


def _check_rate(rate_hz: float) -> float:
    if not (1 - _AGREEMENT) * SLOWEST_RATE_HZ <= rate_hz <= FASTEST_RATE_HZ:
        raise FileOptionError(
            f"its times give {rate_hz:.3g} samples a second, which is no raw accelerometer's rate; export "
            f"raw samples, or if the times are in another unit, name it in their heading or give {RATE_ARG}"
        )
    return rate_hz


def _agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_AGREEMENT)


def _unwrapped(chunks: Iterable[Rows], wraps: tuple[int, ...]) -> Iterator[Rows]:
    """Let a counter run on where it falls from near one of `wraps` to near zero."""
    last, added = math.nan, 0.0
    for rows in chunks:
        before = np.append(last, rows.times[:-1])
        jumps = np.zeros(len(rows))
        for wrap in wraps:
            jumps[(0.9 * wrap < before) & (before < wrap) & (rows.times < 0.1 * wrap)] = wrap
        totals = added + np.cumsum(jumps)
        last, added = rows.times[-1], totals[-1]
        yield replace(rows, times=rows.times + totals)
