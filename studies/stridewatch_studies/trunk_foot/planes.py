"""One person's two sensors, measured in both planes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np

from stridewatch_core import Argument, Floats, InputError
from stridewatch_core.analysis import stated_axes
from stridewatch_core.entropy import sample_entropy
from stridewatch_core.lab import (
    RecurrencePlot,
    SurrogateKind,
    approximate_entropy,
    require_variation,
    surrogate_test,
)
from stridewatch_studies.reading import TrialReader, stretch_to_measure
from stridewatch_studies.report import StudyReport
from stridewatch_studies.sheet import (
    EmbeddedSignal,
    MeasureSheet,
    TidyRow,
    add_recurrence,
    add_wolf,
    choose_embedding,
    recurrence_plot_of_start,
)
from stridewatch_studies.signals import Signals
from stridewatch_studies.trials import Trial, split_words

SITES = ("trunk", "foot")
PLANES = ("frontal", "sagittal")
_THESIS_AXES = "vt,ml,ap"
_APPROXIMATE_ENTROPY_DELAY = 6
_SURROGATE_KINDS: tuple[SurrogateKind, ...] = ("shuffle", "phase")
_PLOTTED_S = 10
_MIN_WALK_S = 5


@dataclass(frozen=True, slots=True)
class TrunkFootSettings:
    seconds: float
    side: str
    radius: float


@dataclass(frozen=True, slots=True)
class TrunkFootWalk:
    trunk: Trial
    foot: Trial

    @property
    def name(self) -> str:
        return self.trunk.subject


@dataclass(slots=True)
class MeasuredWalk:
    """One walk's measures and curves.

    `series` and `plots` are keyed by (site, plane). In `tilted` trials gravity is off the long axis.
    """

    walk: TrunkFootWalk
    signals: dict[str, Signals]
    tilted: list[Trial] = field(default_factory=list)
    rows: list[TidyRow] = field(default_factory=list)
    consistency: list[TidyRow] = field(default_factory=list)
    surrogates: list[TidyRow] = field(default_factory=list)
    series: dict[tuple[str, str], EmbeddedSignal] = field(default_factory=dict)
    plots: dict[tuple[str, str], RecurrencePlot] = field(default_factory=dict)


def pair_recordings(trials: Sequence[Trial], side: str, report: StudyReport) -> list[TrunkFootWalk]:
    """Pair each trunk recording with its foot. Where both feet were recorded, `side` chooses."""
    walks: list[TrunkFootWalk] = []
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
            chosen := [each for each in feet if side in split_words(each.placement)]
        ):
            report.note(f"Where both feet were recorded, the {side} one is used; {Argument('side')} chooses.")
            feet = chosen
        if len(trunks) == len(feet):
            walks += map(TrunkFootWalk, trunks, feet)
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


def measure_walk(reader: TrialReader, settings: TrunkFootSettings, walk: TrunkFootWalk) -> MeasuredWalk:
    trials = dict(zip(SITES, (walk.trunk, walk.foot), strict=True))
    gait = {site: stretch_to_measure(reader.signals(trial), trial, reader) for site, trial in trials.items()}
    # Entropies and ranges grow with length, so the two sites get the same.
    seconds = min(settings.seconds, *(signals.seconds for signals in gait.values()))
    measured = MeasuredWalk(walk, {site: signals.part(0, seconds) for site, signals in gait.items()})
    if seconds < _MIN_WALK_S:
        raise InputError(f"it has {seconds:.1f} s to measure at both sites, and {_MIN_WALK_S} s are needed")
    for site, trial in trials.items():
        signals = measured.signals[site]
        long_axis, *across = stated_axes(reader.axes_of(trial) or _THESIS_AXES) @ signals.values.T
        if max(abs(axis.mean()) for axis in across) > abs(long_axis.mean()):
            measured.tilted.append(trial)
        for plane, other_axis in zip(PLANES, across, strict=True):
            _measure_plane(measured, site, plane, np.hypot(long_axis, other_axis), settings.radius)
    for plane in PLANES:
        _cross_recurrence(measured, plane, settings.radius)
    return measured


def _measure_plane(measured: MeasuredWalk, site: str, plane: str, x: Floats, radius: float) -> None:
    labels = {**measured.walk.trunk.labels, "placement": site, "plane": plane}
    require_variation(x)
    sheet = MeasureSheet(**labels)
    sheet.add("range", np.ptp(x), "g")
    sheet.add("rms", x.std(), "g", {"about": "mean"})
    signal = choose_embedding(sheet, x, None, None)
    if signal is None:
        raise InputError(f"its {site} recording cannot be embedded: {sheet.rows[-1]['note']}")

    entropies = {
        "approximate_entropy": (approximate_entropy, 2, _APPROXIMATE_ENTROPY_DELAY),
        "sample_entropy": (sample_entropy, 3, signal.delay),
    }
    for name, (entropy, usual_m, delay) in entropies.items():
        usual = partial(entropy, m=usual_m, r=0.2, delay=delay)
        sheet.add(name, usual(x), "nats", {"m": usual_m, "r": 0.2, "delay": delay})
        for m, r in product((2, 3, 4), (0.15, 0.2, 0.25)):
            measured.consistency.append(
                {**labels, "measure": name, "m": m, "r": r, "value": usual(x, m=m, r=r)}
            )
        for kind in _SURROGATE_KINDS:
            test = surrogate_test(x, partial(_unbounded, usual), kind=kind)
            found = {"value": usual(x), "lowest_surrogate": test.surrogate_values.min(), "p": test.p}
            measured.surrogates.append({**labels, "measure": name, "kind": kind, **found})
    add_wolf(sheet, signal)
    if recurrence := add_recurrence(sheet, signal, radius):
        samples = round(_PLOTTED_S * measured.signals[site].rate_hz)
        measured.plots[site, plane] = recurrence_plot_of_start(signal, samples, recurrence.radius)
    measured.series[site, plane] = signal
    measured.rows += sheet.rows


def _unbounded(entropy: Callable[[Floats], float], x: Floats) -> float:
    """Compute an entropy, giving infinity where nothing matches, so that it ranks above every other."""
    value = entropy(x)
    return np.inf if np.isnan(value) else value


def _cross_recurrence(measured: MeasuredWalk, plane: str, radius: float) -> None:
    """Add the standardised signals' cross-recurrence, at the shorter delay and the higher dimension."""
    sheet = MeasureSheet(**measured.walk.trunk.labels, placement="both", plane=plane)
    trunk, foot = (measured.series[site, plane] for site in SITES)
    with sheet.attempt("cross_recurrence_rate"):
        rates_hz = [signals.rate_hz for signals in measured.signals.values()]
        if max(rates_hz) > 1.01 * min(rates_hz):
            raise InputError("the two sensors have different rates")
        one, other = ((each.x - each.x.mean()) / each.x.std() for each in (trunk, foot))
        common = replace(
            trunk, x=one, delay=min(trunk.delay, foot.delay), dimension=max(trunk.dimension, foot.dimension)
        )
        add_recurrence(sheet, common, radius, other)
    measured.rows += sheet.rows
