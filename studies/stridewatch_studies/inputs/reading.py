"""Reads a trial's samples, from a recording or from columns of a table."""

import math
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from stridewatch_core import InputError
from stridewatch_core.analysis import stated_axes
from stridewatch_core.lab import positive_number
from stridewatch_drivers.formats import FileOptions, Recording, read_recording, read_stretch
from stridewatch_studies.inputs.columns import read_columns
from stridewatch_studies.inputs.signals import LONGEST_TRIAL_S, Signals
from stridewatch_studies.inputs.trials import Trial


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
    with closing(recording.blocks()) as blocks:
        stretch = read_stretch(blocks, from_s, to_s, LONGEST_TRIAL_S, chosen_by="--from and --to")
    is_near_nominal = abs(stretch.true_rate_hz / recording.rate_hz - 1) < 0.05
    rate_hz = round(stretch.true_rate_hz, 4) if is_near_nominal else recording.rate_hz
    notes = [*recording.warnings, *["it is simulated"] * (recording.sensor.source == "simulated")]
    file_start_s = None if recording.start is None else recording.start.timestamp()
    return Signals(stretch.xyz, (), rate_hz, stretch.start_s, file_start_s, tuple(notes))
