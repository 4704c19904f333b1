"""Reads a trial's samples: a recording's accelerations, or any columns of a table, such as joint angles."""

import gzip
import math
import zlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stridewatch_core import RATE_ARG, Argument, DamagedFileError, Floats, InputError, Ints
from stridewatch_core.analysis import stated_axes
from stridewatch_core.lab import positive_number
from stridewatch_drivers.formats import (
    FileOptions,
    NoAccelerationsError,
    Recording,
    read_recording,
    read_stretch,
)
from stridewatch_drivers.formats.csv import is_time_heading, time_units_s
from stridewatch_drivers.tables import MAX_TABLE_BYTES, Column, SheetRow, Table, parse_number, read_table
from stridewatch_studies.signals import FROM_ARG, MAX_TRIAL_S, TO_ARG, Signals, strides_of
from stridewatch_studies.trials import Trial

_PLAUSIBLE_RATES_HZ = (5, 5000)
_GAP_PERIODS = 1.75


@dataclass(frozen=True, slots=True)
class TrialReader:
    """Reads trials with the command's options. A trial's own axes and times take precedence."""

    rate_hz: float | None = None
    units: str | None = None
    date_order: str | None = None
    axes: str | None = None
    from_s: float | None = None
    to_s: float | None = None
    columns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        stated_axes(self.axes)
        if self.rate_hz is not None:
            positive_number(str(RATE_ARG), self.rate_hz)
        FileOptions.parse(
            rate_hz=None if self.columns else self.rate_hz, units=self.units, date_order=self.date_order
        )

    def axes_of(self, trial: Trial) -> str | None:
        return trial.axes or self.axes

    def has_span(self, trial: Trial) -> bool:
        return any(time_s is not None for time_s in (trial.from_s, trial.to_s, self.from_s, self.to_s))

    def span_s(self, trial: Trial) -> tuple[float, float]:
        from_s = next(each for each in (trial.from_s, self.from_s, 0.0) if each is not None)
        to_s = next(each for each in (trial.to_s, self.to_s, math.inf) if each is not None)
        if not 0 <= from_s < to_s:
            raise InputError(f"{from_s:g} to {to_s:g} s is no stretch of time; check {FROM_ARG} and {TO_ARG}")
        return from_s, to_s

    def signals(self, trial: Trial) -> Signals:
        assert trial.file is not None
        if self.columns:
            signals = _read_columns(trial.file, self.columns, self.rate_hz).part(*self.span_s(trial))
        else:
            signals = _read_accelerations(self._open(trial.file), *self.span_s(trial))
        return signals.bridged()

    def _open(self, file: Path) -> Recording:
        try:
            return read_recording(file, rate_hz=self.rate_hz, units=self.units, date_order=self.date_order)
        except NoAccelerationsError as error:
            error.args = (f"{error}. `measures` and `synchrony` take any other {Argument('column')}",)
            raise


def _read_accelerations(recording: Recording, from_s: float, to_s: float) -> Signals:
    with closing(recording.blocks()) as blocks:
        stretch = read_stretch(blocks, from_s, to_s, MAX_TRIAL_S, chosen_by=f"{FROM_ARG} and {TO_ARG}")
    is_near_nominal = abs(stretch.true_rate_hz / recording.rate_hz - 1) < 0.05
    rate_hz = round(stretch.true_rate_hz, 4) if is_near_nominal else recording.rate_hz
    notes = [*recording.warnings, *["it is simulated"] * (recording.sensor.source == "simulated")]
    file_start_s = None if recording.start is None else recording.start.timestamp()
    return Signals(stretch.xyz, (), rate_hz, stretch.start_s, file_start_s, tuple(notes))


def stretch_to_measure(whole: Signals, trial: Trial, reader: TrialReader) -> Signals:
    """Return the stretch that was asked for, or else the longest gait.

    Standing is left out because its noise has a high entropy.
    """
    signals = whole.unbroken()
    if reader.has_span(trial):
        return signals
    try:
        return signals.part(*strides_of(signals, trial.site).longest_stretch_s())
    except InputError:
        return signals.with_note(
            "no strides were found in it, so it is measured from its start, whatever it holds"
        )


def _read_columns(path: Path, names: Sequence[str], rate_hz: float | None) -> Signals:
    """Read columns as signals. Unless the rate is given it comes from the times; an empty cell is lost."""
    table = read_table(_decompress(path), [Column(name, required=False) for name in names], name=path.name)
    if absent := [name for name in names if name not in table.found]:
        headings = ", ".join(heading for heading in table.headings[:12] if heading)
        raise InputError(f"it has no column {absent[0]!r}; choose {Argument('column')} from {headings}")
    time = None if rate_hz else _time_heading(table)
    rows = table.rows[1:] if table.rows and _holds_units(table.rows[0]) else table.rows
    rows = [row for row in rows if time is None or row.number(time) is not None]
    if len(rows) < 2:
        raise InputError("it has under 2 rows of values; export it again")
    values = np.array([[row.number(name) for name in names] for row in rows], np.float64)
    if (is_empty := np.isnan(values).all(axis=0)).any():
        raise InputError(f"the column {names[int(is_empty.argmax())]!r} is empty; choose another")

    if time is not None:
        rate_hz, places = _sample_timing(rows, time)
        filled = np.full((places[-1] + 1, len(names)), np.nan)
        filled[places] = values
        values = filled
    assert rate_hz
    return Signals(values, tuple(names), rate_hz, 0.0, None, tuple(table.warnings))


def _decompress(path: Path) -> Path | bytes:
    if path.suffix.lower() != ".gz":
        return path
    try:
        with gzip.open(path) as file:
            return file.read(MAX_TABLE_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise DamagedFileError("it is damaged, or not gzipped; unpack or export it again") from None


def _holds_units(row: SheetRow) -> bool:
    """Whether this is the row of units that motion-capture exports put under the headings."""
    return all(parse_number(cell) is None for cell in row.cells)


def _time_heading(table: Table) -> str:
    for heading in table.headings:
        if is_time_heading(heading) and heading not in table.found.values():
            return heading
    raise InputError(f"it has no column of times; give its samples a second with {RATE_ARG}")


def _sample_timing(rows: Sequence[SheetRow], heading: str) -> tuple[float, Ints]:
    """The rate, and each row's sample number: rows that are missing leave gaps."""
    times_s: Floats = np.array([row.number(heading) for row in rows], np.float64)
    times_s *= (time_units_s(heading) or (1.0,))[0]
    steps_s = np.diff(times_s)
    if not (steps_s > 0).all():
        row = rows[int(np.argmin(steps_s > 0)) + 1]
        raise row.error(
            f"the time does not rise; correct it, or give {RATE_ARG} to ignore the times", heading
        )
    if times_s[-1] - times_s[0] > MAX_TRIAL_S:
        raise InputError(f"its times span hours; split it, or give {RATE_ARG} if they are not in seconds")
    period_s = steps_s[steps_s < _GAP_PERIODS * np.median(steps_s)].mean()
    if not _PLAUSIBLE_RATES_HZ[0] <= 1 / period_s <= _PLAUSIBLE_RATES_HZ[1]:
        raise InputError(
            f"{heading!r} gives {1 / period_s:.3g} samples a second; if that is right, "
            f"confirm it with {RATE_ARG}"
        )
    samples = np.where(steps_s < _GAP_PERIODS * period_s, 1, np.rint(steps_s / period_s)).astype(np.int64)
    return round(float(1 / period_s), 3), np.concatenate([[0], np.cumsum(samples)])
