"""Why someone should talk to a runner today."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from typing import Literal

from pydantic import BaseModel

from stridewatch_api.db import FlagRow, InjuryRow, PainReportRow
from stridewatch_api.domain.health import HealthEntry
from stridewatch_api.domain.scoring import CachedRunnerSummary
from stridewatch_core import count_of, day_in_words, noun_of
from stridewatch_core.season import INJURY_PAIN_LEVEL, SAME_INJURY_DAYS, is_injury, local_day, place_of

RECENT_PAIN_DAYS = 14
LONGEST_USUAL_GAP_DAYS = 7
# A report of 0 for one of these says that nothing hurts.
_NO_PLACE = {
    place_of(words)
    for words in (
        *("nowhere", "none", "nothing", "nothing hurts", "no pain", "pain free", "not stated", "n/a", "-"),
        *("all", "anywhere", "everywhere", "general", "overall", "whole body"),
    )
}

# The phone's last choice, which may be another place each time.
_ELSEWHERE = place_of("somewhere else")

AttentionLevel = Literal["alert", "watch", "info"]
ATTENTION_LEVELS: tuple[AttentionLevel, ...] = ("alert", "watch", "info")


class Attention(BaseModel):
    # The command of release 0.1.0 refuses an answer with any other kind.
    kind: Literal["entropy", "rms", "cadence", "pain", "injury", "load", "not_worn", "flag"]
    level: AttentionLevel
    text: str
    measure: str | None = None


@dataclass(slots=True)
class RunnerFacts:
    """What is known of one runner. The lists are oldest first.

    Attributes:
        pain_reports: Those that are recent.
        misdated: Reports and injuries that count for nothing, and are in no other list.
        flags: Those that stand, and are not closed.
    """

    summary: CachedRunnerSummary
    pain_reports: list[PainReportRow] = field(default_factory=list)
    injuries: list[InjuryRow] = field(default_factory=list)
    treated_pain: list[PainReportRow] = field(default_factory=list)
    misdated: list[PainReportRow | InjuryRow] = field(default_factory=list)
    flags: list[FlagRow] = field(default_factory=list)
    has_sensor_since: date | None = None
    has_returned_sensor: bool = False

    @property
    def injury_dates(self) -> list[date]:
        return [each.date for each in self.injuries] + [each.date for each in self.treated_pain]

    def last_run_on(self, zone: tzinfo) -> date | None:
        last = self.summary.last_session
        return local_day(last.started_at, zone) if last else None


def reasons_for_attention(
    facts: RunnerFacts, zone: tzinfo, today: date, team_last_ran_on: date
) -> list[Attention]:
    """List the reasons to talk to a runner, with the most pressing first."""
    reasons = [
        *_pain(facts, today),
        *_status(facts, zone, today),
        *_injuries(facts, today),
        *(_change(measure, "watch", text) for measure, text in facts.summary.alerts.items()),
        *_load(facts, today),
        *_not_worn(facts, zone, today, team_last_ran_on),
    ]
    return sorted(reasons, key=lambda reason: ATTENTION_LEVELS.index(reason.level))


def current_pain(facts: RunnerFacts) -> list[PainReportRow]:
    """For each place, the worst report of its latest day, worst first. A 0 clears what came before it."""
    by_place: dict[frozenset[str], PainReportRow] = {}
    for report in facts.pain_reports:
        place = place_of(report.location)
        earlier = by_place.get(place)
        if report.level == 0 and place in _NO_PLACE:
            by_place.clear()
        elif report.level == 0:
            by_place.pop(place, None)
        elif (
            earlier is None
            or earlier.level <= report.level
            or (earlier.date < report.date and place != _ELSEWHERE)
        ):
            by_place[place] = report
    return sorted(by_place.values(), key=lambda report: (report.level, report.date), reverse=True)


def date_warnings(facts: RunnerFacts) -> list[str]:
    """Name each entry that counts for nothing until its date is corrected."""
    warnings = []
    if count := facts.summary.misdated_sessions:
        warnings.append(f"{count_of(count, 'run has', 'runs have')} a date that cannot be right.")
    for entry in facts.misdated:
        what = f"Pain of {entry.level} in 10" if isinstance(entry, PainReportRow) else "An injury"
        warnings.append(
            f"{what} ({entry.location}) is dated {entry.date.day} {entry.date:%b %Y}, which cannot be right."
        )
    return warnings


def _status(facts: RunnerFacts, zone: tzinfo, today: date) -> Iterator[Attention]:
    summary, other_flags = facts.summary, facts.flags
    if summary.status == "alert":
        other_flags = [flag for flag in facts.flags if flag.last_run_at != summary.status_run_at]
        # A closed flag, or an injury recorded since the last run, shows that someone has already looked.
        is_sidelined = any(day >= (facts.last_run_on(zone) or date.min) for day in facts.injury_dates)
        is_news = len(other_flags) < len(facts.flags) and not is_sidelined
        yield _change(
            summary.status_measure, "alert" if is_news else "watch", _status_reason(summary, zone, today)
        )
        if is_news:
            return
    if summary.status == "watch":
        yield _change(summary.status_measure, "watch", _status_reason(summary, zone, today))
    if other_flags:
        flag = max(other_flags, key=lambda flag: (flag.state == "open", flag.first_run_at))
        day = day_in_words(local_day(flag.first_run_at, zone), today)
        state = "has not been acknowledged" if flag.state == "open" else "is not closed yet"
        text = f"A flag for {flag.direction} {noun_of(flag.measure)} from {day} {state}."
        yield Attention(
            kind="flag", level="watch" if flag.state == "open" else "info", text=text, measure=flag.measure
        )


def _change(measure: str, level: AttentionLevel, text: str) -> Attention:
    """A change in a measure. The kinds are fixed, so any but RMS and cadence comes under `entropy`."""
    kind = {"rms_g": "rms", "cadence_spm": "cadence"}.get(measure, "entropy")
    return Attention(kind=kind, level=level, text=text, measure=measure)


def _status_reason(summary: CachedRunnerSummary, zone: tzinfo, today: date) -> str:
    if summary.status_setup is None or summary.status_run_at is None:
        return summary.reason
    day = day_in_words(local_day(summary.status_run_at, zone), today)
    return (
        f"{summary.reason} That was on {day}; later runs were in another setup, which has its own baseline."
    )


def _pain(facts: RunnerFacts, today: date) -> Iterator[Attention]:
    for report in current_pain(facts):
        text = f"Pain of {report.level} in 10 ({report.location}) {_ago(report.date, today)}"
        if is_injury(report.level, report.sought_treatment):
            text += ", with treatment sought: this counts as an injury"
        level: AttentionLevel = "alert" if report.level >= INJURY_PAIN_LEVEL else "watch"
        yield Attention(kind="pain", level=level, text=f"{text}.")


def _injuries(facts: RunnerFacts, today: date) -> Iterator[Attention]:
    injuries = _within_weeks(facts.injuries, today)
    for injury in injuries:
        yield Attention(
            kind="injury", level="watch", text=f"Injured {_ago(injury.date, today)} ({_named(injury)})."
        )
    # Reports of one place this close together are one injury, which a diagnosis or a reason of pain may name.
    named = {place_of(it.location) for it in injuries}
    named |= {place_of(it.location) for it in current_pain(facts) if it in facts.treated_pain}
    for report in _within_weeks(facts.treated_pain, today):
        if place_of(report.location) not in named:
            named.add(place_of(report.location))
            yield Attention(
                kind="injury", level="watch", text=f"Injured {_ago(report.date, today)} ({_named(report)})."
            )


def _within_weeks(entries: list[HealthEntry], today: date) -> list[HealthEntry]:
    return [entry for entry in entries if (today - entry.date).days <= SAME_INJURY_DAYS]


def _named(injury: InjuryRow | PainReportRow) -> str:
    if isinstance(injury, PainReportRow):
        return f"{injury.location}, pain of {injury.level} in 10 with treatment sought"
    return ", ".join(filter(None, (injury.location, injury.diagnosis)))


def _load(facts: RunnerFacts, today: date) -> Iterator[Attention]:
    if reason := facts.summary.training_on(today).load_jump:
        yield Attention(kind="load", level="watch", text=reason)


def _not_worn(facts: RunnerFacts, zone: tzinfo, today: date, team_last_ran_on: date) -> Iterator[Attention]:
    last_run_on = facts.last_run_on(zone)
    silent_since = last_run_on or facts.has_sensor_since
    if (
        silent_since is None
        or facts.has_returned_sensor
        or (today - silent_since).days <= LONGEST_USUAL_GAP_DAYS
    ):
        return
    silence = (
        f"No run recorded for {(today - silent_since).days} days" if last_run_on else "No run recorded yet"
    )
    has_team_run = (team_last_ran_on - silent_since).days > LONGEST_USUAL_GAP_DAYS
    # A runner often goes on for some days with what then stops them.
    stopped_from = silent_since - timedelta(SAME_INJURY_DAYS)
    injuries = [it for it in facts.injuries if it.date >= stopped_from]
    pain = next((it for it in reversed(facts.treated_pain) if it.date >= stopped_from), None)
    if facts.summary.misdated_sessions:
        yield Attention(
            kind="not_worn", level="info", text=f"{silence}, apart from those whose date needs correcting."
        )
    elif any((today - day).days <= SAME_INJURY_DAYS for day in facts.injury_dates):
        yield Attention(kind="not_worn", level="info", text=f"{silence}.")
    elif injuries:
        named = " and ".join(f"on {day_in_words(it.date, today)} ({_named(it)})" for it in injuries)
        yield Attention(kind="injury", level="info", text=f"{silence}. Injured {named}.")
    elif pain is not None:
        text = f"{silence}. Injured on {day_in_words(pain.date, today)} ({_named(pain)}), but not diagnosed."
        yield Attention(kind="not_worn", level="watch" if has_team_run else "info", text=text)
    elif has_team_run:
        text = f"{silence}, although teammates have run. Is the sensor worn, charged and downloaded?"
        yield Attention(kind="not_worn", level="watch", text=text)
    else:
        yield Attention(kind="not_worn", level="info", text=f"{silence}. A download may be due.")


def _ago(day: date, today: date) -> str:
    days = (today - day).days
    return "today" if days <= 0 else "yesterday" if days == 1 else f"{days} days ago"
