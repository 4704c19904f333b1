"""A runner's current baselines, and which of their setups gives their status."""

from collections.abc import Collection, Sequence
from datetime import datetime

from pydantic import BaseModel
from sqlalchemy import select

from stridewatch_api.db import Db, RunnerSummaryRow
from stridewatch_api.domain.scoring.histories import SetupHistory, own_histories, recency
from stridewatch_core import baseline_measures
from stridewatch_core.baseline import NEW_BASELINE, Assessment, Baseline, Status, rank_setups_in_use
from stridewatch_core.records import Setup, Timestamp, with_measures

NO_RUNS_YET = "No runs have been recorded yet."


@with_measures(baseline_measures(), Baseline | None)
class SetupBaseline(BaseModel):
    """A runner's baselines in one setup, each under its measure's id. One is null while building."""

    setup: Setup
    sessions: int
    last_run_at: Timestamp
    status: Status
    reason: str
    uses_team_prior: bool
    control_entropy: Baseline | None
    rms_g: Baseline | None
    cadence_spm: Baseline | None


class RunnerBaseline(BaseModel):
    """One baseline for each setup. The first, the most pressing in use, gives `status` and `reason`."""

    runner_id: str
    status: Status
    reason: str
    baselines: list[SetupBaseline]


def runner_baseline(db: Db, runner_id: str) -> RunnerBaseline:
    """Read a runner's baselines as the last rescoring left them."""
    stored = db.scalar(select(RunnerSummaryRow.baselines).filter_by(runner_id=runner_id))
    baselines = [SetupBaseline.model_validate(each) for each in stored or ()]
    return RunnerBaseline(
        runner_id=runner_id,
        status=baselines[0].status if baselines else "building",
        reason=baselines[0].reason if baselines else NO_RUNS_YET,
        baselines=baselines,
    )


def setup_baselines(histories: Sequence[SetupHistory], leading: SetupHistory | None) -> list[SetupBaseline]:
    return [
        SetupBaseline(
            setup=history.setup,
            sessions=len(history.runs),
            last_run_at=history.runs[-1][0].started_at,
            status=current_assessment(history).status,
            reason=current_assessment(history).reason,
            uses_team_prior=any(
                it.uses_team_prior for it in history.measures.values() if it.measure.opens_flags
            ),
            **{name: it.tracker.baseline() for name, it in history.measures.items()},
        )
        for history in sorted(histories, key=lambda it: (it is leading, recency(it.latest)), reverse=True)
    ]


def setups_in_use(histories: Sequence[SetupHistory], flagged_at: Collection[datetime]) -> list[SetupHistory]:
    """The histories that have a say in the runner's status, with the one that gives it first."""
    own = own_histories(histories)
    latest = {
        number: (history.last_scored_at, current_assessment(history).status)
        for number, history in enumerate(own)
        if history.last_scored_at is not None
    }
    by_last_session = sorted(own, key=lambda history: recency(history.latest))
    return [own[number] for number in rank_setups_in_use(latest, flagged_at)] or by_last_session[-1:]


def current_assessment(history: SetupHistory) -> Assessment:
    return Assessment("building", None, NEW_BASELINE) if history.awaits_first_run else history.latest[1]
