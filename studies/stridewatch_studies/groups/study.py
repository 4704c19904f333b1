"""Compares groups of treadmill tests, and lays out the report and its figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from stridewatch_core import count_of
from stridewatch_core.lab import karhunen_loeve
from stridewatch_studies.drawing import GREY, draw_mean_and_sd, legend_above, new_figure, series_colour
from stridewatch_studies.groups.shapes import (
    Scatter,
    between_axes,
    between_groups,
    cluster_rows,
    group_of,
    runners_curves,
    scatter_in_modes,
)
from stridewatch_studies.groups.staged_tests import (
    AXES,
    POINTS_PER_STAGE,
    GroupsSettings,
    StagedTest,
    common_speeds,
    require_one_setup,
)
from stridewatch_studies.report import StudyReport

_MODES_SHOWN = 6


def run_groups(tests: Sequence[StagedTest], report: StudyReport, settings: GroupsSettings) -> None:
    require_one_setup(tests)
    for test in tests:
        report.note(*(f"{test.trial.name}: {note}." for note in test.notes))
    speeds_kmh = common_speeds(tests, settings.slowest_kmh, settings.fastest_kmh, report)
    cohorts = {group_of(test): test.trial.group for test in tests}
    people = len({(test.trial.group, test.trial.subject) for test in tests})
    report.title = "Entropy in treadmill tests"
    report.summary = (
        f"{count_of(len(tests), 'test')} of {count_of(people, 'runner')} "
        f"in {count_of(len(cohorts), 'group')} "
        f"({'; '.join(cohorts)}), compared from {speeds_kmh[0]:g} to {speeds_kmh[-1]:g} km/h after Parshad "
        "et al. (2012)."
    )
    _show_stages(report, tests, list(cohorts))
    curves = runners_curves(tests, speeds_kmh, report)
    by_axis = [
        scatter_in_modes(axis, members)
        for axis, members in curves.groupby(level="axis", sort=False)
        if len(members) > 1
    ]
    if by_axis:
        _show_modes(report, curves, by_axis, list(cohorts), speeds_kmh)
        _show_tests(report, curves, by_axis, cohorts)
    else:
        report.note("Modes take the complete curves of at least 2 runners.")
    report.methods(
        {
            "Entropy": f"{tests[0].method}, at {tests[0].rate_hz:.0f} Hz: m = 2, windows of 7.5 s, "
            "one a second. "
            "An alphabet is judged for saturation on the running; slow walking may reach its ceiling.",
            "Curves": f"Each stage's windows on {POINTS_PER_STAGE} points. "
            "A runner's repeated tests are averaged.",
            "Modes": "The SVD of the curves, each less its own mean. "
            "Runners are compared in modes that they share.",
            "Tests": "Hotelling's T² on the first two coefficients, then a t test of the curves' means, "
            "which tells little where shapes differ. No correction for the number of tests.",
        }
    )


def _show_stages(report: StudyReport, tests: Sequence[StagedTest], groups: Sequence[str]) -> None:
    stages, peaks = [], []
    for test in tests:
        labels = {"subject": test.trial.subject, "group": group_of(test), "source": test.trial.name}
        stages += [
            {**labels, "axis": axis, "speed_kmh": speed_kmh, "activity": stage.activity, "entropy": entropy}
            for speed_kmh, stage in test.stages.items()
            for axis, entropy in stage.control_entropy
            if entropy is not None
        ]
        peaks += [
            {**labels, "axis": axis, **dict(point)} for axis, point in test.result.turning_points.items()
        ]
    report.section("Stages")
    report.figure(
        _draw_stage_means(report.data("stages", pd.DataFrame(stages)), groups),
        "Each stage's entropy, mean ± SD over runners, walking included.",
    )
    if peaks:
        summary = (
            report.data("peaks", pd.DataFrame(peaks))
            .astype({"falls_from_kmh": float})
            .groupby(["axis", "group"])
            .agg(
                tests=("peak_entropy", "size"),
                peak_entropy=("peak_entropy", "mean"),
                peak_speed_kmh=("peak_speed_kmh", "median"),
                tests_with_a_fall=("falls_from_kmh", "count"),
                falls_from_kmh=("falls_from_kmh", "median"),
            )
        )
        report.table(
            summary.reset_index(),
            "The peak over the running stages (mean), and the speeds of the peak and of the fall (medians).",
        )


def _show_modes(
    report: StudyReport,
    curves: pd.DataFrame,
    by_axis: Sequence[Scatter],
    groups: Sequence[str],
    speeds_kmh: Sequence[float],
) -> None:
    grid = pd.DataFrame({"point": curves.columns, "speed_kmh": np.repeat(speeds_kmh, POINTS_PER_STAGE)})
    report.data(
        "curves",
        curves.melt(var_name="point", value_name="entropy", ignore_index=False).reset_index().merge(grid),
    )
    report.data(
        "modes",
        pd.concat(
            grid.assign(
                axis=each.axis,
                mode=index + 1,
                share_of_power=each.modes.shares[index],
                value=each.modes.modes[index],
            )
            for each in by_axis
            for index in range(2)
        ),
    )
    report.section("Shapes")
    report.figure(
        _draw_curves(curves, groups, speeds_kmh), "The curves that are compared, mean ± SD over runners."
    )
    report.figure(
        _draw_dominant_modes(curves, "group", "axis", speeds_kmh),
        "Each group's dominant mode on each axis, and the power in its modes.",
    )
    if len(groups) > 1:
        report.figure(
            _draw_dominant_modes(curves, "axis", "group", speeds_kmh),
            "The same modes, group against group.",
        )
    report.data("coefficients", pd.concat(each.runners for each in by_axis))
    report.figure(
        _draw_scatters(by_axis, groups),
        "Each runner's first two coefficients, with the 95% ellipse of each group of 4 or more. "
        "The box just holds the smallest ellipse.",
    )
    report.table(
        report.data("clusters", pd.DataFrame([row for each in by_axis for row in cluster_rows(each)])),
        "How tightly each group clusters. The box favours the group that it was drawn round.",
    )


def _show_tests(
    report: StudyReport, curves: pd.DataFrame, by_axis: Sequence[Scatter], cohorts: dict[str, str]
) -> None:
    report.section("Tests")
    report.table(
        report.data("between_axes", pd.DataFrame(between_axes(curves))),
        "Axis against axis, within each group.",
    )
    between = pd.DataFrame([row for each in by_axis for row in between_groups(each, cohorts)])
    report.findings += [
        f"{row.axis.upper()}, {row.group} against {row.against}: {row.finding}."
        for row in between.itertuples()
    ]
    report.table(report.data("between_groups", between), "Group against group, on each axis.")


def _draw_stage_means(stages: pd.DataFrame, groups: Sequence[str]) -> Figure:
    figure, grid = new_figure(1, len(AXES), 2.7, sharey=True)
    by_runner = (
        stages[stages["axis"].isin(AXES)].groupby(["axis", "group", "subject", "speed_kmh"])["entropy"].mean()
    )
    for (axis, group), means in by_runner.groupby(level=["axis", "group"]):
        by_speed, index = means.unstack("speed_kmh").sort_index(axis=1), groups.index(group)
        panel = grid[0, AXES.index(axis)]
        panel.errorbar(
            by_speed.columns + 0.12 * index,
            by_speed.mean(),
            by_speed.std(),
            fmt="o-",
            color=series_colour(index),
            label=group,
        )
        panel.set(title=axis.upper(), xlabel="km/h", xticks=by_speed.columns)
    grid[0, 0].set_ylabel("entropy (nats)")
    legend_above(figure)
    return figure


def _draw_curves(curves: pd.DataFrame, groups: Sequence[str], speeds_kmh: Sequence[float]) -> Figure:
    figure, grid = new_figure(1, len(AXES), 2.7, sharey=True)
    for (axis, group), members in curves.groupby(level=["axis", "group"], sort=False):
        panel = grid[0, AXES.index(axis)]
        draw_mean_and_sd(panel, members.columns, members, series_colour(groups.index(group)), group)
        _mark_stages(panel, speeds_kmh, axis.upper())
    grid[0, 0].set_ylabel("entropy (nats)")
    legend_above(figure)
    return figure


def _draw_dominant_modes(
    curves: pd.DataFrame, panel_by: str, line_by: str, speeds_kmh: Sequence[float]
) -> Figure:
    """Each group's own first mode on each axis, at the size and sign that it has in the average runner."""
    titles, labels = (list(curves.index.unique(level)) for level in (panel_by, line_by))
    figure, grid = new_figure(2, len(titles), 2.2, sharey="row", height_ratios=(3, 2))
    for (title, label), members in curves.groupby(level=[panel_by, line_by], sort=False):
        if len(members) < 2:
            continue
        found, index = karhunen_loeve(members), labels.index(label)
        shape, power = grid[:, titles.index(title)]
        shade = series_colour(index + (2 if line_by == "axis" else 0))
        first = found.coefficients[:, 0]
        size = np.copysign(np.sqrt(np.mean(first**2)), first.mean())
        shape.plot(size * found.modes[0], color=shade, label=label.upper() if line_by == "axis" else label)
        _mark_stages(shape, speeds_kmh, title.upper() if panel_by == "axis" else title)
        shares = found.shares[:_MODES_SHOWN]
        power.plot(np.arange(1, len(shares) + 1), 100 * shares, "o-", color=shade)
        power.set(xlabel="mode", xticks=range(1, _MODES_SHOWN + 1))
    grid[0, 0].set_ylabel("entropy less its mean (nats)")
    grid[1, 0].set_ylabel("% of power")
    legend_above(figure)
    return figure


