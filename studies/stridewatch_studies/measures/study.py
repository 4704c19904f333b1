"""Runs the measures study, and lays out its report, with the curve behind each number."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stridewatch_core import Argument, Floats, InputError, count_of
from stridewatch_core.lab import LONG_TERM_STRIDES, SHORT_TERM_STRIDES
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
from stridewatch_studies.measures.battery import MeasureBattery, MeasuresSettings, add_timing
from stridewatch_studies.reading import TrialReader, stretch_to_measure
from stridewatch_studies.report import StudyReport
from stridewatch_studies.sheet import MeasureSheet, TidyRow
from stridewatch_studies.signals import FROM_ARG, TO_ARG, Signals, named_series, strides_of
from stridewatch_studies.trials import Trial

_OVERVIEW_POINTS = 1500
_CLOSE_UP_S = 6
_PANELS = (
    ("Stride, mean ± SD", "% of the stride", ""),
    ("Mutual information", "delay (samples)", "bits"),
    ("False neighbours", "dimension", "%"),
    ("Divergence (Rosenstein)", "strides", "mean ln(distance)"),
    ("Wolf's running estimate", "seconds", "nats per sample"),
    ("Multiscale entropy", "scale", "nats"),
    ("Fluctuation (DFA)", "log10 box (samples)", "log10 F"),
    ("Wavelet spectrum", "centre (Hz)", "% of intensity"),
)
_MIN_SAMPLES = 50
_FEW_STRIDES = 100
_UNSTEADY_SHARE = 0.08
_MAX_DESCRIBED = 24


@dataclass(frozen=True, slots=True)
class _MeasuredTrial:
    """The part of a trial that is measured, with its measures and an outline of the whole recording."""

    trial: Trial
    outline: Floats
    signals: Signals
    timing: MeasureSheet
    batteries: list[MeasureBattery]

    @property
    def rows(self) -> list[TidyRow]:
        return [
            row for sheet in (self.timing, *(each.sheet for each in self.batteries)) for row in sheet.rows
        ]


def run_measures(trials: Sequence[Trial], context: StudyContext, settings: MeasuresSettings) -> None:
    stretches = context.workers.map("Reading", partial(_prepare, context.reader, settings), trials)
    batteries = [battery for stretch in stretches for battery in stretch.batteries]
    context.workers.map("Measuring", lambda battery: battery.measure(settings), batteries)

    report = context.report
    report.title = "Gait measures"
    report.summary = (
        f"Variability, entropy, stability and recurrence of {count_of(len(stretches), 'recording')}, "
        "with the curve "
        "behind each number. All depend on the sampling rate and the length, so compare only like with like."
    )
    table = report.data("measures", pd.DataFrame([row for stretch in stretches for row in stretch.rows]))
    if len(stretches) > 1:
        _summarise(report, table)
    if len(stretches) > _MAX_DESCRIBED:
        report.note(f"The first {_MAX_DESCRIBED} recordings are drawn. All are in measures.csv.")
    for stretch in stretches:
        context.report_notes(stretch.trial, stretch.signals)
    for number, stretch in enumerate(stretches[:_MAX_DESCRIBED], start=1):
        _describe(report, stretch, f"{number}. " if len(stretches) > 1 else "")
    report.methods(
        {
            "Stretch": "Unless one was chosen, the longest gait with no pause over 5 s; "
            f"up to {settings.seconds:g} s of it. Unfiltered.",
            "Strides": "Excursion is a stride's largest value less its smallest. Mean SD is the SD across "
            "strides, averaged over the cycle.",
            "Entropy": "Sample and approximate: m = 2, r = 0.2 SD, delay 1. Multiscale and control: "
            "r = 0.15 SD.",
            "Surrogates": "Rank among 19 phase-randomised series; 0.05 means more regular than all of them.",
            "Delay": f"{settings.delay or 'The first minimum of mutual information, 128 bins'}.",
            "Dimension": f"{settings.dimension or 'At most 1% false neighbours (Rtol 15, Atol 2)'}.",
            "Lyapunov": "Rosenstein over 0 to 1 and 4 to 10 strides, Theiler window 6 strides. Wolf, "
            "evolving 3 samples.",
            "Recurrence": f"Euclidean radius {settings.radius:g} of the mean distance; "
            "Theiler window of one delay.",
            "Parameters": "Those of each value stand beside it in measures.csv.",
        }
    )


def _prepare(reader: TrialReader, settings: MeasuresSettings, trial: Trial) -> _MeasuredTrial:
    whole = reader.signals(trial)
    signals = stretch_to_measure(whole, trial, reader)
    if signals.seconds > settings.seconds:
        cut = f"{settings.seconds:g} of its {signals.seconds:.0f} s are measured; see {Argument('seconds')}"
        signals = signals.part(0, settings.seconds).with_note(cut)
    if len(signals.values) < _MIN_SAMPLES:
        raise InputError(f"it has {len(signals.values)} samples to measure, and {_MIN_SAMPLES} are needed")
    strides = None
    with suppress(InputError):
        strides = strides_of(signals, trial.site)
    labels = {**trial.labels, "placement": trial.placement, "file": trial.name}
    timing = MeasureSheet(**labels, signal="")
    timing.add("start", signals.first_s, "s")
    timing.add("length", signals.seconds, "s")
    timing.add("rate", signals.rate_hz, "Hz")
    if strides:
        add_timing(timing, strides)
        if len(strides.stride_s) < _FEW_STRIDES:
            signals = signals.with_note(
                f"{len(strides.stride_s)} strides are few, so its nonlinear measures are rough"
            )
        if strides.stride_s.std() > _UNSTEADY_SHARE * strides.stride_s.mean():
            signals = signals.with_note(
                f"its stride times vary widely; if the pace changes, choose one with {FROM_ARG} and {TO_ARG}"
            )
    series = named_series(
        signals, reader.axes_of(trial), is_trunk_gait=bool(strides and strides.site == "trunk")
    )
    batteries = [
        MeasureBattery(name, x, signals.rate_hz, signals.unit, strides, MeasureSheet(**labels, signal=name))
        for name, x in series.items()
    ]
    return _MeasuredTrial(trial, _envelope(whole), signals, timing, batteries)


def _envelope(signals: Signals) -> Floats:
    """Rows of time, lowest and highest value: a whole recording, small enough to keep and draw."""
    x = signals.values[:, 0] if signals.columns else np.linalg.norm(signals.values, axis=1)
    starts = np.arange(0, len(x), max(2, len(x) // _OVERVIEW_POINTS))
    return np.array([signals.time_s[starts], np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)])


def _summarise(report: StudyReport, table: pd.DataFrame) -> None:
    keys = ["measure", "signal", "group", "condition", "placement", "unit"]
    summary = (
        table.dropna(subset="value")
        .groupby(keys, sort=False)["value"]
        .agg(recordings="count", mean="mean", sd="std")
    )
    summary = report.data("summary", summary.reset_index())
    report.section("All recordings")
    headline = summary[summary["signal"].isin(["", table["signal"][table["signal"] != ""].iloc[0]])]
    report.table(
        headline, "Mean and SD over recordings, for the first signal. The others are in summary.csv."
    )


def _describe(report: StudyReport, stretch: _MeasuredTrial, number: str) -> None:
    signals, rows = stretch.signals, pd.DataFrame(stretch.rows)
    who = ", ".join(label for label in (*stretch.trial.labels.values(), stretch.trial.placement) if label)
    span = f"{signals.first_s:.1f} to {signals.first_s + signals.seconds:.1f} s"
    report.section(number + stretch.trial.name, f"{who}. Measured from {span}, at {signals.rate_hz:g} Hz.")
    report.figure(
        _draw_overview(stretch.outline, signals, stretch.batteries[0]),
        "The shaded stretch was measured. Lines mark the steps or strides found in it.",
    )
    timing, by_signal = rows[rows["signal"] == ""], rows[rows["signal"] != ""]
    report.table(timing[["measure", "value", "unit", "note"]].iloc[3:], "Stride timing.")
    side_by_side = by_signal.pivot(index="measure", columns="signal", values="value").reindex(
        index=by_signal["measure"].unique(), columns=by_signal["signal"].unique()
    )
    side_by_side.insert(0, "unit", by_signal.groupby("measure")["unit"].max(), allow_duplicates=True)
    report.table(side_by_side.reset_index(allow_duplicates=True), "The measures of each signal.")
    report.table(
        by_signal.loc[by_signal["note"] != "", ["signal", "measure", "note"]], "What is missing or in doubt."
    )
    report.figure(
        _draw_curves(stretch.batteries),
        "The curves behind the numbers. Dots mark the delay and dimension found; grey bands, the two fits.",
    )
    report.figure(_draw_recurrence_plots(stretch.batteries), "Recurrence plots of the stretch's first 20 s.")


def _draw_overview(outline: Floats, used: Signals, first: MeasureBattery) -> Figure:
    figure, [[whole, close]] = new_figure(1, 2, 1.8, wide=True, width_ratios=(3, 2))
    whole.axvspan(used.first_s, used.first_s + used.seconds, color=series_colour(0), alpha=0.15, lw=0)
    whole.fill_between(*outline, color=GREY, lw=0.4, rasterized=True)
    whole.set(title="The recording", xlabel="seconds", ylabel=first.name if used.columns else "resultant (g)")
    shown = slice(round(_CLOSE_UP_S * used.rate_hz))
    close.plot(used.time_s[shown], first.x[shown], color=series_colour(0), lw=0.9)
    for event_s in first.strides.events_s[first.strides.events_s < _CLOSE_UP_S] if first.strides else ():
        close.axvline(used.first_s + event_s, color=series_colour(1), lw=0.7, zorder=0)
    close.set(title="The start of the stretch", xlabel="seconds")
    return figure


def _draw_curves(batteries: Sequence[MeasureBattery]) -> Figure:
    figure, grid = new_figure(2, 4, 2.3)
    for panel, (title, across, up) in zip(grid.flat, _PANELS, strict=True):
        panel.set(title=title, xlabel=across, ylabel=up)
    stride, information, neighbours, divergence, wolf, multiscale, fluctuation, spectrum = grid.flat
    for index, each in enumerate(batteries):
        shade = series_colour(index)
        if each.variability:
            draw_mean_and_sd(stride, np.arange(101), each.variability.cycles, shade, each.name)
        _draw_embedding(information, neighbours, each, shade)
        if each.stability:
            strides = np.arange(len(each.stability.curve)) / each.stability.samples_per_stride
            divergence.plot(strides, each.stability.curve, color=shade)
        if each.wolf:
            seconds = np.arange(1, len(each.wolf.curve) + 1) * each.wolf.evolve / each.rate_hz
            settled = slice(len(seconds) // 50, None, max(1, len(seconds) // 300))
            wolf.plot(seconds[settled], each.wolf.curve[settled], color=shade)
        if each.multiscale:
            multiscale.plot(each.multiscale.scales, each.multiscale.curve, color=shade)
        if found := each.fluctuation:
            boxes = np.log10(found.boxes)
            fluctuation.plot(boxes, np.log10(found.curve), ".", color=shade, label=each.name)
            fluctuation.plot(boxes, found.alpha * boxes + found.intercept / np.log(10), color=shade, lw=0.7)
        if each.mean_intensity:
            intensity = np.array(list(each.mean_intensity.values()))
            spectrum.plot(
                list(each.mean_intensity),
                100 * intensity / intensity.sum(),
                ".-",
                color=shade,
                label=each.name,
            )
    for fit in (SHORT_TERM_STRIDES, LONG_TERM_STRIDES) if divergence.lines else ():
        divergence.axvspan(*fit, color=GREY, alpha=0.12, lw=0)
    for panel in grid.flat:
        if not panel.lines:
            mark_empty(panel)
    legend_above(figure)
    return figure


def _draw_embedding(information: Axes, neighbours: Axes, battery: MeasureBattery, shade: str) -> None:
    if battery.embedded is None:
        return
    if found := battery.embedded.information:
        information.plot(
            np.arange(1, len(found.curve)), found.curve[1:], "o-", markevery=[found.delay - 1], color=shade
        )
    if false := battery.embedded.false_neighbours:
        neighbours.plot(
            false.dimensions, 100 * false.curve, "o-", markevery=[false.dimension - 1], color=shade
        )


def _draw_recurrence_plots(batteries: Sequence[MeasureBattery]) -> Figure:
    figure, grid = new_figure(-(-len(batteries) // 4), 4, 2.6)
    for panel, each in zip(grid.flat, batteries, strict=False):
        panel.set_title(each.name)
        if each.recurrence:
            draw_recurrence(panel, each.recurrence, each.rate_hz, "seconds")
        else:
            mark_empty(panel)
    for panel in grid.flat[len(batteries) :]:
        panel.set_axis_off()
    return figure
