"""Reads a trial's samples, from a recording or from columns of a table."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stridewatch.studies.inputs.columns import read_columns
from stridewatch.studies.inputs.signals import LONGEST_TRIAL_S, Signals
from stridewatch.studies.inputs.trials import Trial
from stridewatch_core.analysis.body_axes import stated_axes
from stridewatch_core.arrays import Floats
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import positive_number
from stridewatch_drivers.files.opening import read_recording
from stridewatch_drivers.files.options import FileOptions
from stridewatch_drivers.files.recording import Recording


@dataclass(frozen=True, slots=True)
class Reading:
    """The command's options for reading. A trial's own axes and times come before them."""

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
            positive_number("--rate", self.rate_hz)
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
            raise InputError(f"{from_s:g} to {to_s:g} s is no stretch of time; check --from and --to")
        return from_s, to_s

    def signals(self, trial: Trial) -> Signals:
        assert trial.file is not None
        if self.columns:
            signals = read_columns(trial.file, self.columns, self.rate_hz).part(*self.span_s(trial))
        else:
            signals = _samples(self._open(trial.file), *self.span_s(trial))
        return signals.bridged()

    def _open(self, file: Path) -> Recording:
        try:
            return read_recording(file, rate_hz=self.rate_hz, units=self.units, date_order=self.date_order)
        except InputError as error:
            if "x, y and z" in str(error):
                raise InputError(f"{error}. `measures` and `synchrony` take any other --column") from None
            raise


def _samples(recording: Recording, from_s: float, to_s: float) -> Signals:
    pieces: list[Floats] = [np.empty((0, 3))]
    origin_s = first_s = end_s = math.nan
    with closing(recording.blocks()) as blocks:
        for whole in blocks:
            origin_s = whole.start_s if math.isnan(origin_s) else origin_s
            block = replace(whole, start_s=whole.start_s - origin_s)
            if block.start_s >= to_s:
                break
            if block.end_s <= from_s:
                continue
            if math.isnan(first_s):
                first_s = end_s = block.start_s
            if block.start_s - first_s > LONGEST_TRIAL_S:
                raise InputError(
                    f"it lasts over {LONGEST_TRIAL_S // 3600} hours; choose the trial with --from and --to"
                )
            lost = (
                round((block.start_s - end_s) / block.period_s)
                if block.lost_before is None
                else block.lost_before
            )
            # A clock that was set back leaves a gap of unknown length.
            pieces += [np.full((lost if lost >= 0 else round(block.rate_hz), 3), np.nan), block.xyz]
            end_s = block.end_s
    values = np.concatenate(pieces)
    if not len(values):
        raise InputError(f"it ends before {from_s:g} s; check --from")
    measured_hz = len(values) / (end_s - first_s)
    rate_hz = round(measured_hz, 4) if abs(measured_hz / recording.rate_hz - 1) < 0.05 else recording.rate_hz
    notes = [*recording.warnings, *["it is simulated"] * (recording.sensor.source == "simulated")]
    file_start_s = None if recording.start is None else recording.start.timestamp()
    signals = Signals(values, (), rate_hz, first_s, file_start_s, tuple(notes))
    return signals.part(from_s - first_s, to_s - first_s)
