"""Every measure of one series."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from stridewatch import lab
from stridewatch_core import Floats
from stridewatch_core.analysis import hop_samples, window_samples
from stridewatch_core.entropy import control_entropy
from stridewatch_core.lab import (
    Fluctuation,
    LocalStability,
    MultiscaleEntropy,
    RecurrencePlot,
    Strides,
    StrideVariability,
    WolfExponent,
    require_variation,
)
from stridewatch_studies import dynamics
from stridewatch_studies.sheet import Sheet

_PLOTTED_S = 20
_LEAST_DFA_R2 = 0.95
_TEMPLATES = {"m": 2, "r": 0.2}


@dataclass(frozen=True, slots=True)
class Settings:
    """`radius` is a share of the mean distance. A delay or dimension of None is found for each series."""

    seconds: float
    delay: int | None
    dimension: int | None
    radius: float


@dataclass(slots=True)
class Battery:
    """A series, its rows, and the results whose curves are drawn. Those are None where it was refused."""

    name: str
    x: Floats
    rate_hz: float
    unit: str
    strides: Strides | None
    sheet: Sheet
    variability: StrideVariability | None = None
    multiscale: MultiscaleEntropy | None = None
    fluctuation: Fluctuation | None = None
    embedded: dynamics.Embedded | None = None
    stability: LocalStability | None = None
    wolf: WolfExponent | None = None
    recurrence: RecurrencePlot | None = None
    mean_intensity: dict[float, float] = field(default_factory=dict)

    def measure(self, settings: Settings) -> None:
        self.sheet.add("mean", self.x.mean(), self.unit)
        self.sheet.add("range", np.ptp(self.x), self.unit)
        self.sheet.add("rms", self.x.std(), self.unit, {"about": "mean"})
        with self.sheet.attempt("sample_entropy"):
            require_variation(self.x)
            if self.strides:
                self.variability = dynamics.add_stride_variability(
                    self.sheet, self.x, self.strides, self.unit
                )
            self._entropies()
            self._scaling()
            self._state_space(settings)

    def _entropies(self) -> None:
        x, sheet = self.x, self.sheet
        sheet.add("sample_entropy", lab.sample_entropy(x, 2, 0.2), "nats", _TEMPLATES)
        sheet.add("approximate_entropy", lab.approximate_entropy(x, 2, 0.2), "nats", _TEMPLATES)
        test = lab.surrogate_test(x, partial(lab.sample_entropy, m=2, r=0.2))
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
            self.multiscale = lab.multiscale_entropy(x)
            sheet.add(
                "multiscale_entropy", self.multiscale.index, "nats, summed", {"m": 2, "r": 0.15, "scales": 20}
            )

    def _scaling(self) -> None:
        with self.sheet.attempt("dfa_alpha"):
            self.fluctuation = add_dfa(self.sheet, "dfa_alpha", self.x)
        with self.sheet.attempt("wavelet_total_intensity"):
            found = lab.wavelet_intensity(self.x, self.rate_hz)
            self.mean_intensity = dict(zip(found.centres_hz, found.spectrum / len(self.x), strict=True))
            used = {"scale": found.scale}
            self.sheet.add("wavelet_total_intensity", found.total.mean(), f"{self.unit} squared", used)
            self.sheet.add("wavelet_strongest_centre", found.centres_hz[found.spectrum.argmax()], "Hz", used)

    def _state_space(self, settings: Settings) -> None:
        self.embedded = signal = dynamics.choose_embedding(
            self.sheet, self.x, settings.delay, settings.dimension
        )
        if signal is None:
            return
        if self.strides:
            samples_per_stride = float(self.strides.stride_s.mean() * self.rate_hz)
            self.stability = dynamics.add_stability(self.sheet, signal, samples_per_stride, self.unit)
        else:
            self.sheet.add(
                "lyapunov_short_term", np.nan, "", note="it is per stride, and no strides were found"
            )
        self.wolf = dynamics.add_wolf(self.sheet, signal)
        dynamics.add_kaplan_glass(self.sheet, signal)
        if found := dynamics.add_recurrence(self.sheet, signal, settings.radius):
            self.recurrence = dynamics.plot_opening(signal, round(_PLOTTED_S * self.rate_hz), found.radius)


def add_dfa(sheet: Sheet, measure: str, x: Floats) -> Fluctuation:
    found = lab.dfa(x)
    is_straight = np.corrcoef(np.log(found.boxes), np.log(found.curve))[0, 1] ** 2 >= _LEAST_DFA_R2
    note = "" if is_straight else "the curve is not straight, so one slope says little"
    sheet.add(measure, found.alpha, found.unit, {"boxes": "/".join(map(str, found.boxes))}, note)
    return found


def add_timing(sheet: Sheet, strides: Strides) -> None:
    stride_s, used = strides.stride_s, {"site": strides.site}
    sheet.add("strides", len(stride_s), "strides", used)
    sheet.add("cadence", strides.cadence_spm, "steps a minute", used)
    sheet.add("stride_time_mean", stride_s.mean(), "s", used)
    if len(stride_s) > 1:
        sheet.add("stride_time_sd", stride_s.std(ddof=1), "s", used)
    with sheet.attempt("stride_time_dfa_alpha"):
        add_dfa(sheet, "stride_time_dfa_alpha", stride_s)
