"""The rule that gives each of a runner's runs its status, and the reason in the words that a coach reads."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal

from stridewatch_core.baseline.model import BaselineFit, CovariateLevels, Prediction, RunningRegression
from stridewatch_core.errors import InputError
from stridewatch_core.measures import CADENCE, CONTROL_ENTROPY, Measure

Status = Literal["building", "normal", "watch", "alert", "excluded"]
Direction = Literal["higher", "lower"]

BUILDING_RUNS = 4
WATCH_Z = 2.0
OUTLIER_Z = 3.0
ALLOWANCE_Z = 0.9
ALERT_SUM = 3.15
MAX_SUM = 4.3
SUPPORTING_Z = 1.0

NEW_BASELINE = "A new baseline has been started, and has no runs yet."

# A reason names a covariate that is this far from the usual, as a share.
_NOTABLE_CHANGE = 0.02
_UNKNOWN: Mapping[str, float | None] = MappingProxyType({})


@dataclass(frozen=True, slots=True)
class Band:
    """What is usual for a runner at one run's covariates, such as its cadence.

    Attributes
    ----------
    expected : float
        The value that the baseline predicts, in the measure's unit.
    low, high : float
        The usual range, in the same unit. A run outside it is at least `watch`.
    """

    expected: float
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class Assessment:
    """How one run compares with the baseline of the runs before it.

    Attributes
    ----------
    status : str
        `building`, `normal`, `watch` or `alert`, or `excluded` for a run with no value.
    z : float or None
        How unusual the run is, as a normal deviate. It is None while building, and when excluded.
    reason : str
        The same in plain words.
    band : Band or None
        The expected value and usual range at this run's cadence. It is None whenever `z` is.
    direction : str or None
        `higher` or `lower`: the side on which a `watch` or an `alert` lies.
    in_baseline : bool
        Whether the run joined the baseline. An alert takes back the runs that led up to it.

    Examples
    --------
    >>> last = assess([0.70, 0.74, 0.68, 0.72, 0.55])[-1]
    >>> last.status, last.direction, round(last.band.expected, 2)
    ('watch', 'lower', 0.71)
    """

    status: Status
    z: float | None
    reason: str
    band: Band | None = None
    direction: Direction | None = None
    in_baseline: bool = False


@dataclass(frozen=True, slots=True)
class MeasureAssessment:
    """How one measure of a stored session compares with its baseline.

    Only `watch` and `alert` have a `reason`.
    """

    status: Status
    z: float | None
    direction: Direction | None
    band: Band | None
    reason: str | None


@dataclass(frozen=True, slots=True)
class Baseline:
    """A runner's current baseline, at their usual covariates and in the measure's own unit.

    Attributes:
        runs: How many runs it rests on.
        sd: The spread from run to run once the covariates are allowed for, pooled with the prior.
        cadence_spm: The usual cadence, where the measure is adjusted for it.
        smallest_detectable_change: A lasting change of this size alerts within five runs about four times
            in five.
        covariates: By id, the usual value of each covariate that any of those runs had.
    """

    runs: int
    mean: float
    sd: float
    low: float
    high: float
    cadence_spm: float | None
    smallest_detectable_change: float
    covariates: dict[str, float] = field(default_factory=dict)


class _Cusum:
    """One side of a CUSUM, which alerts only while the latest runs still bear it out."""

    def __init__(self, baseline: RunningRegression) -> None:
        self.sum = 0.0
        self.baseline_before = baseline
        self._recent: deque[bool] = deque(maxlen=3)

    def add(self, z: float, baseline: RunningRegression) -> None:
        if self.sum == 0.0:
            self.baseline_before = baseline
        capped_z = min(max(z, -OUTLIER_Z), OUTLIER_Z)
        self.sum = min(max(self.sum + capped_z - ALLOWANCE_Z, 0.0), MAX_SUM)
        self._recent.append(z > SUPPORTING_Z)

    @property
    def recent_runs_beyond(self) -> int:
        return sum(self._recent)

    @property
    def alerts(self) -> bool:
        return self.sum > ALERT_SUM and self.recent_runs_beyond >= 2


class BaselineTracker:
    """Follows one measure of one runner in one setup, a run at a time, oldest first.

    A run's covariates are looked up by id in a mapping, which may hold other measures too. One that is
    absent, None or impossible is taken to be at the runner's usual value.
    """

    def __init__(self, measure: Measure = CONTROL_ENTROPY) -> None:
        if measure.prior is None:
            raise ValueError(f"{measure.id} has no prior, and so no baseline")
        self.measure, self._prior = measure, measure.prior
        self._regression = RunningRegression.empty(len(measure.covariates))
        self._cusums: dict[Direction, _Cusum] = {
            "higher": _Cusum(self._regression),
            "lower": _Cusum(self._regression),
        }

    def add(self, value: float | None, covariates: Mapping[str, float | None] = _UNKNOWN) -> Assessment:
        """Assess the next run, and learn from it if it is ordinary."""
        if value is None or not self.measure.is_usable(value):
            reason = "could not be measured in this run, so it was left out of the baseline."
            return Assessment("excluded", None, f"{self.measure.label} {reason}")
        value, levels = float(value), self._levels(covariates)
        assessment = self._assess(value, levels)
        if assessment.in_baseline:
            self._regression = self._regression.with_run(self.measure.to_working(value), levels)
        return assessment

    def band(self, covariates: Mapping[str, float | None] = _UNKNOWN) -> Band | None:
        """What to expect of the next run at those covariates, or None while building."""
        fit = self.fit()
        return self._band(fit.predict(self._levels(covariates))) if fit else None

    def baseline(self) -> Baseline | None:
        """The current baseline, or None while building."""
        fit = self.fit()
        if fit is None:
            return None
        prediction = fit.predict(fit.usual)
        band = self._band(prediction)
        unit = band.expected if self.measure.log_scale else 1.0
        usual = {
            covariate.measure.id: covariate.measure.from_working(level)
            for covariate, level in zip(self.measure.covariates, fit.usual, strict=True)
            if level is not None
        }
        return Baseline(
            runs=fit.runs,
            mean=band.expected,
            sd=fit.sd * unit,
            low=band.low,
            high=band.high,
            cadence_spm=usual.get(CADENCE.id),
            smallest_detectable_change=prediction.half_width(_detectable_z(fit.runs)) * unit,
            covariates=usual,
        )

    def fit(self) -> BaselineFit | None:
        """The model behind the baseline, on the working scale, or None while building."""
        if self._regression.runs < BUILDING_RUNS:
            return None
        return self._regression.fit(self._prior, self.measure.covariates)

    def _assess(self, value: float, levels: CovariateLevels) -> Assessment:
        fit = self.fit()
        if fit is None:
            reason = (
                f"Building the baseline: run {self._regression.runs + 1} of the {BUILDING_RUNS} that are "
                "needed before runs are compared."
            )
            return Assessment("building", None, reason, in_baseline=True)

        measure, prediction = self.measure, fit.predict(levels)
        z, band = prediction.z(measure.to_working(value)), self._band(prediction)
        self._cusums["higher"].add(z, self._regression)
        self._cusums["lower"].add(-z, self._regression)
        figures = (
            f"{measure.format(value)}, against a usual {measure.format_range(band.low, band.high)}"
            f"{_describe_covariates(measure, levels, fit.usual)}"
        )

        for direction, cusum in self._cusums.items():
            if cusum.alerts:
                # The runs that led up to an alert were part of the change, so they are unlearnt.
                self._regression = cusum.baseline_before
                when = "each" if cusum.recent_runs_beyond == 3 else cusum.recent_runs_beyond
                run = "Taken alone, this run is in range" if band.low <= value <= band.high else "This run"
                reason = (
                    f"{measure.label} has been {direction} than the baseline in {when} of the "
                    f"last 3 runs, by more than it usually varies. {run}: {figures}."
                )
                return Assessment("alert", z, reason, band, direction)
        if abs(z) > WATCH_Z:
            direction = "higher" if z > 0 else "lower"
            reason = (
                f"{measure.label} is {direction} than usual in this run: {figures}. "
                "That is not yet a lasting change; see what the next runs show."
            )
            return Assessment("watch", z, reason, band, direction, abs(z) <= OUTLIER_Z)
        return Assessment("normal", z, f"{measure.label} is in the usual range: {figures}.", band, None, True)

    def _band(self, prediction: Prediction) -> Band:
        centre, half_width = prediction.centre, prediction.half_width(WATCH_Z)
        value = self.measure.from_working
        return Band(value(centre), value(centre - half_width), value(centre + half_width))

    def _levels(self, values: Mapping[str, float | None]) -> CovariateLevels:
        """The covariates on their working scales. One whose slope is fixed at zero counts as unknown."""
        levels: list[float | None] = []
        for covariate in self.measure.covariates:
            measure = covariate.measure
            value = values.get(measure.id)
            if value is None or not (covariate.slope or covariate.slope_sd):
                levels.append(None)
            elif measure.log_scale:
                levels.append(math.log(value) if 0 < value < math.inf else None)
            else:
                levels.append(float(value) if measure.is_usable(value) else None)
        return levels


def _describe_covariates(measure: Measure, levels: CovariateLevels, usual_levels: CovariateLevels) -> str:
    """Name the covariates that were unusual, as in " at this run's quicker cadence of 173 steps/min"."""
    phrases = []
    for covariate, level, usual in zip(measure.covariates, levels, usual_levels, strict=True):
        if level is None or usual is None:
            continue
        other = covariate.measure
        notable = (
            _NOTABLE_CHANGE if other.log_scale else max(_NOTABLE_CHANGE * abs(usual), 0.1**other.decimals)
        )
        if abs(level - usual) >= notable:
            value = other.format(other.from_working(level))
            phrases.append(f"{other.comparatives[bool(level > usual)]} {other.noun} of {value}")
    return f" at this run's {' and '.join(phrases)}" if phrases else ""


def _detectable_z(runs: int) -> float:
    """The size of change, as a z, that alerts within five runs four times in five.

    It is fitted by simulation. A short baseline needs more, because it soon learns a moderate change.
    """
    return 1.93 + 4.1 / runs


def assess(
    values: Iterable[float | None],
    *,
    cadence_spm: Iterable[float | None] | None = None,
) -> list[Assessment]:
    """Compare each of one runner's runs with the baseline of those before it.

    The first four runs build the baseline. A later run is scored by how rare it would be if nothing had
    changed, and is `watch` beyond a z of 2 on either side. It is `alert` when a cumulative sum of the scores
    shows a lasting change. Runs that alert or lie far out are not learnt as normal. This reports a change;
    it does not diagnose or predict injury.

    Parameters
    ----------
    values : iterable of float or None
        Each run's mean control entropy, in nats, oldest first and all from one setup. None and NaN are
        `excluded`.
    cadence_spm : iterable of float or None, optional
        Each run's cadence, in steps a minute. Entropy rises with pace, and with this a merely faster run
        raises no alert. A run whose cadence is missing is taken to be at the runner's usual one.

    Returns
    -------
    list of Assessment
        One for each run, in the same order. Later runs never change an earlier one's.

    Raises
    ------
    ValueError
        If there is not one cadence for each value.

    References
    ----------
    Gruber AH, McDonnell J, Davis JJ IV, Vollmar JE, Harezlak J, Paquette MR (2021). Monitoring gait
    complexity as an indicator for running-related injury risk in collegiate cross-country runners: a
    proof-of-concept study. Frontiers in Sports and Active Living 3, 630975. doi:10.3389/fspor.2021.630975.
    It is the source of the spread that is assumed from run to run, an SD of 0.053. The rule is our own.

    Examples
    --------
    >>> [run.status for run in assess([0.70, 0.74, 0.68, 0.72, 0.71, 0.45, 0.44])][3:]
    ['building', 'normal', 'watch', 'alert']
    """
    values = list(values)
    cadences = [None] * len(values) if cadence_spm is None else list(cadence_spm)
    if len(cadences) != len(values):
        raise InputError(
            f"got {len(values)} values but {len(cadences)} cadences; give one cadence for each run"
        )
    tracker = BaselineTracker()
    return [
        tracker.add(value, {CADENCE.id: cadence}) for value, cadence in zip(values, cadences, strict=True)
    ]
