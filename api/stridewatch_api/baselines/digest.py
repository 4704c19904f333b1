"""All that the team's status needs of a runner's sessions, in a size that does not grow with them."""

from collections.abc import Sequence
from datetime import timedelta

from pydantic import BaseModel

from stridewatch_api.baselines.scoring import SetupHistory
from stridewatch_api.baselines.standing import NO_RUNS_YET, in_use_first, present_verdict, telling_run
from stridewatch_api.clock import now
from stridewatch_api.database.tables import SessionRow, TeamRow
from stridewatch_api.web.fields import View
from stridewatch_core.baseline.rule import Band, Status
from stridewatch_core.records.base import Moment
from stridewatch_core.records.sessions import Setup
from stridewatch_core.season.records import Run
from stridewatch_core.season.training import Compliance, compliance

TREND_RUNS = 20
COMPLIANCE_SPAN = timedelta(weeks=20)
# This week and the four that it is compared with, and a day for the team's zone.
LOAD_SPAN = timedelta(weeks=5, days=1)


class LastSession(View):
    id: str
    started_at: Moment
    running_s: float
    control_entropy: float | None
    rms_g: float | None
    cadence_spm: float | None
    setup: Setup
    status: Status


class TrendPoint(View):
    id: str
    started_at: Moment
    control_entropy: float | None
    status: Status
    band: Band | None


class Digest(BaseModel):
    """The defaults are those of a runner with no sessions."""

    status: Status = "building"
    reason: str = NO_RUNS_YET
    z: float | None = None
    changes: dict[str, str] = {}
    smallest_detectable_change: float | None = None
    last_session: LastSession | None = None
    trend: list[TrendPoint] = []
    compliance: Compliance = Compliance(recorded_runs=0, expected_runs=0, weeks=0, share=None)
    recent_runs: list[Run] = []


def digest_of(histories: Sequence[SetupHistory], team: TeamRow) -> Digest:
    """The sessions must already bear their verdicts."""
    if not histories:
        return Digest()
    in_use = in_use_first(histories)[0]
    verdict, baseline = present_verdict(in_use), in_use.tracker.baseline()
    scored = [session for session, assessment in in_use.runs if assessment.status != "excluded"]
    season = _latest_season(histories)
    return Digest(
        status=verdict.status,
        reason=verdict.reason,
        z=verdict.z,
        changes={} if in_use.awaits_first_run else telling_run(in_use)[0].changes,
        smallest_detectable_change=baseline.smallest_detectable_change if baseline else None,
        last_session=LastSession.model_validate(season[-1][0]),
        trend=[TrendPoint.model_validate(session) for session in scored[-TREND_RUNS:]],
        compliance=compliance((run for _, run in season), team.zone, runs_per_week=team.runs_per_week),
        recent_runs=_for_load([run for _, run in season]),
    )


def _latest_season(histories: Sequence[SetupHistory]) -> list[tuple[SessionRow, Run]]:
    """The sessions of the weeks up to the latest, oldest first, each beside its part in the training."""
    last_at = max(history.runs[-1][0].started_at for history in histories)
    since = min(last_at, now()) - COMPLIANCE_SPAN
    season = [
        (session, _as_training(session, history.setup))
        for history in histories
        for session, _ in history.runs
        if session.started_at >= since
    ]
    return sorted(season, key=lambda each: (each[0].started_at, each[0].id))


def _as_training(session: SessionRow, setup: Setup) -> Run:
    return Run(
        started_at=session.started_at,
        running_s=session.running_s,
        control_entropy=None,
        load_g=session.load_g,
        setup=setup,
        status=session.status,
    )


def _for_load(runs: list[Run]) -> list[Run]:
    """One earlier run comes too, to show that the weeks since then were all recorded."""
    since = min(runs[-1].started_at, now()) - LOAD_SPAN
    earlier = sum(run.started_at < since for run in runs)
    return runs[max(earlier - 1, 0) :]
