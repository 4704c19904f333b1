"""Importing straight into the database, which is safe beside a running server."""

from pathlib import Path

from sqlalchemy import select

from stridewatch_api.database.connection import open_database
from stridewatch_api.database.tables import RunnerRow, TeamRow
from stridewatch_api.imports.destination import Destination, OnProgress
from stridewatch_api.imports.importing import import_recording
from stridewatch_api.imports.options import ImportOptions
from stridewatch_api.imports.reports import FileReport
from stridewatch_api.runners.routes import Runner
from stridewatch_api.teams.routes import Team


class LocalDestination(Destination):
    def __init__(self, data_dir: Path, database_url: str | None) -> None:
        super().__init__()
        self._database = open_database(data_dir, database_url)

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

    def import_file(
        self,
        path: Path,
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> FileReport:
        return import_recording(
            self._database, path, options, team_id=team_id, runner_id=runner_id, on_progress=on_progress
        )

    def close(self) -> None:
        self._database.engine.dispose()
