"""`stridewatch lab measures`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import pandas as pd

from stridewatch_core import Floats, InputError
from stridewatch_studies.context import Context
from stridewatch_studies.inputs import Reading, Signals, Trial, named_series, stretch_to_measure, strides_of
from stridewatch_studies.measures import figures
from stridewatch_studies.measures.battery import Battery, Settings, add_timing
from stridewatch_studies.output import Report, counted
from stridewatch_studies.sheet import Row, Sheet

_SHORTEST_SAMPLES = 50
_FEW_STRIDES = 100
_UNSTEADY_SHARE = 0.08
_MOST_DESCRIBED = 24


@dataclass(frozen=True, slots=True)
class Stretch:
    """The part of a trial that is measured."""

    trial: Trial
    outline: Floats
    signals: Signals
    timing: Sheet
    batteries: list[Battery]

    @property
    def rows(self) -> list[Row]:
        return [
            row for sheet in (self.timing, *(each.sheet for each in self.batteries)) for row in sheet.rows
        ]


def run(trials: Sequence[Trial], context: Context, settings: Settings) -> None:
    stretches = context.workers.map("Reading", partial(_prepare, context.reading, settings), trials)
    batteries = [battery for stretch in stretches for battery in stretch.batteries]
    context.workers.map("Measuring", lambda battery: battery.measure(settings), batteries)

    report = context.report
    report.title = "Gait measures"
    report.summary = (
        f"Variability, entropy, stability and recurrence of {counted(len(stretches), 'recording')}, "
        "with the curve "
        "behind each number. All depend on the sampling rate and the length, so compare only like with like."
    )
    table = report.data("measures", pd.DataFrame([row for stretch in stretches for row in stretch.rows]))
    if len(stretches) > 1:
        _summarise(report, table)
    if len(stretches) > _MOST_DESCRIBED:
        report.note(f"The first {_MOST_DESCRIBED} recordings are drawn. All are in measures.csv.")
    for stretch in stretches:
        context.pass_on_notes(stretch.trial, stretch.signals)
    for number, stretch in enumerate(stretches[:_MOST_DESCRIBED], start=1):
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


def _prepare(reading: Reading, settings: Settings, trial: Trial) -> Stretch:
    whole = reading.signals(trial)
    signals = stretch_to_measure(whole, trial, reading)
    if signals.seconds > settings.seconds:
        cut = f"{settings.seconds:g} of its {signals.seconds:.0f} s are measured; see --seconds"
        signals = signals.part(0, settings.seconds).noting(cut)
    if len(signals.values) < _SHORTEST_SAMPLES:
        raise InputError(
            f"it has {len(signals.values)} samples to measure, and {_SHORTEST_SAMPLES} are needed"
        )
    strides = None
    with suppress(InputError):
        strides = strides_of(signals, trial.site)
    labels = {**trial.labels, "placement": trial.placement, "file": trial.name}
    timing = Sheet(**labels, signal="")
    timing.add("start", signals.first_s, "s")
    timing.add("length", signals.seconds, "s")
    timing.add("rate", signals.rate_hz, "Hz")
    if strides:
        add_timing(timing, strides)
        if len(strides.stride_s) < _FEW_STRIDES:
            signals = signals.noting(
                f"{len(strides.stride_s)} strides are few, so its nonlinear measures are rough"
            )
        if strides.stride_s.std() > _UNSTEADY_SHARE * strides.stride_s.mean():
            signals = signals.noting(
                "its stride times vary widely; if the pace changes, choose one with --from and --to"
            )
    series = named_series(
        signals, reading.axes_of(trial), is_trunk_gait=bool(strides and strides.site == "trunk")
    )
    batteries = [
        Battery(name, x, signals.rate_hz, signals.unit, strides, Sheet(**labels, signal=name))
        for name, x in series.items()
    ]
    return Stretch(trial, figures.envelope(whole), signals, timing, batteries)


def _summarise(report: Report, table: pd.DataFrame) -> None:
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


def _describe(report: Report, stretch: Stretch, number: str) -> None:
    signals, rows = stretch.signals, pd.DataFrame(stretch.rows)
    who = ", ".join(label for label in (*stretch.trial.labels.values(), stretch.trial.placement) if label)
    span = f"{signals.first_s:.1f} to {signals.first_s + signals.seconds:.1f} s"
    report.section(number + stretch.trial.name, f"{who}. Measured from {span}, at {signals.rate_hz:g} Hz.")
    report.figure(
        figures.overview(stretch.outline, signals, stretch.batteries[0]),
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
        figures.curves(stretch.batteries),
        "The curves behind the numbers. Dots mark the delay and dimension found; grey bands, the two fits.",
    )
    report.figure(
        figures.recurrence_plots(stretch.batteries), "Recurrence plots of the stretch's first 20 s."
    )
