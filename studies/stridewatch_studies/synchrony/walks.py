"""Each walk's strides, each pair's locking, and the stretch of each walk that is measured."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stridewatch import lab
from stridewatch_core import InputError
from stridewatch_core.lab import FrequencyLocking, Strides
from stridewatch_studies.inputs import Reading, Signals, Trial, strides_of
from stridewatch_studies.output import Report

# Ten strides of divergence, a Theiler window of six each way, and something to spare.
_FEWEST_STRIDES = 30


@dataclass(frozen=True, slots=True)
class Settings:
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
class Pair:
    """`starts_s` gives each walk's first sample on the clock of `locking`."""

    name: str
    condition: str
    walks: tuple[Walk, Walk]
    starts_s: tuple[float, float]
    locking: FrequencyLocking


def with_pairs(trials: Sequence[Trial], settings: Settings) -> list[Trial]:
    """With no pairs named, the subjects make pairs in the order in which they come."""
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


def read_walk(reading: Reading, trial: Trial) -> Walk:
    signals = reading.signals(trial).unbroken()
    return Walk(trial, signals, strides_of(signals, trial.site))


def lock_pairs(walks: Sequence[Walk], settings: Settings, report: Report) -> list[Pair]:
    together = defaultdict(list)
    for walk in walks:
        if not settings.is_alone(walk.trial.condition):
            together[walk.trial.pair, walk.trial.condition].append(walk)
    pairs = []
    for (name, condition), members in together.items():
        try:
            pairs.append(_lock(name, condition, members, settings.seconds))
        except InputError as error:
            report.note(f"No locking for {name or members[0].trial.subject} in {condition}: {error}.")
    return pairs


def _lock(name: str, condition: str, walks: Sequence[Walk], best_s: float) -> Pair:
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
    return Pair(name, condition, (one, other), starts_s, lab.frequency_locking(*on_one_clock, best_s=best_s))


def measured_stretch(pairs: Sequence[Pair], settings: Settings, common_stride_s: float, walk: Walk) -> Walk:
    """As many strides as `settings.seconds` holds at the common cadence: exponents depend on the number."""
    first_s, last_s = walk.strides.longest_stretch_s()
    start_s = max(first_s, settings.settle_s)
    wanted_s = settings.seconds * walk.strides.stride_s.mean() / common_stride_s
    for pair in pairs:
        if walk in pair.walks and pair.condition.casefold() == settings.unprompted.casefold():
            best_s = pair.locking.best_bounds_s[0] - pair.starts_s[pair.walks.index(walk)]
            start_s = max(first_s, min(best_s, last_s - wanted_s))
    signals = walk.signals.part(start_s, min(start_s + wanted_s, last_s))
    needed_s = _FEWEST_STRIDES * walk.strides.stride_s.mean()
    if signals.seconds < needed_s:
        raise InputError(
            f"it has {signals.seconds:.0f} s of gait to measure and stability needs {needed_s:.0f}; "
            "see --settle and --seconds"
        )
    if signals.seconds < 0.9 * wanted_s:
        signals = signals.noting(
            f"it has only {signals.seconds:.0f} of the {wanted_s:.0f} s wanted, "
            "and exponents depend on length"
        )
    return Walk(walk.trial, signals, strides_of(signals, walk.trial.site))
