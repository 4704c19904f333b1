"""A capture as `read_recording` wants it."""

from functools import partial
from pathlib import Path

from stridewatch_drivers.formats.capture.layout import SIGNATURE
from stridewatch_drivers.formats.capture.reader import CaptureReader
from stridewatch_drivers.formats.recording import Blocks, Clock, Contents, ReadLog


def is_capture(first_bytes: bytes) -> bool:
    return first_bytes.startswith(SIGNATURE)


def open_capture(path: Path) -> Contents:
    header = CaptureReader(path).header
    return Contents(
        header.sensor,
        Clock("unix", header.zone),
        partial(_read, path),
        axes=header.axes,
        test_id=header.test_id,
    )


def _read(path: Path, log: ReadLog) -> Blocks:
    reader = CaptureReader(path)
    size_bytes = path.stat().st_size
    for entry in reader.entries():
        log.progress = min(1.0, reader.position / size_bytes)
        log.telemetry = entry.telemetry
        yield entry.block
    if reader.skipped_bytes:
        log.warnings["damage"] = (
            f"partial: {reader.skipped_bytes:,} bytes are damaged or cut short; their samples count as lost"
        )
