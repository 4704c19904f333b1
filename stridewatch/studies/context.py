"""What every study is given."""

from dataclasses import dataclass

from stridewatch.studies.inputs.reading import Reading
from stridewatch.studies.inputs.signals import Signals
from stridewatch.studies.inputs.trials import Trial
from stridewatch.studies.output.report import Report
from stridewatch.studies.workers import Workers


@dataclass(frozen=True, slots=True)
class Context:
    reading: Reading
    workers: Workers
    report: Report

    def pass_on_notes(self, trial: Trial, signals: Signals) -> None:
        self.report.note(*(f"{trial.name}: {note}." for note in signals.notes))
