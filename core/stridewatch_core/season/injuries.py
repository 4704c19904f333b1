"""What counts as an injury (Gruber et al. 2021), and which run came before it."""

import re
from collections.abc import Iterable
from datetime import date, tzinfo
from typing import TypeVar

from stridewatch_core.season.records import Injury, PainReport, SeasonSession, TrainingRun, local_day

INJURY_PAIN_LEVEL = 4
SAME_INJURY_DAYS = 28

_SIDES = {"l": "left", "r": "right"}
_Dated = TypeVar("_Dated", TrainingRun, SeasonSession)


def is_injury(level: int, sought_treatment: bool) -> bool:
    """Whether a pain report is an injury by itself, with no diagnosis."""
    return sought_treatment and level >= INJURY_PAIN_LEVEL


def place_of(location: str) -> frozenset[str]:
    """A location in a form to compare: "Shin, right" and "R shin" are one place."""
    return frozenset(_SIDES.get(word, word) for word in re.findall(r"\w+", location.casefold()))


def reported_injuries(pain_reports: Iterable[PainReport], recorded: Iterable[Injury]) -> list[Injury]:
    """What people entered, oldest first: each recorded injury, and the first report of treated pain."""
    reports = [(it, True) for it in recorded] + [(it, False) for it in _treated(pain_reports)]
    injuries = []
    last_reported: dict[frozenset[str], date] = {}
    for report, is_recorded in sorted(reports, key=lambda each: each[0].date):
        place = place_of(report.location)
        if is_recorded or (report.date - last_reported.get(place, date.min)).days > SAME_INJURY_DAYS:
            injuries.append(report)
        last_reported[place] = report.date
    return injuries


def distinct_injuries(pain_reports: Iterable[PainReport], diagnosed: Iterable[Injury]) -> list[Injury]:
    """A runner's injuries as the statistics count them, oldest first, each dated by its first report.

    Reports that follow one another within four weeks are one injury, since a sore shin is reported more than
    once and diagnosed later, and seldom in the same words. It takes a later diagnosis only of its own place.
    """
    injuries: list[Injury] = []
    last_reported = date.min
    for report in sorted([*diagnosed, *_treated(pain_reports)], key=lambda report: report.date):
        if not injuries or (report.date - last_reported).days > SAME_INJURY_DAYS:
            injuries.append(report)
        elif not injuries[-1].diagnosis and place_of(report.location) == place_of(injuries[-1].location):
            injuries[-1] = injuries[-1].model_copy(update={"diagnosis": report.diagnosis})
        last_reported = report.date
    return injuries


def runs_before(runs: Iterable[_Dated], injured_on: date, zone: tzinfo) -> list[_Dated]:
    """The runs of earlier days, oldest first. The last of them is the pre-injury run."""
    earlier = (run for run in runs if local_day(run.started_at, zone) < injured_on)
    return sorted(earlier, key=lambda run: run.started_at)


def _treated(pain_reports: Iterable[PainReport]) -> list[Injury]:
    return [
        Injury(date=report.date, location=report.location)
        for report in pain_reports
        if is_injury(report.level, report.sought_treatment)
    ]
