"""The CSV that ActiLife exports: a banner and nine more lines, then samples in g with no holes."""

import re
from datetime import datetime
from functools import partial

from stridewatch_core import DamagedFileError, InputError, SensorInfo
from stridewatch_drivers.formats.actigraph.settings import describe_sensor
from stridewatch_drivers.formats.csv import (
    CsvTable,
    TextStamps,
    choose_columns,
    content_id,
    epoch_counts_error,
    find_layout,
    opening_samples,
    read_blocks,
    timing_from_stamps,
    timing_from_start,
    too_many_cells_error,
    top_lines,
)
from stridewatch_drivers.formats.format import FileContents
from stridewatch_drivers.formats.limits import MAX_RATE_HZ, MIN_RATE_HZ
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.source import SourceFile
from stridewatch_drivers.formats.units import G
from stridewatch_drivers.tables import DATE_ORDERS, DateOrder, parse_datetime, split_clock

_HEADER_LINES = 30
_IMU_RANGE_G = 16.0


def open_actilife_csv(source: SourceFile, options: FileOptions) -> FileContents:
    head = source.first_text_piece()
    header = _header(head)
    rate_hz = float(_field(header, r"\bat (\d{1,6}) hz") or 0)
    if not rate_hz or (_field(header, r"epoch period \S+ ([\d:]+)") or "").strip("0:"):
        raise epoch_counts_error("ActiLife epoch-count CSV")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise DamagedFileError(f"its first line gives the impossible rate of {rate_hz:g} Hz; export it again")
    layout = find_layout(head)
    if not any(layout.headings) and len(layout.headings) > 4 and any(row[4] for row in layout.examples):
        raise too_many_cells_error(layout.lines_above + 1, len(layout.headings), 3)
    columns = choose_columns(layout)
    order = options.date_order or _date_order(header)
    if columns.clock is None:
        timing = timing_from_start(
            _start(header, order), CsvTable(source, layout, columns.axes, None), rate_hz
        )
    else:
        stamped = (columns.clock,) if columns.date is None else (columns.date, columns.clock)
        timing = timing_from_stamps(
            rate_hz, CsvTable(source, layout, columns.axes, TextStamps(stamped, order, None))
        )
    read = partial(read_blocks, timing, G, repeats_are_fill=True)
    serial = _field(header, r"serial number:? *(\w{1,64})")
    if serial is None:
        return FileContents(SensorInfo(content_id(opening_samples(read)), "ActiGraph"), timing.clock, read)
    is_imu = _field(header, r"created by .*\b(imu)\b") is not None
    return FileContents(describe_sensor(serial, _IMU_RANGE_G if is_imu else None), timing.clock, read, serial)


def _header(head: bytes) -> list[str]:
    return [line[:300].replace('"', "").strip() for line in top_lines(head[: 2**14])[:_HEADER_LINES]]


def _field(header: list[str], pattern: str) -> str | None:
    return next((found[1] for line in header if (found := re.search(pattern, line, re.IGNORECASE))), None)


def _date_order(header: list[str]) -> DateOrder | None:
    """Read the order from the banner, where `M/d/yyyy` gives `mdy`."""
    pattern = (_field(header, r"date format ((?:[dmy]+\W+){3})") or "").lower()
    letters = "".join(dict.fromkeys(re.findall(r"[dmy]", pattern)))
    return next((order for order in DATE_ORDERS if order == letters), None)


def _start(header: list[str], order: DateOrder | None) -> datetime:
    day, clock = (_field(header, rf"start {name}[:\s]+([^,;|]+)") for name in ("date", "time"))
    if day is None or clock is None or split_clock(clock)[1] is None:
        raise DamagedFileError("its header lacks a readable Start Date or Start Time; export it again")
    try:
        return parse_datetime(f"{day} {clock}", order).replace(tzinfo=None)
    except InputError as error:
        raise type(error)(f"its Start Date {error}") from None