def _draw_scatters(found: Sequence[Scatter], groups: Sequence[str]) -> Figure:
    figure, grid = new_figure(1, len(found), 3.3)
    for panel, each in zip(grid.flat, found, strict=True):
        for group, members in each.runners.groupby("group", sort=False):
            shade = series_colour(groups.index(group))
            panel.plot(members["a1"], members["a2"], "o", color=shade, label=group)
            if group in each.ellipses:
                panel.plot(*each.ellipses[group].outline().T, color=shade, lw=0.8)
            for runner in members[members["outside_ellipse"].eq(True)].itertuples():
                panel.annotate(
                    runner.subject, (runner.a1, runner.a2), (4, 3), textcoords="offset points", fontsize=8
                )
        if each.box:
            low, high = each.box
            panel.add_patch(Rectangle(tuple(low), *(high - low), fill=False, color=GREY, ls="--", lw=0.8))
        first, second = each.modes.shares[:2]
        panel.set(title=each.axis.upper(), xlabel=f"a1 ({first:.0%} of power)", ylabel=f"a2 ({second:.0%})")
    legend_above(figure)
    return figure


def _mark_stages(panel: Axes, speeds_kmh: Sequence[float], title: str) -> None:
    edges = POINTS_PER_STAGE * np.arange(len(speeds_kmh) + 1) - 0.5
    panel.set_xticks(edges[:-1] + POINTS_PER_STAGE / 2, [f"{speed:g}" for speed in speeds_kmh])
    panel.set_xticks(edges, minor=True)
    panel.tick_params(axis="x", which="both", length=0)
    panel.grid(axis="x", which="minor", color=GREY, alpha=0.3, lw=0.5)
    panel.set(title=title, xlabel="stage (km/h)", xlim=(edges[0], edges[-1]))
