"""Opens any ordinary accelerometer CSV, and works out what its times mean: unit, origin, zone and rate."""

import hashlib
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from stridewatch_core import RATE_ARG, UNITS_ARG, FileOptionError, Floats, InputError, SensorInfo
from stridewatch_drivers.formats.csv.layout import (
    TIME_UNITS_S,
    CsvColumns,
    CsvLayout,
    choose_columns,
    find_layout,
    is_time_heading,
    refuse_epoch_table,
    time_units_s,
    unix_unit_s,
)
from stridewatch_drivers.formats.csv.table import CsvTable, TextStamps, WallClock, zone_in
from stridewatch_drivers.formats.format import (
    WALL_EPOCH,
    Blocks,
    FileClock,
    FileContents,
    NoAccelerationsError,
)
from stridewatch_drivers.formats.limits import MAX_RATE_HZ, MIN_RATE_HZ
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.recording import first_block
from stridewatch_drivers.formats.source import ReadLog, SourceFile
from stridewatch_drivers.formats.stamps import (
    Spacing,
    StampedRows,
    even_blocks,
    in_order,
    measure_spacing,
    nominal_rate_hz,
    rough_period,
    stamps_are_even,
    without_fill,
)
from stridewatch_drivers.formats.units import AccelerationUnit, G, choose_unit, measure_gravity, unit_in
from stridewatch_drivers.tables import (
    SPREADSHEET_DAYS,
    SPREADSHEET_EPOCH,
    date_readings,
    infer_date_order,
    parse_number,
    quote,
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
_OPENING_SAMPLES = 8_000


@dataclass(frozen=True, slots=True)
class CsvTiming:
    """How a table's stamps become seconds.

    A row's time on `clock` is `origin_s + unit_s * stamp`. Stamps may wrap round at one of `wraps`.
    """

    table: CsvTable
    clock: FileClock
    rate_hz: float
    spacing: Spacing
    unit_s: float = 1.0
    origin_s: float = 0.0
    wraps: tuple[int, ...] = ()
    warning: str | None = None

    def in_seconds(self, chunks: Iterable[StampedRows]) -> Iterator[StampedRows]:
        for rows in _unwrapped(chunks, self.wraps) if self.wraps else chunks:
            yield StampedRows(self.origin_s + self.unit_s * rows.times, rows.xyz, rows.lines)


def open_csv(source: SourceFile, options: FileOptions) -> FileContents:
    head = source.first_text_piece()
    refuse_epoch_table(head)
    layout = find_layout(head)
    columns = choose_columns(layout)
    _check_no_thousands(
        [row[column] for row in (*layout.opening, *layout.examples) for column in columns.axes]
    )
    table = CsvTable(source, layout, columns.axes, stamps=None)
    timing = _find_timing(table, columns, options)
    opening = opening_samples(partial(read_blocks, timing, G))
    held_warning = None
    if _holds_values(opening):
        held_warning = "many rows only repeat the sample before them, as when other sensors share the file"
        if timing.table.stamps is not None:
            held_warning += ", and were left out"
            timing = _find_timing(replace(table, holds_values=True), columns, options)
            opening = opening_samples(partial(read_blocks, timing, G))
    labels = {unit_in(layout.headings[column]) for column in columns.axes} - {None}
    if len(labels) > 1 and options.unit is None:
        raise FileOptionError(
            f"the headings of x, y and z name different units; correct them, or give {UNITS_ARG}"
        )
    labelled = labels.pop() if len(labels) == 1 else None
    unit, unit_warning = choose_unit(measure_gravity(opening, timing.rate_hz), labelled, options.unit)
    sensor = SensorInfo(content_id(opening / unit.per_g), loss_visible=timing.table.stamps is not None)
    return FileContents(
        sensor=replace(sensor, source="simulated") if layout.is_marked_simulated else sensor,
        clock=timing.clock,
        read=partial(read_blocks, timing, unit),
        warnings=tuple(
            warning for warning in (columns.warning, timing.warning, held_warning, unit_warning) if warning
        ),
    )


def read_blocks(
    timing: CsvTiming, unit: AccelerationUnit, log: ReadLog, *, repeats_are_fill: bool = False
) -> Blocks:
    with closing(timing.table.rows(log)) as as_written:
        recorded = without_fill(timing.in_seconds(as_written), timing.rate_hz, repeats=repeats_are_fill)
        ordered = in_order(_complete_in_g(recorded, unit), timing.spacing, log)
        yield from even_blocks(ordered, timing.rate_hz, timing.spacing)


def opening_samples(read: Callable[[ReadLog], Blocks]) -> Floats:
    parts: list[Floats] = []
    count = 0
    with closing(read(ReadLog())) as blocks:
        for block in blocks:
            parts.append(block.xyz)
            count += len(block.xyz)
            if count >= _OPENING_SAMPLES:
                break
    return np.concatenate(parts)[:_OPENING_SAMPLES] if parts else first_block(read).xyz


def content_id(opening_g: Floats) -> str:
    """Make an id that the same recording gets however it was saved, even with its end cut off."""
    # The odd offset keeps values with few decimals away from the edges between steps.
    steps = np.floor(opening_g * 100 + 0.3713).astype("<i8")
    return f"file-{hashlib.sha256(steps.tobytes()).hexdigest()[:12]}"


def _check_no_thousands(cells: list[str]) -> None:
    """Refuse thousands separators. Among whole numbers such as -199, the mark in -1,012 is one."""
    marked = [cell for cell in cells if re.search(r"\d[.,]\d", cell)]
    has_hundreds = any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in cells)
    if marked and has_hundreds and all(re.fullmatch(r"-?[1-9]\d?[.,]\d{3}", cell) for cell in marked):
        raise InputError(f"{marked[0]!r} seems to have a thousands separator; save the numbers without one")


