"""Recognises a recording by its content, whatever its name, and hands it to the reader for its format."""

import os
import re
from contextlib import closing
from datetime import datetime, tzinfo
from pathlib import Path

from stridewatch_core import InputError
from stridewatch_drivers.formats.actigraph import (
    counts_refusal,
    has_banner,
    open_actilife_csv,
    open_gt3x,
    refuse_epoch_table,
)
from stridewatch_drivers.formats.capture import is_capture, open_capture
from stridewatch_drivers.formats.csv import open_csv
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.recording import Contents, ReadLog, Recording
from stridewatch_drivers.formats.source import Source
from stridewatch_drivers.tables import detect_encoding, naming_the_file

_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1f]")
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an Excel .xls workbook; save it as CSV",
    b"\x1f\x8b": "gzipped twice; unpack it once",
    b"MD\xfc\x03": "an Axivity .cwa file; export it as raw CSV",
    b"%PDF": "a PDF; supply a .gt3x, or a CSV of raw accelerations",
}


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    timezone: str | tzinfo | None = None,
    start: str | datetime | None = None,
    units: str | None = None,
    date_order: str | None = None,
) -> Recording:
    """Open an ActiGraph `.gt3x`, an accelerometer CSV or a capture. `.blocks()` streams its samples.

    The options settle what a file leaves open, and do not override what it states.

    Args:
        path: The file. Its name plays no part in how it is read.
        rate_hz: Samples a second, for a table with no times.
        timezone: The zone of a clock that states none: `Europe/Paris`, `+01:00` or a `tzinfo`.
        start: When a recording with no dates began.
        units: `g`, `m/s2`, `mg`, or the raw counts in one g, such as `256/g`.
        date_order: `dmy`, `mdy` or `ymd`, for dates such as 3/4/2026.

    Raises:
        ValueError: The file cannot be read or is ambiguous. The message names the cause and the remedy.
    """
    options = FileOptions.parse(
        rate_hz=rate_hz, timezone=timezone, start=start, units=units, date_order=date_order
    )
    file = Path(path)
    name = file.name or str(file)
    with naming_the_file(name):
        return Recording(name, _open(Source.at(file), options), options)


def _open(source: Source, options: FileOptions) -> Contents:
    head = source.head()
    if head.startswith(b"PK\x03\x04"):
        return open_gt3x(source, options)
    if is_capture(head):
        if source.gzipped:
            raise InputError("this is a gzipped capture; unpack it first")
        return open_capture(source.path)
    if head.startswith(b"SQLite format 3\0"):
        raise counts_refusal("ActiGraph .agd epoch-count database")
    for magic, advice in _NOT_READ.items():
        if head.startswith(magic):
            raise InputError(f"this is {advice}")
    if not detect_encoding(head).startswith(("utf-16", "utf-32")) and len(_CONTROL.findall(head)) > 40:
        raise InputError("this is neither text nor a format that we know; supply a .gt3x or a raw CSV")
    return _open_text(source, options)


def _open_text(source: Source, options: FileOptions) -> Contents:
    with closing(source.lines(ReadLog())) as pieces:
        head = next(pieces, b"\n")
    if has_banner(head):
        return open_actilife_csv(source, head, options)
    refuse_epoch_table(head)
    return open_csv(source, head, options)
