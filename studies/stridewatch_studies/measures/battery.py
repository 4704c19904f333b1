"""Every measure of one series."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from stridewatch_core import Floats
from stridewatch_core.analysis import hop_samples, window_samples
from stridewatch_core.entropy import control_entropy, sample_entropy
from stridewatch_core.lab import (
    Fluctuation,
    LocalStability,
    MultiscaleEntropy,
    RecurrencePlot,
    Strides,
    StrideVariability,
    WolfExponent,
    approximate_entropy,
    dfa,
    multiscale_entropy,
    require_variation,
    surrogate_test,
    wavelet_intensity,
)
from stridewatch_studies.sheet import (
    EmbeddedSignal,
    MeasureSheet,
    add_kaplan_glass,
    add_recurrence,
    add_stability,
    add_stride_variability,
    add_wolf,
    choose_embedding,
    recurrence_plot_of_start,
)

_PLOTTED_S = 20
_MIN_DFA_R2 = 0.95
_TEMPLATES = {"m": 2, "r": 0.2}


@dataclass(frozen=True, slots=True)
class MeasuresSettings:
    """The options of the measures study.

    `radius` is a share of the mean distance. A delay or dimension of None is found for each series.
    """

    seconds: float
    delay: int | None
    dimension: int | None
    radius: float


@dataclass(slots=True)
class MeasureBattery:
    """A series, its rows, and the results whose curves are drawn. Those are None where it was refused."""

    name: str
    x: Floats
    rate_hz: float
    unit: str
    strides: Strides | None
    sheet: MeasureSheet
    variability: StrideVariability | None = None
    multiscale: MultiscaleEntropy | None = None
    fluctuation: Fluctuation | None = None
    embedded: EmbeddedSignal | None = None
    stability: LocalStability | None = None
    wolf: WolfExponent | None = None
    recurrence: RecurrencePlot | None = None
    mean_intensity: dict[float, float] = field(default_factory=dict)

    def measure(self, settings: MeasuresSettings) -> None:
        self.sheet.add("mean", self.x.mean(), self.unit)
        self.sheet.add("range", np.ptp(self.x), self.unit)
        self.sheet.add("rms", self.x.std(), self.unit, {"about": "mean"})
        with self.sheet.attempt("sample_entropy"):
            require_variation(self.x)
            if self.strides:
                self.variability = add_stride_variability(self.sheet, self.x, self.strides, self.unit)
            self._entropies()
            self._scaling()
            self._state_space(settings)

    def _entropies(self) -> None:
        x, sheet = self.x, self.sheet
        sheet.add("sample_entropy", sample_entropy(x, 2, 0.2), "nats", _TEMPLATES)
        sheet.add("approximate_entropy", approximate_entropy(x, 2, 0.2), "nats", _TEMPLATES)
        test = surrogate_test(x, partial(sample_entropy, m=2, r=0.2))
        sheet.add(
            "sample_entropy_against_surrogates",
            test.p,
            "p",
            {"kind": test.kind, "count": 19, "seed": test.seed},
        )
        with sheet.attempt("control_entropy"):
            window, hop = window_samples(round(self.rate_hz)), hop_samples(self.rate_hz)
            windows = control_entropy(x, window, hop)
            known = windows[np.isfinite(windows)]
            used = {"m": 2, "r": 0.15, "window": window, "hop": hop}
            sheet.add("control_entropy", known.mean() if len(known) else np.nan, "nats", used)
        with sheet.attempt("multiscale_entropy"):
            self.multiscale = multiscale_entropy(x)
            sheet.add(
                "multiscale_entropy", self.multiscale.index, "nats, summed", {"m": 2, "r": 0.15, "scales": 20}
            )

    def _scaling(self) -> None:
        with self.sheet.attempt("dfa_alpha"):
            self.fluctuation = _add_dfa(self.sheet, "dfa_alpha", self.x)
        with self.sheet.attempt("wavelet_total_intensity"):
            found = wavelet_intensity(self.x, self.rate_hz)
            self.mean_intensity = dict(zip(found.centres_hz, found.spectrum / len(self.x), strict=True))
            used = {"scale": found.scale}
            self.sheet.add("wavelet_total_intensity", found.total.mean(), f"{self.unit} squared", used)
            self.sheet.add("wavelet_strongest_centre", found.centres_hz[found.spectrum.argmax()], "Hz", used)

    def _state_space(self, settings: MeasuresSettings) -> None:
        self.embedded = signal = choose_embedding(self.sheet, self.x, settings.delay, settings.dimension)
        if signal is None:
            return
        if self.strides:
            samples_per_stride = float(self.strides.stride_s.mean() * self.rate_hz)
            self.stability = add_stability(self.sheet, signal, samples_per_stride, self.unit)
        else:
            self.sheet.add(
                "lyapunov_short_term", np.nan, "", note="it is per stride, and no strides were found"
            )
        self.wolf = add_wolf(self.sheet, signal)
        add_kaplan_glass(self.sheet, signal)
        if found := add_recurrence(self.sheet, signal, settings.radius):
            self.recurrence = recurrence_plot_of_start(signal, round(_PLOTTED_S * self.rate_hz), found.radius)


def _add_dfa(sheet: MeasureSheet, measure: str, x: Floats) -> Fluctuation:
    found = dfa(x)
    is_straight = np.corrcoef(np.log(found.boxes), np.log(found.curve))[0, 1] ** 2 >= _MIN_DFA_R2
    note = "" if is_straight else "the curve is not straight, so one slope says little"
    sheet.add(measure, found.alpha, found.unit, {"boxes": "/".join(map(str, found.boxes))}, note)
    return found


def add_timing(sheet: MeasureSheet, strides: Strides) -> None:
    stride_s, used = strides.stride_s, {"site": strides.site}
    sheet.add("strides", len(stride_s), "strides", used)
    sheet.add("cadence", strides.cadence_spm, "steps a minute", used)
    sheet.add("stride_time_mean", stride_s.mean(), "s", used)
    if len(stride_s) > 1:
        sheet.add("stride_time_sd", stride_s.std(ddof=1), "s", used)
    with sheet.attempt("stride_time_dfa_alpha"):
        _add_dfa(sheet, "stride_time_dfa_alpha", stride_s)
