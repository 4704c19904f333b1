"""Routes for flags, and for the webhook that announces them."""

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from stridewatch_api.db import FlagRow, FlagState, RunnerRow, TeamRow
from stridewatch_api.domain.flags import (
    Flag,
    FlagChanges,
    NewWebhook,
    Webhook,
    WebhookAddress,
    disable_webhook,
    enable_webhook,
    webhook_state,
)
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Admin, Authenticated, Coach, DatabaseDep, guarded_router
from stridewatch_api.services import new_webhook_secret
from stridewatch_api.services.corrections import update_flag

router = guarded_router("flags")
webhook_router = guarded_router("webhook")


@router.get("/flags")
def list_flags(
    caller: Authenticated,
    database: DatabaseDep,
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
def read_flag(flag_id: str, caller: Authenticated, database: DatabaseDep) -> Flag:
    with database.reading() as db:
        return Flag.model_validate(caller.get(db, FlagRow, flag_id))


@router.patch("/flags/{flag_id}")
def change_flag(flag_id: str, body: FlagChanges, caller: Coach, database: DatabaseDep) -> Flag:
    """Acknowledge, close or reopen a flag, or add a note. Its history keeps who did what and when."""
    with database.writing() as db:
        update_flag(db, flag := caller.get(db, FlagRow, flag_id), body, caller.name)
        return Flag.model_validate(flag)


@webhook_router.get("/webhook")
def read_webhook(caller: Admin, database: DatabaseDep) -> Webhook:
    with database.reading() as db:
        return webhook_state(db)


@webhook_router.put("/webhook")
def set_webhook(body: WebhookAddress, caller: Admin, database: DatabaseDep) -> NewWebhook:
    """Turn the webhook on with a new signing secret, shown only this once. Waiting calls go to it."""
    with database.writing() as db:
        return enable_webhook(db, str(body.url), new_webhook_secret())


@webhook_router.delete("/webhook", status_code=204)
def delete_webhook(caller: Admin, database: DatabaseDep) -> None:
    """Turn the webhook off, and drop the calls that were waiting."""
    with database.writing() as db:
        disable_webhook(db)
