"""The season report: the analysis of Gruber et al. (2021) on a team's own data, and how the flags did."""

from collections.abc import Sequence
from datetime import date, tzinfo
from statistics import fmean, stdev

import numpy as np

from stridewatch_core.records import Record, Setup
from stridewatch_core.season.cohort import (
    Group,
    RunnerSummary,
    Spread,
    is_steady,
    main_setup,
    spread,
    summarise_runner,
)
from stridewatch_core.season.comparison import (
    DRAWS,
    SEED,
    Comparison,
    InjuredRunner,
    TooFewRunnersError,
    UninjuredRunner,
    compare_groups,
)
from stridewatch_core.season.flag_review import FlagReview, review_flags
from stridewatch_core.season.records import RunnerSeason, SeasonSession, local_day
from stridewatch_core.season.training import RUNS_PER_WEEK, Week, weekly_totals
from stridewatch_core.wording import count_of

FIRM_INJURY_COUNT = 20


def on_comparison(comparison: Comparison) -> str:
    """Put the comparison in words.

    Only the interaction is put in words: choosing the best of several models would overstate the case.
    """
    result = comparison.mixed_model.interaction
    if result.estimate is None or result.low is None or result.high is None:
        return f"The groups could not be compared. {result.why_missing}"
    figures = f"{result.estimate:+.3f} (95% interval {result.low:+.3f} to {result.high:+.3f})"
    if result.low <= 0 <= result.high:
        return (
            "No clear difference was found in how entropy changed before an injury. Injured runners' change "
            f"from their first run differed from their teammates' by {figures}, which chance could explain."
        )
    return (
        f"Before their injury, injured runners' entropy had {'risen' if result.estimate > 0 else 'fallen'} "
        f"relative to their teammates' on the same dates: a difference of {figures}. "
        "That is an association in one season, not a way to predict injury."
    )


def on_flags(review: FlagReview) -> str:
    injuries = count_of(len(review.injuries), "injury", "injuries")
    if not review.flags:
        return f"No flag was raised, and there {'was' if len(review.injuries) == 1 else 'were'} {injuries}."
    false_alarms = _on_false_alarms(review)
    if not review.injuries:
        return f"No injury was recorded. {false_alarms}"
    by_chance = len(review.injuries) * (review.covered_share or 0.0)
    return (
        f"{review.injuries_with_flag} of {injuries} had a flag beforehand; chance alone would give about "
        f"{by_chance:.1f}. {false_alarms}"
    )


def _on_false_alarms(review: FlagReview) -> str:
    recent = sum(flag.outcome == "too_recent" for flag in review.flags)
    judged = len(review.flags) - recent
    too_recent = f"{count_of(recent, 'flag is', 'flags are')} too recent to judge."
    if not judged:
        return too_recent
    verdict = (
        f"Of {count_of(judged, 'flag')}{' that can be judged' if recent else ''}, "
        f"{review.flags_followed_by_nothing or 'none'} passed with no report of pain or injury within "
        f"{review.follow_up_days} days."
    )
    return f"{verdict} {too_recent}" if recent else verdict


def on_spread(spread: Spread) -> str | None:
    if spread.within_sd is None or spread.between_sd is None:
        return None
    sentence = (
        f"Entropy varied by {spread.within_sd:.3f} from run to run and by {spread.between_sd:.3f} between "
        "runners (standard deviations)."
    )
    if spread.between_sd > spread.within_sd:
        return f"{sentence} So a runner's own baseline says more than the team's average."
    return sentence


def caution_on_numbers(comparison: Comparison) -> str | None:
    if comparison.injured.runners >= FIRM_INJURY_COUNT:
        return None
    return (
        f"With {comparison.injured.runners} injured runners, the numbers are too few for a firm conclusion: "
        "a real difference could be missed, and one that is found is likely to be overstated."
    )


class GroupCompliance(Record):
    """One group's compliance. The mean and SD are those of the runners' own shares."""

    runners: int
    recorded_runs: int
    expected_runs: int
    mean: float | None
    sd: float | None


class SeasonReport(Record):
    """The report on a team's season.

    Where there is no `comparison`, `too_few` says why. `simulated` is true if any run was.
    """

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
    sessions = [session for runner in runners for session in runner.sessions]
    days = [local_day(session.started_at, zone) for session in sessions]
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
    except TooFewRunnersError as shortage:
        too_few = str(shortage)
    flags = review_flags(runners, zone, today)
    entropy_spread = spread([run.control_entropy for run in summary.followed_runs] for summary in summaries)

    sentences = [
        on_comparison(comparison) if comparison else too_few,
        on_flags(flags),
        on_spread(entropy_spread),
    ]
    cautions = [
        caution_on_numbers(comparison) if comparison else None,
        _on_other_setups(sessions, setup),
    ]
    return SeasonReport(
        team=team,
        timezone=str(zone),
        made_on=today,
        first_day=min(days, default=None),
        last_day=max(days, default=None),
        simulated=any(session.setup.source == "simulated" for session in sessions),
        setup=setup,
        findings=[sentence for sentence in sentences if sentence],
        cautions=[caution for caution in cautions if caution],
        runs_per_week=runs_per_week,
        compliance={group: _group_compliance(members) for group, members in groups.items()},
        spread=entropy_spread,
        comparison=comparison,
        too_few=too_few,
        flags=flags,
        weeks=weekly_totals((run for runner in runners for run in runner.runs), zone),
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


def _on_other_setups(sessions: list[SeasonSession], setup: Setup | None) -> str | None:
    steady = [session for session in sessions if is_steady(session)]
    others = len({it.run_id for it in steady} - {it.run_id for it in steady if it.setup == setup})
    if not others:
        return None
    return (
        f"The entropy results leave out {count_of(others, 'run')} recorded with another setup "
        "(sensor, placement, rate, method or surface), because such values cannot be compared."
    )
