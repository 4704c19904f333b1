"""What every study is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stridewatch_studies.inputs import Reading, Signals, Trial, read_trials
from stridewatch_studies.output import Report
from stridewatch_studies.workers import Workers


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
