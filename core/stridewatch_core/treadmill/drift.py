"""Notices a lasting drift in entropy within one run, at a steady pace, from the live frames."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from stridewatch_core.measures import CADENCE, CONTROL_ENTROPY
from stridewatch_core.records import Frame, Notice
from stridewatch_core.treadmill.stages import SAME_INCLINE_PCT, SAME_SPEED_KMH

MINUTE_FRAMES = 60
SETTLING_FRAMES = 15
FORGET_AFTER_S = 600.0

MIN_OPENING_MINUTES = 4
OPENING_MINUTES = 12
RECENT_MINUTES = 6
NEW_PACE_MINUTES = 2

SAME_CADENCE_SHARE = 0.04

MIN_DRIFT_SHARE = 0.08
# Even whole minutes are correlated, so the error as reckoned here is about half the true one.
THRESHOLD_ERRORS = 6.2
PRIOR_WANDER = 0.035
PRIOR_WANDER_MINUTES = 1

_ON_CADENCE = next(it for it in CONTROL_ENTROPY.covariates if it.measure == CADENCE)


@dataclass(frozen=True, slots=True)
class _Minute:
    """Means over a minute of running, or over several."""

    entropy: float
    cadence_spm: float | None
    speed_kmh: float | None
    incline_pct: float | None

    def has_pace_of(self, other: "_Minute") -> bool:
        if not _within(self.incline_pct, other.incline_pct, SAME_INCLINE_PCT):
            return False
        if self.has_speed_with(other):
            return _within(self.speed_kmh, other.speed_kmh, SAME_SPEED_KMH)
        return abs(self.cadence_rise_from(other)) <= SAME_CADENCE_SHARE

    def has_speed_with(self, other: "_Minute") -> bool:
        return bool(self.speed_kmh and other.speed_kmh)

    def cadence_rise_from(self, other: "_Minute") -> float:
        return (
            math.log(self.cadence_spm / other.cadence_spm) if self.cadence_spm and other.cadence_spm else 0.0
        )


class _SteadyRunning:
    """The minutes run at one pace: the first few, the last few, and how much they wander."""

    def __init__(self, first: _Minute) -> None:
        self.minutes = 1
        self._first = [first]
        self._recent = deque([first], maxlen=RECENT_MINUTES)
        self._step_squares = 0.0
        self._noticed = False

    def add(self, minute: _Minute) -> None:
        self._step_squares += (minute.entropy - self._recent[-1].entropy) ** 2
        self.minutes += 1
        self._recent.append(minute)
        if len(self._first) < OPENING_MINUTES:
            self._first.append(minute)

    def has_pace_of(self, minute: _Minute) -> bool:
        return minute.has_pace_of(_mean(self._first))

    def new_drift(self) -> tuple[_Minute, _Minute] | None:
        """The opening and recent minutes, once for each time that they come apart."""
        opening_minutes = min(self.minutes - RECENT_MINUTES, OPENING_MINUTES)
        if opening_minutes < MIN_OPENING_MINUTES:
            return None
        opening, recent = _mean(self._first[:opening_minutes]), _mean(self._recent)
        change = recent.entropy - opening.entropy
        smallest = MIN_DRIFT_SHARE * opening.entropy
        if self._noticed:
            self._noticed = abs(change) > smallest / 4
            return None

        # With no speed to go by, a change of cadence may be a change of pace, which moves entropy by itself.
        pace_change = 0.0 if recent.has_speed_with(opening) else recent.cadence_rise_from(opening)
        beyond_pace = (change - _ON_CADENCE.slope * pace_change) * math.copysign(1.0, change)
        error = self._wander(opening.entropy) * math.sqrt(1 / opening_minutes + 1 / RECENT_MINUTES)
        needed = math.hypot(THRESHOLD_ERRORS * error, 2 * _ON_CADENCE.slope_sd * pace_change)
        self._noticed = abs(change) > smallest and min(abs(change), beyond_pace) > needed
        return (opening, recent) if self._noticed else None

    def _wander(self, level: float) -> float:
        """The SD of a minute's mean, from the steps between minutes, which a slow drift hardly touches."""
        prior_squares = PRIOR_WANDER_MINUTES * (PRIOR_WANDER * level) ** 2
        return math.sqrt((prior_squares + self._step_squares / 2) / (PRIOR_WANDER_MINUTES + self.minutes - 1))


