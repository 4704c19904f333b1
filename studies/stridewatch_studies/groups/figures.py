"""The figures of the treadmill-test report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from stridewatch import lab
from stridewatch_studies.groups.shapes import Scatter
from stridewatch_studies.groups.treadmill_test import AXES, POINTS_PER_STAGE
from stridewatch_studies.output import GREY, colour, legend_above, mean_and_sd, panels

_MODES_SHOWN = 6


def stage_means(stages: pd.DataFrame, groups: Sequence[str]) -> Figure:
    figure, grid = panels(1, len(AXES), 2.7, sharey=True)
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
            color=colour(index),
            label=group,
        )
        panel.set(title=axis.upper(), xlabel="km/h", xticks=by_speed.columns)
    grid[0, 0].set_ylabel("entropy (nats)")
    legend_above(figure)
    return figure


def runners(curves: pd.DataFrame, groups: Sequence[str], speeds_kmh: Sequence[float]) -> Figure:
    figure, grid = panels(1, len(AXES), 2.7, sharey=True)
    for (axis, group), members in curves.groupby(level=["axis", "group"], sort=False):
        panel = grid[0, AXES.index(axis)]
        mean_and_sd(panel, members.columns, members, colour(groups.index(group)), group)
        _mark_stages(panel, speeds_kmh, axis.upper())
    grid[0, 0].set_ylabel("entropy (nats)")
    legend_above(figure)
    return figure


def dominant_modes(curves: pd.DataFrame, panel_by: str, line_by: str, speeds_kmh: Sequence[float]) -> Figure:
    """Each group's own first mode on each axis, at the size and sign that it has in the average runner."""
    titles, labels = (list(curves.index.unique(level)) for level in (panel_by, line_by))
    figure, grid = panels(2, len(titles), 2.2, sharey="row", height_ratios=(3, 2))
    for (title, label), members in curves.groupby(level=[panel_by, line_by], sort=False):
        if len(members) < 2:
            continue
        found, index = lab.karhunen_loeve(members), labels.index(label)
        shape, power = grid[:, titles.index(title)]
        shade = colour(index + (2 if line_by == "axis" else 0))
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


def scatters(found: Sequence[Scatter], groups: Sequence[str]) -> Figure:
    figure, grid = panels(1, len(found), 3.3)
    for panel, each in zip(grid.flat, found, strict=True):
        for group, members in each.runners.groupby("group", sort=False):
            shade = colour(groups.index(group))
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
