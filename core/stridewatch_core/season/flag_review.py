"""How the flags did: injuries that had one before them, and flags that led to nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from itertools import zip_longest
from typing import Literal

from stridewatch_core.records import Record
from stridewatch_core.season.injuries import (
    SAME_INJURY_DAYS,
    distinct_injuries,
    reported_injuries,
    runs_before,
)
from stridewatch_core.season.records import Injury, RunnerSeason, SeasonFlag, local_day

FOLLOW_UP_DAYS = 21

FlagOutcome = Literal["injury", "after_injury", "pain", "nothing", "too_recent"]


class ReviewedInjury(Injury):
    """An injury, and whether a flag came before it.

    `had_baseline` is false if no run before it had been scored, so that no flag was possible.

    `reports` are the entries that count as this one injury, each as it was entered.
    """

    runner: str
    had_baseline: bool
    flag_days_before: int | None
    reports: list[Injury]


class ReviewedFlag(Record):
    runner: str
    opened_on: date
    measure: str
    outcome: FlagOutcome


class FlagReview(Record):
    """How a season's flags and injuries went together.

    A flag covers the days from the one after it opened until `follow_up_days` after its latest alert.

    `covered_share` is the share of all days of follow-up that a flag covered: about the share of injuries
    that would have had a flag before them by chance alone.
    """

    follow_up_days: int
    injuries: list[ReviewedInjury]
    flags: list[ReviewedFlag]
    injuries_with_flag: int
    flags_followed_by_nothing: int
    covered_share: float | None


@dataclass(frozen=True, slots=True)
class _FollowUp:
    measure: str
    opened_on: date
    until: date

    @classmethod
    def of(cls, flag: SeasonFlag, zone: tzinfo) -> "_FollowUp":
        last_alert_on = local_day(flag.last_alert_at or flag.opened_at, zone)
        return cls(flag.measure, local_day(flag.opened_at, zone), last_alert_on + timedelta(FOLLOW_UP_DAYS))

    def __contains__(self, day: date) -> bool:
        return self.opened_on < day <= self.until


def review_flags(runners: Sequence[RunnerSeason], zone: tzinfo, today: date) -> FlagReview:
    injuries: list[ReviewedInjury] = []
    flags: list[ReviewedFlag] = []
    covered: list[bool] = []
    for runner in runners:
        covers = [_FollowUp.of(flag, zone) for flag in runner.flags]
        own_injuries = distinct_injuries(runner.pain_reports, runner.injuries)
        entered = reported_injuries(runner.pain_reports, runner.injuries)
        for injury, following in zip_longest(own_injuries, own_injuries[1:]):
            reports = [
                it for it in entered if injury.date <= it.date < (following.date if following else date.max)
            ]
            injuries.append(_review_injury(runner, injury, reports, covers, zone))
        flags += [
            ReviewedFlag(
                runner=runner.name,
                opened_on=cover.opened_on,
                measure=cover.measure,
                outcome=_outcome(cover, runner, own_injuries, today),
            )
            for cover in covers
        ]
        covered += [any(day in cover for cover in covers) for day in _days_followed(runner, zone)]
    return FlagReview(
        follow_up_days=FOLLOW_UP_DAYS,
        injuries=sorted(injuries, key=lambda injury: injury.date),
        flags=sorted(flags, key=lambda flag: flag.opened_on),
        injuries_with_flag=sum(injury.flag_days_before is not None for injury in injuries),
        flags_followed_by_nothing=sum(flag.outcome == "nothing" for flag in flags),
        covered_share=sum(covered) / len(covered) if covered else None,
    )


def _review_injury(
    runner: RunnerSeason, injury: Injury, reports: list[Injury], covers: list[_FollowUp], zone: tzinfo
) -> ReviewedInjury:
    earlier_runs = runs_before(runner.sessions, injury.date, zone)
    warnings_days = [(injury.date - cover.opened_on).days for cover in covers if injury.date in cover]
    return ReviewedInjury(
        **dict(injury),
        runner=runner.name,
        had_baseline=any(run.status not in ("building", "excluded") for run in earlier_runs),
        flag_days_before=max(warnings_days, default=None),
        reports=reports,
    )


def _outcome(cover: _FollowUp, runner: RunnerSeason, injuries: list[Injury], today: date) -> FlagOutcome:
    if any(injury.date in cover for injury in injuries):
        return "injury"
    if any(0 <= (cover.opened_on - injury.date).days <= SAME_INJURY_DAYS for injury in injuries):
        return "after_injury"
    if any(
        report.level > 0 and cover.opened_on <= report.date <= cover.until for report in runner.pain_reports
    ):
        return "pain"
    return "nothing" if cover.until <= today else "too_recent"


def _days_followed(runner: RunnerSeason, zone: tzinfo) -> list[date]:
    days = [local_day(run.started_at, zone).toordinal() for run in runner.sessions]
    return [date.fromordinal(day) for day in range(min(days), max(days) + 1)] if days else []
