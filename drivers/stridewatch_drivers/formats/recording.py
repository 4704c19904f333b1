"""A file's samples as a stream of blocks, placed in time."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal

from stridewatch_core import (
    START_ARG,
    TIMEZONE_ARG,
    FileOptionError,
    Floats,
    InputError,
    SampleBlock,
    SensorInfo,
)
from stridewatch_core.records import Telemetry
from stridewatch_drivers.formats.options import FileOptions
from stridewatch_drivers.formats.stretch import read_stretch
from stridewatch_drivers.tables import naming_the_file

WALL_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001
_LATEST_S = 7_258_118_400  # the year 2200
_DAY_S = 86_400

Blocks = Generator[SampleBlock, None, None]


@dataclass(frozen=True, slots=True)
class Clock:
    """What a reader's block times mean.

    `unix` is Unix time, and `zone` is then the file's own, if it states one. `wall` is seconds since 1970 on
    a local clock that runs straight through changes to summer time. `elapsed` counts from the first row.
    """

    kind: Literal["unix", "wall", "elapsed"]
    zone: tzinfo | None = None


@dataclass(slots=True)
class ReadLog:
    """How one pass over a file is going. A later warning on a subject replaces the earlier one."""

    progress: float = 0.0
    telemetry: Telemetry | None = None
    warnings: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Contents:
    """What the reader of one format hands over. Each call of `read` is a fresh pass over the file."""

    sensor: SensorInfo
    clock: Clock
    read: Callable[[ReadLog], Blocks]
    serial: str | None = None
    warnings: tuple[str, ...] = ()
    axes: str | None = None
    test_id: str | None = None


class Recording:
    """An accelerometer file, opened by `read_recording`. It holds no samples and keeps no file open.

    Attributes:
        rate_hz: The nominal rate.
        serial: The device's serial number, if the file gives one.
        sensor: The sensor's id, model and range.
        start: The time of the first sample; naive if the zone is unknown, None if the date is too.
        zone: The zone to show times in. None for an undated recording, whose block times count from 0.
        undated_reason: Why the recording is undated, and the option that would date it.
        axes: The body axes along x, y and z, if the file states them.
        test_id: The treadmill test that a capture was made in, if any.
        has_own_dates: Whether the file's own clock dated it, so that `start` played no part.
    """

    def __init__(self, name: str, contents: Contents, options: FileOptions) -> None:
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

    def blocks(self) -> Blocks:
        """The recorded samples, oldest first. A gap in the recording is a gap between two blocks."""
        self._log = log = ReadLog()
        with naming_the_file(self._name), closing(self._read(log)) as blocks:
            for block in blocks:
                start_s = _check_date(block.start_s + self._shift_s)
                yield replace(block, start_s=start_s, sensor=self.sensor.id)
        log.progress = 1.0

    def samples(self, start_s: float = 0.0, end_s: float = math.inf) -> Floats:
        """Up to a day of the recording as one n x 3 array in g, with a row of NaN for each lost sample.

        The times count from the first sample, as a bout's do. A gap at either end is left off.
        """
        with closing(self.blocks()) as blocks:
            return read_stretch(blocks, start_s, end_s, _DAY_S, chosen_by="start_s and end_s").xyz

    def _find_start(
        self, first_s: float, clock: Clock, options: FileOptions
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
        if doubt := doubt_about(start, zone):
            self._opening_warnings.append(doubt)
        return _with_fixed_offset(start.replace(tzinfo=zone)), zone


def first_block(read: Callable[[ReadLog], Blocks]) -> SampleBlock:
    log = ReadLog()
    with closing(read(log)) as blocks:
        for block in blocks:
            return block
    cause = "; ".join(log.warnings.values()) or "check that the sensor was recording, and export it again"
    raise InputError(f"it holds no recorded samples: {cause}")


def doubt_about(wall: datetime, zone: tzinfo) -> str | None:
    """A warning if the clocks of `zone` skip or repeat the time `wall`."""
    if zone.utcoffset(wall) == zone.utcoffset(wall.replace(fold=1)):
        return None
    return (
        f"the clocks change around {wall:%Y-%m-%d %H:%M} in {zone}, and the offset from before the change "
        f"was used; if that is wrong, give {TIMEZONE_ARG} as an offset"
    )


def _with_fixed_offset(moment: datetime) -> datetime:
    """The same moment, in a form to which adding seconds is right even across a change to summer time."""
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
