"""Erasing a runner. Most rows follow theirs by foreign key; this sees to the rest."""

from sqlalchemy import Text, cast, delete, or_, select, update

from stridewatch_api.db import (
    AssignmentRow,
    Db,
    DeletedSessionRow,
    ImportRow,
    NoticeRow,
    RunnerRow,
    SeenFileRow,
    SessionRow,
    TreadmillTestRow,
)
from stridewatch_api.domain.runs import replace_runner_in_histories
from stridewatch_api.domain.scoring import review_priors
from stridewatch_api.domain.sessions import posted_sensor, without_notes
from stridewatch_api.services.corrections import remember_as_deleted


def erase_runner(db: Db, runner: RunnerRow) -> list[ImportRow]:
    """Erase a runner, and give the import jobs that went too, since a file may be waiting for one."""
    sessions = db.scalars(select(SessionRow).filter_by(runner_id=runner.id)).all()
    session_ids = {session.id for session in sessions}
    _erase_tests(db, runner.id)
    _erase_notices(db, runner.id)
    for session in sessions:
        remember_as_deleted(db, session)
    _anonymize_deleted_sessions(db, runner.id)
    _anonymize_histories(db, runner.id)
    replace_runner_in_histories(db, runner.id, None)
    for session in db.scalars(select(SessionRow).filter_by(note_about=runner.id)).all():
        session.note, session.note_about, session.history = None, None, without_notes(session.history)
    jobs = _erase_import_jobs(db, runner.id, session_ids)
    for seen in db.scalars(select(SeenFileRow)).all():
        if session_ids.intersection(seen.session_ids):
            db.delete(seen)
    db.delete(runner)
    review_priors(db, runner.team_id)
    return jobs


def _erase_tests(db: Db, runner_id: str) -> None:
    """Delete the tests of this runner's sessions, and keep those that were only started for them."""
    theirs = or_(TreadmillTestRow.runner_id == runner_id, TreadmillTestRow.started_for == runner_id)
    for test in db.scalars(select(TreadmillTestRow).where(theirs)).all():
        if test.runner_id == runner_id:
            db.delete(test)
        else:
            test.started_for = test.runner_id


def _erase_notices(db: Db, runner_id: str) -> None:
    """Delete the notices of a run whose session has not come. The others go with their sessions."""
    for held in db.scalars(select(AssignmentRow).filter_by(runner_id=runner_id)).all():
        sessions = select(SessionRow.started_at, SessionRow.ended_at).filter_by(sensor=held.sensor)
        spans_s = [(first.timestamp(), last.timestamp()) for first, last in db.execute(sessions)]
        meanwhile = (
            select(NoticeRow).filter_by(sensor=held.sensor).where(NoticeRow.t >= held.since.timestamp())
        )
        if held.until is not None:
            meanwhile = meanwhile.where(NoticeRow.t < held.until.timestamp())
        for notice in db.scalars(meanwhile).all():
            if not any(first_s <= notice.t <= last_s for first_s, last_s in spans_s):
                db.delete(notice)


def _anonymize_deleted_sessions(db: Db, runner_id: str) -> None:
    """Strip deleted sessions to a sensor and a span of time, which keep a resend from restoring them."""
    db.flush()
    was_posted = or_(
        DeletedSessionRow.sensor.contains(runner_id, autoescape=True),
        DeletedSessionRow.sensor == posted_sensor(runner_id),
    )
    db.execute(delete(DeletedSessionRow).where(was_posted))
    db.execute(
        update(DeletedSessionRow)
        .filter_by(runner_id=runner_id)
        .values(runner_id=None, placement="unknown", means=None)
    )


def _anonymize_histories(db: Db, runner_id: str) -> None:
    """Remove the runner's id from the history of sessions that were theirs by mistake."""
    mention_them = cast(SessionRow.history, Text).contains(runner_id, autoescape=True)
    for session in db.scalars(select(SessionRow).where(mention_them)).all():
        events = [
            event | {"changed": {name: to for name, to in event["changed"].items() if to != runner_id}}
            for event in session.history
        ]
        session.history = [event for event in events if event["changed"]]


def _erase_import_jobs(db: Db, runner_id: str, session_ids: set[str]) -> list[ImportRow]:
    """Delete each job that held a run of theirs, because its file may be named after them."""
    jobs = [
        job
        for job in db.scalars(select(ImportRow))
        if job.runner_id == runner_id
        or any(run["runner_id"] == runner_id or run["session_id"] in session_ids for run in job.runs)
    ]
    for job in jobs:
        db.delete(job)
    db.flush()
    return jobs
