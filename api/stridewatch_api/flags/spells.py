"""One flag for each spell of alerts. Rescoring may move a flag or supersede it, but never removes it."""

from collections.abc import Iterator, Sequence

from sqlalchemy import select

from stridewatch_api.database.connection import Db
from stridewatch_api.database.tables import FlagRow, RunnerRow, SessionRow
from stridewatch_api.webhooks.outbox import announce


def reconcile_flags(db: Db, runner: RunnerRow, sessions_by_setup: Sequence[Sequence[SessionRow]]) -> None:
    # Flags that stand get the first claim on a spell, and the older among them.
    query = select(FlagRow).filter_by(runner_id=runner.id).order_by(FlagRow.superseded, FlagRow.opened_at)
    unmatched = list(db.scalars(query))
    for sessions in sessions_by_setup:
        for alerts in _spells(sessions):
            flag = next((flag for flag in unmatched if _is_about(flag, alerts)), None)
            if flag is None:
                _open_flag(db, runner, alerts)
            else:
                unmatched.remove(flag)
                _describe(flag, alerts)
    for flag in unmatched:
        flag.superseded = True


def _open_flag(db: Db, runner: RunnerRow, alerts: list[SessionRow]) -> None:
    flag = FlagRow(runner_id=runner.id)
    _describe(flag, alerts)
    db.add(flag)
    db.flush()
    announce(db, flag, runner.team_id)


def _spells(sessions: Sequence[SessionRow]) -> Iterator[list[SessionRow]]:
    """The alerts of each spell. A `normal` run ends one, as does a new baseline or the opposite alert."""
    alerts: list[SessionRow] = []
    for session in sessions:
        is_alert = session.status == "alert"
        is_settled = session.status in ("normal", "building")
        if alerts and (is_settled or (is_alert and session.direction != alerts[0].direction)):
            yield alerts
            alerts = []
        if is_alert:
            alerts.append(session)
    if alerts:
        yield alerts


def _is_about(flag: FlagRow, alerts: list[SessionRow]) -> bool:
    first, last = alerts[0], alerts[-1]
    if flag.direction != first.direction:
        return False
    if any(alert.id == flag.session_id for alert in alerts):
        return True
    overlaps = flag.first_run_at <= last.started_at and first.started_at <= flag.last_run_at
    return overlaps and flag.setup == first.setup.model_dump()


def _describe(flag: FlagRow, alerts: list[SessionRow]) -> None:
    first = alerts[0]
    flag.session_id = first.id
    flag.setup = first.setup.model_dump()
    flag.direction = first.direction
    flag.reason = first.reason
    flag.first_run_at = first.started_at
    flag.last_run_at = alerts[-1].started_at
    flag.superseded = False