class DriftDetector:
    """Follows one sensor's frames, one a second, in constant memory.

    Neighbouring windows share most of their samples and entropy wanders over minutes, so the unit of
    evidence is the mean of a minute. The last six minutes are compared with the first four to twelve at the
    same pace, against the run's own wander. Two minutes at another pace begin a new comparison.
    """

    def __init__(self) -> None:
        self._last_running_s = -math.inf
        self.reset()

    def reset(self) -> None:
        """Forget the run so far, as when the sensor passes to another runner."""
        self._frames: list[_Minute] = []
        self._unbroken_frames = 0
        self._steady: _SteadyRunning | None = None
        self._other_pace: _SteadyRunning | None = None

    def feed(self, frame: Frame) -> Notice | None:
        entropy = frame.control_entropy.resultant
        if frame.activity != "running":
            self._unbroken_frames = 0
            return None
        if not 0 <= frame.t - self._last_running_s < FORGET_AFTER_S:
            self.reset()
        self._last_running_s = frame.t
        self._unbroken_frames += 1
        if self._unbroken_frames <= SETTLING_FRAMES or not entropy:
            return None

        self._frames.append(_Minute(entropy, frame.cadence_spm, frame.speed_kmh, frame.incline_pct))
        if len(self._frames) < MINUTE_FRAMES:
            return None
        minute, self._frames = _mean(self._frames), []
        drift = self._add_by_pace(minute).new_drift()
        return drift and _notice(frame, *drift)

    def _add_by_pace(self, minute: _Minute) -> _SteadyRunning:
        """Add the minute to the running whose pace it has, and return that."""
        if self._steady is None:
            self._steady = _SteadyRunning(minute)
        elif self._steady.has_pace_of(minute):
            self._steady.add(minute)
            self._other_pace = None
        elif self._other_pace is None or not self._other_pace.has_pace_of(minute):
            self._other_pace = _SteadyRunning(minute)
        else:
            self._other_pace.add(minute)
            if self._other_pace.minutes >= NEW_PACE_MINUTES:
                self._steady, self._other_pace = self._other_pace, None
        return self._other_pace or self._steady


def _notice(frame: Frame, opening: _Minute, recent: _Minute) -> Notice:
    change = recent.entropy / opening.entropy - 1
    return Notice(
        sensor=frame.sensor,
        t=frame.t,
        direction="higher" if change > 0 else "lower",
        change=change,
        opening=opening.entropy,
        recent=recent.entropy,
        speed_kmh=recent.speed_kmh,
        cadence_spm=recent.cadence_spm,
        text=(
            f"Entropy has {'risen' if change > 0 else 'fallen'} by {abs(change):.0%} since the opening "
            f"minutes at this {'speed' if recent.has_speed_with(opening) else 'cadence'}: "
            f"from {opening.entropy:.2f} to {recent.entropy:.2f} over the last {RECENT_MINUTES} minutes."
        ),
    )


def _mean(parts: Iterable[_Minute]) -> _Minute:
    parts = list(parts)
    return _Minute(
        entropy=fmean(part.entropy for part in parts),
        cadence_spm=_mean_of_known([part.cadence_spm for part in parts]),
        speed_kmh=_mean_of_known([part.speed_kmh for part in parts]),
        incline_pct=_mean_of_known([part.incline_pct for part in parts]),
    )


def _mean_of_known(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _within(one: float | None, other: float | None, tolerance: float) -> bool:
    return one is None or other is None or abs(one - other) <= tolerance
