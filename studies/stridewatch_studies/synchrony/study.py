"""Runs the study of walking side by side, and lays out its report and figures."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stridewatch_core import Argument, InputError, count_of
from stridewatch_core.lab import LONG_TERM_STRIDES, SHORT_TERM_STRIDES, embed, recurrence_plot
from stridewatch_studies.context import StudyContext
from stridewatch_studies.drawing import (
    GREY,
    draw_mean_and_sd,
    draw_recurrence,
    legend_above,
    mark_empty,
    new_figure,
    series_colour,
)
from stridewatch_studies.report import StudyReport, display_name
from stridewatch_studies.synchrony.statistics import (
    COMPARED_MEASURES,
    against_surrogates,
    compare_conditions,
    sd_against_exponents,
    summarise_conditions,
)
from stridewatch_studies.synchrony.walks import (
    SURROGATE,
    SynchronySettings,
    WalkingPair,
    WalkStability,
    assign_pairs,
    choose_stretch,
    measure_locking,
    measure_stability,
    read_walk,
)
from stridewatch_studies.trials import Trial

_STRIDES_DRAWN = 30


def run_synchrony(trials: Sequence[Trial], context: StudyContext, settings: SynchronySettings) -> None:
    report, workers = context.report, context.workers
    in_order = sorted(
        assign_pairs(trials, settings), key=lambda trial: not settings.is_alone(trial.condition)
    )
    walks = workers.map("Finding strides", partial(read_walk, context.reader), in_order)
    conditions = list(dict.fromkeys(walk.trial.condition for walk in walks))
    baseline = conditions[0]
    if len(conditions) > 1 and not settings.is_alone(baseline):
        report.note(
            f"No condition is called {settings.alone} (see {Argument('alone')}), "
            f"so changes are from {baseline}."
        )
    pairs = measure_locking(walks, settings, report)
    report.title = "Walking side by side"
    people = count_of(len({walk.trial.subject for walk in walks}), "person", "people")
    design = f"{count_of(len(conditions), 'condition')} ({', '.join(conditions)})"
    report.summary = f"{people} in {design}, analysed after Nessler et al. (2009)."
    if pairs:
        _show_locking(report, pairs, settings)

    at_baseline = [walk for walk in walks if walk.trial.condition == baseline]
    stride_s = float(np.mean([walk.strides.stride_s.mean() for walk in at_baseline]))
    samples_per_stride = round(stride_s * np.median([walk.signals.rate_hz for walk in at_baseline]))
    try:
        stretches = workers.map(
            "Choosing stretches", partial(choose_stretch, pairs, settings, stride_s), walks
        )
    except InputError as error:
        if not pairs:
            raise
        report.note(f"No walk is long enough for stability. {error}.")
        stretches = []
    for walk in stretches or walks:
        context.report_notes(walk.trial, walk.signals)
    measure = partial(measure_stability, context.reader, settings, samples_per_stride, baseline)
    if results := workers.map("Measuring", measure, stretches):
        measures = report.data("measures", pd.DataFrame([row for each in results for row in each.rows]))
        _show_stability(report, results, measures, samples_per_stride, baseline)
        _show_conditions(report, measures, baseline)
    report.methods(
        {
            "Locking": "Step frequencies over a moving 5 s differ by under 0.02 Hz. Dated files are aligned "
            "by their clocks; others are taken to start together.",
            "Stretch": f"In {settings.unprompted}, where locking is greatest; otherwise from "
            f"{settings.settle_s:g} s. As many strides as {settings.seconds:g} s holds at the common cadence "
            f"of {120 / stride_s:.1f} steps a minute.",
            "Excursion": "A stride's largest value less its smallest; its mean and SD over strides.",
            "Stability": f"Time normalised to {samples_per_stride} samples a stride. Dimension "
            f"{settings.dimension}; delay {settings.delay or 'by mutual information'}; Theiler window 6 "
            "strides. Rosenstein's slopes over 0 to 1 and 4 to 10 strides, in nats per stride. The plateau "
            "is the tenth stride's mean.",
            "Surrogates": f"The mean of {settings.surrogates} phase-randomised copies of each {baseline} "
            "walk.",
            "Tests": "As in the paper, people are the units, although partners are not independent: "
            "p is optimistic.",
        }
    )


def _show_locking(report: StudyReport, pairs: Sequence[WalkingPair], settings: SynchronySettings) -> None:
    rows = [
        {
            "pair": pair.name,
            "condition": pair.condition,
            "subject": pair.walks[0].trial.subject,
            "partner": pair.walks[1].trial.subject,
            "locked_percent": 100 * pair.locking.share,
            "best_from_s": pair.locking.best_bounds_s[0],
            "best_to_s": pair.locking.best_bounds_s[1],
            "locked_in_best_percent": 100 * pair.locking.best_share,
        }
        for pair in pairs
    ]
    report.section(
        "Frequency locking",
        "People whose natural cadences are close are locked for part of the time by chance.",
    )
    for condition, shares in pd.DataFrame(rows).groupby("condition", sort=False)["locked_percent"]:
        spread = f" ({shares.min():.0f} to {shares.max():.0f}% by pair)" if len(shares) > 1 else ""
        report.findings.append(
            f"Partners were locked for {shares.mean():.0f}% of the {condition} walks{spread}."
        )
    report.figure(_draw_locking(pairs, settings), "The step frequencies of each pair.")
    report.table(
        report.data("locking", pd.DataFrame(rows)),
        "The share of time locked, in all and in the best stretch.",
    )


def _show_stability(
    report: StudyReport,
    results: Sequence[WalkStability],
    measures: pd.DataFrame,
    samples_per_stride: int,
    baseline: str,
) -> None:
    report.section("Stability")
    missing = measures[measures["value"].isna()]
    report.table(
        missing[["subject", "condition", "signal", "measure", "note"]],
        "Measures that could not be taken.",
        folded=True,
    )
    example = next((each for each in results if each.embedded), None)
    if example is None:
        return
    divergence, neighbours = _draw_divergence_and_neighbours(results, samples_per_stride)
    report.figure(
        divergence, "Divergence of neighbours, mean ± SD over people. Black bars mark the two fits."
    )
    report.table(
        report.data("surrogates", against_surrogates(measures, baseline)),
        f"The {baseline} walks against their phase-randomised surrogates, by paired t test.",
    )
    report.figure(
        neighbours, "False nearest neighbours, mean ± SD. They should be near 0 at the dimension used."
    )
    subject, signal = example.walk.trial.subject, next(iter(example.embedded))
    report.figure(
        _draw_state_spaces(
            [each for each in results if each.walk.trial.subject == subject], signal, samples_per_stride
        ),
        f"{subject}, {signal}: the state space, and the recurrence plot at 0.1 of the mean distance. "
        "An uneven texture means that the walk was not stationary.",
    )


def _show_conditions(report: StudyReport, measures: pd.DataFrame, baseline: str) -> None:
    report.section("Conditions")
    report.figure(_draw_conditions(measures), "Mean ± SD in each condition. Faint lines are people.")
    report.table(
        report.data("summary", summarise_conditions(measures, baseline)),
        f"Each measure by condition, with the mean size of people's changes from {baseline}.",
    )
    if measures["condition"].nunique() > 1:
        multivariate, anova, pairs = compare_conditions(measures, report)
        for (condition, against), rows in (
            pairs.groupby(["condition", "against"], sort=False) if len(pairs) else ()
        ):
            changes = [
                f"{'higher' if row.difference > 0 else 'lower'} {display_name(row.measure)} of {row.signal}"
                for row in rows[rows["differs"]].itertuples()
            ]
            report.findings.append(
                f"From {against} to {condition}: {', '.join(changes) or 'no difference shown'}."
            )
        report.table(
            report.data("multivariate", multivariate),
            "First, a multivariate repeated-measures test of each signal's five measures.",
        )
        report.table(
            report.data("anova", anova),
            "Then each measure's ANOVA, with Greenhouse and Geisser's correction.",
        )
        report.table(
            report.data("pairs", pairs),
            "Last, paired t tests. Two conditions differ only if all three steps say so.",
        )
    report.table(
        report.data("correlations", sd_against_exponents(measures)),
        "The SD of excursion against the exponents: Pearson's r over people.",
    )


def _draw_locking(pairs: Sequence[WalkingPair], settings: SynchronySettings) -> Figure:
    names, conditions = (
        list(dict.fromkeys(getattr(pair, key) for pair in pairs)) for key in ("name", "condition")
    )
    figure, grid = new_figure(len(names), len(conditions), 1.5, wide=True, sharey="row")
    for pair in pairs:
        panel, found = grid[names.index(pair.name), conditions.index(pair.condition)], pair.locking
        whole_height = panel.get_xaxis_transform()
        panel.fill_between(
            found.time_s,
            0,
            1,
            where=found.locked,
            transform=whole_height,
            color=series_colour(2),
            alpha=0.2,
            lw=0,
            rasterized=True,
            label="locked",
        )
        for index, step_hz in enumerate(found.step_hz):
            panel.plot(found.time_s[::5], step_hz[::5], color=series_colour(index), lw=0.9)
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


def _draw_divergence_and_neighbours(
    results: Sequence[WalkStability], samples_per_stride: int
) -> tuple[Figure, Figure]:
    """The divergence curves, and the false neighbours."""
    signals = list(dict.fromkeys(name for each in results for name in each.embedded))
    conditions = list(dict.fromkeys(each.walk.trial.condition for each in results))
    (divergence, upper), (neighbours, lower) = (
        new_figure(-(-len(signals) // 4), min(4, len(signals)), height) for height in (3.0, 2.2)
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
                draw_mean_and_sd(
                    curves,
                    strides,
                    [each.divergence[signal] for each in walks],
                    series_colour(index),
                    condition,
                )
            if shares := [
                100 * found.curve for each in walks if (found := each.embedded[signal].false_neighbours)
            ]:
                draw_mean_and_sd(
                    false, np.arange(1, len(shares[0]) + 1), shares, series_colour(index), condition
                )
        if noise := [each.noise[signal] for each in results if signal in each.noise]:
            draw_mean_and_sd(curves, strides, noise, GREY, f"{SURROGATE}s")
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


def _draw_state_spaces(walks: Sequence[WalkStability], signal: str, samples_per_stride: int) -> Figure:
    """State spaces above, and recurrence plots below, a column for each condition."""
    figure, grid = new_figure(2, len(walks), 3.0)
    for each, (above, below) in zip(walks, grid.T, strict=True):
        if (embedded := each.embedded.get(signal)) is None:
            mark_empty(above)
            mark_empty(below)
            continue
        space = figure.add_subplot(above.get_subplotspec(), projection="3d")
        above.remove()
        points = embed(embedded.x[: _STRIDES_DRAWN * samples_per_stride], dimension=3, delay=embedded.delay)
        space.plot(*points.T, color=series_colour(0), lw=0.4, rasterized=True)
        space.set(title=each.walk.trial.condition, xlabel="x(t)", ylabel="x(t + delay)")
        space.locator_params(nbins=4)
        plot = recurrence_plot(
            embedded.x, dimension=embedded.dimension, delay=embedded.delay, radius=0.1, radius_of="mean"
        )
        draw_recurrence(below, plot, samples_per_stride, "strides")
    return figure


def _draw_conditions(measures: pd.DataFrame) -> Figure:
    shown = measures[measures["measure"].isin(COMPARED_MEASURES)]
    conditions, signals = list(shown["condition"].unique()), list(shown["signal"].unique())
    figure, grid = new_figure(len(signals), len(COMPARED_MEASURES), 2.0)
    for (signal, measure), rows in shown.groupby(["signal", "measure"]):
        panel = grid[signals.index(signal), COMPARED_MEASURES.index(measure)]
        people = rows.pivot(index="condition", columns="subject", values="value").reindex(conditions)
        places = np.arange(len(conditions))
        panel.plot(places, people.to_numpy(), color=GREY, alpha=0.45, lw=0.6)
        panel.errorbar(
            places, people.mean(axis=1), people.std(axis=1), fmt="o", color=series_colour(0), capsize=3
        )
        panel.set(xticks=places, xticklabels=conditions, xlim=(-0.4, len(conditions) - 0.6))
    for panel, measure in zip(grid[0], COMPARED_MEASURES, strict=True):
        panel.set_title(display_name(measure))
    for panel, signal in zip(grid[:, 0], signals, strict=True):
        panel.set_ylabel(signal, weight="bold")
    return figure
