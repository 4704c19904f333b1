"""The figures of the balance report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from stridewatch import lab
from stridewatch_core import Floats
from stridewatch_studies.balance.stances import AXES, PATTERNS, AxisPatterns, Stances
from stridewatch_studies.balance.statistics import SINGLE, in_natural_order
from stridewatch_studies.output import GREY, colour, legend_above, panels, words


def first_stance(stances: Stances, scale: float) -> Figure:
    figure, grid = panels(3, len(AXES), 1.8, sharex=True, height_ratios=(2, 4, 2))
    for axis, (trace, pattern, total) in zip(AXES, grid.T, strict=True):
        x = stances.by_axis[axis][0]
        found = lab.wavelet_intensity(x, stances.rate_hz, scale=scale)
        time_s = np.arange(len(x)) / stances.rate_hz
        trace.plot(time_s, x, color=colour(0), lw=0.4, rasterized=True)
        trace.set_title(words(axis))
        _draw_pattern(
            pattern, found.intensity, found.centres_hz, time_s[-1], cmap="magma", norm=PowerNorm(0.5)
        )
        total.plot(time_s, 1e6 * found.total, color=colour(0), lw=0.7, rasterized=True)
        total.set_xlabel("seconds")
    for panel, label in zip(grid[:, 0], ("g", "centre (Hz)", "total (mg²)"), strict=True):
        panel.set_ylabel(label)
    return figure


def spectra(axes: Sequence[AxisPatterns], labels: pd.DataFrame) -> Figure:
    figure, grid = panels(1, len(axes), 2.4)
    for panel, axis in zip(grid.flat, axes, strict=True):
        for index, visit in enumerate(in_natural_order(labels["visit"])):
            low, median, high = np.percentile(
                1e6 * axis.spectra[labels["visit"] == visit], [25, 50, 75], axis=0
            )
            panel.plot(axis.centres_hz, median, ".-", color=colour(index), label=f"visit {visit}")
            panel.fill_between(axis.centres_hz, low, high, color=colour(index), alpha=0.13, lw=0)
        panel.set(title=words(axis.name), xlabel="centre (Hz)", ylabel="mean intensity (mg²)")
    legend_above(figure)
    return figure


def principal_patterns(axes: Sequence[AxisPatterns], seconds: float) -> Figure:
    figure, grid = panels(PATTERNS, len(axes), 1.8, sharex=True, sharey=True)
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
            panel.set_title(f"{words(axis.name)}, P{index + 1}: {axis.of_trials.shares[index]:.0%}")
    figure.supxlabel("seconds", fontsize=9)
    figure.supylabel("centre (Hz)", fontsize=9)
    return figure


def _draw_pattern(panel: Axes, pattern: Floats, centres_hz: Floats, seconds: float, **colours: Any) -> None:
    extent = (0, seconds, -0.5, len(centres_hz) - 0.5)
    panel.imshow(pattern, origin="lower", aspect="auto", extent=extent, interpolation="nearest", **colours)
    panel.set(
        yticks=range(0, len(centres_hz), 2), yticklabels=[f"{centre:.1f}" for centre in centres_hz[::2]]
    )


def people_in_space(axes: Sequence[AxisPatterns], labels: pd.DataFrame) -> Figure:
    figure, grid = panels(1, len(axes), 2.7)
    for panel, axis in zip(grid.flat, axes, strict=True):
        assert axis.of_trials
        for index, subject in enumerate(labels["subject"].unique()):
            first, second, _ = axis.of_trials.scores[labels["subject"] == subject].T
            panel.plot(
                first, second, "os^Dv"[index // 7 % 5], color=colour(index), ms=3, alpha=0.75, label=subject
            )
        panel.set(title=words(axis.name), xlabel="P1", ylabel="P2")
        panel.locator_params(nbins=3)
    legend_above(figure)
    return figure


def over_trials(scores: pd.DataFrame) -> Figure:
    rows = scores[scores["of"] == SINGLE]
    measures, visits, trials = (
        list(rows["measure"].unique()),
        in_natural_order(rows["visit"]),
        in_natural_order(rows["trial"]),
    )
    figure, grid = panels(len(measures), len(AXES), 1.6, sharex=True)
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
            color=colour(visits.index(visit)),
            label=f"visit {visit}",
        )
        panel.locator_params(axis="x", integer=True)
    for panel, axis in zip(grid[0], AXES, strict=True):
        panel.set_title(words(axis))
    for panel, measure in zip(grid[:, 0], measures, strict=True):
        panel.set_ylabel(words(measure))
    figure.supxlabel("trial", fontsize=9)
    legend_above(figure)
    return figure


def reliabilities(table: pd.DataFrame) -> Figure:
    measures = list(table["measure"].unique())
    figure, grid = panels(1, len(AXES), 2.2, sharex=True, sharey=True)
    for index, (of, rows) in enumerate(table.groupby("of", sort=False)):
        for axis, found in rows.groupby("axis"):
            panel, places = (
                grid[0, AXES.index(axis)],
                found["measure"].map(measures.index) + 0.25 * index - 0.12,
            )
            panel.hlines(places, found["icc_low"], found["icc_high"], color=colour(index))
            panel.plot(found["icc"], places, "o", color=colour(index), label=of)
    for panel, axis in zip(grid.flat, AXES, strict=True):
        panel.axvline(0, color=GREY, lw=0.6)
        panel.set(title=words(axis), xlabel="ICC(A,1)", xlim=(-0.6, 1), ylim=(len(measures) - 0.5, -0.5))
        panel.set(yticks=range(len(measures)), yticklabels=[words(measure) for measure in measures])
    legend_above(figure)
    return figure
