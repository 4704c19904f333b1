"""The cached summary of a runner's sessions: all that the team's status needs, in a bounded size."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from typing import Annotated

from pydantic import BaseModel, Field

from stridewatch_api.clock import now, today_in
from stridewatch_api.db import SessionRow, TeamRow
from stridewatch_api.domain.fields import View
from stridewatch_api.domain.runs import RunGroup, in_order_of_weight
from stridewatch_api.domain.scoring.baselines import NO_RUNS_YET, current_assessment
from stridewatch_api.domain.scoring.histories import SetupHistory, own_histories
from stridewatch_core import CONTROL_ENTROPY, baseline_measures
from stridewatch_core.baseline import Assessment, Band, Status
from stridewatch_core.records import Setup, Timestamp, with_measures
from stridewatch_core.season import (
    Compliance,
    Totals,
    TrainingRun,
    compliance,
    last_seven_days,
    load_jump,
    local_day,
)

# Raise it when a release scores sessions differently, and those stored are scored again at its first start.
SCORING_VERSION = 3
NO_DATED_RUNS = "No run has a date that can be right yet."
TREND_RUNS = 20
COMPLIANCE_SPAN = timedelta(weeks=20)
# This week, and the four that it is compared with.
LOAD_SPAN = timedelta(weeks=5)


@with_measures(baseline_measures())
class LastSession(View):
    id: str
    started_at: Timestamp
    running_s: float
    control_entropy: float | None
    rms_g: float | None
    cadence_spm: float | None
    setup: Setup
    status: Status


@dataclass(frozen=True, slots=True)
class TrendPoint:
    # Text, since a team has hundreds of these, which are stored only to be passed on.
    id: str
    started_at: Annotated[str, Field(json_schema_extra={"format": "date-time"})]
    control_entropy: float | None
    status: Status
    band: Band | None


@dataclass(frozen=True, slots=True)
class DailyTraining:
    """A runner's recent training as of one day. `load_jump` is the reason to give, if there is one."""

    last_7_days: Totals
    load_jump: str | None


_AT_REST = DailyTraining(Totals(runs=0, minutes=0, load_g=0), None)


class CachedRunnerSummary(BaseModel):
    """How one runner stands after the last rescoring. The defaults are those of a runner with no sessions.

    Attributes:
        status_run_at: When the run that gives the status began.
        status_setup: That run's setup, if the runner has been scored in another since.
        status_measure: The id of the measure that gives the status.
        alerts: By id, the reason for each other measure's lasting change.
    """

    status: Status = "building"
    reason: str = NO_RUNS_YET
    z: float | None = None
    status_run_at: datetime | None = None
    status_setup: Setup | None = None
    misdated_sessions: int = 0
    status_measure: str = CONTROL_ENTROPY.id
    alerts: dict[str, str] = {}
    smallest_detectable_change: float | None = None
    last_session: LastSession | None = None
    trend: list[TrendPoint] = []
    compliance: Compliance = Compliance(recorded_runs=0, expected_runs=0, weeks=0, share=None)
    training: dict[date, DailyTraining] = {}

    def training_on(self, day: date) -> DailyTraining:
        return self.training.get(day, _AT_REST)


def summarize_runner(
    histories: Sequence[SetupHistory], in_use: Sequence[SetupHistory], runs: Sequence[RunGroup], team: TeamRow
) -> CachedRunnerSummary:
    """Summarize sessions whose statuses are already stored. `in_use` is as `setups_in_use` gives it."""
    misdated_sessions = sum(bool(group.sessions[0].date_warning) for group in runs)
    if not histories:
        reason = NO_DATED_RUNS if misdated_sessions else NO_RUNS_YET
        return CachedRunnerSummary(reason=reason, misdated_sessions=misdated_sessions)
    leading = in_use[0]
    current, baseline = current_assessment(leading), leading.measures[CONTROL_ENTROPY.id].tracker.baseline()
    scored = [
        (session, assessment) for session, assessment in leading.runs if assessment.status != "excluded"
    ]
    last_session = max((it.runs[-1][0] for it in own_histories(histories)), key=lambda it: it.started_at)
    last_run = next(group for group in reversed(runs) if group.run.id == last_session.run_id)
    training = _recent_training(runs, last_run.run.started_at)
    status_session = leading.latest[0]
    status_run_at, status_measure = status_session.started_at, leading.deciding_measure(status_session)
    is_latest = all(history.latest[0].started_at <= status_run_at for history in in_use)
    return CachedRunnerSummary(
        status=current.status,
        reason=current.reason,
        z=current.z,
        status_run_at=status_run_at,
        status_setup=None if is_latest else leading.setup,
        misdated_sessions=misdated_sessions,
        status_measure=status_measure,
        alerts=_other_alerts(in_use),
        smallest_detectable_change=baseline.smallest_detectable_change if baseline else None,
        last_session=_last_session(in_order_of_weight(last_run.sessions)[0]),
        trend=[_trend_point(*run) for run in scored[-TREND_RUNS:]],
        compliance=compliance(training, team.zone, runs_per_week=team.runs_per_week),
        training=_training_from_today(training, team.zone),
    )


def _other_alerts(in_use: Sequence[SetupHistory]) -> dict[str, str]:
    """The latest sessions' alerts, but for each that gives its session's status and so has its own flag."""
    alerts = {}
    for history in reversed(in_use):
        if not history.awaits_first_run:
            session = history.latest[0]
            for name, assessment in history.assessments.get(session.id, {}).items():
                if assessment.status == "alert" and name != history.deciding_measure(session):
                    alerts[name] = assessment.reason
    return alerts


def _last_session(session: SessionRow) -> LastSession:
    values = {name: session.measures.get(name) for name in baseline_measures()}
    others = {name: getattr(session, name) for name in LastSession.model_fields if name not in values}
    return LastSession.model_validate(values | others)


def _trend_point(session: SessionRow, assessment: Assessment) -> TrendPoint:
    started_at = session.started_at.isoformat(timespec="milliseconds")
    return TrendPoint(session.id, started_at, session.control_entropy, assessment.status, assessment.band)


def _recent_training(runs: Sequence[RunGroup], last_at: datetime) -> list[TrainingRun]:
    """Give the runs that count as training in the weeks up to the latest one, oldest first."""
    since = min(last_at, now()) - COMPLIANCE_SPAN
    return [
        TrainingRun.model_validate(group.run, from_attributes=True)
        for group in runs
        if group.run.counts_as_training and group.run.started_at >= since
    ]


def _training_from_today(runs: list[TrainingRun], zone: tzinfo) -> dict[date, DailyTraining]:
    """Work out the training for each day that has a run among its last seven, to last until the next run."""
    run_days = [local_day(run.started_at, zone) for run in runs]
    first_day = min([today_in(zone), *run_days[-1:]])
    training = {}
    for day in sorted({run_day + timedelta(after) for run_day in run_days for after in range(7)}):
        if day >= first_day:
            # One earlier run comes too, to show that the weeks since then were all recorded.
            first = max(bisect_left(run_days, day - LOAD_SPAN) - 1, 0)
            recent = runs[first : bisect_right(run_days, day)]
            jump = load_jump(recent, zone, day)
            training[day] = DailyTraining(last_seven_days(recent, zone, day), jump.reason if jump else None)
    return training
