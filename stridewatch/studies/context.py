"""What every study is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stridewatch.studies.inputs.reading import Reading
from stridewatch.studies.inputs.signals import Signals
from stridewatch.studies.inputs.trials import Trial, read_trials
from stridewatch.studies.output.report import Report
from stridewatch.studies.workers import Workers


@dataclass(frozen=True, slots=True)
class Context:
    reading: Reading
    workers: Workers
    report: Report

    def trials(self, inputs: Sequence[Path], *, with_sessions: bool = False) -> list[Trial]:
        found, warnings = read_trials(inputs, with_sessions=with_sessions)
        self.report.note(*warnings)
        return found

    def pass_on_notes(self, trial: Trial, signals: Signals) -> None:
        self.report.note(*(f"{trial.name}: {note}." for note in signals.notes))
