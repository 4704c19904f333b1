"""The figures of the trunk-and-foot report."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stridewatch_studies.output import colour, draw_recurrence, leave_empty, legend_above, panels, words
from stridewatch_studies.trunk_foot.planes import PLANES, SITES, Measured

_TRACE_S = 5


def by_site(people: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    figure, grid = _measure_panels(people)
    spacing = 0.5 / people["group"].nunique()
    for panel, measure, index, group, members in _groups_in(grid, people):
        at = np.arange(2) + (index - (people["group"].nunique() - 1) / 2) * spacing
        kept = members.loc[~members["outlier"], list(SITES)]
        panel.plot(at, kept.to_numpy().T, color=colour(index), alpha=0.2, lw=0.6)
        panel.errorbar(at, kept.mean(), kept.std(), fmt="o-", color=colour(index), capsize=3, label=group)
        panel.set(xticks=[0, 1], xticklabels=SITES, xlim=(-0.4, 1.4), ylabel=units.get(measure, ""))
    legend_above(figure)
    return figure


def foot_against_trunk(people: pd.DataFrame) -> Figure:
    figure, grid = _measure_panels(people)
    for panel, _, index, group, members in _groups_in(grid, people):
        kept, outliers = members[~members["outlier"]], members[members["outlier"]]
        panel.plot(kept["foot"], kept["trunk"], "o", color=colour(index), alpha=0.75, ms=3, label=group)
        panel.plot(outliers["foot"], outliers["trunk"], "x", color=colour(index))
        if len(kept) > 2 and kept["foot"].nunique() > 1:
            ends = np.array([kept["foot"].min(), kept["foot"].max()])
            panel.plot(
                ends, np.polyval(np.polyfit(kept["foot"], kept["trunk"], 1), ends), color=colour(index), lw=1
            )
        panel.set(xlabel="foot", ylabel="trunk")
        panel.locator_params(nbins=4)
    legend_above(figure)
    return figure


def _measure_panels(people: pd.DataFrame) -> tuple[Figure, dict[tuple[str, str], Axes]]:
    measures, planes = people["measure"].unique(), people["plane"].unique()
    cells = list(product(measures, planes))
    figure, grid = panels(-(-len(cells) // 4), min(4, len(cells)), 2.2)
    for panel, (measure, plane) in zip(grid.flat, cells, strict=False):
        panel.set_title(", ".join(filter(None, (words(measure), plane))), fontsize=8.5)
    for panel in grid.flat[len(cells) :]:
        panel.set_axis_off()
    return figure, dict(zip(cells, grid.flat, strict=False))


def _groups_in(
    grid: Mapping[tuple[str, str], Axes], people: pd.DataFrame
) -> Iterator[tuple[Axes, str, int, str, pd.DataFrame]]:
    groups = list(people["group"].unique())
    for (measure, plane, group), members in people.groupby(["measure", "plane", "group"], sort=False):
        yield grid[measure, plane], measure, groups.index(group), group, members


def one_walk(measured: Measured) -> Figure:
    figure, grid = panels(4, 4, 2.0, height_ratios=(3, 3, 3, 5))
    for column, (site, plane) in zip(grid.T, product(SITES, PLANES), strict=True):
        trace, information, neighbours, recurrence = column
        signal, rate_hz = measured.series[site, plane], measured.signals[site].rate_hz
        opening = signal.x[: round(_TRACE_S * rate_hz)]
        trace.plot(np.arange(len(opening)) / rate_hz, opening, color=colour(0), lw=0.8)
        trace.set(title=f"{site}, {plane}", xlabel="seconds", ylabel="g")
        assert signal.information and signal.false_neighbours
        bits, false = signal.information.curve[1:], 100 * signal.false_neighbours.curve
        information.plot(
            np.arange(1, len(bits) + 1), bits, "o-", markevery=[signal.delay - 1], color=colour(0)
        )
        information.set(xlabel="delay (samples)", ylabel="information (bits)")
        neighbours.plot(
            np.arange(1, len(false) + 1), false, "o-", markevery=[signal.dimension - 1], color=colour(0)
        )
        neighbours.set(xlabel="dimension", ylabel="false neighbours (%)")
        if plot := measured.plots.get((site, plane)):
            draw_recurrence(recurrence, plot, rate_hz, "seconds")
        else:
            leave_empty(recurrence)
    return figure


def consistency(table: pd.DataFrame) -> Figure:
    figure, grid = panels(1, 4, 2.6)
    for panel, ((measure, plane), rows) in zip(grid.flat, table.groupby(["measure", "plane"]), strict=True):
        means = rows.groupby(["placement", "r", "m"])["value"].mean()
        for (index, site), (r, style) in product(enumerate(SITES), ((0.15, ":"), (0.2, "-"), (0.25, "--"))):
            panel.plot(means[site, r], style, marker=".", color=colour(index + 2), label=f"{site}, r = {r}")
        panel.set(xlabel="m", xticks=(2, 3, 4), ylabel="nats")
        panel.set_title(f"{words(measure)}, {plane}", fontsize=8.5)
    legend_above(figure)
    return figure
