"""Routes for weekly totals, reports and exports."""

from bisect import bisect_right
from typing import Annotated, Any

from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse

from stridewatch_api.clock import today_in
from stridewatch_api.db import RunnerRow
from stridewatch_api.domain import Day
from stridewatch_api.domain.exports import runner_export, team_export
from stridewatch_api.domain.reports import (
    REPORT_POLICY,
    ReportFormat,
    Span,
    runner_document,
    team_document,
    training_of,
)
from stridewatch_api.errors import ForbiddenError
from stridewatch_api.http.downloads import as_attachment
from stridewatch_api.http.headers import POLICY
from stridewatch_api.http.paging import Page, Paging
from stridewatch_api.http.routing import Authenticated, Coach, DatabaseDep, guarded_router
from stridewatch_core.season import SEED, RunnerReport, SeasonReport, Week, weekly_totals

router = guarded_router("reports")


async def _span(
    since: Annotated[Day | None, Query(description="The first day.")] = None,
    until: Annotated[Day | None, Query(description="The day after the last.")] = None,
) -> Span:
    return Span(since, until)


Days = Annotated[Span, Depends(_span)]
JsonOrHtml = Annotated[ReportFormat, Query(alias="format")]
ALSO_HTML: dict[int | str, dict[str, Any]] = {200: {"content": {"text/html": {"schema": {"type": "string"}}}}}
ZIP: dict[int | str, dict[str, Any]] = {200: {"content": {"application/zip": {}}}}


@router.get("/runners/{runner_id}/weeks")
def list_weeks(runner_id: str, caller: Authenticated, database: DatabaseDep, paging: Paging) -> Page[Week]:
    """List a runner's weekly totals.

    Monday to Sunday in the team's zone, from the week of the first run through this one.
    """
    with database.reading() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        zone = runner.team.zone
        weeks = weekly_totals(training_of(db, runner, Span()), zone, through=today_in(zone))
    rest = weeks[bisect_right(weeks, paging.cursor or "", key=lambda week: week.monday.isoformat()) :]
    items = rest[: paging.limit]
    return Page(items=items, next=items[-1].monday.isoformat() if len(rest) > len(items) else None)


@router.get("/teams/{team_id}/season-report", response_model=SeasonReport, responses=ALSO_HTML)
def read_season_report(
    team_id: str,
    caller: Authenticated,
    database: DatabaseDep,
    span: Days,
    output: JsonOrHtml = "json",
    seed: Annotated[int, Query(ge=0, lt=2**32, description="Of the matched draws.")] = SEED,
) -> Response:
    """Give the team's season report. As HTML it is one self-contained page."""
    if caller.role == "runner":
        raise ForbiddenError("a runner's token cannot read the team's report; read your own instead")
    return _report(team_document(database, caller, team_id, span, output, seed), output)


@router.get("/runners/{runner_id}/report", response_model=RunnerReport, responses=ALSO_HTML)
def read_runner_report(
    runner_id: str, caller: Authenticated, database: DatabaseDep, span: Days, output: JsonOrHtml = "json"
) -> Response:
    """Give a runner's season in plain words. It holds nothing about anyone else."""
    return _report(runner_document(database, caller, runner_id, span, output), output)


@router.get("/teams/{team_id}/export", response_class=Response, responses=ZIP)
def export_team(
    team_id: str, caller: Coach, database: DatabaseDep, span: Days, deidentified: bool = False
) -> Response:
    """Export a zip of CSV files. If `deidentified`, it has no name, id, date, time of day or free text."""
    archive = team_export(database, caller, team_id, span, deidentified=deidentified)
    return as_attachment(
        "season-deidentified.zip" if deidentified else "season.zip", archive, "application/zip"
    )


@router.get("/runners/{runner_id}/export", response_class=Response, responses=ZIP)
def export_runner(runner_id: str, caller: Authenticated, database: DatabaseDep, span: Days) -> Response:
    """Export one runner's CSV files, series, tests and kept samples. Their own token may fetch it."""
    if caller.role == "viewer":
        raise ForbiddenError("a viewer's token cannot do this; ask a coach")
    pieces = runner_export(database, caller, runner_id, span)
    headers = {"Content-Disposition": 'attachment; filename="runner.zip"'}
    return StreamingResponse(pieces, media_type="application/zip", headers=headers)


def _report(content: bytes, output: ReportFormat) -> Response:
    if output == "json":
        return Response(content, media_type="application/json")
    return Response(content, media_type="text/html", headers={POLICY: REPORT_POLICY})
