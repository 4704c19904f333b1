"""Everything about some runners: one file a kind of thing, one row a thing, and ids to join them by."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime

from sqlalchemy import inspect, select

from stridewatch_api.db import AssignmentRow, BaselineStartRow, BaseRow, Db, RunnerRow
from stridewatch_api.domain.exports.tables import (
    FURTHER_MEASURE_COLUMNS,
    SESSION_COLUMNS,
    TableRecord,
    session_record,
    table_file,
)
from stridewatch_api.domain.reports import (
    Span,
    flags_of,
    injuries_of,
    pain_of,
    runs_query,
    sessions_query,
    tests_of,
    training_of,
)
from stridewatch_api.domain.runs import run_views
from stridewatch_api.domain.sessions import RecentRuns
from stridewatch_api.domain.sessions import session_view as present_session
from stridewatch_api.domain.treadmill import STAGE_COLUMNS, stage_records, treadmill_test_view
from stridewatch_core import bout_measures
from stridewatch_core.season import is_injury, local_day, monday_of, weekly_totals

_WHO = ("runner_id", "runner")
_AFTER_MONDAY = ("date_warning", "run_id", *FURTHER_MEASURE_COLUMNS)
_SIGNED = ("by", "created_at")
COLUMNS: dict[str, tuple[str, ...]] = {
    "runners": (*_WHO, "team", "timezone", "roster_id", "former_names"),
    "assignments": ("id", *_WHO, "sensor", "placement", "surface", "since", "until"),
    "runs": (
        *("id", *_WHO, "started_at", "ended_at", "sessions", "running_s", "load_g", "counts_as_training"),
        *("kind", "effort", "shoes", "surface", "distance_m", "note", "status", "reason", "date_warning"),
    ),
    "sessions": (*(name for name in SESSION_COLUMNS if name not in _AFTER_MONDAY), "monday", *_AFTER_MONDAY),
    "bouts": ("session_id", *_WHO, "started_at", "running_s", *bout_measures()),
    "session_events": ("session_id", *_WHO, "at", "by", "changed"),
    "test_stages": STAGE_COLUMNS,
    "weeks": (*_WHO, "monday", "runs", "minutes", "load_g"),
    "pain_reports": (
        "id",
        *_WHO,
        "date",
        "location",
        "level",
        "sought_treatment",
        "is_injury",
        *_SIGNED,
        "date_warning",
    ),
    "injuries": ("id", *_WHO, "date", "location", "diagnosis", *_SIGNED, "date_warning"),
    "flags": (
        *("id", *_WHO, "session_id", "first_run_at", "last_run_at", "opened_at"),
        *("direction", "reason", "state", "superseded", "measure"),
    ),
    "flag_events": ("flag_id", *_WHO, "at", "by", "state", "note"),
    "baseline_starts": ("id", *_WHO, "since", "note", *_SIGNED),
}


def tidy_files(
    db: Db, runners: Sequence[RunnerRow], span: Span, *, to_its_runner: bool = False
) -> dict[str, bytes]:
    tables = tidy_tables(db, runners, span, to_its_runner=to_its_runner)
    return {f"{name}.csv": table_file(columns, tables[name]) for name, columns in COLUMNS.items()}


def tidy_tables(
    db: Db, runners: Sequence[RunnerRow], span: Span, *, to_its_runner: bool = False
) -> dict[str, list[TableRecord]]:
    """Gather the rows of each table for these runners, with times in the team's zone."""
    tables: dict[str, list[TableRecord]] = {name: [] for name in COLUMNS}
    for runner in runners:
        for name, record in _records(db, runner, span, to_its_runner):
            times = {
                column: value.astimezone(runner.team.zone).isoformat(timespec="seconds")
                for column, value in record.items()
                if isinstance(value, datetime)
            }
            tables[name].append({**record, **times, "runner_id": runner.id, "runner": runner.name})
    return tables


def _records(db: Db, runner: RunnerRow, span: Span, to_its_runner: bool) -> Iterator[tuple[str, TableRecord]]:
    yield (
        "runners",
        {
            "team": runner.team.name,
            "timezone": runner.team.timezone,
            "roster_id": runner.roster_id,
            "former_names": "; ".join(dict.fromkeys(it["name"] for it in runner.former_names)),
        },
    )
    for assignment in db.scalars(select(AssignmentRow).filter_by(runner_id=runner.id).order_by("since")):
        yield "assignments", _columns(assignment)
    for run in run_views(db, db.scalars(runs_query(runner, span)).all(), to_its_runner=to_its_runner):
        yield "runs", dict(run) | {"sessions": len(run.sessions)}
    yield from _session_records(db, runner, span, to_its_runner)
    for test in tests_of(db, runner, span):
        stages = stage_records(treadmill_test_view(db, test, RecentRuns()), runner)
        yield from (("test_stages", stage) for stage in stages)
    for week in weekly_totals(training_of(db, runner, span), runner.team.zone):
        yield "weeks", dict(week)
    for report in pain_of(db, runner, span):
        yield (
            "pain_reports",
            {**_columns(report), "is_injury": is_injury(report.level, report.sought_treatment)},
        )
    for injury in injuries_of(db, runner, span):
        yield "injuries", _columns(injury)
    for flag in flags_of(db, runner, span):
        yield "flags", _columns(flag)
        yield from (("flag_events", _columns(event)) for event in flag.history)
    starts = select(BaselineStartRow).filter_by(runner_id=runner.id)
    for start in db.scalars(span.by_day(starts, BaselineStartRow.since)):
        yield "baseline_starts", _columns(start)


def _session_records(
    db: Db, runner: RunnerRow, span: Span, to_its_runner: bool
) -> Iterator[tuple[str, TableRecord]]:
    for session in db.scalars(sessions_query(runner, span)):
        day = local_day(session.started_at, runner.team.zone)
        times = {
            "started_at": session.started_at,
            "ended_at": session.ended_at,
            "monday": monday_of(day),
        }
        shown = present_session(session, to_its_runner=to_its_runner)
        yield "sessions", {**session_record(shown, runner.name, runner.team.zone), **times}
        for bout in shown.bouts:
            yield "bouts", dict(bout) | {"session_id": session.id, "running_s": bout.end_s - bout.start_s}
        for event in shown.history:
            changed = json.dumps(event.changed, ensure_ascii=False)
            yield "session_events", dict(event) | {"changed": changed, "session_id": session.id}


def _columns(row: BaseRow) -> TableRecord:
    return {name: getattr(row, name) for name in inspect(type(row)).column_attrs.keys()}  # noqa: SIM118
