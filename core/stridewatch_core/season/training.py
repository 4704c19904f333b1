"""How much a runner ran and recorded: weekly totals, compliance, and a jump in load."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta, tzinfo
from typing import Literal

from stridewatch_core.errors import InputError
from stridewatch_core.records import Record
from stridewatch_core.season.records import TrainingRun, local_day, monday_of

RUNS_PER_WEEK = 3.0
MIN_RUN_S = 180.0
JUMP_RATIO = 1.5
_USUAL_WEEKS = 4
_MIN_USUAL_WEEKS = 2


class Totals(Record):
    """The runs, minutes and load of some days.

    `load_g` is None if one of the runs has none, since part of a sum would mislead.
    """

    runs: int
    minutes: float
    load_g: float | None


class Week(Totals):
    """The totals of one week, from Monday to Sunday."""

    monday: date


class Compliance(Record):
    """Runs recorded against runs expected. `share` can exceed 1, and is None until a run is expected."""

    recorded_runs: int
    expected_runs: int
    weeks: float
    share: float | None


class LoadJump(Record):
    """The last seven days against the mean of the weeks before them."""

    measure: Literal["load_g", "minutes"]
    recent: float
    usual: float
    ratio: float
    reason: str


def weekly_totals(runs: Iterable[TrainingRun], zone: tzinfo, *, through: date | None = None) -> list[Week]:
    """Total every week from that of the first run to that of the last (or of `through`), empty ones too."""
    by_week: defaultdict[date, list[TrainingRun]] = defaultdict(list)
    for run in runs:
        by_week[monday_of(local_day(run.started_at, zone))].append(run)
    if not by_week:
        return []
    first, last = min(by_week), through or max(by_week)
    mondays = (first + timedelta(weeks=week) for week in range((last - first).days // 7 + 1))
    return [Week(monday=monday, **dict(_totals(by_week[monday]))) for monday in mondays]


def last_seven_days(runs: Iterable[TrainingRun], zone: tzinfo, today: date) -> Totals:
    return _totals([run for run in runs if 0 <= (today - local_day(run.started_at, zone)).days < 7])


def compliance(
    runs: Iterable[TrainingRun], zone: tzinfo, *, runs_per_week: float = RUNS_PER_WEEK
) -> Compliance:
    """Runs recorded over runs expected, from the first run to the last (Gruber et al. 2021).

    Runs under three minutes do not count: a sensor worn all day also records a dash for the bus.
    """
    if not 0 < runs_per_week <= 21:
        raise InputError(f"runs expected per week must be above 0 and at most 21, not {runs_per_week:g}")
    days = [local_day(run.started_at, zone) for run in runs if run.running_s >= MIN_RUN_S]
    span_days = (max(days) - min(days)).days if days else 0
    weeks = _round_half_up(2 * span_days / 7) / 2
    expected = _round_half_up(weeks * runs_per_week)
    share = len(days) / expected if expected else None
    return Compliance(recorded_runs=len(days), expected_runs=expected, weeks=weeks, share=share)


def load_jump(runs: Iterable[TrainingRun], zone: tzinfo, today: date) -> LoadJump | None:
    """A rise by half or more in the seven days to `today`, over the two to four whole weeks before them.

    Minutes stand in for load when a run has none, or when the sensor moved to another place on the body.
    """
    aged = [((today - local_day(run.started_at, zone)).days, run) for run in runs]
    days_recorded = max((age_days for age_days, _ in aged), default=0) + 1
    usual_weeks = min(days_recorded // 7 - 1, _USUAL_WEEKS)
    if usual_weeks < _MIN_USUAL_WEEKS:
        return None
    recent_runs = [run for age_days, run in aged if 0 <= age_days < 7]
    usual_runs = [run for age_days, run in aged if 7 <= age_days < 7 * (usual_weeks + 1)]

    measure: Literal["load_g", "minutes"] = "load_g"
    recent, earlier = _load_g(recent_runs), _load_g(usual_runs)
    if recent is None or earlier is None or len({run.placement for run in recent_runs + usual_runs}) > 1:
        measure, recent, earlier = "minutes", _minutes(recent_runs), _minutes(usual_runs)
    usual = earlier / usual_weeks
    if usual <= 0 or recent < JUMP_RATIO * usual:
        return None
    reason = (
        f"Recorded {'load' if measure == 'load_g' else 'running time'} in the last 7 days is "
        f"{recent / usual - 1:.0%} above the average of the {usual_weeks} weeks before "
        f"({_minutes(recent_runs):.0f} minutes against {_minutes(usual_runs) / usual_weeks:.0f} a week)."
    )
    return LoadJump(measure=measure, recent=recent, usual=usual, ratio=recent / usual, reason=reason)


def _totals(runs: Sequence[TrainingRun]) -> Totals:
    long_enough = sum(run.running_s >= MIN_RUN_S for run in runs)
    return Totals(runs=long_enough, minutes=_minutes(runs), load_g=_load_g(runs))


def _minutes(runs: Sequence[TrainingRun]) -> float:
    return sum(run.running_s for run in runs) / 60


def _load_g(runs: Sequence[TrainingRun]) -> float | None:
    loads = [run.load_g for run in runs if run.load_g is not None]
    return sum(loads) if len(loads) == len(runs) else None


def _round_half_up(value: float) -> int:
    return math.floor(value + 0.5)
