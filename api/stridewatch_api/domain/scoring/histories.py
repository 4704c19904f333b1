"""What a new baseline assumes at first: the published priors, or the team's own once it has enough runs.

Only runs from before the baseline's first week count, so no status rests on hindsight.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import defer

from stridewatch_api.clock import midnight_of
from stridewatch_api.db import BaselineStartRow, Db, RunnerRow, SessionRow
from stridewatch_api.domain.sessions import RECORDED_TWICE, duplicate_ids, exclusion_reason, is_real
from stridewatch_core.baseline import (
    CADENCE,
    ENTROPY,
    RMS,
    RUNNERS_NEEDED,
    RUNS_NEEDED,
    Assessment,
    Measure,
    Tracker,
    entropy_measure,
    fitted_to_team,
)
from stridewatch_core.records import Setup
from stridewatch_core.season import local_day, monday_of

LOOK_BACK = timedelta(days=365)
MAX_RUNS_PER_RUNNER = 30
_Runs = tuple[tuple[float | None, float | None, float | None], ...]


@dataclass(frozen=True, slots=True)
class Measures:
    entropy: Measure
    rms: Measure
    cadence: Measure


class PriorsUsed(BaseModel):
    setup: Setup
    until: datetime
    measures: Measures


class TeamPriors:
    """Good for one rescoring, since it remembers what it has looked up."""

    def __init__(self, db: Db, team_id: str) -> None:
        self._db = db
        self._team_id = team_id
        self._known: dict[tuple[Setup, datetime], PriorsUsed] = {}

    def for_baseline(self, setup: Setup, first_run_at: datetime) -> PriorsUsed:
        until = midnight_of(monday_of(local_day(first_run_at, UTC)), UTC)
        if (setup, until) not in self._known:
            measures = _fitted(setup.method, self._long_histories(setup, until))
            self._known[setup, until] = PriorsUsed(setup=setup, until=until, measures=measures)
        return self._known[setup, until]

    def still_hold(self, used: PriorsUsed) -> bool:
        return self.for_baseline(used.setup, used.until) == used

    def _long_histories(self, setup: Setup, until: datetime) -> tuple[_Runs, ...]:
        query = (
            select(SessionRow.runner_id, SessionRow.control_entropy, SessionRow.rms_g, SessionRow.cadence_spm)
            .filter_by(**dict(setup), unfit_reason=None, date_warning=None, excluded=False, kind="easy")
            .where(SessionRow.runner_id.in_(select(RunnerRow.id).filter_by(team_id=self._team_id)))
            .where(SessionRow.started_at >= until - LOOK_BACK, SessionRow.started_at < until)
            .order_by(SessionRow.runner_id, SessionRow.started_at, SessionRow.id)
        )
        by_runner = defaultdict(list)
        for runner_id, entropy, rms_g, cadence_spm in self._db.execute(query):
            by_runner[runner_id].append((entropy, rms_g, cadence_spm))
        long = [tuple(runs[-MAX_RUNS_PER_RUNNER:]) for runs in by_runner.values() if len(runs) >= RUNS_NEEDED]
        return tuple(long) if len(long) >= RUNNERS_NEEDED else ()


@lru_cache(maxsize=32)
def _fitted(method: str, histories: tuple[_Runs, ...]) -> Measures:
    def fit(measure: Measure, column: int) -> Measure:
        trackers = [Tracker(measure) for _ in histories]
        for tracker, runs in zip(trackers, histories, strict=True):
            for run in runs:
                tracker.add(run[column], run[-1])
        return _rounded(fitted_to_team(measure, trackers))

    return Measures(fit(entropy_measure(method), 0), fit(RMS, 1), fit(CADENCE, 2))


def _rounded(measure: Measure) -> Measure:
    """A prior is known no better than this, and one late run then seldom rescores the whole team."""
    prior = measure.prior
    return measure.with_prior(
        replace(prior, sd=round(prior.sd, 3), slope=round(prior.slope, 1), slope_sd=round(prior.slope_sd, 1))
    )


@dataclass(slots=True)
class SetupHistory:
    """One runner's sessions in one setup, oldest first, with their verdicts and the baselines they leave.

    Attributes:
        tracker: Follows entropy, which alone gives a session its status.
        changes: By session id, the reason for each lasting change in `rms` or `cadence`.
        awaits_first_run: A new baseline has been started since the last run that was scored.
    """

    setup: Setup
    tracker: Tracker = field(default_factory=lambda: Tracker(ENTROPY))
    rms: Tracker = field(default_factory=lambda: Tracker(RMS))
    cadence: Tracker = field(default_factory=lambda: Tracker(CADENCE))
    runs: list[tuple[SessionRow, Assessment]] = field(default_factory=list)
    changes: dict[str, dict[str, str]] = field(default_factory=dict)
    priors: list[PriorsUsed] = field(default_factory=list)
    last_scored_at: datetime | None = None
    awaits_first_run: bool = False

    def start_afresh(self, priors: PriorsUsed) -> None:
        measures = priors.measures
        self.tracker, self.rms, self.cadence = map(
            Tracker, (measures.entropy, measures.rms, measures.cadence)
        )
        self.priors.append(priors)

    def score(self, session: SessionRow) -> None:
        self.runs.append((session, self.tracker.add(session.control_entropy, session.cadence_spm)))
        others = {
            "rms": self.rms.add(session.rms_g, session.cadence_spm),
            "cadence": self.cadence.add(session.cadence_spm),
        }
        self.changes[session.id] = {
            name: each.reason for name, each in others.items() if each.status == "alert"
        }
        self.last_scored_at = session.started_at

    def is_cut_off(self, starts: Sequence[datetime], moment: datetime) -> bool:
        """Whether a new baseline starts between the last scored run and `moment`."""
        return self.last_scored_at is not None and any(
            self.last_scored_at < start <= moment for start in starts
        )


def dated_sessions(db: Db, runner_id: str) -> Sequence[SessionRow]:
    """A runner's sessions, oldest first, without those whose date cannot be right."""
    query = (
        select(SessionRow)
        .filter_by(runner_id=runner_id, date_warning=None)
        .options(defer(SessionRow.summary))
    )
    return db.scalars(query.order_by(SessionRow.started_at, SessionRow.id)).all()


def own_histories(histories: Sequence[SetupHistory]) -> list[SetupHistory]:
    """Those that speak for their runner, by the rule of `own_running`."""
    return [history for history in histories if is_real(history.setup.source)] or list(histories)


def score_runner(db: Db, runner_id: str) -> list[SetupHistory]:
    team = db.get_one(RunnerRow, runner_id).team
    priors = TeamPriors(db, team.id)
    start_days = db.scalars(select(BaselineStartRow.since).filter_by(runner_id=runner_id))
    starts = [midnight_of(day, team.zone) for day in start_days]
    sessions = dated_sessions(db, runner_id)
    twins = duplicate_ids(sessions)

    histories: dict[Setup, SetupHistory] = {}
    for session in sessions:
        setup = session.setup
        if setup not in histories:
            histories[setup] = SetupHistory(setup)
        history = histories[setup]
        if reason := RECORDED_TWICE if session.id in twins else exclusion_reason(session):
            history.runs.append((session, Assessment("excluded", None, reason)))
            continue
        if history.last_scored_at is None or history.is_cut_off(starts, session.started_at):
            history.start_afresh(priors.for_baseline(setup, session.started_at))
        history.score(session)
    for history in histories.values():
        if starts and history.is_cut_off(starts, max(starts)):
            history.start_afresh(history.priors.pop())
            history.awaits_first_run = True
    return list(histories.values())
