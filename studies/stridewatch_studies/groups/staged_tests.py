"""Treadmill tests cut into stages, from files or from stored series, and their curves on a grid of speeds."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stridewatch_core import BODY_AXES, Argument, Floats, InputError, SampleBlock, SensorInfo
from stridewatch_core.analysis import WINDOW_S, hop_samples, stated_axes, window_samples
from stridewatch_core.entropy import SATURATED_SHARE, control_entropy
from stridewatch_core.records import Series
from stridewatch_core.treadmill import (
    Protocol,
    Stage,
    StageResult,
    Step,
    TreadmillResult,
    analyze_stages,
    find_stages,
    stages_from_timer,
)
from stridewatch_drivers import AnalysisLoop
from stridewatch_drivers.formats import CaptureHeader, Entry
from stridewatch_studies.context import StudyContext
from stridewatch_studies.reading import TrialReader
from stridewatch_studies.report import StudyReport
from stridewatch_studies.signals import Signals, body_frame
from stridewatch_studies.trials import Trial

AXES = ("vt", "ml", "ap")
POINTS_PER_STAGE = 50
SYMBOLIC_METHOD = "parshad2012"
_RUNNING_FROM_KMH = 8
_SPEED_STEP_KMH = 0.5
_MIN_COVERAGE = 0.75
_ALPHABETS = range(2, 17)
_MAX_SPEED_KMH = 50


@dataclass(frozen=True, slots=True)
class GroupsSettings:
    method: str
    symbols: int | None
    slowest_kmh: float
    fastest_kmh: float
    protocol: Protocol


@dataclass(frozen=True, slots=True)
class StagedTest:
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
        least_s = _MIN_COVERAGE * self.usual_stage_s
        return [speed for speed, stage in self.stages.items() if stage.end_s - stage.start_s >= least_s]

    def curve(self, axis: str, speeds_kmh: Sequence[float]) -> Floats | None:
        """Each stage's windows, spread over the same number of points. None if a stage has too few."""
        times_s = np.array(self.series.t)
        entropy = np.array(getattr(self.series, f"control_entropy_{axis}"), np.float64)
        pieces = []
        for stage in map(self.stages.__getitem__, speeds_kmh):
            inside = (times_s - WINDOW_S >= stage.start_s) & (times_s <= stage.end_s) & np.isfinite(entropy)
            inside &= np.array(self.series.activity) == stage.activity
            if inside.sum() < _MIN_COVERAGE * (self.usual_stage_s - WINDOW_S) or not inside.any():
                return None
            grid_s = np.linspace(times_s[inside][0], times_s[inside][-1], POINTS_PER_STAGE)
            pieces.append(np.interp(grid_s, times_s[inside], entropy[inside]))
        return np.concatenate(pieces)


def common_speeds(
    tests: Sequence[StagedTest], slowest_kmh: float, fastest_kmh: float, report: StudyReport
) -> list[float]:
    """The speeds in that range whose stage most tests completed."""
    counts = Counter(
        speed for test in tests for speed in test.speeds_completed_kmh if slowest_kmh <= speed <= fastest_kmh
    )
    speeds_kmh = sorted(speed for speed, count in counts.items() if count > len(tests) / 2)
    if not speeds_kmh:
        raise InputError(
            f"most tests have no stage of running from {slowest_kmh:g} to {fastest_kmh:g} km/h; "
            f"check {Argument('slowest')}, {Argument('fastest')}, {Argument('first_speed')} "
            f"and {Argument('stage_seconds')}"
        )
    if speeds_kmh[-1] < fastest_kmh:
        report.note(
            f"Most tests stop short of {fastest_kmh:g} km/h, so curves are compared up to {speeds_kmh[-1]:g}."
        )
    return speeds_kmh


def require_one_setup(tests: Sequence[StagedTest]) -> None:
    first = tests[0]
    for test in tests:
        if test.method != first.method or abs(test.rate_hz / first.rate_hz - 1) > 0.02:
            setups = (f"{each.name} is {each.method} at {each.rate_hz:.0f} Hz" for each in (first, test))
            raise InputError(f"{' but '.join(setups)}; entropy compares only within one method and rate")


def rising_protocol(first_kmh: float, step_kmh: float, stage_s: float) -> Protocol:
    speeds_kmh = np.arange(first_kmh, _MAX_SPEED_KMH, step_kmh)
    return Protocol(name="timer", steps=[Step(speed_kmh=speed, duration_s=stage_s) for speed in speeds_kmh])


def stage_stored_series(
    trial: Trial,
    series: Series,
    stages: Sequence[Stage] | None,
    protocol: Protocol,
    *,
    rate_hz: float,
    method: str,
    is_simulated: bool,
) -> StagedTest:
    """Cut a stored series into its own `stages`, or else by the treadmill's speeds or `protocol`'s timer."""
    notes = ["it is simulated"] if is_simulated else []
    if stages is None:
        stages = find_stages(series, protocol, series.t[0] - WINDOW_S, series.t[-1])
        notes.append("the server has no record of its stages, so they come from its speeds or the timer")
    return StagedTest(trial, rate_hz, method, series, analyze_stages(series, stages), tuple(notes))


