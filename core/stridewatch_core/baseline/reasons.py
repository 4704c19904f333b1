"""A status in the words that a coach reads."""

import math
from dataclasses import dataclass

from stridewatch_core.baseline.measures import Measure

NEW_BASELINE = "A new baseline has been started, and has no runs yet."

_NOTABLE_CADENCE_CHANGE = 0.02


def missing(measure: Measure) -> str:
    return f"{measure.label} could not be measured in this run, so it was left out of the baseline."


def building(run: int, needed: int) -> str:
    return f"Building the baseline: run {run} of the {needed} that are needed before runs are compared."


@dataclass(frozen=True, slots=True)
class RunInWords:
    """One run's value beside the usual range at its cadence."""

    measure: Measure
    value: float
    low: float
    high: float
    log_cadence: float | None
    usual_log_cadence: float | None

    def normal(self) -> str:
        return f"{self.measure.label} is in the usual range: {self._figures()}."

    def watch(self, direction: str) -> str:
        return (
            f"{self.measure.label} is {direction} than usual in this run: {self._figures()}. "
            "That is not yet a lasting change; see what the next runs show."
        )

    def alert(self, direction: str, recent_runs: int) -> str:
        when = "each" if recent_runs == 3 else str(recent_runs)
        this_run = "Taken alone, this run is in range" if self.low <= self.value <= self.high else "This run"
        return (
            f"{self.measure.label} has been {direction} than the baseline in {when} of the "
            f"last 3 runs, by more than it usually varies. {this_run}: {self._figures()}."
        )

    def _figures(self) -> str:
        low = f"{self.low:.{self.measure.decimals}f}"
        usual = f"{low} to {self.measure.show(self.high)}"
        return f"{self.measure.show(self.value)}, against a usual {usual}{self._pace()}"

    def _pace(self) -> str:
        if self.log_cadence is None or self.usual_log_cadence is None:
            return ""
        change = self.log_cadence - self.usual_log_cadence
        if abs(change) < _NOTABLE_CADENCE_CHANGE:
            return ""
        pace = "quicker" if change > 0 else "slower"
        return f" at this run's {pace} cadence of {math.exp(self.log_cadence):.0f} steps/min"
