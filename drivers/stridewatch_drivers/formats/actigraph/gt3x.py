"""Opens a .gt3x: the current form with log.bin, which .agdc shares, and the old one with activity.bin."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from stridewatch_core import InputError, SampleBlock
from stridewatch_drivers.formats.actigraph.archive import member_pieces, member_text, open_archive
from stridewatch_drivers.formats.actigraph.devices import describe_sensor
from stridewatch_drivers.formats.actigraph.layout import ACTIVITY, ACTIVITY2
from stridewatch_drivers.formats.actigraph.records import Records, intact_records
from stridewatch_drivers.formats.actigraph.settings import Settings
from stridewatch_drivers.formats.actigraph.unpacking import Calibration, payload_bytes, unpack
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.recording import Blocks, Clock, Contents, ReadLog
from stridewatch_drivers.formats.source import Source
from stridewatch_drivers.formats.timing import Rows, Spacing, even_blocks, without_fill

# Nine bytes hold two packed samples. A piece unpacks to about 100,000, which still suits the caches.
_PIECE_BYTES = 9 * 2**16


def open_gt3x(source: Source, options: FileOptions) -> Contents:
    with open_archive(source) as archive:
        names = set(archive.namelist())
        _check_members(names)
        settings = Settings.from_info(member_text(archive, "info.txt"))
        calibration_json = member_text(archive, "calibration.json") if "calibration.json" in names else None
        if "log.bin" in names:
            log = ReadLog()
            with closing(member_pieces(archive, "log.bin", log, _PIECE_BYTES)) as pieces:
                settings.read_log(intact_records(pieces, log))
    if settings.raw_recording_was_off and not settings.has_samples:
        raise InputError(
            "raw recording was off, so it holds only epoch counts; set the device up to record raw samples"
        )
    zone = settings.zone
    offset_s = zone.utcoffset(None).total_seconds() if zone and not settings.clock_is_utc else 0.0
    samples = _Samples(source, settings.rate_hz, settings.calibration(calibration_json), offset_s)
    return Contents(
        sensor=describe_sensor(settings.serial, settings.range_g),
        clock=Clock("unix", zone) if zone or settings.clock_is_utc else Clock("wall"),
        read=samples.read_log if "log.bin" in names else partial(samples.read_stream, settings.start_s),
        serial=settings.serial,
    )


def _check_members(names: set[str]) -> None:
    if "xl/workbook.xml" in names:
        raise InputError("this is an Excel workbook; save the sheet with the samples as CSV")
    if not names & {"log.bin", "activity.bin", "info.txt"}:
        raise InputError("this is a zip archive and no .gt3x; unpack it, and supply the recordings inside")
    if "info.txt" not in names or not names & {"log.bin", "activity.bin"}:
        raise InputError("this .gt3x lacks its settings or its samples; download it from the device again")


@dataclass(frozen=True, slots=True)
class _Samples:
    """`offset_s` is how far the device's clock is ahead of the one on which blocks are timed."""

    source: Source
    rate_hz: int
    calibration: Calibration
    offset_s: float

    def read_log(self, log: ReadLog) -> Blocks:
        """A record holds one second, and a pause is just seconds that have no record."""
        with (
            open_archive(self.source) as archive,
            closing(member_pieces(archive, "log.bin", log, _PIECE_BYTES)) as pieces,
        ):
            for records in _in_order(self._sample_records(intact_records(pieces, log), log), log):
                stamps_s, types = records.headers["stamp_s"].astype(np.int64), records.headers["type"]
                breaks = np.flatnonzero((np.diff(stamps_s) != 1) | (types[1:] != types[:-1])) + 1
                for first, stop in itertools.pairwise([0, *breaks.tolist(), len(types)]):
                    payloads = records.payloads[first:stop]
                    xyz = unpack(records.data, payloads, int(types[first]), self.rate_hz, self.calibration)
                    yield SampleBlock(int(stamps_s[first]) - self.offset_s, float(self.rate_hz), xyz)

    def _sample_records(self, pieces: Iterable[Records], log: ReadLog) -> Iterator[Records]:
        misfits = 0
        for records in pieces:
            types, sizes = records.headers["type"], records.headers["size"]
            has_samples = records.hold_samples()
            wide, packed = payload_bytes(ACTIVITY2, self.rate_hz), payload_bytes(ACTIVITY, self.rate_hz)
            is_full = sizes == np.where(types == ACTIVITY2, wide, packed)
            misfits += int(np.count_nonzero(has_samples & ~is_full))
            if misfits:
                log.warnings["size"] = (
                    f"partial: {misfits} records do not hold a second at {self.rate_hz} Hz and were left out"
                )
            yield records.only(has_samples & is_full)

    def read_stream(self, start_s: float, log: ReadLog) -> Blocks:
        """The old form is one stream of samples from the planned start, with fill for its pauses."""
        with (
            open_archive(self.source) as archive,
            closing(member_pieces(archive, "activity.bin", log, _PIECE_BYTES)) as pieces,
        ):
            recorded = without_fill(self._stream_rows(pieces, start_s), self.rate_hz, repeats=True)
            yield from even_blocks(recorded, float(self.rate_hz), Spacing.exact(1 / self.rate_hz))

    def _stream_rows(self, pieces: Iterable[bytes], start_s: float) -> Iterator[Rows]:
        done = 0
        for piece in pieces:
            data, count = np.frombuffer(piece, np.uint8), 2 * len(piece) // 9
            xyz = unpack(data, np.zeros(1, np.int64), ACTIVITY, count, self.calibration)
            numbers = np.arange(done, done + count)
            yield Rows(start_s - self.offset_s + numbers / self.rate_hz, xyz, numbers)
            done += count


def _in_order(pieces: Iterable[Records], log: ReadLog) -> Iterator[Records]:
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
