"""Treadmill tests from files, whose stages follow a timer."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stridewatch_core import Floats, InputError, SampleBlock, SensorInfo
from stridewatch_core.analysis import BODY_AXES, Analyzer, hop_samples, stated_axes, window_samples
from stridewatch_core.entropy import SATURATED_SHARE, control_entropy
from stridewatch_core.records import Series
from stridewatch_core.treadmill import Protocol, Step, analyze_stages, stages_from_timer
from stridewatch_studies.context import Context
from stridewatch_studies.groups.treadmill_test import TreadmillTest
from stridewatch_studies.inputs import Reading, Signals, Trial, body_frame

SYMBOLIC = "parshad2012"
_ALPHABETS = range(2, 17)
_FASTEST_KMH = 50


@dataclass(frozen=True, slots=True)
class Settings:
    method: str
    symbols: int | None
    slowest_kmh: float
    fastest_kmh: float
    protocol: Protocol


@dataclass(frozen=True, slots=True)
class Recorded:
    """`symbolic[alphabet][column]` stands in for that column of `series`."""

    trial: Trial
    rate_hz: float
    seconds: float
    series: Series
    symbolic: dict[int, dict[str, Floats]]
    notes: tuple[str, ...]


def rising_protocol(first_kmh: float, step_kmh: float, stage_s: float) -> Protocol:
    speeds_kmh = np.arange(first_kmh, _FASTEST_KMH, step_kmh)
    return Protocol(name="timer", steps=[Step(speed_kmh=speed, duration_s=stage_s) for speed in speeds_kmh])


def read_tests(trials: Sequence[Trial], context: Context, settings: Settings) -> list[TreadmillTest]:
    # Saturation is judged below, for the whole study at once.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the entropy nears", RuntimeWarning)
        recorded = context.workers.map("Measuring", partial(_measure, context.reading, settings), trials)
    alphabet = _choose_alphabet(recorded, context) if settings.method == SYMBOLIC else None
    tests = []
    for each in recorded:
        series, method = each.series, settings.method
        if alphabet is not None:
            columns = {
                name: [None if math.isnan(value) else value for value in values.tolist()]
                for name, values in each.symbolic[alphabet].items()
            }
            series, method = series.model_copy(update=columns), f"{SYMBOLIC} with {alphabet} symbols"
        result = analyze_stages(series, stages_from_timer(settings.protocol, 0.0, each.seconds))
        tests.append(TreadmillTest(each.trial, each.rate_hz, method, series, result, each.notes))
    return tests


def _measure(reading: Reading, settings: Settings, trial: Trial) -> Recorded:
    signals, axes = reading.signals(trial), reading.axes_of(trial)
    method = "control" if settings.method == SYMBOLIC else settings.method
    analyzer = Analyzer(SensorInfo("lab"), round(signals.rate_hz), method=method, axes=axes, zone=None)
    analyzer.start_test("lab")
    analyzer.feed(SampleBlock(0.0, round(signals.rate_hz), signals.values, true_rate_hz=signals.rate_hz))
    sessions = analyzer.stop_test()
    if not sessions or "running" not in sessions[0].series.activity:
        raise InputError("it holds no running; is it a treadmill test, from a sensor on the trunk?")
    series, symbolic = sessions[0].series, {}
    if settings.method == SYMBOLIC:
        symbolic = _symbolic(signals, series, axes, [settings.symbols] if settings.symbols else _ALPHABETS)
    return Recorded(trial, signals.rate_hz, signals.seconds, series, symbolic, signals.notes)


def _symbolic(
    signals: Signals, series: Series, axes: str | None, alphabets: Sequence[int]
) -> dict[int, dict[str, Floats]]:
    """Symbols are cut over the whole series, so one frame of axes serves all of it: that of the running."""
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


def _choose_alphabet(recorded: Sequence[Recorded], context: Context) -> int:
    """The smallest whose ceiling, ln n, no window of running comes near; or else the least saturated."""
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
        "Try another alphabet with --symbols, or --method control."
    )
    return best
