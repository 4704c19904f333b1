"""Routes for flags."""

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from stridewatch_api.db import FlagEventRow, FlagRow, FlagState, RunnerRow, TeamRow
from stridewatch_api.domain import Body, Note, View
from stridewatch_api.domain.flags import set_state
from stridewatch_api.domain.scoring import rescore
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Anyone, Coach, TheDatabase, guarded_router
from stridewatch_core.baseline import Direction
from stridewatch_core.records import Setup, Timestamp

router = guarded_router("flags")


class FlagEvent(View):
    at: Timestamp
    by: str
    state: FlagState | None
    note: str | None


class Flag(View):
    """A spell of alerts; `session_id` is the first. It is `superseded` if rescoring has undone the spell."""

    id: str
    runner_id: str
    session_id: str | None
    setup: Setup
    direction: Direction | None
    reason: str
    first_run_at: Timestamp
    last_run_at: Timestamp
    opened_at: Timestamp
    state: FlagState
    superseded: bool
    history: list[FlagEvent]


class FlagChanges(Body):
    state: FlagState | None = None
    note: Note | None = None


@router.get("/flags")
def list_flags(
    caller: Anyone,
    database: TheDatabase,
    paging: Paging,
    team_id: str | None = None,
    runner_id: str | None = None,
    state: FlagState | None = None,
    superseded: bool | None = None,
) -> Page[Flag]:
    query = caller.select(FlagRow).options(selectinload(FlagRow.history))
    if state is not None:
        query = query.where(FlagRow.state == state)
    if superseded is not None:
        query = query.where(FlagRow.superseded == superseded)
    with database.reading() as db:
        if team_id is not None:
            team = caller.get(db, TeamRow, team_id)
            query = query.where(FlagRow.runner_id.in_(select(RunnerRow.id).filter_by(team_id=team.id)))
        if runner_id is not None:
            query = query.where(FlagRow.runner_id == caller.get(db, RunnerRow, runner_id).id)
        return paging.fetch(db, query, (FlagRow.first_run_at, FlagRow.id), Flag.model_validate)


@router.get("/flags/{flag_id}")
def read_flag(flag_id: str, caller: Anyone, database: TheDatabase) -> Flag:
    with database.reading() as db:
        return Flag.model_validate(caller.get(db, FlagRow, flag_id))


@router.patch("/flags/{flag_id}")
def change_flag(flag_id: str, body: FlagChanges, caller: Coach, database: TheDatabase) -> Flag:
    """Acknowledges, closes or reopens it, or adds a note. Its history keeps who did what and when."""
    with database.writing() as db:
        flag = caller.get(db, FlagRow, flag_id)
        new_state = body.state if body.state != flag.state else None
        if new_state or body.note:
            flag.history.append(FlagEventRow(by=caller.name, state=new_state, note=body.note))
        if new_state:
            set_state(db, flag, new_state)
            rescore(db, flag.runner_id)
        db.flush()
        return Flag.model_validate(flag)
