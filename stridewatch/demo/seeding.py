"""Fills a database with the demo's team and its season, dated back from today."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from stridewatch.demo import plan
from stridewatch.demo.plan import PastRun
from stridewatch_api import now
from stridewatch_api.db import AssignmentRow, Db, InjuryRow, PainReportRow, RunnerRow, TeamRow, new_id
from stridewatch_api.domain.access import SERVER
from stridewatch_api.domain.roster import assign
from stridewatch_api.domain.scoring import rescore_team
from stridewatch_api.domain.sessions import new_row
from stridewatch_api.domain.treadmill import start_test
from stridewatch_api.services import store_session
from stridewatch_core.records import Session
from stridewatch_core.treadmill import DEFAULT_PROTOCOL

PLACEMENT = "lower back"
SPARE_SENSOR = "sim-spare"


@dataclass(frozen=True, slots=True)
class Roster:
    team_id: str
    runner_ids: dict[int, str]


def seed(db: Db, runs: Iterable[tuple[PastRun, Session]]) -> Roster:
    midnight = now().replace(hour=0, minute=0, second=0, microsecond=0)
    first_day = midnight - timedelta(weeks=plan.WEEKS)
    team = TeamRow(name=plan.TEAM, timezone="UTC", runs_per_week=plan.RUNS_PER_WEEK)
    runners = {number: RunnerRow(name=plan.name_of(number), team=team) for number in plan.RUNNERS}
    db.add_all(runners.values())
    db.flush()
    held = {number: lend(db, f"sim-{number:02}", runner, first_day) for number, runner in runners.items()}

    for run, session in runs:
        if run.runner is None:
            store_session(db, _dated(session, SPARE_SENSOR, midnight + run.start))
        else:
            _add_run(db, held[run.runner], session, midnight + run.start)
    # Once, where `store_session` would score the season again for each of its runs.
    rescore_team(db, team.id)

    roster = Roster(team.id, {number: runner.id for number, runner in runners.items()})
    _add_pain_and_injury(db, roster, midnight)
    return roster


def lend(db: Db, sensor: str, runner: RunnerRow, since: datetime) -> AssignmentRow:
    return assign(db, SERVER, sensor, runner, placement=PLACEMENT, surface="treadmill", since=since)


def _add_run(db: Db, held: AssignmentRow, session: Session, start: datetime) -> None:
    test_id = None
    if session.summary.test_id is not None:
        test = start_test(db, held, DEFAULT_PROTOCOL, start.timestamp())
        test.started_at, test.stopped_at = start, start + timedelta(seconds=session.series.t[-1])
        test.end_s = test.stopped_at.timestamp()
        test.markers = [{"t": test.start_s + 790, "label": "Breathing hard"}]
        test_id = test.id
    row = new_row(_dated(session, held.sensor, start, test_id))
    row.runner_id, row.placement, row.follows_assignments = held.runner_id, held.placement, True
    db.add(row)


def _dated(session: Session, sensor: str, start: datetime, test_id: str | None = None) -> Session:
    """A session that began at Unix time 0, as if it had begun at `start`."""
    moved = session.shifted(start.timestamp(), start.tzinfo)
    summary = moved.summary.model_copy(update={"id": new_id(), "sensor": sensor, "test_id": test_id})
    return Session(summary=summary, series=moved.series)


def _add_pain_and_injury(db: Db, roster: Roster, midnight: datetime) -> None:
    today = midnight.date()
    for runner, days_ago, location, level, sought_treatment in plan.PAIN:
        db.add(
            PainReportRow(
                runner_id=roster.runner_ids[runner],
                date=today - timedelta(days_ago),
                location=location,
                level=level,
                sought_treatment=sought_treatment,
                by=plan.name_of(runner),
            )
        )
    location, diagnosis = plan.INJURY
    db.add(
        InjuryRow(
            runner_id=roster.runner_ids[plan.INJURED],
            date=today - timedelta(plan.INJURED_DAYS_AGO),
            location=location,
            diagnosis=diagnosis,
            by="Trainer",
        )
    )
