"""What every study is given."""

from dataclasses import dataclass

from stridewatch.lab.studies.inputs.reading import Reading
from stridewatch.lab.studies.inputs.signals import Signals
from stridewatch.lab.studies.inputs.trials import Trial
from stridewatch.lab.studies.output.report import Report
from stridewatch.lab.studies.workers import Workers


@dataclass(frozen=True, slots=True)
class Context:
    reading: Reading
    workers: Workers
    report: Report

    def pass_on_notes(self, trial: Trial, signals: Signals) -> None:
        self.report.note(*(f"{trial.name}: {note}." for note in signals.notes))
