"""Stances of one length, their intensity patterns on each axis, and how well their scores repeat."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from stridewatch_core import AXES_ARG, Floats, InputError
from stridewatch_core.lab import PatternSpace, icc, is_flat, pattern_space, repeated_anova, wavelet_intensity
from stridewatch_studies.context import StudyContext
from stridewatch_studies.report import StudyReport
from stridewatch_studies.sheet import TidyRow
from stridewatch_studies.signals import named_series
from stridewatch_studies.trials import Trial

AXES = ("vt", "ml", "ap", "resultant")
_PAPER_AXES = "vt,ml,ap"
PATTERNS = 3
SINGLE, AVERAGE = "single trials", "visit averages"
_MIN_LENGTH_SHARE = 0.95
_MIN_PEOPLE = 3


@dataclass(frozen=True, slots=True)
class BalanceSettings:
    seconds: float
    scale: float
    unit_length: bool


@dataclass(frozen=True, slots=True)
class Stances:
    """All of a study's stances, cut to one length.

    `labels` has a row for each stance, and each of `by_axis` is stances x samples, in g.
    """

    labels: pd.DataFrame
    by_axis: dict[str, Floats]
    rate_hz: float


@dataclass(frozen=True, slots=True)
class AxisSamples:
    name: str
    samples: Floats


@dataclass(frozen=True, slots=True)
class AxisPatterns:
    """The wavelet spectra and the p-spaces of one axis. Too few stances have no p-space.

    `spectra` is stances x wavelets: the mean intensity over time.
    """

    name: str
    centres_hz: Floats
    spectra: Floats
    of_trials: PatternSpace | None
    of_visits: PatternSpace | None


def read_stances(trials: Sequence[Trial], context: StudyContext, seconds: float) -> Stances:
    reader, report = context.reader, context.report
    read = context.workers.map(
        "Reading",
        lambda trial: (trial, reader.signals(trial).unbroken().part(0, seconds)),
        _number_trials(trials),
    )
    rate_hz = float(np.median([signals.rate_hz for _, signals in read]).round(2))
    usual_s = np.median([signals.seconds for _, signals in read])
    kept = []
    for trial, signals in read:
        context.report_notes(trial, signals)
        if abs(signals.rate_hz / rate_hz - 1) > 0.02:
            raise InputError(
                f"{trial.name} is at {signals.rate_hz:g} Hz, unlike the others; "
                "patterns compare only at one rate"
            )
        if signals.seconds < _MIN_LENGTH_SHARE * usual_s:
            report.note(
                f"Left out {trial.name}: it lasts {signals.seconds:.1f} s, and most last {usual_s:.1f} s."
            )
        else:
            kept.append(
                (trial, named_series(signals, reader.axes_of(trial) or _PAPER_AXES, is_trunk_gait=False))
            )
    if tilted := [
        trial.name
        for trial, axes in kept
        if abs(axes["vt"].mean()) < max(abs(axes[name].mean()) for name in ("ml", "ap"))
    ]:
        report.note(
            f"Gravity is not along the axis taken as vertical in {len(tilted)} of the stances, "
            f"such as {tilted[0]}; see {AXES_ARG}."
        )
    length = min(len(axes["vt"]) for _, axes in kept)
    labels = pd.DataFrame([{**trial.labels, "visit": trial.visit, "trial": trial.trial} for trial, _ in kept])
    return Stances(
        labels, {name: np.array([axes[name][:length] for _, axes in kept]) for name in AXES}, rate_hz
    )


def _number_trials(trials: Sequence[Trial]) -> list[Trial]:
    """Give each trial a visit and a number.

    A visit that is not named is the condition, or else the only one. Unnumbered trials come in order.
    """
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


def find_patterns(stances: Stances, settings: BalanceSettings, axis: AxisSamples) -> AxisPatterns:
    centres_hz = wavelet_intensity(axis.samples[0], stances.rate_hz, scale=settings.scale).centres_hz
    patterns = np.array(
        [wavelet_intensity(x, stances.rate_hz, scale=settings.scale).intensity for x in axis.samples]
    )
    visit_of = stances.labels.groupby(["subject", "visit"], sort=False).ngroup().to_numpy()
    averages = np.array([patterns[visit_of == visit].mean(axis=0) for visit in range(visit_of.max() + 1)])
    of_trials, of_visits = (
        pattern_space(each, PATTERNS, unit_length=settings.unit_length) if len(each) >= PATTERNS else None
        for each in (patterns, averages)
    )
    return AxisPatterns(axis.name, centres_hz, patterns.mean(axis=2), of_trials, of_visits)


def in_natural_order(labels: pd.Series) -> list[str]:
    """Sort labels so that trial 2 comes before trial 10. Those with no number stay in the order given."""
    return sorted(labels.unique(), key=lambda label: [int(digits) for digits in re.findall(r"\d+", label)])


def complete_design(labels: pd.DataFrame, report: StudyReport) -> pd.DataFrame:
    """The stances of those people who did every trial that most people did."""
    people = labels["subject"].nunique()
    common = labels[labels.groupby(["visit", "trial"])["subject"].transform("size") > people / 2]
    in_every_visit = common.groupby("trial")["visit"].transform("nunique") == common["visit"].nunique()
    common = common[in_every_visit]
    cells = common["visit"].nunique() * common["trial"].nunique()
    complete = common[common.groupby("subject")["trial"].transform("size") == cells]
    if cells < 2 or complete["subject"].nunique() < _MIN_PEOPLE:
        report.note(
            "Reliability and learning are not tested: "
            f"that takes {_MIN_PEOPLE} people with the same 2 or more stances."
        )
        return complete.iloc[:0]
    if len(complete) < len(labels):
        affected = ", ".join(labels.drop(complete.index)["subject"].unique())
        report.note(
            "Reliability and learning need a complete table, "
            f"so they leave out {len(labels) - len(complete)} stances, of {affected}."
        )
    return complete


def reliability_table(scores: pd.DataFrame, design: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for labels, values, _ in _tables(scores, design):
        found = icc(values.reshape(len(values), -1))
        rows.append(
            {
                **labels,
                "people": found.people,
                "repeats": found.repeats,
                "icc": found.icc,
                "icc_low": found.interval[0],
                "icc_high": found.interval[1],
                "p": found.p,
                "sem": found.sem,
                "cr": found.cr,
            }
        )
    return pd.DataFrame(rows)


def learning_table(scores: pd.DataFrame, design: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {**labels, **asdict(effect)}
        for labels, values, factors in _tables(scores, design)
        for effect in repeated_anova(values, factors)
    ]
    return pd.DataFrame(rows).rename(columns={"name": "effect"})


def _tables(scores: pd.DataFrame, design: pd.DataFrame) -> Iterator[tuple[TidyRow, Floats, list[str]]]:
    """For each measure its labels, a people x levels [x levels] array, and the factors that have levels."""
    for (of, axis, measure, unit), rows in scores.groupby(["of", "axis", "measure", "unit"], sort=False):
        keys = ["visit", "trial"] if of == SINGLE else ["visit"]
        factors = [key for key in keys if design[key].nunique() > 1]
        cells = design[["subject", *keys]].drop_duplicates().merge(rows).sort_values(["subject", *keys])
        if factors and not is_flat(cells["value"].to_numpy()):
            values = (
                cells["value"].to_numpy().reshape([design[key].nunique() for key in ("subject", *factors)])
            )
            yield {"of": of, "axis": axis, "measure": measure, "unit": unit}, values, factors
