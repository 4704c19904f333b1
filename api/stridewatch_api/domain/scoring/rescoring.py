"""Stores the statuses, flags, baselines and cached runner summary that follow from any change."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import defer

from stridewatch_api.db import Database, Db, RunnerRow, RunnerSummaryRow, SessionRow
from stridewatch_api.domain.flags import reconcile_flags
from stridewatch_api.domain.runs import group_into_runs, summarize_runs
from stridewatch_api.domain.scoring.baselines import setup_baselines, setups_in_use
from stridewatch_api.domain.scoring.histories import (
    PriorsUsed,
    TeamPriors,
    measure_histories,
    own_histories,
    score_runner,
)
from stridewatch_api.domain.scoring.runner_summary import SCORING_VERSION, summarize_runner
from stridewatch_core.baseline import Assessment, Band

NO_RUNNER = "This session has no runner yet; give it to one to compare it with their baseline."
# The keys of a session's `changes`, which programs written for 0.1.0 know in full.
_CHANGE_KEYS = {"rms_g": "rms", "cadence_spm": "cadence"}


def rescore(db: Db, *changed: SessionRow | str | None) -> None:
    """Rescores every runner concerned, given their sessions that changed, or their ids."""
    sessions = [each for each in changed if isinstance(each, SessionRow)]
    named_ids = {each for each in changed if isinstance(each, str)}
    unowned = [session for session in sessions if session.runner_id is None]
    runner_ids = named_ids | {session.runner_id for session in sessions if session.runner_id}
    runners = [db.get_one(RunnerRow, runner_id) for runner_id in sorted(runner_ids)]
    if sessions and len(runners) + len(unowned) > 1:
        # A session that changes hands takes its run's kind along, which must happen before anyone is scored.
        for owned in [*([session] for session in unowned), *(_sessions_of(db, it) for it in runners)]:
            group_into_runs(db, owned)
    for session in unowned:
        _record(session, Assessment("excluded", None, session.date_warning or NO_RUNNER), {})
        summarize_runs(group_into_runs(db, [session]))
    for runner in runners:
        _rescore_runner(db, runner)
    earliest = None if named_ids else min((session.started_at for session in sessions), default=None)
    for team_id in {runner.team_id for runner in runners}:
        review_priors(db, team_id, earliest)


def rescore_team(db: Db, team_id: str) -> None:
    rescore(db, *db.scalars(select(RunnerRow.id).filter_by(team_id=team_id)))


def rescore_outdated(database: Database) -> None:
    """Rescores those whom an earlier release scored. Each is one transaction, so a stop loses no work."""
    outdated = select(RunnerSummaryRow.runner_id).where(RunnerSummaryRow.version < SCORING_VERSION)
    with database.reading() as db:
        runner_ids = db.scalars(outdated).all()
    for runner_id in runner_ids:
        with database.writing() as db:
            if db.scalar(outdated.filter_by(runner_id=runner_id)):
                _rescore_runner(db, db.get_one(RunnerRow, runner_id))


def review_priors(db: Db, team_id: str, changed_at: datetime | None = None) -> None:
    """Rescores those whose priors a change to the team's runs has moved. Its time narrows the search."""
    query = (
        select(RunnerRow, RunnerSummaryRow.priors).join(RunnerSummaryRow).where(RunnerRow.team_id == team_id)
    )
    if changed_at is not None:
        query = query.where(RunnerSummaryRow.priors_until > changed_at)
    priors = TeamPriors(db, team_id)
    for runner, used in db.execute(query).all():
        if not all(priors.still_hold(PriorsUsed.model_validate(each)) for each in used):
            _rescore_runner(db, runner)


def _sessions_of(db: Db, runner: RunnerRow) -> Sequence[SessionRow]:
    query = select(SessionRow).filter_by(runner_id=runner.id).options(defer(SessionRow.summary))
    return db.scalars(query.order_by(SessionRow.started_at, SessionRow.id)).all()


def _rescore_runner(db: Db, runner: RunnerRow) -> None:
    sessions = _sessions_of(db, runner)
    runs = group_into_runs(db, sessions)
    histories = score_runner(db, runner.id, [session for session in sessions if not session.date_warning])
    for history in histories:
        for session, assessment in history.runs:
            _record(session, assessment, history.assessments.get(session.id, {}))
    for session in sessions:
        if session.date_warning:
            _record(session, Assessment("excluded", None, session.date_warning), {})
    summarize_runs(runs)
    flagging = [it for it in measure_histories(own_histories(histories)) if it.measure.opens_flags]
    flags = reconcile_flags(db, runner, [(it.measure.id, it.sessions) for it in flagging])
    in_use = setups_in_use(histories, {flag.last_run_at for flag in flags if flag.state != "closed"})
    priors = list({id(used): used for it in measure_histories(histories) for used in it.priors}.values())
    db.merge(
        RunnerSummaryRow(
            runner_id=runner.id,
            version=SCORING_VERSION,
            digest=summarize_runner(histories, in_use, runs, runner.team).model_dump(mode="json"),
            baselines=[
                each.model_dump(mode="json") for each in setup_baselines(histories, next(iter(in_use), None))
            ],
            priors=[used.model_dump(mode="json") for used in priors],
            priors_until=max((used.until for used in priors), default=None),
        )
    )


def _record(session: SessionRow, assessment: Assessment, by_measure: Mapping[str, Assessment]) -> None:
    columns = {
        "status": assessment.status,
        "reason": assessment.reason,
        "z": assessment.z,
        "direction": assessment.direction,
        "band": _band_json(assessment.band),
        "changes": {
            key: by_measure[name].reason
            for name, key in _CHANGE_KEYS.items()
            if by_measure and by_measure[name].status == "alert"
        },
        "assessments": {
            name: {
                "status": it.status,
                "z": it.z,
                "direction": it.direction,
                "band": _band_json(it.band),
                "reason": it.reason if it.direction else None,
            }
            for name, it in by_measure.items()
            if it.status != "excluded"
        },
    }
    for name, value in columns.items():
        # Most assessments stand, and a row that is merely touched is compared again at the next flush.
        if getattr(session, name) != value:
            setattr(session, name, value)


def _band_json(band: Band | None) -> dict[str, float] | None:
    return {"expected": band.expected, "low": band.low, "high": band.high} if band else None
