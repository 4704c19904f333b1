"""One treadmill test, wherever it came from, and its entropy curves on a grid of speeds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stridewatch_core import Floats, InputError
from stridewatch_core.analysis import WINDOW_S
from stridewatch_core.records import Series
from stridewatch_core.treadmill import StageResult, TreadmillResult
from stridewatch_studies.inputs import Trial
from stridewatch_studies.output import Report

AXES = ("vt", "ml", "ap")
POINTS_PER_STAGE = 50
_RUNNING_FROM_KMH = 8
_SPEED_STEP_KMH = 0.5
_LEAST_COVER = 0.75


@dataclass(frozen=True, slots=True)
class TreadmillTest:
    trial: Trial
    rate_hz: float
    method: str
    series: Series
    result: TreadmillResult
    notes: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.trial.subject} ({self.trial.name})"

    @property
    def stages(self) -> dict[float, StageResult]:
        """The first stage at each speed, less those in which the runner stood, or walked at a running speed.

        A recording goes on after the runner has stopped, and its timer counts stages that were never run.
        """
        stages: dict[float, StageResult] = {}
        for stage in self.result.stages:
            gave_up = stage.activity == "walking" and (stage.speed_kmh or 0) >= _RUNNING_FROM_KMH
            if stage.speed_kmh and stage.activity not in (None, "still") and not gave_up:
                stages.setdefault(round(stage.speed_kmh / _SPEED_STEP_KMH) * _SPEED_STEP_KMH, stage)
        return stages

    @property
    def usual_stage_s(self) -> float:
        return float(np.median([stage.end_s - stage.start_s for stage in self.result.stages]))

    @property
    def speeds_completed_kmh(self) -> list[float]:
        least_s = _LEAST_COVER * self.usual_stage_s
        return [speed for speed, stage in self.stages.items() if stage.end_s - stage.start_s >= least_s]

    def curve(self, axis: str, speeds_kmh: Sequence[float]) -> Floats | None:
        """Each stage's windows, spread over the same number of points. None if a stage has too few."""
        times_s = np.array(self.series.t)
        entropy = np.array(getattr(self.series, f"control_entropy_{axis}"), np.float64)
        pieces = []
        for stage in map(self.stages.__getitem__, speeds_kmh):
            inside = (times_s - WINDOW_S >= stage.start_s) & (times_s <= stage.end_s) & np.isfinite(entropy)
            inside &= np.array(self.series.activity) == stage.activity
            if inside.sum() < _LEAST_COVER * (self.usual_stage_s - WINDOW_S) or not inside.any():
                return None
            grid_s = np.linspace(times_s[inside][0], times_s[inside][-1], POINTS_PER_STAGE)
            pieces.append(np.interp(grid_s, times_s[inside], entropy[inside]))
        return np.concatenate(pieces)


def common_speeds(
    tests: Sequence[TreadmillTest], slowest_kmh: float, fastest_kmh: float, report: Report
) -> list[float]:
    """The speeds in that range whose stage most tests completed."""
    counts = Counter(
        speed for test in tests for speed in test.speeds_completed_kmh if slowest_kmh <= speed <= fastest_kmh
    )
    speeds_kmh = sorted(speed for speed, count in counts.items() if count > len(tests) / 2)
    if not speeds_kmh:
        raise InputError(
            f"most tests have no stage of running from {slowest_kmh:g} to {fastest_kmh:g} km/h; "
            "check --slowest, --fastest, --first-speed and --stage-seconds"
        )
    if speeds_kmh[-1] < fastest_kmh:
        report.note(
            f"Most tests stop short of {fastest_kmh:g} km/h, so curves are compared up to {speeds_kmh[-1]:g}."
        )
    return speeds_kmh


def require_one_setup(tests: Sequence[TreadmillTest]) -> None:
    first = tests[0]
    for test in tests:
        if test.method != first.method or abs(test.rate_hz / first.rate_hz - 1) > 0.02:
            setups = (f"{each.name} is {each.method} at {each.rate_hz:.0f} Hz" for each in (first, test))
            raise InputError(f"{' but '.join(setups)}; entropy compares only within one method and rate")
