"""The figures of the side-by-side report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stridewatch import lab
from stridewatch_core.lab import LONG_TERM_STRIDES, SHORT_TERM_STRIDES
from stridewatch_studies.output import (
    GREY,
    colour,
    draw_recurrence,
    leave_empty,
    legend_above,
    mean_and_sd,
    panels,
    words,
)
from stridewatch_studies.synchrony.stability import SURROGATE, Stability
from stridewatch_studies.synchrony.statistics import COMPARED
from stridewatch_studies.synchrony.walks import Pair, Settings

_STRIDES_DRAWN = 30


def locking(pairs: Sequence[Pair], settings: Settings) -> Figure:
    names, conditions = (
        list(dict.fromkeys(getattr(pair, key) for pair in pairs)) for key in ("name", "condition")
    )
    figure, grid = panels(len(names), len(conditions), 1.5, wide=True, sharey="row")
    for pair in pairs:
        panel, found = grid[names.index(pair.name), conditions.index(pair.condition)], pair.locking
        whole_height = panel.get_xaxis_transform()
        panel.fill_between(
            found.time_s,
            0,
            1,
            where=found.locked,
            transform=whole_height,
            color=colour(2),
            alpha=0.2,
            lw=0,
            rasterized=True,
            label="locked",
        )
        for index, step_hz in enumerate(found.step_hz):
            panel.plot(found.time_s[::5], step_hz[::5], color=colour(index), lw=0.9)
        if pair.condition.casefold() == settings.unprompted.casefold():
            panel.plot(
                found.best_bounds_s,
                (0.02, 0.02),
                transform=whole_height,
                color="black",
                lw=3,
                solid_capstyle="butt",
                label="stretch with the most locking",
            )
        panel.set(title=f"{pair.name}, {pair.condition}: {found.share:.0%} locked", ylabel="steps a second")
    for panel in grid[-1]:
        panel.set_xlabel("seconds")
    legend_above(figure)
    return figure


def by_signal(results: Sequence[Stability], samples_per_stride: int) -> tuple[Figure, Figure]:
    """The divergence curves, and the false neighbours."""
    signals = list(dict.fromkeys(name for each in results for name in each.embedded))
    conditions = list(dict.fromkeys(each.walk.trial.condition for each in results))
    (divergence, upper), (neighbours, lower) = (
        panels(-(-len(signals) // 4), min(4, len(signals)), height) for height in (3.0, 2.2)
    )
    strides = np.arange(LONG_TERM_STRIDES[1] * samples_per_stride + 1) / samples_per_stride
    for signal, curves, false in zip(signals, upper.flat, lower.flat, strict=False):
        for index, condition in enumerate(conditions):
            walks = [
                each
                for each in results
                if each.walk.trial.condition == condition and signal in each.divergence
            ]
            if walks:
                mean_and_sd(
                    curves, strides, [each.divergence[signal] for each in walks], colour(index), condition
                )
            if shares := [
                100 * found.curve for each in walks if (found := each.embedded[signal].false_neighbours)
            ]:
                mean_and_sd(false, np.arange(1, len(shares[0]) + 1), shares, colour(index), condition)
        if noise := [each.noise[signal] for each in results if signal in each.noise]:
            mean_and_sd(curves, strides, noise, GREY, f"{SURROGATE}s")
        for fit in (SHORT_TERM_STRIDES, LONG_TERM_STRIDES):
            curves.plot(
                fit,
                (0.02, 0.02),
                transform=curves.get_xaxis_transform(),
                color="black",
                lw=3,
                solid_capstyle="butt",
            )
        curves.set(title=signal, xlabel="strides", ylabel="mean ln(distance)")
        false.set(title=signal, xlabel="dimension", ylabel="false neighbours (%)")
    for panel in (*upper.flat[len(signals) :], *lower.flat[len(signals) :]):
        panel.set_axis_off()
    legend_above(divergence)
    legend_above(neighbours)
    return divergence, neighbours


def one_person(walks: Sequence[Stability], signal: str, samples_per_stride: int) -> Figure:
    """State spaces above, and recurrence plots below, a column for each condition."""
    figure, grid = panels(2, len(walks), 3.0)
    for each, (above, below) in zip(walks, grid.T, strict=True):
        if (embedded := each.embedded.get(signal)) is None:
            leave_empty(above)
            leave_empty(below)
            continue
        space = figure.add_subplot(above.get_subplotspec(), projection="3d")
        above.remove()
        points = lab.embed(
            embedded.x[: _STRIDES_DRAWN * samples_per_stride], dimension=3, delay=embedded.delay
        )
        space.plot(*points.T, color=colour(0), lw=0.4, rasterized=True)
        space.set(title=each.walk.trial.condition, xlabel="x(t)", ylabel="x(t + delay)")
        space.locator_params(nbins=4)
        plot = lab.recurrence_plot(
            embedded.x, dimension=embedded.dimension, delay=embedded.delay, radius=0.1, radius_of="mean"
        )
        draw_recurrence(below, plot, samples_per_stride, "strides")
    return figure


def conditions_compared(measures: pd.DataFrame) -> Figure:
    shown = measures[measures["measure"].isin(COMPARED)]
    conditions, signals = list(shown["condition"].unique()), list(shown["signal"].unique())
    figure, grid = panels(len(signals), len(COMPARED), 2.0)
    for (signal, measure), rows in shown.groupby(["signal", "measure"]):
        panel = grid[signals.index(signal), COMPARED.index(measure)]
        people = rows.pivot(index="condition", columns="subject", values="value").reindex(conditions)
        places = np.arange(len(conditions))
        panel.plot(places, people.to_numpy(), color=GREY, alpha=0.45, lw=0.6)
        panel.errorbar(places, people.mean(axis=1), people.std(axis=1), fmt="o", color=colour(0), capsize=3)
        panel.set(xticks=places, xticklabels=conditions, xlim=(-0.4, len(conditions) - 0.6))
    for panel, measure in zip(grid[0], COMPARED, strict=True):
        panel.set_title(words(measure))
    for panel, signal in zip(grid[:, 0], signals, strict=True):
        panel.set_ylabel(signal, weight="bold")
    return figure
