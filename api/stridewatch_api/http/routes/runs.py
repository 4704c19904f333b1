"""Routes for runs."""

from typing import Literal

from stridewatch_api.db import RunnerRow, RunRow
from stridewatch_api.domain import TeamTime, in_zone
from stridewatch_api.domain.runs import Run, RunChanges, find_run, run_views
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Authenticated, Coach, DatabaseDep, guarded_router
from stridewatch_api.services.corrections import apply_run_changes
from stridewatch_core.baseline import Status

router = guarded_router("runs")


@router.get("/runners/{runner_id}/runs")
def list_runs(
    runner_id: str,
    caller: Authenticated,
    database: DatabaseDep,
    paging: Paging,
    status: Status | None = None,
    since: TeamTime | None = None,
    until: TeamTime | None = None,
    order: Literal["oldest", "newest"] = "oldest",
) -> Page[Run]:
    """List a runner's outings, each with the sessions of the sensors that they wore on it."""
    with database.reading() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        query = caller.select(RunRow).filter_by(runner_id=runner.id)
        if status is not None:
            query = query.filter_by(status=status)
        if since is not None:
            query = query.where(RunRow.started_at >= in_zone(since, runner.team.zone))
        if until is not None:
            query = query.where(RunRow.started_at < in_zone(until, runner.team.zone))
        keys = (RunRow.started_at, RunRow.id)
        rows, cursor = paging.fetch_rows(db, query, keys, descending=order == "newest")
        return Page(items=run_views(db, rows, to_its_runner=caller.role == "runner"), next=cursor)


@router.get("/runs/{run_id}")
def read_run(run_id: str, caller: Authenticated, database: DatabaseDep) -> Run:
    with database.reading() as db:
        return run_views(db, [find_run(db, caller, run_id)], to_its_runner=caller.role == "runner")[0]


@router.patch("/runs/{run_id}")
def change_run(run_id: str, body: RunChanges, caller: Coach, database: DatabaseDep) -> Run:
    """Say what kind of run it was, and its effort, shoes, surface, distance or note.

    Every session of a run that is `excluded`, or is a `workout` or a `race`, stays out of the baselines.
    """
    with database.writing() as db:
        apply_run_changes(db, caller, find_run(db, caller, run_id), body)
        return run_views(db, [find_run(db, caller, run_id)])[0]
