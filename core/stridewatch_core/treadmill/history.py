"""A test beside the same runner's earlier ones."""

from collections.abc import Sequence
from statistics import fmean

from stridewatch_core.records import BySignal, Record
from stridewatch_core.treadmill.results import SIGNALS, StageResult, TreadmillResult
from stridewatch_core.treadmill.stages import SAME_INCLINE_PCT, SAME_SPEED_KMH


class Change(Record):
    now: float
    earlier: float
    change: float


class StageComparison(Record):
    """One stage against the mean of the earlier tests at its speed. The measures are keyed by signal."""

    stage: int
    speed_kmh: float
    earlier_tests: int
    control_entropy: dict[str, Change]
    rms_g: dict[str, Change]
    cadence_spm: Change | None


def compare_with_earlier(test: TreadmillResult, earlier: Sequence[TreadmillResult]) -> list[StageComparison]:
    """Compare each stage whose speed, incline and gait were met before. Pass tests of one setup only."""
    comparisons = []
    for index, stage in enumerate(test.stages):
        matches = [match for other in earlier if (match := _first_like(stage, other.stages))]
        if not matches or stage.speed_kmh is None or stage.rms_g.resultant is None:
            continue
        comparisons.append(
            StageComparison(
                stage=index,
                speed_kmh=stage.speed_kmh,
                earlier_tests=len(matches),
                control_entropy=_by_signal(stage.control_entropy, [each.control_entropy for each in matches]),
                rms_g=_by_signal(stage.rms_g, [each.rms_g for each in matches]),
                cadence_spm=_change(stage.cadence_spm, [each.cadence_spm for each in matches]),
            )
        )
    return comparisons


def _first_like(stage: StageResult, others: list[StageResult]) -> StageResult | None:
    """The first, because a cool-down at the same speed is run tired."""
    for other in others:
        if stage.speed_kmh is None or other.speed_kmh is None or other.rms_g.resultant is None:
            continue
        same_speed = abs(stage.speed_kmh - other.speed_kmh) <= SAME_SPEED_KMH
        same_incline = abs((stage.incline_pct or 0.0) - (other.incline_pct or 0.0)) <= SAME_INCLINE_PCT
        if same_speed and same_incline and stage.activity == other.activity:
            return other
    return None


def _by_signal(now: BySignal, earlier: list[BySignal]) -> dict[str, Change]:
    return {
        signal: change
        for signal in SIGNALS
        if (change := _change(getattr(now, signal), [getattr(each, signal) for each in earlier]))
    }


def _change(now: float | None, earlier: list[float | None]) -> Change | None:
    known = [value for value in earlier if value is not None]
    if now is None or not known:
        return None
    return Change(now=now, earlier=fmean(known), change=now - fmean(known))
