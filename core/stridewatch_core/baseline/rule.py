"""A status in the words that a coach reads."""

import math
from collections import deque
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from typing import Literal

from stridewatch_core.baseline.measures import ENTROPY, Measure
from stridewatch_core.baseline.model import Fit, RunningRegression
from stridewatch_core.errors import InputError

NEW_BASELINE = "A new baseline has been started, and has no runs yet."
_NOTABLE_CADENCE_CHANGE = 0.02
Status = Literal["building", "normal", "watch", "alert", "excluded"]
Direction = Literal["higher", "lower"]
BUILDING_RUNS = 4
WATCH_Z = 2.0
OUTLIER_Z = 3.0
ALLOWANCE_Z = 0.9
ALERT_SUM = 3.15
LARGEST_SUM = 4.3
SUPPORTING_Z = 1.0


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


@dataclass(frozen=True, slots=True)
class Band:
    """What is usual for a runner at one cadence. A run outside `low` to `high` is at least `watch`."""

    expected: float
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class Assessment:
    """The verdict on one run, from the runs before it.

    Attributes:
        status: `building`, `normal`, `watch` or `alert`; `excluded` for a run with no value.
        z: How unusual the run is, as a normal deviate. None while building, and when excluded.
        reason: The same in plain words.
        band: The expected value and usual range at this run's cadence. None whenever `z` is.
        direction: The side on which a `watch` or an `alert` lies.
        in_baseline: Whether the run joined the baseline. An alert takes back those that led up to it.
    """

    status: Status
    z: float | None
    reason: str
    band: Band | None = None
    direction: Direction | None = None
    in_baseline: bool = False


@dataclass(frozen=True, slots=True)
class Baseline:
    """A runner's baseline as it stands, at their usual cadence and in the measure's own unit.

    Attributes:
        runs: How many runs it rests on.
        sd: The spread from run to run once cadence is allowed for, pooled with the prior.
        cadence_spm: The usual cadence, where the measure is adjusted for it.
        smallest_detectable_change: A lasting change of this size alerts within five runs about four times
            in five.
    """

    runs: int
    mean: float
    sd: float
    low: float
    high: float
    cadence_spm: float | None
    smallest_detectable_change: float


class _Evidence:
    """One side of a CUSUM, which alerts only while the latest runs still bear it out."""

    def __init__(self) -> None:
        self.sum = 0.0
        self.baseline_before = RunningRegression()
        self._recent: deque[bool] = deque(maxlen=3)

    def add(self, z: float, baseline: RunningRegression) -> None:
        if self.sum == 0.0:
            self.baseline_before = copy(baseline)
        capped_z = min(max(z, -OUTLIER_Z), OUTLIER_Z)
        self.sum = min(max(self.sum + capped_z - ALLOWANCE_Z, 0.0), LARGEST_SUM)
        self._recent.append(z > SUPPORTING_Z)

    @property
    def recent_runs_beyond(self) -> int:
        return sum(self._recent)

    @property
    def alerts(self) -> bool:
        return self.sum > ALERT_SUM and self.recent_runs_beyond >= 2


