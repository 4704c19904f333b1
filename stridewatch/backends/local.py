"""Working straight on the database, which is safe beside a running server."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path

from sqlalchemy import URL, select

from stridewatch.backends.destination import Destination, Document
from stridewatch_api.db import Database, RunnerRow, TeamRow, open_database
from stridewatch_api.domain.access import SERVER
from stridewatch_api.domain.reports import Span, TeamStatus, documents
from stridewatch_api.domain.reports.team_status import team_status
from stridewatch_api.domain.scoring import rescore_outdated
from stridewatch_api.http.routes import Runner, Team
from stridewatch_api.services.imports import (
    FileReport,
    ImportOptions,
    OnProgress,
    Result,
    import_recording,
    spread,
    usable_cores,
)
from stridewatch_api.services.spreadsheets import Kind, TableImport, TableOptions, import_table
from stridewatch_drivers.tables import naming_the_file


class LocalDestination(Destination):
    def __init__(self, data_dir: Path, database_url: str | None, workers: int | None = None) -> None:
        super().__init__()
        self._database = open_database(data_dir, database_url)
        rescore_outdated(self._database)
        self._workers = workers or usable_cores()

    def teams(self) -> list[Team]:
        with self._database.reading() as db:
            return [Team.model_validate(row) for row in db.scalars(select(TeamRow))]

    def runners(self) -> list[Runner]:
        with self._database.reading() as db:
            return [Runner.model_validate(row) for row in db.scalars(select(RunnerRow))]

    def add_team(self, name: str, timezone: str) -> Team:
        with self._database.writing() as db:
            db.add(row := TeamRow(name=name, timezone=timezone))
        return Team.model_validate(row)

    def add_runner(self, name: str, team_id: str) -> Runner:
        with self._database.writing() as db:
            db.add(row := RunnerRow(name=name, team_id=team_id))
        return Runner.model_validate(row)

    def import_table(self, kind: Kind, path: Path, options: TableOptions, team_id: str | None) -> TableImport:
        with naming_the_file(path.name):
            file = path.open("rb")
        with file:
            return import_table(self._database.writing, SERVER, kind, file, path.name, options, team_id)

    def import_recordings(
        self,
        paths: Sequence[Path],
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> Iterator[Result]:
        work = partial(_import_one, self._database.engine.url, options, team_id, runner_id)
        return spread(work, paths, self._workers, on_progress)

    def team_status(self, team_id: str) -> TeamStatus:
        with self._database.reading() as db:
            return team_status(db, SERVER, SERVER.get(db, TeamRow, team_id))

    def team_document(self, team_id: str, document: Document, span: Span, seed: int) -> bytes:
        if document in ("html", "json"):
            return documents.team_document(self._database, SERVER, team_id, span, document, seed)
        return documents.team_export(
            self._database, SERVER, team_id, span, deidentified=document == "deidentified"
        )

    def runner_document(self, runner_id: str, document: Document, span: Span) -> bytes:
        if document in ("html", "json"):
            return documents.runner_document(self._database, SERVER, runner_id, span, document)
        return b"".join(documents.runner_export(self._database, SERVER, runner_id, span))

    def close(self) -> None:
        self._database.close()


def _import_one(
    url: URL,
    options: ImportOptions,
    team_id: str | None,
    runner_id: str | None,
    path: Path,
    on_progress: OnProgress,
) -> FileReport:
    database = _this_processes_database(url)
    try:
        return import_recording(
            database, path, options, team_id=team_id, runner_id=runner_id, on_progress=on_progress
        )
    finally:
        database.engine.dispose()  # SQLite removes its log only when the last connection closes.


@cache
def _this_processes_database(url: URL) -> Database:
    return Database(url)
