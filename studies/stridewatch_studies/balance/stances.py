"""Stances of one length, and their intensity patterns on each axis."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stridewatch import lab
from stridewatch_core import Floats, InputError
from stridewatch_core.lab import PatternSpace
from stridewatch_studies.context import Context
from stridewatch_studies.inputs import Trial, named_series

AXES = ("vt", "ml", "ap", "resultant")
PAPER_AXES = "vt,ml,ap"
PATTERNS = 3
_NEARLY_AS_LONG = 0.95


@dataclass(frozen=True, slots=True)
class Settings:
    seconds: float
    scale: float
    unit_length: bool


@dataclass(frozen=True, slots=True)
class Stances:
    """`labels` has a row for each stance, and each of `by_axis` is stances x samples, in g."""

    labels: pd.DataFrame
    by_axis: dict[str, Floats]
    rate_hz: float


@dataclass(frozen=True, slots=True)
class Axis:
    name: str
    samples: Floats


@dataclass(frozen=True, slots=True)
class AxisPatterns:
    """`spectra` is stances x wavelets: the mean intensity over time. Too few stances have no p-space."""

    name: str
    centres_hz: Floats
    spectra: Floats
    of_trials: PatternSpace | None
    of_visits: PatternSpace | None


def read_stances(trials: Sequence[Trial], context: Context, seconds: float) -> Stances:
    reading, report = context.reading, context.report
    read = context.workers.map(
        "Reading",
        lambda trial: (trial, reading.signals(trial).unbroken().part(0, seconds)),
        _numbered(trials),
    )
    rate_hz = float(np.median([signals.rate_hz for _, signals in read]).round(2))
    usual_s = np.median([signals.seconds for _, signals in read])
    kept = []
    for trial, signals in read:
        context.pass_on_notes(trial, signals)
        if abs(signals.rate_hz / rate_hz - 1) > 0.02:
            raise InputError(
                f"{trial.name} is at {signals.rate_hz:g} Hz, unlike the others; "
                "patterns compare only at one rate"
            )
        if signals.seconds < _NEARLY_AS_LONG * usual_s:
            report.note(
                f"Left out {trial.name}: it lasts {signals.seconds:.1f} s, and most last {usual_s:.1f} s."
            )
        else:
            kept.append(
                (trial, named_series(signals, reading.axes_of(trial) or PAPER_AXES, is_trunk_gait=False))
            )
    if tilted := [
        trial.name
        for trial, axes in kept
        if abs(axes["vt"].mean()) < max(abs(axes[name].mean()) for name in ("ml", "ap"))
    ]:
        report.note(
            f"Gravity is not along the axis taken as vertical in {len(tilted)} of the stances, "
            f"such as {tilted[0]}; see --axes."
        )
    length = min(len(axes["vt"]) for _, axes in kept)
    labels = pd.DataFrame([{**trial.labels, "visit": trial.visit, "trial": trial.trial} for trial, _ in kept])
    return Stances(
        labels, {name: np.array([axes[name][:length] for _, axes in kept]) for name in AXES}, rate_hz
    )


def _numbered(trials: Sequence[Trial]) -> list[Trial]:
    """A visit that is not named is the condition, or else the only one. Trials that are not come in order."""
    so_far: Counter[tuple[str, str]] = Counter()
    numbered: dict[tuple[str, str, str], Trial] = {}
    for trial in trials:
        visit = trial.visit or trial.condition or "1"
        so_far[trial.subject, visit] += 1
        number = trial.trial or str(so_far[trial.subject, visit])
        if first := numbered.get((trial.subject, visit, number)):
            raise InputError(
                f"{first.name} and {trial.name} are both trial {number} of {trial.subject}'s visit {visit}; "
                "renumber one"
            )
        numbered[trial.subject, visit, number] = replace(trial, visit=visit, trial=number)
    return list(numbered.values())


def find_patterns(stances: Stances, settings: Settings, axis: Axis) -> AxisPatterns:
    centres_hz = lab.wavelet_intensity(axis.samples[0], stances.rate_hz, scale=settings.scale).centres_hz
    patterns = np.array(
        [lab.wavelet_intensity(x, stances.rate_hz, scale=settings.scale).intensity for x in axis.samples]
    )
    visit_of = stances.labels.groupby(["subject", "visit"], sort=False).ngroup().to_numpy()
    averages = np.array([patterns[visit_of == visit].mean(axis=0) for visit in range(visit_of.max() + 1)])
    of_trials, of_visits = (
        lab.pattern_space(each, PATTERNS, unit_length=settings.unit_length) if len(each) >= PATTERNS else None
        for each in (patterns, averages)
    )
    return AxisPatterns(axis.name, centres_hz, patterns.mean(axis=2), of_trials, of_visits)
