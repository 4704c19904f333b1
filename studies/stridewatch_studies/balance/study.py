"""Runs the balance study, and lays out its report and figures."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from stridewatch_core import Floats, count_of
from stridewatch_core.lab import wavelet_intensity
from stridewatch_studies.balance.stances import (
    AVERAGE,
    AXES,
    PATTERNS,
    SINGLE,
    AxisPatterns,
    AxisSamples,
    BalanceSettings,
    Stances,
    complete_design,
    find_patterns,
    in_natural_order,
    learning_table,
    read_stances,
    reliability_table,
)
from stridewatch_studies.context import StudyContext
from stridewatch_studies.drawing import GREY, legend_above, new_figure, series_colour
from stridewatch_studies.report import StudyReport, display_name
from stridewatch_studies.trials import Trial

_POOR_ICC = 0.5
_P_SCORE_WARNING = (
    "The paper found most p-scores unreliable and advises against using them alone. A pattern holds the "
    "moment of each wobble, which does not repeat from one stance to the next. Read the scores beside their "
    "reliability."
)


def run_balance(trials: Sequence[Trial], context: StudyContext, settings: BalanceSettings) -> None:
    report = context.report
    stances = read_stances(trials, context, settings.seconds)
    labels, seconds = stances.labels, stances.by_axis["vt"].shape[1] / stances.rate_hz
    each_axis = [AxisSamples(name, samples) for name, samples in stances.by_axis.items()]
    axes = context.workers.map("Finding patterns", partial(find_patterns, stances, settings), each_axis)
    scores = report.data("scores", pd.concat([_scores(stances, axis) for axis in axes]))
    report.data("spectra", pd.concat([_spectra(labels, axis) for axis in axes]))

    report.title = "Balance: intensity patterns and their reliability"
    report.summary = (
        f"{count_of(len(labels), 'stance')} of {seconds:.1f} s at {stances.rate_hz:g} Hz, by "
        f"{count_of(labels['subject'].nunique(), 'person', 'people')} on "
        f"{count_of(labels['visit'].nunique(), 'visit')}, analysed after Armstrong et al. (2015)."
    )
    report.section("Intensity")
    report.figure(
        _draw_first_stance(stances, settings.scale),
        f"The first stance of {labels['subject'][0]}: acceleration, "
        "its intensity pattern (brighter is stronger, each to its own scale), and the total.",
    )
    report.figure(_draw_spectra(axes, labels), "Intensity spectra: the median and quartiles of all stances.")
    if len(labels) >= PATTERNS:
        report.section("P-space", _P_SCORE_WARNING)
        report.figure(
            _draw_principal_patterns(axes, seconds),
            "The principal patterns of single stances, with the share that each explains. Red is positive.",
        )
        report.figure(
            _draw_p_space(axes, labels),
            "Every stance's first two scores. A reliable score would keep a person's stances together.",
        )
    else:
        report.note(f"P-space takes at least {PATTERNS} stances.")
    design = complete_design(labels, report)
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


def _show_repeatability(report: StudyReport, scores: pd.DataFrame, design: pd.DataFrame) -> None:
    found = report.data("reliability", reliability_table(scores, design))
    of_patterns = found.loc[found["measure"] != "peak_to_peak", "icc"]
    report.findings.append(
        f"{(of_patterns < _POOR_ICC).sum()} of the {len(of_patterns)} p-scores have an ICC below {_POOR_ICC}."
    )
    of_amplitude = found.loc[found["measure"] == "peak_to_peak", "icc"]
    report.findings.append(
        f"The ICC of peak-to-peak amplitude runs from {of_amplitude.min():.2f} to {of_amplitude.max():.2f}."
    )
    report.section("Reliability")
    report.figure(_draw_reliability(found), "ICC(A,1) with its 95% interval.")
    for of, rows in found.groupby("of", sort=False):
        report.table(
            rows.drop(columns="of"),
            f"Reliability of {of}. A change smaller than CR is within the noise of repeating the test.",
        )
    report.section("Learning")
    report.figure(_draw_learning(scores), "The median and quartiles over people, trial by trial.")
    for of, rows in report.data("anova", learning_table(scores, design)).groupby("of", sort=False):
        report.table(rows.drop(columns=["of", "unit"]), f"Repeated-measures ANOVA of {of}.")


def _draw_first_stance(stances: Stances, scale: float) -> Figure:
    figure, grid = new_figure(3, len(AXES), 1.8, sharex=True, height_ratios=(2, 4, 2))
    for axis, (trace, pattern, total) in zip(AXES, grid.T, strict=True):
        x = stances.by_axis[axis][0]
        found = wavelet_intensity(x, stances.rate_hz, scale=scale)
        time_s = np.arange(len(x)) / stances.rate_hz
        trace.plot(time_s, x, color=series_colour(0), lw=0.4, rasterized=True)
        trace.set_title(display_name(axis))
        _draw_pattern(
            pattern, found.intensity, found.centres_hz, time_s[-1], cmap="magma", norm=PowerNorm(0.5)
        )
        total.plot(time_s, 1e6 * found.total, color=series_colour(0), lw=0.7, rasterized=True)
        total.set_xlabel("seconds")
    for panel, label in zip(grid[:, 0], ("g", "centre (Hz)", "total (mg²)"), strict=True):
        panel.set_ylabel(label)
    return figure


def _draw_spectra(axes: Sequence[AxisPatterns], labels: pd.DataFrame) -> Figure:
    figure, grid = new_figure(1, len(axes), 2.4)
    for panel, axis in zip(grid.flat, axes, strict=True):
        for index, visit in enumerate(in_natural_order(labels["visit"])):
            low, median, high = np.percentile(
                1e6 * axis.spectra[labels["visit"] == visit], [25, 50, 75], axis=0
            )
            panel.plot(axis.centres_hz, median, ".-", color=series_colour(index), label=f"visit {visit}")
            panel.fill_between(axis.centres_hz, low, high, color=series_colour(index), alpha=0.13, lw=0)
        panel.set(title=display_name(axis.name), xlabel="centre (Hz)", ylabel="mean intensity (mg²)")
    legend_above(figure)
    return figure


def _draw_principal_patterns(axes: Sequence[AxisPatterns], seconds: float) -> Figure:
    figure, grid = new_figure(PATTERNS, len(axes), 1.8, sharex=True, sharey=True)
    for axis, column in zip(axes, grid.T, strict=True):
        assert axis.of_trials
        for index, (panel, pattern) in enumerate(zip(column, axis.of_trials.patterns, strict=True)):
            _draw_pattern(
                panel,
                pattern,
                axis.centres_hz,
                seconds,
                cmap="RdBu_r",
                vmin=-pattern.max(),
                vmax=pattern.max(),
            )
            panel.set_title(f"{display_name(axis.name)}, P{index + 1}: {axis.of_trials.shares[index]:.0%}")
    figure.supxlabel("seconds", fontsize=9)
    figure.supylabel("centre (Hz)", fontsize=9)
    return figure


def _draw_pattern(panel: Axes, pattern: Floats, centres_hz: Floats, seconds: float, **colours: Any) -> None:
    extent = (0, seconds, -0.5, len(centres_hz) - 0.5)
    panel.imshow(pattern, origin="lower", aspect="auto", extent=extent, interpolation="nearest", **colours)
    panel.set(
        yticks=range(0, len(centres_hz), 2), yticklabels=[f"{centre:.1f}" for centre in centres_hz[::2]]
    )


def _draw_p_space(axes: Sequence[AxisPatterns], labels: pd.DataFrame) -> Figure:
    figure, grid = new_figure(1, len(axes), 2.7)
    for panel, axis in zip(grid.flat, axes, strict=True):
        assert axis.of_trials
        for index, subject in enumerate(labels["subject"].unique()):
            first, second, _ = axis.of_trials.scores[labels["subject"] == subject].T
            panel.plot(
                first,
                second,
                "os^Dv"[index // 7 % 5],
                color=series_colour(index),
                ms=3,
                alpha=0.75,
                label=subject,
            )
        panel.set(title=display_name(axis.name), xlabel="P1", ylabel="P2")
        panel.locator_params(nbins=3)
    legend_above(figure)
    return figure


def _draw_learning(scores: pd.DataFrame) -> Figure:
    rows = scores[scores["of"] == SINGLE]
    measures, visits, trials = (
        list(rows["measure"].unique()),
        in_natural_order(rows["visit"]),
        in_natural_order(rows["trial"]),
    )
    figure, grid = new_figure(len(measures), len(AXES), 1.6, sharex=True)
    for (measure, axis, visit), of_visit in rows.groupby(["measure", "axis", "visit"]):
        low, median, high = (
            of_visit.groupby("trial")["value"]
            .quantile([0.25, 0.5, 0.75])
            .unstack()
            .reindex(trials)
            .to_numpy()
            .T
        )
        places = visits.index(visit) * len(trials) + 1 + np.arange(len(trials))
        panel = grid[measures.index(measure), AXES.index(axis)]
        panel.errorbar(
            places,
            median,
            (median - low, high - median),
            fmt=".-",
            lw=0.9,
            color=series_colour(visits.index(visit)),
            label=f"visit {visit}",
        )
        panel.locator_params(axis="x", integer=True)
    for panel, axis in zip(grid[0], AXES, strict=True):
        panel.set_title(display_name(axis))
    for panel, measure in zip(grid[:, 0], measures, strict=True):
        panel.set_ylabel(display_name(measure))
    figure.supxlabel("trial", fontsize=9)
    legend_above(figure)
    return figure


def _draw_reliability(table: pd.DataFrame) -> Figure:
    measures = list(table["measure"].unique())
    figure, grid = new_figure(1, len(AXES), 2.2, sharex=True, sharey=True)
    for index, (of, rows) in enumerate(table.groupby("of", sort=False)):
        for axis, found in rows.groupby("axis"):
            panel, places = (
                grid[0, AXES.index(axis)],
                found["measure"].map(measures.index) + 0.25 * index - 0.12,
            )
            panel.hlines(places, found["icc_low"], found["icc_high"], color=series_colour(index))
            panel.plot(found["icc"], places, "o", color=series_colour(index), label=of)
    for panel, axis in zip(grid.flat, AXES, strict=True):
        panel.axvline(0, color=GREY, lw=0.6)
        panel.set(
            title=display_name(axis), xlabel="ICC(A,1)", xlim=(-0.6, 1), ylim=(len(measures) - 0.5, -0.5)
        )
        panel.set(yticks=range(len(measures)), yticklabels=[display_name(measure) for measure in measures])
    legend_above(figure)
    return figure