class Tracker:
    """Follows one measure of one runner in one setup, a run at a time, oldest first."""

    def __init__(self, measure: Measure = ENTROPY) -> None:
        self.measure = measure
        self._regression = RunningRegression()
        self._evidence: dict[Direction, _Evidence] = {"higher": _Evidence(), "lower": _Evidence()}

    def add(self, value: float | None, cadence_spm: float | None = None) -> Assessment:
        """Judge the next run, and learn from it if it is ordinary."""
        if value is None or not self.measure.is_usable(value):
            return Assessment("excluded", None, missing(self.measure))
        log_cadence = self._log_cadence(cadence_spm)
        assessment = self._judge(float(value), log_cadence)
        if assessment.in_baseline:
            self._regression.add(self.measure.to_working(float(value)), log_cadence)
        return assessment

    def band(self, cadence_spm: float | None = None) -> Band | None:
        """What to expect of the next run at that cadence (or the usual one); None while building."""
        fit = self.fit()
        return self._band(fit, self._log_cadence(cadence_spm)) if fit else None

    def baseline(self) -> Baseline | None:
        """The baseline as it stands; None while building."""
        fit = self.fit()
        if fit is None:
            return None
        band = self._band(fit, None)
        unit = band.expected if self.measure.relative else 1.0
        return Baseline(
            runs=fit.runs,
            mean=band.expected,
            sd=fit.sd * unit,
            low=band.low,
            high=band.high,
            cadence_spm=None if fit.log_cadence is None else math.exp(fit.log_cadence),
            smallest_detectable_change=fit.predict(None).reach(_detectable_z(fit.runs)) * unit,
        )

    def fit(self) -> Fit | None:
        """The model behind the baseline, on the working scale; None while building."""
        if self._regression.runs < BUILDING_RUNS:
            return None
        return self._regression.fit(self.measure.prior)

    def _judge(self, value: float, log_cadence: float | None) -> Assessment:
        fit = self.fit()
        if fit is None:
            reason = building(self._regression.runs + 1, BUILDING_RUNS)
            return Assessment("building", None, reason, in_baseline=True)

        z = fit.predict(log_cadence).z(self.measure.to_working(value))
        band = self._band(fit, log_cadence)
        self._evidence["higher"].add(z, self._regression)
        self._evidence["lower"].add(-z, self._regression)
        run = RunInWords(self.measure, value, band.low, band.high, log_cadence, fit.log_cadence)

        for direction, evidence in self._evidence.items():
            if evidence.alerts:
                # The runs that led up to an alert were part of the change, so they are unlearnt.
                self._regression = copy(evidence.baseline_before)
                return Assessment(
                    "alert", z, run.alert(direction, evidence.recent_runs_beyond), band, direction
                )
        if abs(z) > WATCH_Z:
            direction = "higher" if z > 0 else "lower"
            return Assessment("watch", z, run.watch(direction), band, direction, abs(z) <= OUTLIER_Z)
        return Assessment("normal", z, run.normal(), band, in_baseline=True)

    def _band(self, fit: Fit, log_cadence: float | None) -> Band:
        prediction = fit.predict(log_cadence)
        reach = prediction.reach(WATCH_Z)
        return Band(*(self.measure.from_working(prediction.centre + step) for step in (0.0, -reach, reach)))

    def _log_cadence(self, cadence_spm: float | None) -> float | None:
        if cadence_spm is None or not 0 < cadence_spm < math.inf or not self.measure.follows_cadence:
            return None
        return math.log(cadence_spm)


def _detectable_z(runs: int) -> float:
    """Fitted by simulation. A short baseline needs more, because it soon learns a moderate change."""
    return 1.93 + 4.1 / runs


def assess(
    values: Iterable[float | None],
    *,
    cadence_spm: Iterable[float | None] | None = None,
) -> list[Assessment]:
    """Judge each of one runner's runs against the baseline of those before it.

    The first four runs build the baseline. A later run is scored by how rare it would be if nothing had
    changed, and is `watch` beyond a z of 2 on either side. It is `alert` when a cumulative sum of the scores
    shows a lasting change. Runs that alert or lie far out are not learnt as normal. This reports a change;
    it does not diagnose or predict injury.

    Args:
        values: Each run's mean entropy, oldest first, all from one setup. None and NaN are `excluded`.
        cadence_spm: Each run's cadence. Entropy rises with pace, and with this a merely faster run raises
            no alert. A run whose cadence is missing is taken to be at the runner's usual one.

    Example:
        >>> [run.status for run in assess([0.70, 0.74, 0.68, 0.72, 0.71, 0.45, 0.44])][3:]
        ['building', 'normal', 'watch', 'alert']
    """
    values = list(values)
    cadences = [None] * len(values) if cadence_spm is None else list(cadence_spm)
    if len(cadences) != len(values):
        raise InputError(
            f"got {len(values)} values but {len(cadences)} cadences; give one cadence for each run"
        )
    tracker = Tracker()
    return [tracker.add(value, cadence) for value, cadence in zip(values, cadences, strict=True)]
