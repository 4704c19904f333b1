"""What counts as an injury (Gruber et al. 2021), and which run came before it."""

from collections.abc import Iterable
from datetime import date, tzinfo

from stridewatch_core.season.days import local_day
from stridewatch_core.season.records import Injury, PainReport, Run

INJURY_PAIN_LEVEL = 4
SAME_INJURY_DAYS = 28


def is_injury(level: int, sought_treatment: bool) -> bool:
    """Whether a pain report is an injury by itself, with no diagnosis."""
    return sought_treatment and level >= INJURY_PAIN_LEVEL


def distinct_injuries(pain_reports: Iterable[PainReport], diagnosed: Iterable[Injury]) -> list[Injury]:
    """A runner's injuries, oldest first, each dated by its first report.

    Reports that follow one another within four weeks are one injury, since a sore shin is reported more than
    once and diagnosed later, and seldom in the same words.
    """
    treated = [
        Injury(date=report.date, location=report.location)
        for report in pain_reports
        if is_injury(report.level, report.sought_treatment)
    ]
    injuries: list[Injury] = []
    last_reported = date.min
    for report in sorted([*diagnosed, *treated], key=lambda report: report.date):
        if not injuries or (report.date - last_reported).days > SAME_INJURY_DAYS:
            injuries.append(report)
        elif not injuries[-1].diagnosis:
            injuries[-1] = injuries[-1].model_copy(update={"diagnosis": report.diagnosis})
        last_reported = report.date
    return injuries


def runs_before(runs: Iterable[Run], injured_on: date, zone: tzinfo) -> list[Run]:
    """The runs of earlier days, oldest first. The last of them is the pre-injury run."""
    earlier = (run for run in runs if local_day(run.started_at, zone) < injured_on)
    return sorted(earlier, key=lambda run: run.started_at)