def _holds_values(xyz: Floats) -> bool:
    """Whether brisk changes are often followed by no change at all, which real movement never gives."""
    changes = np.abs(np.diff(xyz, axis=0)) @ np.ones(3)
    after_brisk = changes[1:][changes[:-1] > 0.15 * np.abs(xyz).mean()]
    return len(after_brisk) >= 200 and bool(np.mean(after_brisk == 0) > 0.2)


def _complete_in_g(chunks: Iterable[StampedRows], unit: AccelerationUnit) -> Iterator[StampedRows]:
    for rows in map(StampedRows.complete, chunks):
        yield rows if unit == G else StampedRows(rows.times, rows.xyz / unit.per_g, rows.lines)


def _find_timing(table: CsvTable, columns: CsvColumns, options: FileOptions) -> CsvTiming:
    """Time a table that has no stamps yet: by a column of numbers, else by one of text, else by its rate."""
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
            timing, warning=f"{RATE_ARG} was not used, as the file's times give {timing.rate_hz:g} Hz"
        )
    return timing


def _stated_rate_hz(preamble: list[str]) -> float | None:
    """Return the rate that the lines above the table give, unless they give several."""
    rates_hz = {
        float(found[1]) * (1000 if found[2] else 1)
        for line in preamble
        if (found := _STATED_RATE.search(line[:200]))
    }
    rate_hz = rates_hz.pop() if len(rates_hz) == 1 else 0
    return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None


def _text_stamps(layout: CsvLayout, columns: CsvColumns, options: FileOptions) -> TextStamps | None:
    if columns.clock is None:
        return None
    stamps = TextStamps(
        columns=(columns.clock,) if columns.date is None else (columns.date, columns.clock),
        date_order=options.date_order,
        zone=zone_in(layout.headings[columns.clock]) or options.zone,
    )
    return replace(
        stamps, date_order=stamps.date_order or infer_date_order(map(stamps.text, layout.examples))
    )


def _clock_of(stamps: TextStamps, layout: CsvLayout) -> FileClock:
    date_text, time_of_day = next(
        (split for row in layout.examples if (split := split_clock(stamps.text(row)))[1] is not None),
        ("", None),
    )
    if time_of_day is None or not date_readings(date_text):
        return FileClock("elapsed")
    zone = time_of_day.tzinfo or stamps.zone
    return FileClock("unix", zone) if zone else FileClock("wall")


def _from_text(table: CsvTable, stamps: TextStamps, expected_hz: float | None) -> CsvTiming | None:
    times_s = _probe(table).times
    period_s = rough_period(times_s)
    if period_s is None:
        return None
    clock = _clock_of(stamps, table.layout)
    origin_s = -times_s[0] if clock.kind == "elapsed" else 0.0
    return CsvTiming(table, clock, *_rate_and_spacing(times_s, period_s, expected_hz), origin_s=origin_s)


def _from_numbers(table: CsvTable, column: int, expected_hz: float | None) -> CsvTiming | None:
    """Time a table by a column of numbers, or return None if they do not advance."""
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
        clock, origin_s = FileClock("wall"), (SPREADSHEET_EPOCH - WALL_EPOCH.date()).total_seconds()
    elif unit_s == unix_unit_s(first):
        clock, origin_s = FileClock("unix"), 0.0
    else:
        clock, origin_s = FileClock("elapsed"), -first * unit_s
    rate_hz, spacing = _rate_and_spacing(stamps * unit_s, period * unit_s, expected_hz)
    wraps = (2**32,) if unit_s < 1 and first < 2**32 else ()
    return CsvTiming(table, clock, rate_hz, spacing, unit_s, origin_s, wraps)


