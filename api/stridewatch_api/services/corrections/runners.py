"""Renaming teams and runners, and merging two runners who turn out to be one."""

from itertools import pairwise
from typing import Any

from sqlalchemy import Text, cast, delete, select, update

from stridewatch_api.db import (
    AssignmentRow,
    BaseRow,
    Db,
    DeletedEntryRow,
    ImportRow,
    InjuryRow,
    Json,
    PainReportRow,
    RunnerRow,
    RunnerSummaryRow,
    SessionRow,
    TeamRow,
    TreadmillTestRow,
)
from stridewatch_api.domain.roster import TeamChanges, assignments_of, join_if_continued, normalized_name
from stridewatch_api.domain.runs import replace_runner_in_histories
from stridewatch_api.domain.scoring import rescore, rescore_team, review_priors
from stridewatch_api.domain.sessions import anonymize_posted_sensor
from stridewatch_api.errors import InvalidFieldError


def correct_team(db: Db, team: TeamRow, changes: TeamChanges) -> None:
    """Apply the changes, remember the team's former name, and rescore it if its weeks have changed."""
    if changes.name not in (None, team.name):
        team.former_names = [name for name in (*team.former_names, team.name) if name != changes.name]
    team.name = changes.name or team.name
    team.timezone = changes.timezone or team.timezone
    team.runs_per_week = changes.runs_per_week or team.runs_per_week
    if changes.timezone or changes.runs_per_week:
        rescore_team(db, team.id)


def rename_runner(db: Db, runner: RunnerRow, name: str, roster_id: str | None, team: TeamRow) -> None:
    """Give a runner a name, a roster ID and a team, and remember the ones before."""
    former, former_team_id = _current_name(runner), runner.team_id
    runner.name, runner.roster_id, runner.team = name, roster_id, team
    db.flush()
    _add_former_names(runner, [former])
    if team.id != former_team_id:
        db.execute(update(SessionRow).filter_by(runner_id=runner.id).values(team_id=team.id))
        rescore(db, runner.id)
        review_priors(db, former_team_id)


def merge_runner_into(db: Db, kept: RunnerRow, duplicate: RunnerRow) -> None:
    """Give `kept` all the records of `duplicate`, whose name becomes one of `kept`'s former names."""
    if kept is duplicate:
        raise InvalidFieldError(
            "duplicate_id", "a runner cannot be merged with themselves; choose the other one"
        )
    rename_runner(db, duplicate, duplicate.name, duplicate.roster_id, kept.team)
    kept.roster_id = kept.roster_id or duplicate.roster_id
    _add_former_names(kept, [*duplicate.former_names, _current_name(duplicate)])
    _drop_repeated_entries(db, kept, duplicate)
    _rewrite_mentions(db, kept, duplicate)
    sensors = db.scalars(select(AssignmentRow.sensor).filter_by(runner_id=duplicate.id).distinct()).all()
    known = select(DeletedEntryRow.digest).filter_by(runner_id=kept.id)
    db.execute(
        delete(DeletedEntryRow).filter_by(runner_id=duplicate.id).where(DeletedEntryRow.digest.in_(known))
    )
    for table in BaseRow.metadata.sorted_tables:
        if "runner_id" in table.c and table is not RunnerSummaryRow.__table__:
            db.execute(update(table).where(table.c.runner_id == duplicate.id).values(runner_id=kept.id))
    db.execute(update(TreadmillTestRow).filter_by(started_for=duplicate.id).values(started_for=kept.id))
    db.execute(update(SessionRow).filter_by(note_about=duplicate.id).values(note_about=kept.id))
    db.expire_all()
    db.delete(duplicate)
    for sensor in sensors:
        for first, second in reversed(list(pairwise(assignments_of(db, sensor)))):
            if first.runner_id == kept.id:
                join_if_continued(db, first, second)
    rescore(db, kept.id)


def _current_name(runner: RunnerRow) -> Json:
    return {"name": runner.name, "team_id": runner.team_id, "roster_id": runner.roster_id}


def _add_former_names(runner: RunnerRow, names: list[Json]) -> None:
    by_key = {
        (normalized_name(it["name"]), it["team_id"], it["roster_id"]): it
        for it in [*runner.former_names, *names]
    }
    for roster_id in (runner.roster_id, None):
        by_key.pop((normalized_name(runner.name), runner.team_id, roster_id), None)
    runner.former_names = list(by_key.values())


def _drop_repeated_entries(db: Db, kept: RunnerRow, duplicate: RunnerRow) -> None:
    """Delete the entries that a table stored twice, as it was sent under both names."""
    tables: dict[Any, tuple[str, ...]] = {
        PainReportRow: ("date", "location", "level", "sought_treatment"),
        InjuryRow: ("date", "location", "diagnosis"),
    }
    for table, names in tables.items():
        rows = db.scalars(select(table).where(table.runner_id.in_((kept.id, duplicate.id)))).all()
        said = {row.id: [str(getattr(row, name)).casefold() for name in names] for row in rows}
        known = [said[row.id] for row in rows if row.runner_id == kept.id]
        for row in rows:
            if row.runner_id == duplicate.id and said[row.id] in known:
                db.delete(row)


def _rewrite_mentions(db: Db, kept: RunnerRow, duplicate: RunnerRow) -> None:
    """Replace the duplicate's id where no column holds it, since erasing the runner must find these."""
    for session in db.scalars(select(SessionRow).filter_by(runner_id=duplicate.id)).all():
        anonymize_posted_sensor(session)

    def renamed(fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"runner_id": kept.id} if fields.get("runner_id") == duplicate.id else fields

    for session in db.scalars(
        select(SessionRow).where(cast(SessionRow.history, Text).contains(duplicate.id))
    ):
        session.history = [event | {"changed": renamed(event["changed"])} for event in session.history]
    replace_runner_in_histories(db, duplicate.id, kept.id)
    for job in db.scalars(select(ImportRow).where(cast(ImportRow.runs, Text).contains(duplicate.id))):
        job.runs = [renamed(run) for run in job.runs]
    db.flush()
