"""The season report: the analysis of Gruber et al. (2021) on a team's own data, and how the flags did."""

from collections.abc import Sequence
from datetime import date, tzinfo
from statistics import fmean, stdev

import numpy as np

from stridewatch_core.records import Record, Setup
from stridewatch_core.season import findings
from stridewatch_core.season.cohort import Group, RunnerSummary, is_steady, main_setup, summarise_runner
from stridewatch_core.season.comparison import DRAWS, SEED, Comparison, TooFew, compare_groups
from stridewatch_core.season.days import local_day
from stridewatch_core.season.flag_review import FlagReview, review_flags
from stridewatch_core.season.matching import InjuredRunner, UninjuredRunner
from stridewatch_core.season.records import Run, RunnerSeason
from stridewatch_core.season.spread import Spread, spread
from stridewatch_core.season.training import RUNS_PER_WEEK, Week, weekly_totals
from stridewatch_core.wording import count_of


class GroupCompliance(Record):
    """The mean and SD are those of the runners' own shares."""

    runners: int
    recorded_runs: int
    expected_runs: int
    mean: float | None
    sd: float | None


class SeasonReport(Record):
    """Where there is no `comparison`, `too_few` says why. `simulated` is true if any run was."""

    team: str
    timezone: str
    made_on: date
    first_day: date | None
    last_day: date | None
    simulated: bool
    setup: Setup | None
    findings: list[str]
    cautions: list[str]
    runs_per_week: float
    compliance: dict[Group, GroupCompliance]
    spread: Spread
    comparison: Comparison | None
    too_few: str | None
    flags: FlagReview
    weeks: list[Week]
    runners: list[RunnerSummary]


def season_report(
    team: str,
    runners: Sequence[RunnerSeason],
    zone: tzinfo,
    today: date,
    *,
    runs_per_week: float = RUNS_PER_WEEK,
    draws: int = DRAWS,
    seed: int = SEED,
) -> SeasonReport:
    """Analyse all that is passed. The same records and seed give the same report, in whatever order."""
    runners = sorted(runners, key=lambda runner: (runner.name.casefold(), runner.id))
    runs = [run for runner in runners for run in runner.runs]
    days = [local_day(run.started_at, zone) for run in runs]
    setup = main_setup(runners)
    summaries = [summarise_runner(runner, setup, zone, runs_per_week) for runner in runners]
    groups: dict[Group, list[RunnerSummary]] = {"injured": [], "uninjured": [], "left_out": []}
    for summary in summaries:
        groups[summary.group].append(summary)

    comparison, too_few = None, None
    try:
        injured = [_as_injured(summary) for summary in groups["injured"]]
        uninjured = [_as_uninjured(summary) for summary in groups["uninjured"]]
        comparison = compare_groups(injured, uninjured, draws=draws, seed=seed)
    except TooFew as shortage:
        too_few = str(shortage)
    flags = review_flags(runners, zone, today)
    entropy_spread = spread([run.control_entropy for run in summary.followed_runs] for summary in summaries)

    sentences = [
        findings.on_comparison(comparison) if comparison else too_few,
        findings.on_flags(flags),
        findings.on_spread(entropy_spread),
    ]
    cautions = [
        findings.caution_on_numbers(comparison) if comparison else None,
        _on_other_setups(runs, setup),
    ]
    return SeasonReport(
        team=team,
        timezone=str(zone),
        made_on=today,
        first_day=min(days, default=None),
        last_day=max(days, default=None),
        simulated=any(run.setup.source == "simulated" for run in runs),
        setup=setup,
        findings=[sentence for sentence in sentences if sentence],
        cautions=[caution for caution in cautions if caution],
        runs_per_week=runs_per_week,
        compliance={group: _group_compliance(members) for group, members in groups.items()},
        spread=entropy_spread,
        comparison=comparison,
        too_few=too_few,
        flags=flags,
        weeks=weekly_totals(runs, zone),
        runners=summaries,
    )


def _as_injured(runner: RunnerSummary) -> InjuredRunner:
    runs = runner.followed_runs
    return InjuredRunner(
        baseline=runs[0].control_entropy,
        pre_injury=runs[-1].control_entropy,
        pre_injury_day=runs[-1].day.toordinal(),
        injury_day=runner.injuries[0].date.toordinal(),
    )


def _as_uninjured(runner: RunnerSummary) -> UninjuredRunner:
    return UninjuredRunner(
        days=np.array([run.day.toordinal() for run in runner.runs]),
        entropies=np.array([run.control_entropy for run in runner.runs]),
    )


def _group_compliance(members: list[RunnerSummary]) -> GroupCompliance:
    shares = [runner.compliance.share for runner in members if runner.compliance.share is not None]
    return GroupCompliance(
        runners=len(members),
        recorded_runs=sum(runner.compliance.recorded_runs for runner in members),
        expected_runs=sum(runner.compliance.expected_runs for runner in members),
        mean=fmean(shares) if shares else None,
        sd=stdev(shares) if len(shares) > 1 else None,
    )


def _on_other_setups(runs: list[Run], setup: Setup | None) -> str | None:
    others = sum(is_steady(run) and run.setup != setup for run in runs)
    if not others:
        return None
    return (
        f"The entropy results leave out {count_of(others, 'run')} recorded with another setup "
        "(sensor, placement, rate, method or surface), because such values cannot be compared."
    )
