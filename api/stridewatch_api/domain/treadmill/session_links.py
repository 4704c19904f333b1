"""What ties a stored session to a test and to notices."""

from sqlalchemy import ColumnElement, and_, delete, select

from stridewatch_api.db import Db, NoticeRow, SessionRow, TreadmillTestRow
from stridewatch_core.records import Notice, Session

# Less than this is only the time that a command takes to reach its gateway.
MIN_OVERLAP_S = 60.0
# Running is recognised a few seconds late, so the last frame that shows it follows the session's end.
_RECOGNITION_S = 5.0


def link_to_test(db: Db, session: Session) -> Session:
    """Mark a session as part of the test that it overlaps, even if its gateway never heard of the test."""
    summary = session.summary
    if summary.test_id is not None or summary.started_at is None or summary.ended_at is None:
        return session
    first_s, last_s = summary.started_at.timestamp(), summary.ended_at.timestamp()
    query = select(TreadmillTestRow.id, TreadmillTestRow.start_s, TreadmillTestRow.end_s)
    for test_id, start_s, end_s in db.execute(query.where(TreadmillTestRow.sensor == summary.sensor)).all():
        if min(last_s, end_s or last_s) - max(first_s, start_s) >= MIN_OVERLAP_S:
            setup = summary.setup.model_copy(update={"surface": "treadmill"})
            summary = summary.model_copy(update={"test_id": test_id, "setup": setup})
            return Session(summary=summary, series=session.series)
    return session


def notices_between(db: Db, sensor: str, first_s: float, last_s: float) -> list[Notice]:
    return _notices(db, and_(NoticeRow.sensor == sensor, NoticeRow.t.between(first_s, last_s)))


def notices_of(db: Db, session: SessionRow) -> list[Notice]:
    return _notices(db, _raised_in(session))


def delete_linked_records(db: Db, session: SessionRow) -> None:
    db.execute(delete(NoticeRow).where(_raised_in(session)))
    test = db.get(TreadmillTestRow, session.summary.get("test_id") or "")
    if test is not None and test.stopped_at is not None and test.session_id == session.id:
        db.delete(test)


def move_linked_records(db: Db, session: SessionRow, shift_s: float) -> None:
    """Shift a session's notices and test, which are timed by its frames. Call it before the session moves."""
    for notice in db.scalars(select(NoticeRow).where(_raised_in(session))).all():
        db.delete(notice)
        db.flush()
        t = notice.t + shift_s
        db.merge(
            NoticeRow(sensor=notice.sensor, t=t, runner_id=notice.runner_id, notice=notice.notice | {"t": t})
        )
    test = db.get(TreadmillTestRow, session.summary.get("test_id") or "")
    if test is not None and test.end_s is not None and test.session_id == session.id:
        test.start_s, test.end_s = test.start_s + shift_s, test.end_s + shift_s
        test.presses = [press | {"t": press["t"] + shift_s} for press in test.presses]
        test.markers = [marker | {"t": marker["t"] + shift_s} for marker in test.markers]


def _raised_in(session: SessionRow) -> ColumnElement[bool]:
    first_s, last_s = session.started_at.timestamp(), session.ended_at.timestamp() + _RECOGNITION_S
    return and_(NoticeRow.sensor == session.sensor, NoticeRow.t.between(first_s, last_s))


def _notices(db: Db, condition: ColumnElement[bool]) -> list[Notice]:
    query = select(NoticeRow.notice).where(condition).order_by(NoticeRow.t)
    return [Notice.model_validate(notice) for notice in db.scalars(query)]
