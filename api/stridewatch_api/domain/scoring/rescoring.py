"""After any change, stores the statuses, flags, baselines and digest that follow from it."""

from dataclasses import asdict
from datetime import datetime

from sqlalchemy import select

from stridewatch_api.db import Database, Db, DigestRow, RunnerRow, SessionRow
from stridewatch_api.domain.flags import reconcile_flags
from stridewatch_api.domain.scoring.baselines import setup_baselines, setups_in_use
from stridewatch_api.domain.scoring.histories import PriorsUsed, TeamPriors, own_histories, score_runner
from stridewatch_api.domain.scoring.runner_summary import SCORING_VERSION, summarize_runner
from stridewatch_core.baseline import Assessment

NO_RUNNER = "This session has no runner yet; give it to one to compare it with their baseline."


def rescore(db: Db, *changed: SessionRow | str | None) -> None:
    """Rescores every runner concerned, given their sessions that changed, or their ids."""
    sessions = [each for each in changed if isinstance(each, SessionRow)]
    named_ids = {each for each in changed if isinstance(each, str)}
    for session in sessions:
        if session.runner_id is None:
            _record(session, Assessment("excluded", None, session.date_warning or NO_RUNNER), {})
    runner_ids = named_ids | {session.runner_id for session in sessions if session.runner_id}
    runners = [db.get_one(RunnerRow, runner_id) for runner_id in runner_ids]
    for runner in runners:
        _rescore_runner(db, runner)
    earliest = None if named_ids else min((session.started_at for session in sessions), default=None)
    for team_id in {runner.team_id for runner in runners}:
        review_priors(db, team_id, earliest)


def rescore_team(db: Db, team_id: str) -> None:
    rescore(db, *db.scalars(select(RunnerRow.id).filter_by(team_id=team_id)))


def rescore_outdated(database: Database) -> None:
    """After an upgrade. Each runner is one transaction, so an interruption loses no work."""
    outdated = select(DigestRow.runner_id).where(DigestRow.version < SCORING_VERSION)
    with database.reading() as db:
        runner_ids = db.scalars(outdated).all()
    for runner_id in runner_ids:
        with database.writing() as db:
            if db.scalar(outdated.filter_by(runner_id=runner_id)):
                _rescore_runner(db, db.get_one(RunnerRow, runner_id))


def review_priors(db: Db, team_id: str, changed_at: datetime | None = None) -> None:
    """Rescores those whose priors a change to the team's runs has moved. Its time narrows the search."""
    query = select(RunnerRow, DigestRow.priors).join(DigestRow).where(RunnerRow.team_id == team_id)
    if changed_at is not None:
        query = query.where(DigestRow.priors_until > changed_at)
    priors = TeamPriors(db, team_id)
    for runner, used in db.execute(query).all():
        if not all(priors.still_hold(PriorsUsed.model_validate(each)) for each in used):
            _rescore_runner(db, runner)


def _rescore_runner(db: Db, runner: RunnerRow) -> None:
    histories = score_runner(db, runner.id)
    for history in histories:
        for session, assessment in history.runs:
            _record(session, assessment, history.changes.get(session.id, {}))
    misdated = db.scalars(
        select(SessionRow).filter_by(runner_id=runner.id).where(SessionRow.date_warning.is_not(None))
    ).all()
    for session in misdated:
        _record(session, Assessment("excluded", None, session.date_warning or ""), {})
    flags = reconcile_flags(
        db, runner, [[session for session, _ in it.runs] for it in own_histories(histories)]
    )
    in_use = setups_in_use(histories, {flag.last_run_at for flag in flags if flag.state != "closed"})
    priors = [used for history in histories for used in history.priors]
    db.merge(
        DigestRow(
            runner_id=runner.id,
            version=SCORING_VERSION,
            digest=summarize_runner(histories, in_use, runner.team, len(misdated)).model_dump(mode="json"),
            baselines=[
                each.model_dump(mode="json") for each in setup_baselines(histories, next(iter(in_use), None))
            ],
            priors=[used.model_dump(mode="json") for used in priors],
            priors_until=max((used.until for used in priors), default=None),
        )
    )


def _record(session: SessionRow, assessment: Assessment, changes: dict[str, str]) -> None:
    verdict = {
        "status": assessment.status,
        "reason": assessment.reason,
        "z": assessment.z,
        "direction": assessment.direction,
        "band": asdict(assessment.band) if assessment.band else None,
        "changes": changes,
    }
    for name, value in verdict.items():
        # Most verdicts stand, and a row that is merely touched is compared again at the next flush.
        if getattr(session, name) != value:
            setattr(session, name, value)
