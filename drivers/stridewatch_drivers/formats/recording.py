"""A recording of any format: opening it, placing it in time, and its samples as blocks or as one array."""

import math
import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from stridewatch_core import (
    START_ARG,
    TIMEZONE_ARG,
    DamagedFileError,
    FileOptionError,
    Floats,
    InputError,
    SampleBlock,
    file_errors,
)
from stridewatch_core.records import Telemetry
from stridewatch_drivers.formats.format import WALL_EPOCH, Blocks, FileClock, FileContents, recognise_format
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.source import ReadLog, SourceFile
from stridewatch_drivers.tables import clock_change_warning

_LATEST_S = 7_258_118_400  # the year 2200
_DAY_S = 86_400


class Recording:
    """An accelerometer file, as `read_recording` opens it.

    It holds no samples and keeps no file open. Each call of `blocks` or `samples` reads the file afresh.

    Attributes
    ----------
    rate_hz : float
        The nominal rate, in samples a second.
    serial : str or None
        The device's serial number, if the file gives one.
    sensor : SensorInfo
        The sensor's id, model and range.
    start : datetime or None
        The time of the first sample. It is naive if the zone is unknown, and None if the date is too.
    zone : tzinfo or None
        The zone to show times in. None for an undated recording, whose block times count from 0.
    undated_reason : str or None
        Why the recording is undated, and the argument that would date it.
    axes : str or None
        The body axes along x, y and z, if the file states them.
    test_id : str or None
        The treadmill test that a capture was made in, if any.
    has_own_dates : bool
        Whether the file's own clock dated it, so that the `start` argument played no part.
    """

    def __init__(self, name: str, contents: FileContents, options: FileOptions) -> None:
        self._name = name
        self._read = contents.read
        self._log = ReadLog()
        self._opening_warnings = list(contents.warnings)
        first = first_block(contents.read)
        self.rate_hz = first.rate_hz
        self.serial = contents.serial
        self.sensor = contents.sensor
        self.axes = contents.axes
        self.test_id = contents.test_id
        self.has_own_dates = contents.clock.kind == "unix" or (
            contents.clock.kind == "wall" and bool(options.zone)
        )
        self.start, self.zone = self._find_start(first.start_s, contents.clock, options)
        self.undated_reason = None if self.zone else _undated_reason(self.start)
        if self.start is None or self.zone is None:
            self._shift_s = -first.start_s
        else:
            shift_s = _check_date(self.start.timestamp()) - first.start_s
            self._shift_s = shift_s if contents.clock.kind == "elapsed" else round(shift_s, 4)

    def __repr__(self) -> str:
        when = "undated" if self.start is None else f"from {self.start}"
        return f"<Recording {self._name}: {self.sensor.id}, {self.rate_hz:g} Hz, {when}>"

    @property
    def progress(self) -> float:
        """The share of the file that `blocks` has read, from 0 to 1."""
        return self._log.progress

    @property
    def telemetry(self) -> Telemetry | None:
        """The readings, such as heart rate, that a capture holds beside the block that was last yielded."""
        return self._log.telemetry

    @property
    def warnings(self) -> list[str]:
        """What was assumed, skipped or found damaged. It is complete once `blocks` has ended."""
        return [*self._opening_warnings, *self._log.warnings.values()]

    @property
    def is_damaged(self) -> bool:
        """Whether `blocks` had to step over damage. One of the `warnings` then begins with "partial:"."""
        return self._log.is_damaged

    def blocks(self) -> Blocks:
        """Stream the recorded samples, oldest first.

        Yields
        ------
        SampleBlock
            Evenly spaced samples in g. A gap in the recording is a gap between two blocks.
        """
        self._log = log = ReadLog()
        with file_errors(self._name), closing(self._read(log)) as blocks:
            for block in blocks:
                start_s = _check_date(block.start_s + self._shift_s)
                yield replace(block, start_s=start_s, sensor=self.sensor.id)
        log.progress = 1.0

    def samples(self, start_s: float = 0.0, end_s: float = math.inf) -> Floats:
        """Read up to a day of the recording into one array.

        Parameters
        ----------
        start_s, end_s : float, optional
            The stretch to read, in seconds from the first sample, as a bout's times are.

        Returns
        -------
        ndarray of shape (n, 3)
            x, y and z in g, with a row of NaN for each lost sample. A gap at either end is left off.
        """
        with closing(self.blocks()) as blocks:
            return read_stretch(blocks, start_s, end_s, _DAY_S, chosen_by="start_s and end_s").xyz

    def _find_start(
        self, first_s: float, clock: FileClock, options: FileOptions
    ) -> tuple[datetime | None, tzinfo | None]:
        since_epoch = timedelta(seconds=_check_date(first_s))
        if self.has_own_dates:
            if options.start:
                self._opening_warnings.append(f"{START_ARG} was not used, as the file has its own dates")
        elif options.start:
            start, zone = self._place(options.start, options.zone)
            return (start + since_epoch if clock.kind == "elapsed" else start), zone
        if clock.kind == "unix":
            # Stamps in UTC say when the run was, but not where.
            zone = (options.zone or UTC) if clock.zone in (None, UTC) else clock.zone
            return _with_fixed_offset(datetime.fromtimestamp(first_s, zone)), zone
        if clock.kind == "wall":
            return self._place(WALL_EPOCH + since_epoch, options.zone)
        return None, None

    def _place(self, start: datetime, zone: tzinfo | None) -> tuple[datetime, tzinfo | None]:
        if start.tzinfo:
            return _with_fixed_offset(start), zone or start.tzinfo
        if zone is None:
            return start, None
        if warning := clock_change_warning(start, zone):
            self._opening_warnings.append(warning)
        return _with_fixed_offset(start.replace(tzinfo=zone)), zone


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    timezone: str | tzinfo | None = None,
    start: str | datetime | None = None,
    units: str | None = None,
    date_order: str | None = None,
) -> Recording:
    """Open an accelerometer file, to stream its samples or read them into an array.

    The format is recognised from the content, whatever the file is called: an ActiGraph ``.gt3x``, a CSV from
    ActiLife or from any other accelerometer, or a stridewatch capture. All but a capture may be gzipped. The
    arguments settle what a file leaves open, and do not override what it states.

    Parameters
    ----------
    path : str or path-like
        The file.
    rate_hz : float, optional
        Samples a second, for a table with no times.
    timezone : str or tzinfo, optional
        The zone of a clock that states none, such as ``"Europe/Paris"`` or ``"+01:00"``.
    start : str or datetime, optional
        When a recording with no dates began, such as ``"2026-09-01T07:30+01:00"``.
    units : str, optional
        ``"g"``, ``"m/s2"``, ``"mg"``, or the raw counts in one g, such as ``"256/g"``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read dates such as 3/4/2026.

    Returns
    -------
    Recording
        What the file says of itself, with `blocks` and `samples` to read it.

    Raises
    ------
    ValueError
        If the file cannot be read or is ambiguous. The message names the cause and the remedy.

    See Also
    --------
    analyze : Find and measure the running in a file.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from stridewatch import read_recording
    >>> rows = [f"{n / 50},0,0,1000\\n" for n in range(500)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "still.csv")
    ...     _ = path.write_text("time (s),x (mg),y (mg),z (mg)\\n" + "".join(rows))
    ...     recording = read_recording(path, start="2026-09-01T07:30+01:00")
    ...     xyz = recording.samples(0, 2)
    >>> recording.rate_hz, recording.start.isoformat()
    (50.0, '2026-09-01T07:30:00+01:00')
    >>> xyz.shape, xyz[0].tolist()
    ((100, 3), [0.0, 0.0, 1.0])
    """
    options = FileOptions.parse(
        rate_hz=rate_hz, timezone=timezone, start=start, units=units, date_order=date_order
    )
    return open_recording(Path(path), options)


