"""Status is a pure function of a runner's sessions in order. This works it out, and changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import defer

from stridewatch_api.clock import midnight_of
from stridewatch_api.db import BaselineStartRow, Db, RunnerRow, SessionRow
from stridewatch_api.domain.scoring.team_priors import PriorsUsed, TeamPriors
from stridewatch_api.domain.sessions import RECORDED_TWICE, is_real, lesser_twins, why_left_out
from stridewatch_core.baseline import CADENCE, ENTROPY, RMS, Assessment, Tracker
from stridewatch_core.records import Setup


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
    twins = lesser_twins(sessions)

    histories: dict[Setup, SetupHistory] = {}
    for session in sessions:
        setup = session.setup
        if setup not in histories:
            histories[setup] = SetupHistory(setup)
        history = histories[setup]
        if reason := RECORDED_TWICE if session.id in twins else why_left_out(session):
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
