"""What every study is given: a reader of trials, threads to measure them on, and the report to fill in."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from stridewatch_core import InputError
from stridewatch_studies.reading import TrialReader
from stridewatch_studies.report import StudyReport
from stridewatch_studies.signals import Signals
from stridewatch_studies.trials import Trial, read_trials


class _NamedItem(Protocol):
    @property
    def name(self) -> str: ...


_Item = TypeVar("_Item", bound=_NamedItem)
_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class TrialPool:
    """Measures a study's trials in parallel.

    Threads are enough, since the time goes in kernels that release the GIL.

    Attributes:
        on_progress: Is told the task, the items done and their total.
        on_left_out: Is told of each item that could not be measured, and why.
    """

    count: int
    on_progress: Callable[[str, int, int], None]
    on_left_out: Callable[[str], None]

    def map(self, task: str, work: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Apply `work` to each item, and return the results in order.

        An item that is refused is left out and reported. If all are, the first one's error is raised.
        """
        pool = ThreadPoolExecutor(self.count)
        try:
            futures = [pool.submit(work, item) for item in items]
            self.on_progress(task, 0, len(items))
            for done, _ in enumerate(as_completed(futures), start=1):
                self.on_progress(task, done, len(items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

        results, errors = [], []
        for item, future in zip(items, futures, strict=True):
            try:
                results.append(future.result())
            except InputError as error:
                errors.append(error.in_file(item.name))
        if errors and not results:
            raise errors[0]
        for failure in errors:
            self.on_left_out(f"Left out {failure}")
        return results


@dataclass(frozen=True, slots=True)
class StudyContext:
    reader: TrialReader
    workers: TrialPool
    report: StudyReport

    def trials(self, inputs: Sequence[Path], *, with_sessions: bool = False) -> list[Trial]:
        found, warnings = read_trials(inputs, with_sessions=with_sessions)
        self.report.note(*warnings)
        return found

    def report_notes(self, trial: Trial, signals: Signals) -> None:
        self.report.note(*(f"{trial.name}: {note}." for note in signals.notes))