def open_recording(path: Path, options: FileOptions, name: str | None = None) -> Recording:
    """Open a file with the reader of its format. `name` is what errors call it, if not its own name."""
    name = name or path.name or str(path)
    with file_errors(name):
        source = SourceFile.at(path)
        return Recording(name, recognise_format(source).open(source, options), options)


def first_block(read: Callable[[ReadLog], Blocks]) -> SampleBlock:
    """Return a file's first block, or raise an error that says why it has none."""
    log = ReadLog()
    with closing(read(log)) as blocks:
        for block in blocks:
            return block
    cause = "; ".join(log.warnings.values()) or "check that the sensor was recording, and export it again"
    raise (DamagedFileError if log.is_damaged else InputError)(f"it holds no recorded samples: {cause}")


def _with_fixed_offset(moment: datetime) -> datetime:
    """Return the same time in a form to which adding seconds is right across a change to summer time."""
    return moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()))


def _check_date(seconds: float) -> float:
    if not -_DAY_S <= seconds < _LATEST_S:
        raise FileOptionError(
            f"its times lie outside the years 1970 to 2199; check the sensor's clock and {START_ARG}"
        )
    return seconds


def _undated_reason(start: datetime | None) -> str:
    if start is None:
        return f"the file gives no date; give {START_ARG}, such as 2026-09-01T07:30+01:00"
    return f"its times have no time zone; give {TIMEZONE_ARG}, such as Europe/Paris or +01:00"


