"""Why someone should talk to a runner today."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import Literal

from pydantic import BaseModel

from stridewatch_api.baselines.digest import Digest
from stridewatch_api.database.season_tables import InjuryRow, PainReportRow
from stridewatch_api.database.tables import FlagRow
from stridewatch_core.season.days import local_day
from stridewatch_core.season.injuries import INJURY_PAIN_LEVEL, is_injury

RECENT_PAIN_DAYS = 14
LONGEST_USUAL_GAP_DAYS = 7

Level = Literal["alert", "watch", "info"]
LEVELS: tuple[Level, ...] = ("alert", "watch", "info")


class Attention(BaseModel):
    kind: Literal["entropy", "rms", "cadence", "pain", "injury", "load", "not_worn", "flag"]
    level: Level
    text: str


@dataclass(slots=True)
class Facts:
    """What is known of one runner. The lists are oldest first, and hold only what is recent or not closed."""

    digest: Digest
    pain_reports: list[PainReportRow] = field(default_factory=list)
    injuries: list[InjuryRow] = field(default_factory=list)
    treated_pain: list[PainReportRow] = field(default_factory=list)
    flags: list[FlagRow] = field(default_factory=list)
    has_sensor_since: date | None = None
    has_returned_sensor: bool = False

    @property
    def injury_dates(self) -> list[date]:
        return [each.date for each in self.injuries] + [each.date for each in self.treated_pain]

    def last_run_on(self, zone: tzinfo) -> date | None:
        last = self.digest.last_session
        return local_day(last.started_at, zone) if last else None


def reasons_for_attention(facts: Facts, zone: tzinfo, today: date, team_last_ran_on: date) -> list[Attention]:
    """The most pressing first."""
    reasons = [
        *_pain(facts, today),
        *_entropy(facts, zone),
        *_injuries(facts, today),
        *(Attention(kind=kind, level="watch", text=text) for kind, text in facts.digest.changes.items()),
        *_load(facts, today),
        *_not_worn(facts, zone, today, team_last_ran_on),
    ]
    return sorted(reasons, key=lambda reason: LEVELS.index(reason.level))


def _entropy(facts: Facts, zone: tzinfo) -> Iterator[Attention]:
    digest = facts.digest
    if digest.status == "alert":
        # A closed flag, or an injury recorded since the last run, shows that someone has already looked.
        is_sidelined = any(day >= (facts.last_run_on(zone) or date.min) for day in facts.injury_dates)
        is_news = bool(facts.flags) and not is_sidelined
        yield Attention(kind="entropy", level="alert" if is_news else "watch", text=digest.reason)
        return
    if digest.status == "watch":
        yield Attention(kind="entropy", level="watch", text=digest.reason)
    if facts.flags:
        flag = max(facts.flags, key=lambda flag: (flag.state == "open", flag.first_run_at))
        day = local_day(flag.first_run_at, zone)
        state = "has not been acknowledged" if flag.state == "open" else "is not closed yet"
        text = f"A flag for {flag.direction} entropy from {day.day} {day:%B} {state}."
        yield Attention(kind="flag", level="watch" if flag.state == "open" else "info", text=text)


def _current_pain(facts: Facts) -> list[PainReportRow]:
    """The latest word on each place counts, and a report of no pain clears all those of earlier days."""
    well_on = max((report.date for report in facts.pain_reports if report.level == 0), default=date.min)
    latest = {each.location.casefold(): each for each in facts.pain_reports if each.date >= well_on}
    return [report for report in latest.values() if report.level > 0]


def _pain(facts: Facts, today: date) -> Iterator[Attention]:
    for report in sorted(_current_pain(facts), key=lambda report: -report.level):
        text = f"Pain of {report.level} in 10 ({report.location}) {_ago(report.date, today)}"
        if is_injury(report.level, report.sought_treatment):
            text += ", with treatment sought: this counts as an injury"
        level: Level = "alert" if report.level >= INJURY_PAIN_LEVEL else "watch"
        yield Attention(kind="pain", level=level, text=f"{text}.")


def _injuries(facts: Facts, today: date) -> Iterator[Attention]:
    for injury in facts.injuries:
        what = ", ".join(filter(None, (injury.location, injury.diagnosis)))
        yield Attention(kind="injury", level="watch", text=f"Injured {_ago(injury.date, today)} ({what}).")
    # Reports this close together are one injury, which a diagnosis or a reason of pain may already name.
    is_named = facts.injuries or any(report in facts.treated_pain for report in _current_pain(facts))
    if facts.treated_pain and not is_named:
        first = facts.treated_pain[0]
        what = f"{first.location}, pain of {first.level} in 10 with treatment sought"
        yield Attention(kind="injury", level="watch", text=f"Injured {_ago(first.date, today)} ({what}).")


def _load(facts: Facts, today: date) -> Iterator[Attention]:
    if reason := facts.digest.training_on(today).load_jump:
        yield Attention(kind="load", level="watch", text=reason)


def _not_worn(facts: Facts, zone: tzinfo, today: date, team_last_ran_on: date) -> Iterator[Attention]:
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
    if facts.injury_dates:
        yield Attention(kind="not_worn", level="info", text=f"{silence}.")
    elif (team_last_ran_on - silent_since).days > LONGEST_USUAL_GAP_DAYS:
        text = f"{silence}, although teammates have run. Is the sensor worn, charged and downloaded?"
        yield Attention(kind="not_worn", level="watch", text=text)
    else:
        yield Attention(kind="not_worn", level="info", text=f"{silence}. A download may be due.")


def _ago(day: date, today: date) -> str:
    days = (today - day).days
    return "today" if days <= 0 else "yesterday" if days == 1 else f"{days} days ago"
