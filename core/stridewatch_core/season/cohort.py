"""Who enters the comparison, on which side, and with which runs."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, tzinfo
from statistics import fmean, stdev, variance
from typing import Literal

from stridewatch_core.baseline import Band, Status
from stridewatch_core.measures import MEASURES
from stridewatch_core.records import Record, Setup
from stridewatch_core.season.injuries import reported_injuries, runs_before
from stridewatch_core.season.records import Injury, RunnerSeason, SeasonSession, local_day
from stridewatch_core.season.training import Compliance, compliance

Group = Literal["injured", "uninjured", "left_out"]


class SteadyRun(Record):
    day: date
    control_entropy: float
    status: Status
    band: Band | None


class SeasonMeasure(Record):
    """One measure over a runner's steady runs in one setup.

    `latest` is from the last run that has it, and `status` and `band` are its own in that run. Both are null
    for a measure with no baseline.
    """

    runs: int
    mean: float
    latest: float
    status: Status | None
    band: Band | None


class RunnerSummary(Record):
    """One runner's part in the season report.

    `runs` are the steady runs in the report's setup. The first of `injuries` ends follow-up.
    """

    id: str
    name: str
    group: Group
    why_left_out: str | None
    injuries: list[Injury]
    pain_days: list[date]
    compliance: Compliance
    minutes: float
    runs: list[SteadyRun]
    measures: dict[str, SeasonMeasure]

    @property
    def followed_runs(self) -> list[SteadyRun]:
        """The runs from the baseline run to the pre-injury run, or to an uninjured runner's last."""
        return [run for run in self.runs if not self.injuries or run.day < self.injuries[0].date]


def is_steady(run: SeasonSession) -> bool:
    return run.status != "excluded" and run.control_entropy is not None


def steady_runs(runs: Sequence[SeasonSession], setup: Setup | None, zone: tzinfo) -> list[SteadyRun]:
    return [
        SteadyRun(
            day=local_day(run.started_at, zone),
            control_entropy=run.control_entropy,
            status=run.status,
            band=run.band,
        )
        for run in sorted(runs, key=lambda run: run.started_at)
        if is_steady(run) and run.setup == setup
    ]


def season_measures(runs: Sequence[SeasonSession], setup: Setup | None) -> dict[str, SeasonMeasure]:
    """Summarize, by id, each measure that any steady run in this setup has."""
    steady = [run for run in runs if run.status != "excluded" and run.setup == setup]
    steady.sort(key=lambda run: run.started_at)
    summaries = {}
    for name in MEASURES:
        if measured := [run for run in steady if name in run.measures]:
            assessment = measured[-1].assessments.get(name)
            summaries[name] = SeasonMeasure(
                runs=len(measured),
                mean=fmean(run.measures[name] for run in measured),
                latest=measured[-1].measures[name],
                status=assessment.status if assessment else None,
                band=assessment.band if assessment else None,
            )
    return summaries


def main_setup(runners: Sequence[RunnerSeason]) -> Setup | None:
    """The setup with the most steady runs. Entropies of different setups cannot be compared."""
    counts = Counter(run.setup for runner in runners for run in runner.sessions if is_steady(run))
    return counts.most_common(1)[0][0] if counts else None


def summarise_runner(
    runner: RunnerSeason, setup: Setup | None, zone: tzinfo, runs_per_week: float
) -> RunnerSummary:
    injuries = reported_injuries(runner.pain_reports, runner.injuries)
    pain_days = sorted({report.date for report in runner.pain_reports if report.level > 0})
    runs = steady_runs(runner.sessions, setup, zone)
    followed = runs_before(runner.runs, injuries[0].date, zone) if injuries else runner.runs

    why_left_out = None
    if not any(is_steady(run) for run in runner.sessions):
        why_left_out = "No steady run was recorded."
    elif not runs:
        why_left_out = "Every steady run was recorded with another setup."
    elif injuries and runs[0].day >= injuries[0].date:
        why_left_out = "Injured, with no steady run on an earlier day."
    elif pain_days and not injuries:
        why_left_out = "Reported pain that does not meet the definition of an injury."

    return RunnerSummary(
        id=runner.id,
        name=runner.name,
        group="left_out" if why_left_out else "injured" if injuries else "uninjured",
        why_left_out=why_left_out,
        injuries=injuries,
        pain_days=pain_days,
        compliance=compliance(followed, zone, runs_per_week=runs_per_week),
        minutes=sum(run.running_s for run in runner.runs) / 60,
        runs=runs,
        measures=season_measures(runner.sessions, setup),
    )


class Spread(Record):
    """How much entropy varies within runners and between them.

    `within_sd` is pooled over runners; `between_sd` is the SD of their means.
    """

    runners: int
    runs: int
    within_sd: float | None
    between_sd: float | None


def spread(entropies_by_runner: Iterable[Sequence[float]]) -> Spread:
    runners = [entropies for entropies in entropies_by_runner if entropies]
    runs = sum(len(entropies) for entropies in runners)
    squares = sum(variance(entropies) * (len(entropies) - 1) for entropies in runners if len(entropies) > 1)
    return Spread(
        runners=len(runners),
        runs=runs,
        within_sd=math.sqrt(squares / (runs - len(runners))) if runs > len(runners) else None,
        between_sd=stdev(fmean(entropies) for entropies in runners) if len(runners) > 1 else None,
    )