@dataclass(frozen=True, slots=True)
class _RecordedTest:
    """A file's series, before its alphabet is chosen. `symbolic[alphabet][column]` replaces that column."""

    trial: Trial
    rate_hz: float
    seconds: float
    series: Series
    symbolic: dict[int, dict[str, Floats]]
    notes: tuple[str, ...]


def read_staged_tests(
    trials: Sequence[Trial], context: StudyContext, settings: GroupsSettings
) -> list[StagedTest]:
    """Measure treadmill tests in files, whose stages follow the protocol's timer."""
    # Saturation is judged below, for the whole study at once.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the entropy nears", RuntimeWarning)
        recorded = context.workers.map("Measuring", partial(_measure, context.reader, settings), trials)
    alphabet = _choose_alphabet(recorded, context) if settings.method == SYMBOLIC_METHOD else None
    tests = []
    for each in recorded:
        series, method = each.series, settings.method
        if alphabet is not None:
            columns = {
                name: [None if math.isnan(value) else value for value in values.tolist()]
                for name, values in each.symbolic[alphabet].items()
            }
            series, method = series.model_copy(update=columns), f"{SYMBOLIC_METHOD} with {alphabet} symbols"
        result = analyze_stages(series, stages_from_timer(settings.protocol, 0.0, each.seconds))
        tests.append(StagedTest(each.trial, each.rate_hz, method, series, result, each.notes))
    return tests


def _measure(reader: TrialReader, settings: GroupsSettings, trial: Trial) -> _RecordedTest:
    signals, axes = reader.signals(trial), reader.axes_of(trial)
    method = "control" if settings.method == SYMBOLIC_METHOD else settings.method
    header = CaptureHeader(sensor=SensorInfo("lab"), rate_hz=round(signals.rate_hz), axes=axes, test_id="lab")
    block = SampleBlock(0.0, round(signals.rate_hz), signals.values, true_rate_hz=signals.rate_hz)
    sessions = list(AnalysisLoop(header, method=method, zone=None).sessions([Entry(block)]))
    if not sessions or "running" not in sessions[0].series.activity:
        raise InputError("it holds no running; is it a treadmill test, from a sensor on the trunk?")
    series, symbolic = sessions[0].series, {}
    if settings.method == SYMBOLIC_METHOD:
        symbolic = _symbolic(signals, series, axes, [settings.symbols] if settings.symbols else _ALPHABETS)
    return _RecordedTest(trial, signals.rate_hz, signals.seconds, series, symbolic, signals.notes)


def _symbolic(
    signals: Signals, series: Series, axes: str | None, alphabets: Sequence[int]
) -> dict[int, dict[str, Floats]]:
    """Compute the symbolic entropy of each signal, with each alphabet.

    Symbols are cut over the whole series, so one frame of axes serves all of it: that of the running.
    """
    window, hop = window_samples(round(signals.rate_hz)), hop_samples(signals.rate_hz)
    last_samples = np.array(series.t) * signals.rate_hz
    frame = stated_axes(axes)
    if not len(frame):
        is_running = (
            np.interp(np.arange(len(signals.values)), last_samples, np.array(series.activity) == "running")
            == 1
        )
        frame = body_frame(signals.values[is_running & np.isfinite(signals.values[:, 0])], signals.rate_hz)
    columns = {"control_entropy": np.linalg.norm(signals.values, axis=1)}
    for index, axis in enumerate(BODY_AXES):
        direction = frame[index] if index < len(frame) else np.full(3, np.nan)
        columns[f"control_entropy_{axis}"] = signals.values @ direction
    nearest = np.clip(
        np.rint((last_samples - window) / hop), 0, (len(signals.values) - 1 - window) // hop
    ).astype(np.int64)
    return {
        alphabet: {
            name: control_entropy(x, window, hop, symbols=alphabet, scale="series")[nearest]
            for name, x in columns.items()
        }
        for alphabet in alphabets
    }


def _choose_alphabet(recorded: Sequence[_RecordedTest], context: StudyContext) -> int:
    """Choose the smallest alphabet that no window of running saturates, or else the least saturated."""
    fullness = {}
    for alphabet in recorded[0].symbolic:
        running = [
            values[np.array(each.series.activity) == "running"]
            for each in recorded
            for values in each.symbolic[alphabet].values()
        ]
        fullness[alphabet] = np.nanmax(np.concatenate(running)) / math.log(alphabet)
        if fullness[alphabet] < SATURATED_SHARE:
            return alphabet
    best = min(fullness, key=fullness.__getitem__)
    context.report.note(
        f"With {best} symbols entropy reaches {fullness[best]:.0%} of its ceiling, which hides differences. "
        f"Try another alphabet with {Argument('symbols')}, or {Argument('method')} control."
    )
    return best
