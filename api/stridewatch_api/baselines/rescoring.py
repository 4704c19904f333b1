"""Status is a pure function of a runner's sessions in order. This works it out afresh and stores it."""

from dataclasses import asdict, dataclass, field

from sqlalchemy import select
from sqlalchemy.orm import defer

from stridewatch_api.baselines.fitness import RECORDED_TWICE, lesser_twins
from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import SessionRow
from stridewatch_api.flags.spells import reconcile_flags
from stridewatch_core.baseline.measures import entropy_measure
from stridewatch_core.baseline.rule import Assessment, Tracker
from stridewatch_core.records.sessions import Setup

NO_RUNNER = "This session has no runner yet; give it to one to compare it with their baseline."


@dataclass(slots=True)
class SetupHistory:
    """One runner's sessions in one setup, oldest first, with their verdicts and the baseline they leave."""

    setup: Setup
    tracker: Tracker
    runs: list[tuple[SessionRow, Assessment]] = field(default_factory=list)


def rescore(db: Db, *changed: SessionRow | str | None) -> None:
    """Rescores every runner concerned, given their sessions that changed, or their ids."""
    runner_ids = set()
    for each in changed:
        if isinstance(each, SessionRow) and each.runner_id is None:
            _record(each, Assessment("excluded", None, NO_RUNNER))
        runner_ids.add(each.runner_id if isinstance(each, SessionRow) else each)
    for runner_id in filter(None, runner_ids):
        histories = score_runner(db, runner_id)
        for history in histories:
            for session, assessment in history.runs:
                _record(session, assessment)
        reconcile_flags(db, runner_id, [[session for session, _ in history.runs] for history in histories])


def score_runner(db: Db, runner_id: str) -> list[SetupHistory]:
    query = select(SessionRow).filter_by(runner_id=runner_id).options(defer(SessionRow.summary))
    histories: dict[Setup, SetupHistory] = {}
    sessions = db.scalars(query.order_by(SessionRow.started_at, SessionRow.id)).all()
    twins = lesser_twins(sessions)
    for session in sessions:
        setup = session.setup
        if setup not in histories:
            histories[setup] = SetupHistory(setup, Tracker(entropy_measure(setup.method)))
        history = histories[setup]
        if reason := RECORDED_TWICE if session.id in twins else session.unfit_reason:
            assessment = Assessment("excluded", None, reason)
        else:
            assessment = history.tracker.add(session.control_entropy, session.cadence_spm)
        history.runs.append((session, assessment))
    return list(histories.values())


def _record(session: SessionRow, assessment: Assessment) -> None:
    session.status = assessment.status
    session.reason = assessment.reason
    session.z = assessment.z
    session.direction = assessment.direction
    session.band = asdict(assessment.band) if assessment.band else None
