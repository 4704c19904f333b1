"""Writes blocks as a .gt3x, the way a GT9X Link stores them."""

import os
import zipfile
from collections.abc import Iterable, Iterator

import numpy as np

from stridewatch_core import Floats, InputError, SampleBlock
from stridewatch_drivers.formats.actigraph.layout import (
    ACTIVITY2,
    HEADER,
    RECORD_START,
    TICKS_AT_1970,
    TICKS_PER_S,
)

_COUNTS_PER_G = 256
_RANGE_G = 8
_FASTEST_RATE_HZ = 0xFFFF // 6


def write_gt3x(
    path: str | os.PathLike[str], blocks: Iterable[SampleBlock], *, serial: str, utc_offset_s: int = 0
) -> None:
    """Write the blocks in steps of 1/256 g, clipped at 8 g, on a clock `utc_offset_s` ahead of UTC.

    The format holds only whole seconds at the nominal rate. A second that the blocks do not fill is left out.
    """
    first_s = stop_s = rate = 0
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open(zipfile.ZipInfo("log.bin"), "w", force_zip64=True) as log:
            for unix_s, seconds in _whole_seconds(blocks):
                stamp_s = unix_s + utc_offset_s
                log.write(_records(stamp_s, seconds))
                first_s, stop_s, rate = first_s or stamp_s, stamp_s + len(seconds), seconds.shape[1]
        if not rate:
            raise InputError("a .gt3x needs at least one whole second of samples")
        archive.writestr(zipfile.ZipInfo("info.txt"), _info(serial, rate, first_s, stop_s, utc_offset_s))


def _whole_seconds(blocks: Iterable[SampleBlock]) -> Iterator[tuple[int, Floats]]:
    """The Unix time of a second, and the samples from then on as seconds x rate x 3."""
    held = np.empty((0, 3))
    held_from = rate = 0  # in samples since 1970
    due_s = -np.inf
    for block in blocks:
        rate = rate or round(block.rate_hz)
        if block.rate_hz != rate or not 0 < rate <= _FASTEST_RATE_HZ:
            raise InputError(f"a .gt3x cannot hold {block.rate_hz:g} Hz; use one whole rate, or write CSV")
        if abs(block.start_s - due_s) > block.period_s / 2:
            held, held_from = held[:0], round(block.start_s * rate)
        due_s = block.end_s
        held = np.concatenate([held, block.xyz])
        skipped = -held_from % rate
        count = (len(held) - skipped) // rate
        if count > 0:
            used = skipped + count * rate
            yield (held_from + skipped) // rate, held[skipped:used].reshape(count, rate, 3)
            held, held_from = held[used:], held_from + used


def _records(first_stamp_s: int, seconds: Floats) -> bytes:
    if not 0 <= first_stamp_s <= 2**32 - len(seconds):
        raise InputError("a .gt3x holds times from 1970 to 2105; choose a start between them")
    layout = np.dtype([("header", HEADER), ("counts", "<i2", seconds.shape[1:]), ("check", "u1")])
    records = np.zeros(len(seconds), layout)
    records["header"]["start"] = RECORD_START
    records["header"]["type"] = ACTIVITY2
    records["header"]["stamp_s"] = first_stamp_s + np.arange(len(seconds))
    records["header"]["size"] = layout["counts"].itemsize
    limit = _RANGE_G * _COUNTS_PER_G
    records["counts"] = np.clip(np.rint(seconds * _COUNTS_PER_G), -limit, limit - 1)
    records["check"] = ~np.bitwise_xor.reduce(records.view(np.uint8).reshape(len(records), -1), axis=1)
    return records.tobytes()


def _info(serial: str, rate: int, first_s: int, stop_s: int, utc_offset_s: int) -> str:
    hours, minutes = divmod(abs(utc_offset_s) // 60, 60)
    stop_ticks = TICKS_AT_1970 + stop_s * TICKS_PER_S
    fields = {
        "Serial Number": serial,
        "Device Type": "Link",
        "Firmware": "1.7.2",
        "Battery Voltage": "4.10",
        "Sample Rate": rate,
        "Start Date": TICKS_AT_1970 + first_s * TICKS_PER_S,
        "Stop Date": 0,
        "Last Sample Time": stop_ticks,
        "TimeZone": f"{'-' if utc_offset_s < 0 else ''}{hours:02}:{minutes:02}:00",
        "Download Date": stop_ticks,
        "Acceleration Scale": _COUNTS_PER_G,
        "Acceleration Min": -_RANGE_G,
        "Acceleration Max": _RANGE_G,
    }
    return "".join(f"{key}: {value}\r\n" for key, value in fields.items())
