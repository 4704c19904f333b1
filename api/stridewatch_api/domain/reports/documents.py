"""A team's or a runner's report or export as a file, for the routes and for the command alike."""

from collections.abc import Iterator
from typing import Literal

from stridewatch_api.db import Database, Db, RunnerRow, TeamRow
from stridewatch_api.domain.access import Caller
from stridewatch_api.domain.reports.archive import zipped
from stridewatch_api.domain.reports.deidentified import deidentified_files
from stridewatch_api.domain.reports.records import Span, season_of
from stridewatch_api.domain.reports.runner_archive import runner_archive
from stridewatch_api.domain.reports.tidy import tidy_files
from stridewatch_api.domain.roster import distinct_names
from stridewatch_core.season import SEED, season_report
from stridewatch_core.season.runner_report import runner_report

ReportFormat = Literal["json", "html"]


def team_document(
    database: Database, caller: Caller, team_id: str, span: Span, output: ReportFormat, seed: int = SEED
) -> bytes:
    with database.reading() as db:
        team = caller.get(db, TeamRow, team_id)
        names = distinct_names(runners := _runners(db, caller, team))
        seasons = [season_of(db, runner, span, names[runner.id]) for runner in runners]
    today = span.last_day(team.zone)
    report = season_report(team.name, seasons, team.zone, today, runs_per_week=team.runs_per_week, seed=seed)
    if output == "json":
        return report.model_dump_json().encode()
    from stridewatch_api.domain.reports.pages import season_page  # Only pages need matplotlib.

    return season_page(report).encode()


def runner_document(
    database: Database, caller: Caller, runner_id: str, span: Span, output: ReportFormat
) -> bytes:
    with database.reading() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        team, season = runner.team, season_of(db, runner, span, runner.name)
    report = runner_report(
        team.name, season, team.zone, span.last_day(team.zone), runs_per_week=team.runs_per_week
    )
    if output == "json":
        return report.model_dump_json().encode()
    from stridewatch_api.domain.reports.pages import runner_page

    return runner_page(report).encode()


def team_export(database: Database, caller: Caller, team_id: str, span: Span, *, deidentified: bool) -> bytes:
    with database.reading() as db:
        runners = _runners(db, caller, caller.get(db, TeamRow, team_id))
        return zipped((deidentified_files if deidentified else tidy_files)(db, runners, span))


def runner_export(database: Database, caller: Caller, runner_id: str, span: Span) -> Iterator[bytes]:
    with database.reading() as db:
        return runner_archive(db, caller.get(db, RunnerRow, runner_id), span)


def _runners(db: Db, caller: Caller, team: TeamRow) -> list[RunnerRow]:
    query = caller.select(RunnerRow).filter_by(team_id=team.id)
    return list(db.scalars(query.order_by(RunnerRow.name, RunnerRow.id)))
