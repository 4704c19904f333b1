"""Each walk's strides, each pair's locking, and the variability and stability of a stretch of each walk."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stridewatch_core import Argument, Floats, InputError
from stridewatch_core.lab import (
    FrequencyLocking,
    LocalStability,
    Strides,
    frequency_locking,
    local_stability,
    normalise_time,
    surrogates,
)
from stridewatch_studies.reading import TrialReader
from stridewatch_studies.report import StudyReport
from stridewatch_studies.sheet import (
    EmbeddedSignal,
    MeasureSheet,
    TidyRow,
    add_kaplan_glass,
    add_recurrence,
    add_stability,
    add_stride_variability,
    choose_embedding,
)
from stridewatch_studies.signals import Signals, named_series, strides_of
from stridewatch_studies.trials import Trial

SURROGATE = "surrogate"
DIVERGENCE_MEASURES = {
    "lyapunov_short_term": "short_term",
    "lyapunov_long_term": "long_term",
    "divergence_plateau": "plateau",
}
# Ten strides of divergence, a Theiler window of six each way, and something to spare.
_MIN_STRIDES = 30
_RADIUS = 0.25


@dataclass(frozen=True, slots=True)
class SynchronySettings:
    alone: str
    unprompted: str
    seconds: float
    settle_s: float
    delay: int | None
    dimension: int
    surrogates: int

    def is_alone(self, condition: str) -> bool:
        return condition.casefold() == self.alone.casefold()


@dataclass(frozen=True, slots=True, eq=False)
class Walk:
    trial: Trial
    signals: Signals
    strides: Strides

    @property
    def name(self) -> str:
        return self.trial.name


@dataclass(frozen=True, slots=True)
class WalkingPair:
    """Two walks side by side. `starts_s` gives each one's first sample on the clock of `locking`."""

    name: str
    condition: str
    walks: tuple[Walk, Walk]
    starts_s: tuple[float, float]
    locking: FrequencyLocking


def assign_pairs(trials: Sequence[Trial], settings: SynchronySettings) -> list[Trial]:
    """Give each trial its pair. With none named, the subjects make pairs in the order in which they come."""
    trials = [replace(trial, condition=trial.condition or settings.unprompted) for trial in trials]
    seen: dict[tuple[str, str], Trial] = {}
    for trial in trials:
        if (first := seen.setdefault((trial.subject, trial.condition), trial)) is not trial:
            raise InputError(
                f"{first.name} and {trial.name} are both {trial.subject} in {trial.condition}; "
                "list one walk for each subject and condition in a table"
            )
    pair_of = {trial.subject: trial.pair for trial in trials if trial.pair}
    if not pair_of:
        subjects = list(dict.fromkeys(trial.subject for trial in trials))
        if len(subjects) % 2:
            raise InputError(
                "the subjects are an odd number; give them in pairs, or add a pair column to the table"
            )
        pair_of = {subject: f"Pair {index // 2 + 1}" for index, subject in enumerate(subjects)}
    return [replace(trial, pair=trial.pair or pair_of.get(trial.subject, "")) for trial in trials]


def read_walk(reader: TrialReader, trial: Trial) -> Walk:
    signals = reader.signals(trial).unbroken()
    return Walk(trial, signals, strides_of(signals, trial.site))


def measure_locking(
    walks: Sequence[Walk], settings: SynchronySettings, report: StudyReport
) -> list[WalkingPair]:
    together = defaultdict(list)
    for walk in walks:
        if not settings.is_alone(walk.trial.condition):
            together[walk.trial.pair, walk.trial.condition].append(walk)
    pairs = []
    for (name, condition), members in together.items():
        try:
            pairs.append(_locking_of_pair(name, condition, members, settings.seconds))
        except InputError as error:
            report.note(f"No locking for {name or members[0].trial.subject} in {condition}: {error}.")
    return pairs


def _locking_of_pair(name: str, condition: str, walks: Sequence[Walk], best_s: float) -> WalkingPair:
    if len(walks) != 2 or not name:
        raise InputError("it takes exactly 2 walks of one pair")
    one, other = walks
    clocks_s = one.signals.file_start_s, other.signals.file_start_s
    later_s = 0.0 if clocks_s[0] is None or clocks_s[1] is None else clocks_s[1] - clocks_s[0]
    starts_s = one.signals.first_s, other.signals.first_s + later_s
    on_one_clock = (
        replace(walk.strides, events_s=walk.strides.events_s + start_s)
        for walk, start_s in zip(walks, starts_s, strict=True)
    )
    return WalkingPair(
        name, condition, (one, other), starts_s, frequency_locking(*on_one_clock, best_s=best_s)
    )


