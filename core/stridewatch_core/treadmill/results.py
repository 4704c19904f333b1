"""What a treadmill test shows: each stage's measures, and where entropy turns."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from stridewatch_core.analysis import WINDOW_S
from stridewatch_core.arrays import Bools, Floats
from stridewatch_core.records import Activity, BySignal, Record, Series
from stridewatch_core.treadmill.stages import SAME_SPEED_KMH, Stage
from stridewatch_core.treadmill.turning_point import FEWEST_STAGES, TurningPoint, find_turning_point

SIGNALS = tuple(BySignal.model_fields)
_FEWEST_WINDOWS = 5
_FEWEST_WINDOWS_FOR_TURNING = 20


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
    """`turning_points` is keyed by signal (`resultant`, `vt`, `ml`, `ap`); `finding` is the resultant's."""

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
    for signal in SIGNALS:
        entropy = columns[_column("control_entropy", signal)]
        by_speed = {speed_kmh: _known(entropy[windows[index]]) for speed_kmh, index in rising.items()}
        if turning_point := _turning_point(by_speed):
            turning_points[signal] = turning_point
    finding = _in_words(turning_points.get("resultant"), len(rising))
    return TreadmillResult(stages=results, turning_points=turning_points, finding=finding)


def _main_activity(activities: list[Activity]) -> Activity | None:
    return Counter(activities).most_common(1)[0][0] if activities else None


def _measure(
    stage: Stage, activity: Activity | None, columns: dict[str, Floats], windows: Bools
) -> StageResult:
    def mean(name: str) -> float | None:
        values = _known(columns[name][windows])
        return float(values.mean()) if len(values) >= _FEWEST_WINDOWS else None

    def by_signal(measure: str) -> BySignal:
        return BySignal(**{signal: mean(_column(measure, signal)) for signal in SIGNALS})

    return StageResult(
        start_s=stage.start_s,
        end_s=stage.end_s,
        speed_kmh=stage.speed_kmh,
        windows=int(windows.sum()),
        activity=activity,
        control_entropy=by_signal("control_entropy"),
        rms_g=by_signal("rms_g"),
        cadence_spm=mean("cadence_spm"),
        heart_rate_bpm=mean("heart_rate_bpm"),
        incline_pct=mean("incline_pct"),
    )


def _rising_running_stages(results: list[StageResult]) -> dict[float, int]:
    """The longest chain of running stages at rising speeds, which leaves out a warm-up and a cool-down."""
    chains: list[dict[float, int]] = [{}]
    for index, stage in enumerate(results):
        if stage.activity != "running" or not stage.speed_kmh or stage.windows < _FEWEST_WINDOWS_FOR_TURNING:
            continue
        fastest_kmh = max(chains[-1], default=0.0)
        if stage.speed_kmh < fastest_kmh - SAME_SPEED_KMH:
            chains.append({stage.speed_kmh: index})
        elif stage.speed_kmh > fastest_kmh + SAME_SPEED_KMH:
            chains[-1][stage.speed_kmh] = index
    return max(chains, key=len)


def _turning_point(by_speed: dict[float, Floats]) -> TurningPoint | None:
    by_speed = {speed: values for speed, values in by_speed.items() if len(values) >= _FEWEST_WINDOWS}
    if not by_speed:
        return None
    # Windows overlap, so a mean's error is judged by how far the two halves of each stage differ.
    halves = np.array([[half.mean() for half in np.array_split(values, 2)] for values in by_speed.values()])
    stage_error = float(np.sqrt(np.mean(np.diff(halves) ** 2)) / 2)
    means = np.array([values.mean() for values in by_speed.values()])
    return find_turning_point(np.array(list(by_speed)), means, stage_error)


def _in_words(turning_point: TurningPoint | None, running_stages: int) -> str:
    if turning_point is None or running_stages < FEWEST_STAGES:
        return f"A turning point needs at least {FEWEST_STAGES} running stages at known, rising speeds."
    peak = f"Entropy peaked at {turning_point.peak_entropy:.2f}, at {turning_point.peak_speed_kmh:g} km/h"
    if turning_point.falls_from_kmh is None:
        return f"{peak}, with no clear fall at the speeds that were run."
    return f"{peak}, and fell at speeds above {turning_point.falls_from_kmh:g} km/h."


def _column(measure: str, signal: str) -> str:
    return measure if signal == "resultant" else f"{measure}_{signal}"


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]