def _choose_unit_s(
    stated: tuple[float, ...], first: float, period: float, expected_hz: float | None
) -> float:
    """Choose the unit of a column of times.

    Units are a thousand times apart, so at most one of them gives a rate at which people are recorded.
    """
    if SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1] and period < 1e-5:
        return _DAY_S
    units_s = stated or TIME_UNITS_S
    for unit_s in units_s:
        if expected_hz and _agree(1 / (period * unit_s), expected_hz):
            return unit_s
    unix_s = unix_unit_s(first)
    if unix_s and unix_s in units_s and 1 / MAX_RATE_HZ <= period * unix_s <= 60:
        return unix_s
    if period < 1:
        return units_s[0]
    return next((unit_s for unit_s in units_s if 8 <= 1 / (period * unit_s) < 8000), units_s[0])


def _dated_by(stamps: TextStamps, timing: CsvTiming, column: int) -> CsvTiming:
    """Date a sensor's own clock by a phone's stamps beside it, which are too unsteady to space samples."""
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


def _from_rate(
    table: CsvTable, columns: CsvColumns, rate_hz: float | None, stamps: TextStamps | None
) -> CsvTiming:
    layout = table.layout
    if rate_hz is None:
        names = [heading for heading in layout.headings if is_time_heading(heading)]
        cause = f"the times under {quote(names[0])} are of no use" if names else "it has no column of times"
        raise FileOptionError(f"{cause}; give the samples a second as {RATE_ARG}")
    timing = CsvTiming(table, FileClock("elapsed"), rate_hz, Spacing.exact(1 / rate_hz), unit_s=1 / rate_hz)
    if columns.counter is not None:
        counted = replace(table, stamps=columns.counter)
        first = float(_probe(counted).times[0])
        timing = replace(timing, table=counted, origin_s=-first / rate_hz, wraps=(2**8, 2**16, 2**32))
    if stamps and (clock := _clock_of(stamps, layout)).kind != "elapsed":
        first_s = float(_probe(replace(table, stamps=stamps)).times[0])
        timing = replace(timing, clock=clock, origin_s=timing.origin_s + first_s)
    return timing


def timing_from_start(start: datetime, table: CsvTable, rate_hz: float) -> CsvTiming:
    """Time rows without stamps that begin at `start` on a logger's wall clock."""
    origin_s = (start - WALL_EPOCH).total_seconds()
    return CsvTiming(table, FileClock("wall"), rate_hz, Spacing.exact(1 / rate_hz), 1 / rate_hz, origin_s)


def timing_from_stamps(rate_hz: float, table: CsvTable) -> CsvTiming:
    """Time rows that a logger stamped by its wall clock, at a rate that is known."""
    times_s = _probe(table).times
    period_s = rough_period(times_s)
    if period_s is None:
        return timing_from_start(
            WALL_EPOCH + timedelta(seconds=times_s[0]), replace(table, stamps=None), rate_hz
        )
    return CsvTiming(table, FileClock("wall"), *_rate_and_spacing(times_s, period_s, rate_hz))


def _probe(table: CsvTable) -> StampedRows:
    """Read the first complete rows: enough of them to show how the stamps behave."""
    parts: list[StampedRows] = []
    with closing(table.rows(ReadLog())) as chunks:
        for rows in chunks:
            parts.append(rows.complete())
            if _shows_enough(parts):
                break
    if not any(map(len, parts)):
        raise NoAccelerationsError("none of its rows has a time and all of x, y and z; export it again")
    rows = StampedRows.join(parts)
    if np.mean(np.diff(rows.times, prepend=0) < 0) > 0.9:
        raise InputError("its times run backwards; sort the rows oldest first")
    return rows


def _shows_enough(parts: list[StampedRows]) -> bool:
    count = sum(map(len, parts))
    if not _ROWS_TO_SEE_EVEN_STAMPS <= count < _ROWS_TO_SEE_UNEVEN_STAMPS:
        return count >= _ROWS_TO_SEE_UNEVEN_STAMPS
    return stamps_are_even(StampedRows.join(parts).times)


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
    if not (1 - _AGREEMENT) * MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise FileOptionError(
            f"its times give {rate_hz:.3g} samples a second, which is no raw accelerometer's rate; export "
            f"raw samples, or if the times are in another unit, name it in their heading or give {RATE_ARG}"
        )
    return rate_hz


def _agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_AGREEMENT)


def _unwrapped(chunks: Iterable[StampedRows], wraps: tuple[int, ...]) -> Iterator[StampedRows]:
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
