"""Routes for sessions."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial
from typing import Annotated, Literal

from fastapi import Depends, Query, Response
from sqlalchemy import Select, select

from stridewatch_api.db import Db, RunnerRow, SessionRow, TeamRow
from stridewatch_api.domain import TeamTime, in_zone
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.exports import series_csv, sessions_csv
from stridewatch_api.domain.sessions import (
    SESSION_VIEW_COLUMNS,
    PostedSummary,
    StoredSession,
    find_session,
    series_json,
    session_view,
)
from stridewatch_api.errors import ConflictError
from stridewatch_api.http.downloads import ALSO_CSV, JsonOrCsv, as_attachment
from stridewatch_api.http.paging import Page, PageRequest, Paging
from stridewatch_api.http.routing import Authenticated, Coach, DatabaseDep, guarded_router
from stridewatch_api.services import NOT_STORED_BECAUSE, ingest_session
from stridewatch_api.services.corrections import (
    SessionChanges,
    apply_session_changes,
    delete_session_for_good,
)
from stridewatch_core.baseline import Status
from stridewatch_core.records import Series

router = guarded_router("sessions")


@dataclass
class SessionFilter:
    sensor: str | None = None
    status: Status | None = None
    since: TeamTime | None = None
    until: TeamTime | None = None
    misdated: Annotated[bool, Query(description="Only sessions that have a `date_warning`.")] = False
    order: Literal["oldest", "newest"] = "oldest"
    output: JsonOrCsv = "json"

    def narrow(self, query: Select[SessionRow], zone: tzinfo) -> Select[SessionRow]:
        if self.sensor is not None:
            query = query.where(SessionRow.sensor == self.sensor)
        if self.status is not None:
            query = query.where(SessionRow.status == self.status)
        if self.misdated:
            query = query.where(SessionRow.date_warning.is_not(None))
        if self.since is not None:
            query = query.where(SessionRow.started_at >= in_zone(self.since, zone))
        if self.until is not None:
            query = query.where(SessionRow.started_at < in_zone(self.until, zone))
        return query


Filter = Annotated[SessionFilter, Depends()]


@router.get("/sessions", response_model=Page[StoredSession], responses=ALSO_CSV)
def list_sessions(
    caller: Authenticated,
    database: DatabaseDep,
    paging: Paging,
    wanted: Filter,
    team_id: str | None = None,
    runner_id: str | None = None,
    unassigned: Annotated[bool, Query(description="Only sessions that have no runner.")] = False,
) -> Page[StoredSession] | Response:
    """List sessions. As CSV it is the whole list, not a page."""
    query = caller.select(SessionRow)
    zones_team_id = team_id or caller.team_id
    with database.reading() as db:
        if team_id:
            caller.get(db, TeamRow, team_id)
        if team_id and unassigned:
            query = query.where(SessionRow.team_id == team_id)
        elif team_id:
            query = query.where(SessionRow.runner_id.in_(select(RunnerRow.id).filter_by(team_id=team_id)))
        if runner_id is not None:
            zones_team_id = caller.get(db, RunnerRow, runner_id).team_id
            query = query.where(SessionRow.runner_id == runner_id)
        if unassigned:
            query = query.where(SessionRow.runner_id.is_(None))
        needs_zone = zones_team_id and (wanted.since or wanted.until)
        zone = db.get_one(TeamRow, zones_team_id).zone if needs_zone else UTC
        return _listing(db, caller, wanted.narrow(query, zone), wanted, paging)


@router.get("/runners/{runner_id}/sessions", response_model=Page[StoredSession], responses=ALSO_CSV)
def list_runners_sessions(
    runner_id: str, caller: Authenticated, database: DatabaseDep, paging: Paging, wanted: Filter
) -> Page[StoredSession] | Response:
    return list_sessions(caller, database, paging, wanted, runner_id=runner_id)


@router.post("/runners/{runner_id}/sessions", status_code=201, responses={200: {"model": StoredSession}})
def create_session(
    runner_id: str, body: PostedSummary, caller: Coach, database: DatabaseDep, response: Response
) -> StoredSession:
    """Store a summary made elsewhere. One that is already stored gives 200, and the fuller of the two."""
    with database.writing() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        arrival = ingest_session(db, body.as_session(runner.id), runner_id=runner.id, caller=caller)
        if arrival.row is None:
            raise ConflictError(NOT_STORED_BECAUSE[arrival.outcome])
        if arrival.outcome != "stored":
            response.status_code = 200
        return session_view(arrival.row)


@router.get("/sessions/{session_id}", response_model=StoredSession, responses=ALSO_CSV)
def read_session(
    session_id: str, caller: Authenticated, database: DatabaseDep, output: JsonOrCsv = "json"
) -> StoredSession | Response:
    with database.reading() as db:
        row = find_session(db, caller, session_id)
        return _as_csv(db, caller, [row]) if output == "csv" else _shown_to(caller, row)


@router.get("/sessions/{session_id}/series", response_model=Series, responses=ALSO_CSV)
def read_series(
    session_id: str, caller: Authenticated, database: DatabaseDep, output: JsonOrCsv = "json"
) -> Response:
    """Give a session's measures window by window. The lists are empty for a posted summary."""
    with database.reading() as db:
        row = find_session(db, caller, session_id)
        if output == "csv":
            return as_attachment(f"series-{row.id}.csv", series_csv(row), "text/csv")
        return Response(series_json(row), media_type="application/json")


@router.patch("/sessions/{session_id}")
def change_session(
    session_id: str, body: SessionChanges, caller: Coach, database: DatabaseDep
) -> StoredSession:
    """Give a session to another runner (or to none), correct its start or its setup, or set its note.

    A session that is `excluded`, or whose `kind` is `workout` or `race`, stays out of the baseline.
    """
    with database.writing() as db:
        apply_session_changes(db, caller, row := find_session(db, caller, session_id), body)
        return session_view(row)


@router.delete("/sessions/{session_id}", status_code=204)
def delete_session(session_id: str, caller: Coach, database: DatabaseDep) -> None:
    """Delete a session for good: sending or importing it again does not bring it back."""
    with database.writing() as db:
        delete_session_for_good(db, find_session(db, caller, session_id))


def _listing(
    db: Db, caller: Caller, query: Select[SessionRow], wanted: SessionFilter, paging: PageRequest
) -> Page[StoredSession] | Response:
    keys = (SessionRow.started_at, SessionRow.id)
    descending = wanted.order == "newest"
    if wanted.output == "json":
        shown = query.with_only_columns(SESSION_VIEW_COLUMNS)
        return paging.fetch(db, shown, keys, partial(_shown_to, caller), descending=descending)
    query = query.order_by(*(key.desc() if descending else key for key in keys))
    return _as_csv(db, caller, db.scalars(query.execution_options(yield_per=500)))


def _shown_to(caller: Caller, row: SessionRow) -> StoredSession:
    return session_view(row, to_its_runner=caller.role == "runner")


def _as_csv(db: Db, caller: Caller, rows: Iterable[SessionRow]) -> Response:
    return as_attachment("sessions.csv", sessions_csv(db, caller, rows), "text/csv")
