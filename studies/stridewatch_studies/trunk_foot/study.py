"""Runs the trunk-and-foot study, and lays out its report and figures."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stridewatch_core import AXES_ARG, Argument, InputError, count_of
from stridewatch_studies.context import StudyContext
from stridewatch_studies.drawing import draw_recurrence, legend_above, mark_empty, new_figure, series_colour
from stridewatch_studies.report import ALPHA, StudyReport, display_name
from stridewatch_studies.trials import Trial
from stridewatch_studies.trunk_foot.planes import (
    PLANES,
    SITES,
    MeasuredWalk,
    TrunkFootSettings,
    measure_walk,
    pair_recordings,
)
from stridewatch_studies.trunk_foot.statistics import (
    MIN_GROUP_SIZE,
    TrunkFootStatistics,
    compare_sites,
    read_measures,
)

_TRACE_S = 5
_THESIS_S = 180
_NOT_COMPARED = r"(delay|dimension)_by_"
_ONLY_IN_FILES = r"recurrence_(?!rate)"
_STATISTICS = {
    "Outliers": "Beyond 1.5 IQR from Tukey's hinges, within a group, site, plane and measure. A person with "
    "one leaves that analysis at both sites.",
    "Tests": "Two-sided, with no correction for their number. Type III sums of squares. The thesis reads the "
    "rank tests for recurrence, which is skewed, and the others for the rest.",
}


def run_trunk_foot(trials: Sequence[Trial], context: StudyContext, settings: TrunkFootSettings) -> None:
    report = context.report
    walks = pair_recordings(trials, settings.side, report)
    measured = context.workers.map("Measuring", partial(measure_walk, context.reader, settings), walks)
    _note_recordings(context, measured)
    measures = report.data("measures", pd.DataFrame([row for each in measured for row in each.rows]))
    _compare(report, measures)
    _show_checks(report, measured, measures)
    report.methods(
        {
            "Signals": "Resultants of each sensor's own long axis with its side-to-side (frontal) and "
            f"fore-and-aft (sagittal) axis. Unfiltered; the longest walking, up to {settings.seconds:g} s, "
            "equal at both sites.",
            "Range, RMS": "In g. RMS is about the mean.",
            "Entropy": "r = 0.2 SD. Sample entropy: m = 3, with the signal's delay. Approximate: m = 2, "
            "delay 6.",
            "Embedding": "First minimum of mutual information (128 bins); false neighbours (Rtol 15, "
            "Atol 2, to 14).",
            "Lyapunov": "Wolf, evolving 3 samples, in nats per sample. "
            "Divide by 0.693 for the thesis's bits.",
            "Recurrence": f"Euclidean radius {settings.radius:g} of the mean distance; "
            "Theiler window of one delay.",
            **_STATISTICS,
        }
    )


def run_trunk_foot_statistics(path: Path, report: StudyReport) -> None:
    measures, warnings = read_measures(path)
    report.note(*warnings)
    _compare(report, measures)
    report.methods({"Measures": f"As given in {path.name}.", **_STATISTICS})


def _note_recordings(context: StudyContext, measured: Sequence[MeasuredWalk]) -> None:
    for each in measured:
        for trial, signals in zip((each.walk.trunk, each.walk.foot), each.signals.values(), strict=True):
            context.report_notes(trial, signals)
    if tilted := [trial.name for each in measured for trial in each.tilted]:
        context.report.note(
            f"In {count_of(len(tilted), 'recording')}, such as {tilted[0]}, "
            "gravity does not lie mainly along "
            "the axis taken as the long one (x by default), so the planes are not the body's. An axes column "
            f"or {AXES_ARG} says otherwise."
        )
    seconds = [each.signals["trunk"].seconds for each in measured]
    if min(seconds) < 0.9 * _THESIS_S:
        context.report.note(
            f"The shortest walk has {min(seconds):.0f} s, against the thesis's {_THESIS_S} s. The nonlinear "
            f"measures depend on length, and are rough in short walks; "
            f"{Argument('seconds')} cuts all to one length."
        )
    rates_hz = sorted({round(signals.rate_hz) for each in measured for signals in each.signals.values()})
    if rates_hz[-1] > 1.02 * rates_hz[0]:
        context.report.note(
            f"Rates run from {rates_hz[0]} to {rates_hz[-1]} Hz. "
            "Nonlinear measures at different rates are not comparable."
        )


def _compare(report: StudyReport, measures: pd.DataFrame) -> None:
    found = compare_sites(measures[~measures["measure"].str.match(_NOT_COMPARED)])
    if found.people.empty:
        raise InputError("no subject has a measure at both the trunk and the foot; check the subjects' names")
    for name in ("people", "sites", "anova", "groups", "correlations"):
        report.data(name, getattr(found, name))
    sizes = measures.groupby("group", sort=False)["subject"].nunique()
    listed = ", ".join(f"{size} {group}" for group, size in sizes.items()) if len(sizes) > 1 else "one group"
    report.title = "Variability at the trunk and the foot"
    report.summary = (
        f"{count_of(sizes.sum(), 'person', 'people')} ({listed}), analysed after Craig (2015). Removing "
        "outliers can change a verdict, so every test is given with and without them."
    )
    if sizes.min() < MIN_GROUP_SIZE:
        report.note(f"A group of under {MIN_GROUP_SIZE} people is not tested.")
    units = measures.groupby("measure")["unit"].max()
    for condition in found.people["condition"].unique():
        _show_condition(report, found, condition, units)


def _show_condition(
    report: StudyReport, found: TrunkFootStatistics, condition: str, units: pd.Series
) -> None:
    def shown(table: pd.DataFrame) -> pd.DataFrame:
        if table.empty:
            return table
        wanted = (table["condition"] == condition) & ~table["measure"].str.match(_ONLY_IN_FILES)
        return table[wanted].drop(columns="condition")

    def tables(table: pd.DataFrame, caption: str) -> None:
        for outliers, rows in table.groupby("outliers", sort=False) if not table.empty else ():
            report.table(
                rows.drop(columns="outliers"), f"{caption} Outliers {outliers}.", folded=outliers == "kept"
            )

    suffix = f": {condition}" if condition else ""
    people, sites = shown(found.people), shown(found.sites)
    of_correlation = ["pearson_r", "p_pearson", "spearman_rho", "p_spearman"]
    report.section(f"Foot against trunk{suffix}")
    report.figure(
        _draw_sites(people, units.to_dict()),
        "Mean ± SD at each site, outliers removed. Faint lines are people.",
    )
    tables(
        sites.drop(columns=of_correlation, errors="ignore"), "Paired t and Wilcoxon tests of foot less trunk."
    )

    report.findings += _findings(sites, suffix)

    if not (anova := shown(found.anova)).empty:
        report.section(f"Groups{suffix}")
        report.table(_changed_verdicts(anova), "ANOVA effects whose verdict depends on the outliers.")
        tables(_effects_side_by_side(anova), "Mixed ANOVA of group by placement.")
        tables(shown(found.groups), "Post hoc t and Mann-Whitney tests between groups, at each site.")

    report.section(f"Correlations{suffix}")
    report.figure(
        _draw_foot_against_trunk(people),
        "Each person's trunk against their foot. Crosses are outliers; lines are fitted without them.",
    )
    tables(
        sites.filter(["plane", "measure", "outliers", "group", "n", *of_correlation]),
        "Trunk-foot correlations.",
    )
    tables(shown(found.correlations), "The groups' correlations compared, by Fisher's z.")
    report.table(people[people["outlier"]].drop(columns="outlier"), "The outliers.", folded=True)


def _findings(sites: pd.DataFrame, suffix: str) -> list[str]:
    """State the differences that hold in both planes and every group, with and without outliers."""
    if sites.empty:
        return []
    direction = (np.sign(sites["t"]) * (sites["p_t"] < ALPHA)).groupby(sites["measure"], sort=False).mean()
    return [
        f"{word} at the foot in every paired t test{suffix}: "
        f"{', '.join(map(display_name, direction.index[direction == sign]))}."
        for word, sign in (("Higher", 1), ("Lower", -1))
        if (direction == sign).any()
    ]


def _effects_side_by_side(anova: pd.DataFrame) -> pd.DataFrame:
    keys = ["plane", "measure", "outliers", "n", "df_error"]
    parts = [
        rows.set_index(keys)[["f", "p"]].add_suffix(f"_{effect}")
        for effect, rows in anova.groupby("effect", sort=False)
    ]
    return pd.concat(parts, axis=1).reset_index()


def _changed_verdicts(anova: pd.DataFrame) -> pd.DataFrame:
    p = anova.pivot(index=["plane", "measure", "effect"], columns="outliers", values="p").dropna()
    return p[(p < ALPHA).nunique(axis=1) > 1].add_prefix("p_with_outliers_").reset_index()


def _show_checks(report: StudyReport, measured: Sequence[MeasuredWalk], measures: pd.DataFrame) -> None:
    report.section("Checks on the measures")
    report.figure(
        _draw_one_walk(measured[0]),
        f"{measured[0].walk.name}, as an example: the signal, the delay and dimension chosen, "
        "and 10 s of recurrence.",
    )
    consistency = report.data(
        "consistency", pd.DataFrame([row for each in measured for row in each.consistency])
    )
    report.figure(
        _draw_consistency(consistency),
        "Mean entropies under other settings. A difference between sites is consistent if it holds in all.",
    )
    surrogates = report.data(
        "surrogates", pd.DataFrame([row for each in measured for row in each.surrogates])
    )
    below = surrogates.assign(below=surrogates["p"] <= ALPHA).pivot_table(
        "below", ["measure", "placement", "plane"], "kind", "sum"
    )
    report.table(
        below.rename(columns={"shuffle": "shuffled", "phase": "phase-randomised"}).reset_index(),
        f"Of {count_of(len(measured), 'walk')}, "
        "how many have a lower entropy than all 19 surrogates (p = 0.05). Approximate "
        "entropy is biased low in short noise, so it can fail this test where sample entropy passes.",
    )
    others = measures[
        measures["measure"].str.match(f"{_NOT_COMPARED}|cross_recurrence_(rate|determinism|mean_line)")
    ]
    report.table(
        others.groupby(["measure", "placement", "plane", "group"])["value"]
        .agg(mean="mean", sd="std")
        .reset_index(),
        f"Embeddings, and the cross-recurrence of the standardised {' and '.join(SITES)} signals.",
    )


def _draw_sites(people: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    figure, grid = _measure_panels(people)
    spacing = 0.5 / people["group"].nunique()
    for panel, measure, index, group, members in _groups_in(grid, people):
        at = np.arange(2) + (index - (people["group"].nunique() - 1) / 2) * spacing
        kept = members.loc[~members["outlier"], list(SITES)]
        panel.plot(at, kept.to_numpy().T, color=series_colour(index), alpha=0.2, lw=0.6)
        panel.errorbar(
            at, kept.mean(), kept.std(), fmt="o-", color=series_colour(index), capsize=3, label=group
        )
        panel.set(xticks=[0, 1], xticklabels=SITES, xlim=(-0.4, 1.4), ylabel=units.get(measure, ""))
    legend_above(figure)
    return figure


def _draw_foot_against_trunk(people: pd.DataFrame) -> Figure:
    figure, grid = _measure_panels(people)
    for panel, _, index, group, members in _groups_in(grid, people):
        kept, outliers = members[~members["outlier"]], members[members["outlier"]]
        panel.plot(
            kept["foot"], kept["trunk"], "o", color=series_colour(index), alpha=0.75, ms=3, label=group
        )
        panel.plot(outliers["foot"], outliers["trunk"], "x", color=series_colour(index))
        if len(kept) > 2 and kept["foot"].nunique() > 1:
            ends = np.array([kept["foot"].min(), kept["foot"].max()])
            panel.plot(
                ends,
                np.polyval(np.polyfit(kept["foot"], kept["trunk"], 1), ends),
                color=series_colour(index),
                lw=1,
            )
        panel.set(xlabel="foot", ylabel="trunk")
        panel.locator_params(nbins=4)
    legend_above(figure)
    return figure


def _measure_panels(people: pd.DataFrame) -> tuple[Figure, dict[tuple[str, str], Axes]]:
    measures, planes = people["measure"].unique(), people["plane"].unique()
    cells = list(product(measures, planes))
    figure, grid = new_figure(-(-len(cells) // 4), min(4, len(cells)), 2.2)
    for panel, (measure, plane) in zip(grid.flat, cells, strict=False):
        panel.set_title(", ".join(filter(None, (display_name(measure), plane))), fontsize=8.5)
    for panel in grid.flat[len(cells) :]:
        panel.set_axis_off()
    return figure, dict(zip(cells, grid.flat, strict=False))


def _groups_in(
    grid: Mapping[tuple[str, str], Axes], people: pd.DataFrame
) -> Iterator[tuple[Axes, str, int, str, pd.DataFrame]]:
    groups = list(people["group"].unique())
    for (measure, plane, group), members in people.groupby(["measure", "plane", "group"], sort=False):
        yield grid[measure, plane], measure, groups.index(group), group, members


def _draw_one_walk(measured: MeasuredWalk) -> Figure:
    figure, grid = new_figure(4, 4, 2.0, height_ratios=(3, 3, 3, 5))
    for column, (site, plane) in zip(grid.T, product(SITES, PLANES), strict=True):
        trace, information, neighbours, recurrence = column
        signal, rate_hz = measured.series[site, plane], measured.signals[site].rate_hz
        opening = signal.x[: round(_TRACE_S * rate_hz)]
        trace.plot(np.arange(len(opening)) / rate_hz, opening, color=series_colour(0), lw=0.8)
        trace.set(title=f"{site}, {plane}", xlabel="seconds", ylabel="g")
        assert signal.information and signal.false_neighbours
        bits, false = signal.information.curve[1:], 100 * signal.false_neighbours.curve
        information.plot(
            np.arange(1, len(bits) + 1), bits, "o-", markevery=[signal.delay - 1], color=series_colour(0)
        )
        information.set(xlabel="delay (samples)", ylabel="information (bits)")
        neighbours.plot(
            np.arange(1, len(false) + 1),
            false,
            "o-",
            markevery=[signal.dimension - 1],
            color=series_colour(0),
        )
        neighbours.set(xlabel="dimension", ylabel="false neighbours (%)")
        if plot := measured.plots.get((site, plane)):
            draw_recurrence(recurrence, plot, rate_hz, "seconds")
        else:
            mark_empty(recurrence)
    return figure


def _draw_consistency(table: pd.DataFrame) -> Figure:
    figure, grid = new_figure(1, 4, 2.6)
    for panel, ((measure, plane), rows) in zip(grid.flat, table.groupby(["measure", "plane"]), strict=True):
        means = rows.groupby(["placement", "r", "m"])["value"].mean()
        for (index, site), (r, style) in product(enumerate(SITES), ((0.15, ":"), (0.2, "-"), (0.25, "--"))):
            panel.plot(
                means[site, r], style, marker=".", color=series_colour(index + 2), label=f"{site}, r = {r}"
            )
        panel.set(xlabel="m", xticks=(2, 3, 4), ylabel="nats")
        panel.set_title(f"{display_name(measure)}, {plane}", fontsize=8.5)
    legend_above(figure)
    return figure