@dataclass(frozen=True, slots=True, eq=False)
class SampleStretch:
    """A stretch of a recording as one array, in which lost samples keep their place.

    `xyz` is n x 3, with NaN for lost samples. `start_s` counts from the recording's first sample.
    """

    xyz: Floats
    start_s: float
    true_rate_hz: float


def read_stretch(
    blocks: Iterable[SampleBlock], start_s: float, end_s: float, max_length_s: float, *, chosen_by: str
) -> SampleStretch:
    """Join the samples from the first at or after `start_s` to the last before `end_s`.

    `chosen_by` is what the user knows those two as, for messages.
    """
    if not start_s < end_s:
        raise InputError(f"{start_s:g} to {end_s:g} s is no stretch of time; check {chosen_by}")
    pieces: list[Floats] = []
    origin_s = first_s = reached_s = math.nan
    for whole in blocks:
        origin_s = whole.start_s if math.isnan(origin_s) else origin_s
        if whole.start_s - origin_s >= end_s:
            break
        block = whole.part(*(_samples_before(whole, origin_s + time_s) for time_s in (start_s, end_s)))
        if not len(block.xyz):
            continue
        first_s = first_s if pieces else block.start_s
        if block.start_s - first_s > max_length_s:
            raise InputError(
                f"it lasts over {max_length_s / 3600:g} hours; choose a stretch with {chosen_by}"
            )
        if pieces:
            pieces.append(np.full((_lost_before(block, reached_s), 3), np.nan))
        pieces.append(block.xyz)
        reached_s = block.end_s
    if not pieces:
        raise InputError(f"it has no samples from {start_s:g} to {end_s:g} s; check {chosen_by}")
    xyz = np.concatenate(pieces)
    return SampleStretch(xyz, first_s - origin_s, len(xyz) / (reached_s - first_s))


def _samples_before(block: SampleBlock, time_s: float) -> int:
    # A hundredth of a sample covers the rounding of a Unix time.
    position = (time_s - block.start_s) / block.period_s - 0.01
    return math.ceil(min(max(position, 0), len(block.xyz)))


def _lost_before(block: SampleBlock, reached_s: float) -> int:
    lost = block.lost_before
    if lost is None:
        lost = round((block.start_s - reached_s) / block.period_s)
    # A clock that was set back leaves a gap of unknown length.
    return lost if lost >= 0 else round(block.rate_hz)