def choose_stretch(
    pairs: Sequence[WalkingPair], settings: SynchronySettings, common_stride_s: float, walk: Walk
) -> Walk:
    """Cut a walk to as many strides as `settings.seconds` holds at the common cadence.

    Exponents depend on the number of strides, so it must be the same in every walk.
    """
    first_s, last_s = walk.strides.longest_stretch_s()
    start_s = max(first_s, settings.settle_s)
    wanted_s = settings.seconds * walk.strides.stride_s.mean() / common_stride_s
    for pair in pairs:
        if walk in pair.walks and pair.condition.casefold() == settings.unprompted.casefold():
            best_s = pair.locking.best_bounds_s[0] - pair.starts_s[pair.walks.index(walk)]
            start_s = max(first_s, min(best_s, last_s - wanted_s))
    signals = walk.signals.part(start_s, min(start_s + wanted_s, last_s))
    needed_s = _MIN_STRIDES * walk.strides.stride_s.mean()
    if signals.seconds < needed_s:
        raise InputError(
            f"it has {signals.seconds:.0f} s of gait to measure and stability needs {needed_s:.0f}; "
            f"see {Argument('settle')} and {Argument('seconds')}"
        )
    if signals.seconds < 0.9 * wanted_s:
        signals = signals.with_note(
            f"it has only {signals.seconds:.0f} of the {wanted_s:.0f} s wanted, "
            "and exponents depend on length"
        )
    return Walk(walk.trial, signals, strides_of(signals, walk.trial.site))


@dataclass(slots=True)
class WalkStability:
    """A walk's rows and curves, the latter by signal. `noise` is the mean divergence of the surrogates."""

    walk: Walk
    rows: list[TidyRow] = field(default_factory=list)
    embedded: dict[str, EmbeddedSignal] = field(default_factory=dict)
    divergence: dict[str, Floats] = field(default_factory=dict)
    noise: dict[str, Floats] = field(default_factory=dict)


def measure_stability(
    reader: TrialReader, settings: SynchronySettings, samples_per_stride: int, baseline: str, walk: Walk
) -> WalkStability:
    """Measure a walk's variability and stability, and in the `baseline` condition those of its surrogates."""
    result, unit = WalkStability(walk), walk.signals.unit
    labels = {**walk.trial.labels, "pair": walk.trial.pair}
    timing = MeasureSheet(**labels, signal="")
    timing.add("start", walk.signals.first_s, "s")
    timing.add("strides", len(walk.strides.stride_s), "strides")
    timing.add("cadence", walk.strides.cadence_spm, "steps a minute")
    result.rows += timing.rows
    for name, x in named_series(
        walk.signals, reader.axes_of(walk.trial), walk.strides.site == "trunk"
    ).items():
        sheet = MeasureSheet(**labels, signal=name)
        add_stride_variability(sheet, x, walk.strides, unit)
        normalised = normalise_time(x, walk.strides, samples_per_stride)
        if signal := choose_embedding(sheet, normalised, settings.delay, settings.dimension):
            result.embedded[name] = signal
            add_kaplan_glass(sheet, signal)
            add_recurrence(sheet, signal, _RADIUS)
            if found := add_stability(sheet, signal, samples_per_stride, unit):
                result.divergence[name] = found.curve
                if walk.trial.condition == baseline:
                    result.noise[name] = _add_surrogates(sheet, normalised, found, settings.surrogates, unit)
        result.rows += sheet.rows
    return result


def _add_surrogates(sheet: MeasureSheet, x: Floats, real: LocalStability, count: int, unit: str) -> Floats:
    copies = [
        local_stability(copy, real.samples_per_stride, dimension=real.dimension, delay=real.delay)
        for copy in surrogates(x, count)
    ]
    for measure, name in DIVERGENCE_MEASURES.items():
        mean = np.mean([getattr(copy, name) for copy in copies])
        sheet.add(
            f"{SURROGATE}_{measure}",
            mean,
            f"ln({unit})" if name == "plateau" else real.unit,
            {"count": count, "seed": 0},
        )
    return np.asarray(np.mean([copy.curve for copy in copies], axis=0))
