"""A league in a database: one team's season, scored by the product, and then copied to more teams by SQL."""

import threading
from contextlib import contextmanager
from datetime import timedelta

import numpy as np
from sqlalchemy import JSON, Text, cast, event, func, insert, select, text, true
from sqlalchemy.orm import aliased

from stridewatch_api import now
from stridewatch_api.db import (
    AssignmentRow,
    FlagEventRow,
    FlagRow,
    InjuryRow,
    PainReportRow,
    RunnerRow,
    RunnerSummaryRow,
    RunRow,
    SensorRow,
    SessionRow,
    TeamRow,
)
from stridewatch_api.db.columns import StorableText
from stridewatch_api.domain.access import SERVER
from stridewatch_api.domain.roster import assign_sensor
from stridewatch_api.domain.scoring import rescore, rescore_team
from stridewatch_api.domain.sessions import new_session_row
from stridewatch_core.analysis.methods import describe_method
from tests.support.api import made_session

# Every id of the first team holds this, so a copy is the same row with another team's id in its place.
FIRST_TEAM = "team-0000"
FIRST_RUNNER = f"{FIRST_TEAM}-runner-01"

_DAYS_BETWEEN_RUNS = 1.75
_COPIED = (RunnerRow, SensorRow, AssignmentRow, RunRow, SessionRow, RunnerSummaryRow, FlagRow, FlagEventRow)
_COPIED += (PainReportRow, InjuryRow)


def add_first_team(db, *, runners, runs):
    """Every third runner has a spell of changed running, with a flag and pain. One run is no one's."""
    rng = np.random.default_rng(0)
    last_start = now() - timedelta(hours=2)
    starts = [last_start - timedelta(_DAYS_BETWEEN_RUNS * ago) for ago in reversed(range(runs))]
    team = TeamRow(id=FIRST_TEAM, name=FIRST_TEAM)
    for number in range(1, runners + 1):
        runner = RunnerRow(id=f"{FIRST_TEAM}-runner-{number:02}", name=f"Runner {number:02}", team=team)
        db.add(runner)
        db.flush()
        entropies = rng.normal(0.7, 0.05) + rng.normal(0, 0.03, runs)
        if number % 3 == 1:
            entropies[-6:-2] -= 0.3
            _add_pain(db, runner, starts[-6:])
        _add_season(db, runner, starts, entropies.tolist(), rng)
    unclaimed = new_session_row(
        made_session(f"{FIRST_RUNNER}-sensor", started_at=str(starts[0] - timedelta(2)))
    )
    unclaimed.follows_assignments = True
    db.add(unclaimed)
    rescore(db, unclaimed)
    rescore_team(db, FIRST_TEAM)
    for flag in db.scalars(select(FlagRow)).all():
        flag.id = f"{FIRST_TEAM}-{flag.id}"
        db.flush()
        db.add(FlagEventRow(flag_id=flag.id, by="Coach", note="Asked how the legs feel."))
    db.flush()


def copy_first_team(db, *, until_teams):
    """The copies' sessions are stored in the order of their dates, so one team's lie far apart."""
    numbers = range(db.scalar(select(func.count(TeamRow.id))), until_teams)
    new_ids = [f"team-{number:04}" for number in numbers]
    db.execute(insert(TeamRow), [{"id": team_id, "name": team_id} for team_id in new_ids])
    team = aliased(TeamRow)
    for table in (row.__table__ for row in _COPIED):
        columns = [column for column in table.columns if column is not table.autoincrement_column]
        owner = next((column for column in columns if column.foreign_keys), columns[0])
        owner = table.c.sensor if "sensor" in table.c else table.c.id if table.name == "runs" else owner
        copies = select(*(_for_team(column, team.id, db) for column in columns))
        copies = copies.select_from(table).join(team, true())
        copies = copies.where(owner.startswith(FIRST_TEAM), team.id.in_(new_ids))
        db.execute(insert(table).from_select(columns, copies.order_by(table.c.get("started_at"))))
    if db.bind.dialect.name == "postgresql":
        db.execute(text("ANALYZE"))  # As its autovacuum would have.


def _for_team(column, team_id, db):
    if not isinstance(column.type, StorableText | JSON):
        return column
    renamed = func.replace(cast(column, Text), FIRST_TEAM, team_id)
    return cast(renamed, column.type) if db.bind.dialect.name == "postgresql" else renamed


def _add_season(db, runner, starts, entropies, rng):
    sensor = f"{runner.id}-sensor"
    held = assign_sensor(
        db, SERVER, sensor, runner, placement="lower back", surface="outdoors", since=starts[0] - timedelta(1)
    )
    held.id = f"{runner.id}-assignment"
    for start, entropy in zip(starts, entropies, strict=True):
        measures = {
            "control_entropy": entropy,
            "rms_g": rng.normal(0.9, 0.02),
            "cadence_spm": rng.normal(165, 2),
        }
        row = new_session_row(made_session(sensor, started_at=str(start), **measures, **_details(start, rng)))
        row.runner_id, row.follows_assignments, row.series = runner.id, True, None
        db.add(row)


def _details(start, rng):
    """So that a summary is as large as the analyzer's of a run with one stop."""

    def figures(*names):
        return {name: rng.uniform() for name in names}

    return {
        "load_g": 1600.0,
        "steps": 4950,
        **figures("step_regularity", "stride_regularity", "symmetry", "impact_peak_g"),
        "bouts": [
            {"started_at": start, **figures("start_s", "end_s", "control_entropy", "rms_g", "cadence_spm")}
            for _ in range(2)
        ],
        "axes": {axis: figures("control_entropy", "rms_g", "rms_ratio") for axis in ("vt", "ml", "ap")},
        "method": describe_method("control", 100),
        "quality": figures("clipped_share", "true_rate_hz", "gravity_g", "turned_deg"),
    }


def _add_pain(db, runner, moments):
    where = {"runner_id": runner.id, "location": "shin", "by": runner.name}
    for level, moment in enumerate(moments):
        report_id = f"{runner.id}-pain-{level}"
        db.add(PainReportRow(id=report_id, date=moment.date(), level=level, sought_treatment=False, **where))
    db.add(InjuryRow(id=f"{runner.id}-injury", date=moments[-1].date(), **where))


@contextmanager
def noting_queries(database):
    """Gives a list of the statements that requests run, with their parameters, but no background work."""
    queries = []

    def note(connection, cursor, statement, parameters, *rest):
        if statement != "BEGIN" and threading.current_thread().name.startswith("AnyIO"):
            queries.append((statement, parameters))

    event.listen(database.engine, "before_cursor_execute", note)
    try:
        yield queries
    finally:
        event.remove(database.engine, "before_cursor_execute", note)
