"""Where a runner's baselines stand today."""

from pydantic import BaseModel

from stridewatch_api.baselines.rescoring import SetupHistory, score_runner
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import SessionRow
from stridewatch_core.baseline.rule import Baseline, Status
from stridewatch_core.records.base import Moment
from stridewatch_core.records.sessions import Setup

NO_RUNS_YET = "No runs have been recorded yet."


class SetupBaseline(BaseModel):
    """`control_entropy` is null until enough runs have been made in this setup."""

    setup: Setup
    sessions: int
    last_run_at: Moment
    status: Status
    reason: str
    control_entropy: Baseline | None


class RunnerBaseline(BaseModel):
    """One baseline for each setup. The first is the one in use, and gives `status` and `reason`."""

    runner_id: str
    status: Status
    reason: str
    baselines: list[SetupBaseline]


def runner_baseline(db: Db, runner_id: str) -> RunnerBaseline:
    histories = sorted(score_runner(db, runner_id), key=lambda each: _weight(_telling(each)), reverse=True)
    baselines = [
        SetupBaseline(
            setup=history.setup,
            sessions=len(history.runs),
            last_run_at=history.runs[-1][0].started_at,
            status=_telling(history).status,
            reason=_telling(history).reason,
            control_entropy=history.tracker.baseline(),
        )
        for history in histories
    ]
    return RunnerBaseline(
        runner_id=runner_id,
        status=baselines[0].status if baselines else "building",
        reason=baselines[0].reason if baselines else NO_RUNS_YET,
        baselines=baselines,
    )


def _telling(history: SetupHistory) -> SessionRow:
    return max((session for session, _ in history.runs), key=_weight)


def _weight(session: SessionRow) -> tuple[bool, float]:
    """The latest session tells most, but an excluded one must not hide an alert."""
    return session.status != "excluded", session.started_at.timestamp()
