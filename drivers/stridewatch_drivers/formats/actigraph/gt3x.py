"""Reads and writes .gt3x files.

The current form has log.bin, which .agdc shares, and the old one has activity.bin. Files are written the way
a GT9X Link stores them.
"""

import itertools
import os
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from stridewatch_core import DamagedFileError, Floats, InputError, SampleBlock
from stridewatch_drivers.formats.actigraph.log import (
    ACTIVITY,
    ACTIVITY2,
    HEADER,
    RECORD_START,
    TICKS_AT_1970,
    TICKS_PER_S,
    Gt3xCalibration,
    LogRecords,
    intact_records,
    payload_bytes,
    unpack,
)
from stridewatch_drivers.formats.actigraph.settings import Gt3xSettings, describe_sensor
from stridewatch_drivers.formats.format import Blocks, FileClock, FileContents
from stridewatch_drivers.formats.source import (
    ReadLog,
    SourceFile,
    open_zip,
    zip_member_pieces,
    zip_member_text,
)
from stridewatch_drivers.formats.stamps import Spacing, StampedRows, even_blocks, without_fill

# Nine bytes hold two packed samples. A piece unpacks to about 100,000, which still suits the caches.
_PIECE_BYTES = 9 * 2**16
_COUNTS_PER_G = 256
_RANGE_G = 8
_MAX_RATE_HZ = 0xFFFF // 6


def open_gt3x(source: SourceFile) -> FileContents:
    with open_zip(source) as archive:
        names = set(archive.namelist())
        _check_members(names)
        settings = Gt3xSettings.from_info(zip_member_text(archive, "info.txt"))
        calibration_json = (
            zip_member_text(archive, "calibration.json") if "calibration.json" in names else None
        )
        if "log.bin" in names:
            log = ReadLog()
            with closing(zip_member_pieces(archive, "log.bin", log, _PIECE_BYTES)) as pieces:
                settings.read_log(intact_records(pieces, log))
    if settings.raw_recording_was_off and not settings.has_samples:
        raise InputError(
            "raw recording was off, so it holds only epoch counts; set the device up to record raw samples"
        )
    zone = settings.zone
    offset_s = zone.utcoffset(None).total_seconds() if zone and not settings.clock_is_utc else 0.0
    samples = _Gt3xSamples(source, settings.rate_hz, settings.calibration(calibration_json), offset_s)
    return FileContents(
        sensor=describe_sensor(settings.serial, settings.range_g),
        clock=FileClock("unix", zone) if zone or settings.clock_is_utc else FileClock("wall"),
        read=samples.read_log if "log.bin" in names else partial(samples.read_stream, settings.start_s),
        serial=settings.serial,
    )


def _check_members(names: set[str]) -> None:
    if "info.txt" not in names or not names & {"log.bin", "activity.bin"}:
        raise DamagedFileError(
            "this .gt3x lacks its settings or its samples; download it from the device again"
        )


@dataclass(frozen=True, slots=True)
class _Gt3xSamples:
    """Reads the samples of one file, in either form.

    `offset_s` is how far the device's clock is ahead of the one on which blocks are timed.
    """

    source: SourceFile
    rate_hz: int
    calibration: Gt3xCalibration
    offset_s: float

    def read_log(self, log: ReadLog) -> Blocks:
        """Read log.bin, in which a record holds one second and a pause is seconds that have no record."""
        with (
            open_zip(self.source) as archive,
            closing(zip_member_pieces(archive, "log.bin", log, _PIECE_BYTES)) as pieces,
        ):
            for records in _in_order(self._sample_records(intact_records(pieces, log), log), log):
                stamps_s, types = records.headers["stamp_s"].astype(np.int64), records.headers["type"]
                breaks = np.flatnonzero((np.diff(stamps_s) != 1) | (types[1:] != types[:-1])) + 1
                for first, stop in itertools.pairwise([0, *breaks.tolist(), len(types)]):
                    payloads = records.payloads[first:stop]
                    xyz = unpack(records.data, payloads, int(types[first]), self.rate_hz, self.calibration)
                    yield SampleBlock(int(stamps_s[first]) - self.offset_s, float(self.rate_hz), xyz)

    def _sample_records(self, pieces: Iterable[LogRecords], log: ReadLog) -> Iterator[LogRecords]:
        wrong_size_count = 0
        for records in pieces:
            types, sizes = records.headers["type"], records.headers["size"]
            has_samples = records.hold_samples()
            wide, packed = payload_bytes(ACTIVITY2, self.rate_hz), payload_bytes(ACTIVITY, self.rate_hz)
            is_full = sizes == np.where(types == ACTIVITY2, wide, packed)
            wrong_size_count += int(np.count_nonzero(has_samples & ~is_full))
            if wrong_size_count:
                log.note_damage(
                    "size",
                    f"{wrong_size_count} records do not hold a second at {self.rate_hz} Hz and were left out",
                )
            yield records.only(has_samples & is_full)

    def read_stream(self, start_s: float, log: ReadLog) -> Blocks:
        """Read activity.bin, which is one stream from the planned start, with fill for its pauses."""
        with (
            open_zip(self.source) as archive,
            closing(zip_member_pieces(archive, "activity.bin", log, _PIECE_BYTES)) as pieces,
        ):
            recorded = without_fill(self._stream_rows(pieces, start_s), self.rate_hz, repeats=True)
            yield from even_blocks(recorded, float(self.rate_hz), Spacing.exact(1 / self.rate_hz))

    def _stream_rows(self, pieces: Iterable[bytes], start_s: float) -> Iterator[StampedRows]:
        done = 0
        for piece in pieces:
            data, count = np.frombuffer(piece, np.uint8), 2 * len(piece) // 9
            xyz = unpack(data, np.zeros(1, np.int64), ACTIVITY, count, self.calibration)
            numbers = np.arange(done, done + count)
            yield StampedRows(start_s - self.offset_s + numbers / self.rate_hz, xyz, numbers)
            done += count


def _in_order(pieces: Iterable[LogRecords], log: ReadLog) -> Iterator[LogRecords]:
    """Drop each record that is not later than all before it."""
    latest_s, dropped = -1, 0
    for records in pieces:
        stamps_s = records.headers["stamp_s"].astype(np.int64)
        latest_before_s = np.maximum.accumulate(np.append(latest_s, stamps_s))
        is_later = stamps_s > latest_before_s[:-1]
        latest_s = int(latest_before_s[-1])
        dropped += int(np.count_nonzero(~is_later))
        if dropped:
            log.warnings["order"] = (
                f"{dropped} s of samples repeat earlier times and were left out; "
                "if that is more than a few, the device's clock was reset"
            )
        if is_later.any():
            yield records.only(is_later)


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
    """Yield the Unix time of a second, and the samples from then on as seconds x rate x 3."""
    held = np.empty((0, 3))
    held_from = rate = 0  # in samples since 1970
    due_s = -np.inf
    for block in blocks:
        rate = rate or round(block.rate_hz)
        if block.rate_hz != rate or not 0 < rate <= _MAX_RATE_HZ:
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
