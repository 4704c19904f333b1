"""The results of a treadmill test: each stage's measures, entropy's turning point, and earlier tests."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from stridewatch_core.analysis import WINDOW_S
from stridewatch_core.arrays import Bools, Floats
from stridewatch_core.measures import (
    CONTROL_ENTROPY,
    SIGNALS,
    Activity,
    Measure,
    axis_measures,
    bout_measures,
)
from stridewatch_core.records import BySignal, Record, Series, with_measures
from stridewatch_core.treadmill.stages import SAME_INCLINE_PCT, SAME_SPEED_KMH, Stage

MIN_STAGES = 3
_MIN_FALL_SHARE = 0.05
_FALL_ERRORS = 4.0
_MIN_WINDOWS = 5
_MIN_WINDOWS_FOR_TURNING = 20


class TurningPoint(Record):
    """The peak of entropy over rising speeds. `falls_from_kmh` is the last before a clear fall, if any."""

    peak_entropy: float
    peak_speed_kmh: float
    falls_from_kmh: float | None


def find_turning_point(speeds_kmh: Floats, entropies: Floats, stage_error: float) -> TurningPoint:
    """Fit a line that rises (or is level) and then falls, with its bend at one of the speeds.

    On a plateau the highest stage is a matter of chance, whereas the bend rests on every stage. A fall
    counts when it is 5% or more and well beyond `stage_error`, the uncertainty of one stage's mean.
    """
    peak = int(np.argmax(entropies))
    fits = [_bent_line(speeds_kmh, entropies, bend_kmh) for bend_kmh in speeds_kmh]
    bend = int(np.argmin([np.sum((fit - entropies) ** 2) for fit in fits]))
    fall = fits[bend][bend] - fits[bend][-1]
    is_clear = fall > max(_MIN_FALL_SHARE * fits[bend][bend], _FALL_ERRORS * stage_error)
    return TurningPoint(
        peak_entropy=entropies[peak],
        peak_speed_kmh=speeds_kmh[peak],
        falls_from_kmh=speeds_kmh[bend] if is_clear and len(entropies) >= MIN_STAGES else None,
    )


def _bent_line(speeds_kmh: Floats, entropies: Floats, bend_kmh: float) -> Floats:
    before, after = np.minimum(speeds_kmh - bend_kmh, 0), np.maximum(speeds_kmh - bend_kmh, 0)
    design = np.column_stack([np.ones(len(speeds_kmh)), after, before])
    coefficients = np.linalg.lstsq(design, entropies)[0]
    if coefficients[-1] < 0:
        design = design[:, :-1]
        coefficients = np.linalg.lstsq(design, entropies)[0]
    return np.asarray(design @ coefficients)


@with_measures(bout_measures())
@with_measures(axis_measures(), BySignal, BySignal)
class StageResult(Stage):
    """Means over the windows that lie wholly inside the stage and show its main activity."""

    windows: int
    activity: Activity | None
    control_entropy: BySignal
    rms_g: BySignal
    cadence_spm: float | None
    heart_rate_bpm: float | None
    incline_pct: float | None


class TreadmillResult(Record):
    """A test's stages and turning points.

    `turning_points` is keyed by signal (`resultant`, `vt`, `ml`, `ap`); `finding` is the resultant's.
    """

    stages: list[StageResult]
    turning_points: dict[str, TurningPoint]
    finding: str


def analyze_stages(series: Series, stages: Sequence[Stage]) -> TreadmillResult:
    """Measure every stage, and look for the turning point over the running ones.

    Walking is left out of that search: its weaker signal has a high entropy of its own, so the change of
    gait would pass for the fall.
    """
    columns = {name: np.array(column, dtype=np.float64) for name, column in series if name != "activity"}
    activities = np.array(series.activity, dtype=str)
    results, windows = [], []
    for stage in stages:
        inside = (columns["t"] - WINDOW_S >= stage.start_s) & (columns["t"] <= stage.end_s)
        activity = _main_activity([series.activity[index] for index in np.flatnonzero(inside)])
        windows.append(inside & (activities == activity))
        results.append(_measure(stage, activity, columns, windows[-1]))

    rising = _rising_running_stages(results)
    turning_points = {}
    for signal, column in zip(SIGNALS, CONTROL_ENTROPY.columns, strict=True):
        entropy = columns[column]
        by_speed = {speed_kmh: _known(entropy[windows[index]]) for speed_kmh, index in rising.items()}
        if turning_point := _turning_point(by_speed):
            turning_points[signal] = turning_point
    finding = _describe_finding(turning_points.get("resultant"), len(rising))
    return TreadmillResult(stages=results, turning_points=turning_points, finding=finding)


def _main_activity(activities: list[Activity]) -> Activity | None:
    return Counter(activities).most_common(1)[0][0] if activities else None


def _measure(
    stage: Stage, activity: Activity | None, columns: dict[str, Floats], windows: Bools
) -> StageResult:
    def mean(name: str) -> float | None:
        values = _known(columns[name][windows])
        return float(values.mean()) if len(values) >= _MIN_WINDOWS else None

    measures: dict[str, Any] = {
        name: dict(zip(SIGNALS, map(mean, it.columns), strict=True)) if it.by_axis else mean(name)
        for name, it in bout_measures().items()
    }
    return StageResult(
        start_s=stage.start_s,
        end_s=stage.end_s,
        speed_kmh=stage.speed_kmh,
        windows=int(windows.sum()),
        activity=activity,
        heart_rate_bpm=mean("heart_rate_bpm"),
        incline_pct=mean("incline_pct"),
        **measures,
    )


def _rising_running_stages(results: list[StageResult]) -> dict[float, int]:
    """The longest chain of running stages at rising speeds, which leaves out a warm-up and a cool-down."""
    chains: list[dict[float, int]] = [{}]
    for index, stage in enumerate(results):
        if stage.activity != "running" or not stage.speed_kmh or stage.windows < _MIN_WINDOWS_FOR_TURNING:
            continue
        fastest_kmh = max(chains[-1], default=0.0)
        if stage.speed_kmh < fastest_kmh - SAME_SPEED_KMH:
            chains.append({stage.speed_kmh: index})
        elif stage.speed_kmh > fastest_kmh + SAME_SPEED_KMH:
            chains[-1][stage.speed_kmh] = index
    return max(chains, key=len)


def _turning_point(by_speed: dict[float, Floats]) -> TurningPoint | None:
    by_speed = {speed: values for speed, values in by_speed.items() if len(values) >= _MIN_WINDOWS}
    if not by_speed:
        return None
    # Windows overlap, so a mean's error is judged by how far the two halves of each stage differ.
    halves = np.array([[half.mean() for half in np.array_split(values, 2)] for values in by_speed.values()])
    stage_error = float(np.sqrt(np.mean(np.diff(halves) ** 2)) / 2)
    means = np.array([values.mean() for values in by_speed.values()])
    return find_turning_point(np.array(list(by_speed)), means, stage_error)


def _describe_finding(turning_point: TurningPoint | None, running_stages: int) -> str:
    if turning_point is None or running_stages < MIN_STAGES:
        return f"A turning point needs at least {MIN_STAGES} running stages at known, rising speeds."
    peak = f"Entropy peaked at {turning_point.peak_entropy:.2f}, at {turning_point.peak_speed_kmh:g} km/h"
    if turning_point.falls_from_kmh is None:
        return f"{peak}, with no clear fall at the speeds that were run."
    return f"{peak}, and fell at speeds above {turning_point.falls_from_kmh:g} km/h."


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


class Change(Record):
    now: float
    earlier: float
    change: float


@with_measures(bout_measures(), Change | None)
@with_measures(axis_measures(), dict[str, Change], dict)
class StageComparison(Record):
    """One stage against the mean of the earlier tests at its speed. Those by axis are keyed by signal."""

    stage: int
    speed_kmh: float
    earlier_tests: int
    control_entropy: dict[str, Change]
    rms_g: dict[str, Change]
    cadence_spm: Change | None


def compare_with_earlier(test: TreadmillResult, earlier: Sequence[TreadmillResult]) -> list[StageComparison]:
    """Compare each stage whose speed, incline and gait were met before. Pass tests of one setup only."""
    comparisons = []
    for index, stage in enumerate(test.stages):
        matches = [match for other in earlier if (match := _first_like(stage, other.stages))]
        if not matches or stage.speed_kmh is None or stage.rms_g.resultant is None:
            continue
        comparisons.append(
            StageComparison(
                stage=index,
                speed_kmh=stage.speed_kmh,
                earlier_tests=len(matches),
                **{name: _compare(measure, stage, matches) for name, measure in bout_measures().items()},
            )
        )
    return comparisons


def _first_like(stage: StageResult, others: list[StageResult]) -> StageResult | None:
    """Find the first stage like this one: a cool-down at the same speed is run tired."""
    for other in others:
        if stage.speed_kmh is None or other.speed_kmh is None or other.rms_g.resultant is None:
            continue
        same_speed = abs(stage.speed_kmh - other.speed_kmh) <= SAME_SPEED_KMH
        same_incline = abs((stage.incline_pct or 0.0) - (other.incline_pct or 0.0)) <= SAME_INCLINE_PCT
        if same_speed and same_incline and stage.activity == other.activity:
            return other
    return None


def _compare(measure: Measure, stage: StageResult, matches: list[StageResult]) -> Any:
    now, earlier = getattr(stage, measure.id), [getattr(match, measure.id) for match in matches]
    if not measure.by_axis:
        return _change(now, earlier)
    return {
        signal: change
        for signal in SIGNALS
        if (change := _change(getattr(now, signal), [getattr(each, signal) for each in earlier]))
    }


def _change(now: float | None, earlier: list[float | None]) -> Change | None:
    known = [value for value in earlier if value is not None]
    if now is None or not known:
        return None
    return Change(now=now, earlier=fmean(known), change=now - fmean(known))
