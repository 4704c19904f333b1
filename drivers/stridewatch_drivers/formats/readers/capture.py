"""Declares the capture, so that one can be read like any other recording."""

from typing import TYPE_CHECKING

from stridewatch_core import InputError
from stridewatch_drivers.formats.format import (
    CAPTURE_SIGNATURE,
    CAPTURE_SUFFIX,
    Blocks,
    FileClock,
    FileContents,
    Format,
)

if TYPE_CHECKING:
    from stridewatch_drivers.formats.options import FileOptions
    from stridewatch_drivers.formats.source import ReadLog, SourceFile


def _open(source: "SourceFile", options: "FileOptions") -> FileContents:
    from stridewatch_drivers.formats.capture import CaptureReader

    if source.gzipped:
        raise InputError("this is a gzipped capture; unpack it first")

    def read(log: "ReadLog") -> Blocks:
        reader = CaptureReader(source.path)
        size_bytes = source.path.stat().st_size
        for entry in reader.entries():
            log.progress = min(1.0, reader.position / size_bytes)
            log.telemetry = entry.telemetry
            yield entry.block
        if skipped := reader.skipped_bytes:
            log.note_damage(
                "records", f"{skipped:,} bytes are damaged or cut short; their samples count as lost"
            )

    header = CaptureReader(source.path).header
    clock = FileClock("unix", header.zone)
    return FileContents(header.sensor, clock, read, axes=header.axes, test_id=header.test_id)


CAPTURE = Format(
    id="capture",
    name="stridewatch capture",
    suffixes=(CAPTURE_SUFFIX,),
    recognises=lambda source: source.head().startswith(CAPTURE_SIGNATURE),
    open=_open,
)
