"""One person's two sensors, measured in both planes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np

from stridewatch import lab
from stridewatch_core import Floats, InputError
from stridewatch_core.analysis import stated_axes
from stridewatch_core.lab import RecurrencePlot, SurrogateKind, require_variation
from stridewatch_studies import dynamics
from stridewatch_studies.inputs import Reading, Signals, Trial, stretch_to_measure, words_of
from stridewatch_studies.output import Report
from stridewatch_studies.sheet import Row, Sheet

SITES = ("trunk", "foot")
PLANES = ("frontal", "sagittal")
THESIS_AXES = "vt,ml,ap"
APPROXIMATE_ENTROPY_DELAY = 6
_SURROGATE_KINDS: tuple[SurrogateKind, ...] = ("shuffle", "phase")
_PLOTTED_S = 10
_SHORTEST_S = 5


@dataclass(frozen=True, slots=True)
class Settings:
    seconds: float
    side: str
    radius: float


@dataclass(frozen=True, slots=True)
class Walk:
    trunk: Trial
    foot: Trial

    @property
    def name(self) -> str:
        return self.trunk.subject


@dataclass(slots=True)
class Measured:
    """`series` and `plots` are keyed by (site, plane). In `tilted` trials gravity is off the long axis."""

    walk: Walk
    signals: dict[str, Signals]
    tilted: list[Trial] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    consistency: list[Row] = field(default_factory=list)
    surrogates: list[Row] = field(default_factory=list)
    series: dict[tuple[str, str], dynamics.Embedded] = field(default_factory=dict)
    plots: dict[tuple[str, str], RecurrencePlot] = field(default_factory=dict)


def pair_up(trials: Sequence[Trial], side: str, report: Report) -> list[Walk]:
    """Each trunk recording with its foot. Where both feet were recorded, `side` chooses."""
    walks: list[Walk] = []
    together = defaultdict(list)
    for trial in trials:
        if trial.site is None:
            raise InputError(
                f"{trial.name}: is it the trunk or the foot? Say so in its name, or in a placement column"
            )
        together[(*trial.labels.values(), trial.visit, trial.trial)].append(trial)
    for members in together.values():
        trunks, feet = ([each for each in members if each.site == site] for site in SITES)
        if len(feet) > len(trunks) and (
            chosen := [each for each in feet if side in words_of(each.placement)]
        ):
            report.note(f"Where both feet were recorded, the {side} one is used; --side chooses.")
            feet = chosen
        if len(trunks) == len(feet):
            walks += map(Walk, trunks, feet)
        else:
            report.note(
                f"Left out {members[0].subject}: {len(trunks)} trunk and {len(feet)} foot recordings do not "
                "pair up."
            )
    if not walks:
        raise InputError(
            "no subject has both a trunk and a foot recording; name them alike: p01_trunk, p01_foot"
        )
    return walks


def measure_walk(reading: Reading, settings: Settings, walk: Walk) -> Measured:
    trials = dict(zip(SITES, (walk.trunk, walk.foot), strict=True))
    gait = {
        site: stretch_to_measure(reading.signals(trial), trial, reading) for site, trial in trials.items()
    }
    # Entropies and ranges grow with length, so the two sites get the same.
    seconds = min(settings.seconds, *(signals.seconds for signals in gait.values()))
    measured = Measured(walk, {site: signals.part(0, seconds) for site, signals in gait.items()})
    if seconds < _SHORTEST_S:
        raise InputError(f"it has {seconds:.1f} s to measure at both sites, and {_SHORTEST_S} s are needed")
    for site, trial in trials.items():
        signals = measured.signals[site]
        long_axis, *across = stated_axes(reading.axes_of(trial) or THESIS_AXES) @ signals.values.T
        if max(abs(axis.mean()) for axis in across) > abs(long_axis.mean()):
            measured.tilted.append(trial)
        for plane, other_axis in zip(PLANES, across, strict=True):
            _measure_plane(measured, site, plane, np.hypot(long_axis, other_axis), settings.radius)
    for plane in PLANES:
        _cross_recurrence(measured, plane, settings.radius)
    return measured


def _measure_plane(measured: Measured, site: str, plane: str, x: Floats, radius: float) -> None:
    labels = {**measured.walk.trunk.labels, "placement": site, "plane": plane}
    require_variation(x)
    sheet = Sheet(**labels)
    sheet.add("range", np.ptp(x), "g")
    sheet.add("rms", x.std(), "g", {"about": "mean"})
    signal = dynamics.choose_embedding(sheet, x, None, None)
    if signal is None:
        raise InputError(f"its {site} recording cannot be embedded: {sheet.rows[-1]['note']}")

    entropies = {
        "approximate_entropy": (lab.approximate_entropy, 2, APPROXIMATE_ENTROPY_DELAY),
        "sample_entropy": (lab.sample_entropy, 3, signal.delay),
    }
    for name, (entropy, usual_m, delay) in entropies.items():
        usual = partial(entropy, m=usual_m, r=0.2, delay=delay)
        sheet.add(name, usual(x), "nats", {"m": usual_m, "r": 0.2, "delay": delay})
        for m, r in product((2, 3, 4), (0.15, 0.2, 0.25)):
            measured.consistency.append(
                {**labels, "measure": name, "m": m, "r": r, "value": usual(x, m=m, r=r)}
            )
        for kind in _SURROGATE_KINDS:
            test = lab.surrogate_test(x, partial(_unbounded, usual), kind=kind)
            found = {"value": usual(x), "lowest_surrogate": test.surrogate_values.min(), "p": test.p}
            measured.surrogates.append({**labels, "measure": name, "kind": kind, **found})
    dynamics.add_wolf(sheet, signal)
    if recurrence := dynamics.add_recurrence(sheet, signal, radius):
        samples = round(_PLOTTED_S * measured.signals[site].rate_hz)
        measured.plots[site, plane] = dynamics.plot_opening(signal, samples, recurrence.radius)
    measured.series[site, plane] = signal
    measured.rows += sheet.rows


def _unbounded(entropy: Callable[[Floats], float], x: Floats) -> float:
    """With no match at all an entropy is too high to measure, and so ranks above every other."""
    value = entropy(x)
    return np.inf if np.isnan(value) else value


def _cross_recurrence(measured: Measured, plane: str, radius: float) -> None:
    """Of the standardised signals, with the shorter delay and the higher dimension of the two."""
    sheet = Sheet(**measured.walk.trunk.labels, placement="both", plane=plane)
    trunk, foot = (measured.series[site, plane] for site in SITES)
    with sheet.attempt("cross_recurrence_rate"):
        rates_hz = [signals.rate_hz for signals in measured.signals.values()]
        if max(rates_hz) > 1.01 * min(rates_hz):
            raise InputError("the two sensors have different rates")
        one, other = ((each.x - each.x.mean()) / each.x.std() for each in (trunk, foot))
        common = replace(
            trunk, x=one, delay=min(trunk.delay, foot.delay), dimension=max(trunk.dimension, foot.dimension)
        )
        dynamics.add_recurrence(sheet, common, radius, other)
    measured.rows += sheet.rows
