"""`stridewatch lab synchrony`."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from stridewatch_core import InputError
from stridewatch_studies.context import Context
from stridewatch_studies.inputs import Trial
from stridewatch_studies.output import Report, counted, words
from stridewatch_studies.synchrony import figures, statistics
from stridewatch_studies.synchrony.stability import Stability, measure_stability
from stridewatch_studies.synchrony.walks import (
    Pair,
    Settings,
    lock_pairs,
    measured_stretch,
    read_walk,
    with_pairs,
)


def run(trials: Sequence[Trial], context: Context, settings: Settings) -> None:
    report, workers = context.report, context.workers
    in_order = sorted(with_pairs(trials, settings), key=lambda trial: not settings.is_alone(trial.condition))
    walks = workers.map("Finding strides", partial(read_walk, context.reading), in_order)
    conditions = list(dict.fromkeys(walk.trial.condition for walk in walks))
    baseline = conditions[0]
    if len(conditions) > 1 and not settings.is_alone(baseline):
        report.note(f"No condition is called {settings.alone} (see --alone), so changes are from {baseline}.")
    pairs = lock_pairs(walks, settings, report)
    report.title = "Walking side by side"
    people = counted(len({walk.trial.subject for walk in walks}), "person", "people")
    design = f"{counted(len(conditions), 'condition')} ({', '.join(conditions)})"
    report.summary = f"{people} in {design}, analysed after Nessler et al. (2009)."
    if pairs:
        _show_locking(report, pairs, settings)

    at_baseline = [walk for walk in walks if walk.trial.condition == baseline]
    stride_s = float(np.mean([walk.strides.stride_s.mean() for walk in at_baseline]))
    samples_per_stride = round(stride_s * np.median([walk.signals.rate_hz for walk in at_baseline]))
    try:
        stretches = workers.map(
            "Choosing stretches", partial(measured_stretch, pairs, settings, stride_s), walks
        )
    except InputError as error:
        if not pairs:
            raise
        report.note(f"No walk is long enough for stability. {error}.")
        stretches = []
    for walk in stretches or walks:
        context.pass_on_notes(walk.trial, walk.signals)
    measure = partial(measure_stability, context.reading, settings, samples_per_stride, baseline)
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


def _show_locking(report: Report, pairs: Sequence[Pair], settings: Settings) -> None:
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
    report.figure(figures.locking(pairs, settings), "The step frequencies of each pair.")
    report.table(
        report.data("locking", pd.DataFrame(rows)),
        "The share of time locked, in all and in the best stretch.",
    )


def _show_stability(
    report: Report,
    results: Sequence[Stability],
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
    divergence, neighbours = figures.by_signal(results, samples_per_stride)
    report.figure(
        divergence, "Divergence of neighbours, mean ± SD over people. Black bars mark the two fits."
    )
    report.table(
        report.data("surrogates", statistics.against_surrogates(measures, baseline)),
        f"The {baseline} walks against their phase-randomised surrogates, by paired t test.",
    )
    report.figure(
        neighbours, "False nearest neighbours, mean ± SD. They should be near 0 at the dimension used."
    )
    subject, signal = example.walk.trial.subject, next(iter(example.embedded))
    report.figure(
        figures.one_person(
            [each for each in results if each.walk.trial.subject == subject], signal, samples_per_stride
        ),
        f"{subject}, {signal}: the state space, and the recurrence plot at 0.1 of the mean distance. "
        "An uneven texture means that the walk was not stationary.",
    )


def _show_conditions(report: Report, measures: pd.DataFrame, baseline: str) -> None:
    report.section("Conditions")
    report.figure(
        figures.conditions_compared(measures), "Mean ± SD in each condition. Faint lines are people."
    )
    report.table(
        report.data("summary", statistics.describe(measures, baseline)),
        f"Each measure by condition, with the mean size of people's changes from {baseline}.",
    )
    if measures["condition"].nunique() > 1:
        multivariate, anova, pairs = statistics.compare_conditions(measures, report)
        for (condition, against), rows in (
            pairs.groupby(["condition", "against"], sort=False) if len(pairs) else ()
        ):
            changes = [
                f"{'higher' if row.difference > 0 else 'lower'} {words(row.measure)} of {row.signal}"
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
        report.data("correlations", statistics.sd_against_exponents(measures)),
        "The SD of excursion against the exponents: Pearson's r over people.",
    )
