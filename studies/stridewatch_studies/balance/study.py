"""`stridewatch lab balance`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from stridewatch_studies.balance import figures, statistics
from stridewatch_studies.balance.stances import (
    PATTERNS,
    Axis,
    AxisPatterns,
    Settings,
    Stances,
    find_patterns,
    read_stances,
)
from stridewatch_studies.balance.statistics import AVERAGE, SINGLE
from stridewatch_studies.context import Context
from stridewatch_studies.inputs import Trial
from stridewatch_studies.output import Report, counted

_POOR_ICC = 0.5
_WARNING = (
    "The paper found most p-scores unreliable and advises against using them alone. A pattern holds the "
    "moment of each wobble, which does not repeat from one stance to the next. Read the scores beside their "
    "reliability."
)


def run(trials: Sequence[Trial], context: Context, settings: Settings) -> None:
    report = context.report
    stances = read_stances(trials, context, settings.seconds)
    labels, seconds = stances.labels, stances.by_axis["vt"].shape[1] / stances.rate_hz
    each_axis = [Axis(name, samples) for name, samples in stances.by_axis.items()]
    axes = context.workers.map("Finding patterns", partial(find_patterns, stances, settings), each_axis)
    scores = report.data("scores", pd.concat([_scores(stances, axis) for axis in axes]))
    report.data("spectra", pd.concat([_spectra(labels, axis) for axis in axes]))

    report.title = "Balance: intensity patterns and their reliability"
    report.summary = (
        f"{counted(len(labels), 'stance')} of {seconds:.1f} s at {stances.rate_hz:g} Hz, by "
        f"{counted(labels['subject'].nunique(), 'person', 'people')} on "
        f"{counted(labels['visit'].nunique(), 'visit')}, analysed after Armstrong et al. (2015)."
    )
    report.section("Intensity")
    report.figure(
        figures.first_stance(stances, settings.scale),
        f"The first stance of {labels['subject'][0]}: acceleration, "
        "its intensity pattern (brighter is stronger, each to its own scale), and the total.",
    )
    report.figure(
        figures.spectra(axes, labels), "Intensity spectra: the median and quartiles of all stances."
    )
    if len(labels) >= PATTERNS:
        report.section("P-space", _WARNING)
        report.figure(
            figures.principal_patterns(axes, seconds),
            "The principal patterns of single stances, with the share that each explains. Red is positive.",
        )
        report.figure(
            figures.people_in_space(axes, labels),
            "Every stance's first two scores. A reliable score would keep a person's stances together.",
        )
    else:
        report.note(f"P-space takes at least {PATTERNS} stances.")
    design = statistics.complete_design(labels, report)
    if not design.empty:
        _show_repeatability(report, scores, design)
    centres = ", ".join(f"{centre:.2f}" for centre in axes[0].centres_hz)
    report.methods(
        {
            "Wavelets": f"Cauchy, scale {settings.scale:g}, centred on {centres} Hz. Unsmoothed. "
            "1 mg² is a millionth of 1 g².",
            "P-space": "One space for each axis, over all people; a second for the visits' average patterns. "
            + (
                "Each pattern is scaled to length 1."
                if settings.unit_length
                else "Patterns keep their size, so P1 mostly tells how much someone sways."
            ),
            "Reliability": "ICC(A,1) with its 95% interval. SEM = SD √(1 - ICC), "
            "with the SD of all values. CR = 2.77 SEM.",
            "Learning": "Repeated-measures ANOVA, also with Greenhouse and Geisser's correction. "
            "None for the number of tests.",
        }
    )


def _scores(stances: Stances, axis: AxisPatterns) -> pd.DataFrame:
    singles = stances.labels.assign(of=SINGLE, peak_to_peak=np.ptp(stances.by_axis[axis.name], axis=1))
    averages = singles.groupby(["subject", "visit"], sort=False, as_index=False).agg(
        group=("group", "first"), condition=("condition", "first"), peak_to_peak=("peak_to_peak", "mean")
    )
    tables = []
    for rows, space in ((singles, axis.of_trials), (averages.assign(of=AVERAGE, trial=""), axis.of_visits)):
        named = rows.drop(columns="peak_to_peak").assign(axis=axis.name)
        if space:
            unit = "" if space.unit_length else "g²"
            tables += [
                named.assign(measure=f"P{index + 1}", value=values, unit=unit)
                for index, values in enumerate(space.scores.T)
            ]
        tables.append(named.assign(measure="peak_to_peak", value=rows["peak_to_peak"], unit="g"))
    return pd.concat(tables)


def _spectra(labels: pd.DataFrame, axis: AxisPatterns) -> pd.DataFrame:
    return pd.concat(
        labels.assign(axis=axis.name, centre_hz=centre_hz, mean_intensity_g2=values)
        for centre_hz, values in zip(axis.centres_hz, axis.spectra.T, strict=True)
    )


def _show_repeatability(report: Report, scores: pd.DataFrame, design: pd.DataFrame) -> None:
    found = report.data("reliability", statistics.reliability(scores, design))
    of_patterns = found.loc[found["measure"] != "peak_to_peak", "icc"]
    report.findings.append(
        f"{(of_patterns < _POOR_ICC).sum()} of the {len(of_patterns)} p-scores have an ICC below {_POOR_ICC}."
    )
    of_amplitude = found.loc[found["measure"] == "peak_to_peak", "icc"]
    report.findings.append(
        f"The ICC of peak-to-peak amplitude runs from {of_amplitude.min():.2f} to {of_amplitude.max():.2f}."
    )
    report.section("Reliability")
    report.figure(figures.reliabilities(found), "ICC(A,1) with its 95% interval.")
    for of, rows in found.groupby("of", sort=False):
        report.table(
            rows.drop(columns="of"),
            f"Reliability of {of}. A change smaller than CR is within the noise of repeating the test.",
        )
    report.section("Learning")
    report.figure(figures.over_trials(scores), "The median and quartiles over people, trial by trial.")
    for of, rows in report.data("anova", statistics.learning(scores, design)).groupby("of", sort=False):
        report.table(rows.drop(columns=["of", "unit"]), f"Repeated-measures ANOVA of {of}.")
