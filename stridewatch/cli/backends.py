"""Where a command does its work: on a database, on a database with a cluster, or through a server."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import URL, select

from stridewatch_api.db import Database, RunnerRow, TeamRow, open_database
from stridewatch_api.domain import Body, Name, ZoneName, describe_faults
from stridewatch_api.domain.access import SERVER
from stridewatch_api.domain.exports import runner_export, team_export
from stridewatch_api.domain.reports import Span, TeamStatus, runner_document, team_document, team_status
from stridewatch_api.domain.roster import FIRST_TEAM, Runner, RunnerIndex, Team, find_team, full_name
from stridewatch_api.domain.scoring import rescore_outdated
from stridewatch_api.services.imports import (
    FileReport,
    FileResult,
    ImportJob,
    ImportOptions,
    OnProgress,
    import_in_processes,
    usable_cores,
)
from stridewatch_api.services.spreadsheets import TableImport, TableKind, TableOptions, import_table
from stridewatch_core import InputError, OutageError, file_errors

if TYPE_CHECKING:
    from stridewatch.client import Client

Document = Literal["html", "json", "csv", "deidentified"]

_POLL_INTERVAL_S = 0.2
# Enough to keep the server's workers busy, and no more on its disk.
_MAX_QUEUED_UPLOADS = 8


class Backend(ABC):
    """What the commands need of a team's data, wherever those are.

    `created` describes each team and runner that `find_or_add` had to add.
    """

    def __init__(self) -> None:
        self.created: list[str] = []

    @abstractmethod
    def teams(self) -> list[Team]: ...

    @abstractmethod
    def runners(self) -> list[Runner]: ...

    @abstractmethod
    def add_team(self, name: str, timezone: str) -> Team: ...

    @abstractmethod
    def add_runner(self, name: str, team_id: str) -> Runner: ...

    @abstractmethod
    def import_table(
        self, kind: TableKind, path: Path, options: TableOptions, team_id: str | None
    ) -> TableImport: ...

    @abstractmethod
    def import_recordings(
        self,
        paths: Sequence[Path],
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> Iterator[FileResult]:
        """Import the files, and yield each with its report or with why it failed."""

    @abstractmethod
    def team_status(self, team_id: str) -> TeamStatus: ...

    @abstractmethod
    def team_document(self, team_id: str, document: Document, span: Span, seed: int) -> bytes: ...

    @abstractmethod
    def runner_document(self, runner_id: str, document: Document, span: Span) -> bytes: ...

    @abstractmethod
    def close(self) -> None: ...

    def find_or_add(
        self, team_name: str | None, runner_name: str | None, timezone: str | None
    ) -> tuple[str | None, str | None]:
        """Return the team's and the runner's ids, adding either if new. Case and spacing do not count."""
        team_name, runner_name = _valid_name("--team", team_name), _valid_name("--runner", runner_name)
        team = self._find_or_add_team(team_name, timezone) if team_name else None
        if runner_name is None:
            return (team.id if team else None), None
        if runner := self._find_runner(runner_name, team):
            return runner.team_id, runner.id
        team = team or self._only_team(runner_name, timezone)
        runner = self.add_runner(runner_name, team.id)
        self.created.append(f"runner {runner.name} in {team.name}")
        return team.id, runner.id

    def find(self, team_name: str | None, runner_name: str | None) -> Team | Runner:
        """Return the runner if one is named, and else the team. The only team need not be named."""
        teams = self.teams()
        if not teams:
            raise InputError("no team is stored there; check --data, or run `stridewatch import` first")
        listed = ", ".join(repr(each.name) for each in teams[:10])
        team = _find_team(team_name, teams) if team_name else None
        if team_name and team is None:
            raise InputError(f"no team is called {team_name!r}; give --team one of {listed}")
        if runner_name:
            if runner := self._find_runner(runner_name, team):
                return runner
            raise InputError(f"no runner is called {runner_name!r}; check --runner against the roster")
        if team is None and len(teams) > 1:
            raise InputError(f"there are several teams; give --team one of {listed}")
        return team or teams[0]

    def _find_runner(self, name: str, team: Team | None) -> Runner | None:
        found = RunnerIndex(self.runners()).called(name, team.id if team else None)
        if len(found) > 1:
            full_names = [repr(full_name(it.name, it.roster_id)) for it in found if it.roster_id]
            remedy = f"give --runner as {' or '.join(full_names) or 'the id of one'}" + (
                "" if team else ", or give --team"
            )
            raise InputError(f"{len(found)} runners are called {name!r}; {remedy}")
        return found[0] if found else None

    def _find_or_add_team(self, name: str, timezone: str | None) -> Team:
        if team := _find_team(name, self.teams()):
            return team
        team = self.add_team(name, team_zone(timezone) or "UTC")
        self.created.append(f"team {team.name}, in the time zone {team.timezone}")
        return team

    def _only_team(self, runner_name: str, timezone: str | None) -> Team:
        teams = self.teams()
        if len(teams) > 1:
            raise InputError(f"no runner is called {runner_name!r}; to add them, say which team with --team")
        return teams[0] if teams else self._find_or_add_team(FIRST_TEAM, timezone)


def _valid_name(option: str, name: str | None) -> str | None:
    try:
        return None if name is None else TypeAdapter(Name).validate_python(name)
    except ValidationError as error:
        raise InputError(f"{option}: {describe_faults(error.errors())}") from None


def _find_team(name: str, teams: list[Team]) -> Team | None:
    return find_team(name, teams, "give the team's id as --team")


def team_zone(timezone: str | None) -> str | None:
    """Return the zone if it has a name, and None for a bare offset.

    An offset will do for a file, but not for a team, whose season may cross a change of the clocks.
    """
    try:
        return TypeAdapter(ZoneName).validate_python(timezone)
    except ValidationError:
        return None


class LocalBackend(Backend):
    """Works straight on the database, which is safe beside a running server."""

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

    def import_table(
        self, kind: TableKind, path: Path, options: TableOptions, team_id: str | None
    ) -> TableImport:
        with file_errors(path.name):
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
    ) -> Iterator[FileResult]:
        work = partial(_import_one, self._database.engine.url, options, team_id, runner_id)
        return import_in_processes(work, paths, self._workers, on_progress)

    def team_status(self, team_id: str) -> TeamStatus:
        with self._database.reading() as db:
            return team_status(db, SERVER, SERVER.get(db, TeamRow, team_id))

    def team_document(self, team_id: str, document: Document, span: Span, seed: int) -> bytes:
        if document in ("html", "json"):
            return team_document(self._database, SERVER, team_id, span, document, seed)
        return team_export(self._database, SERVER, team_id, span, deidentified=document == "deidentified")

    def runner_document(self, runner_id: str, document: Document, span: Span) -> bytes:
        if document in ("html", "json"):
            return runner_document(self._database, SERVER, runner_id, span, document)
        return b"".join(runner_export(self._database, SERVER, runner_id, span))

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
    from stridewatch_api.services.imports import import_recording  # Loads numba; a report needs none.

    database = _cached_database(url)
    try:
        return import_recording(
            database, path, options, team_id=team_id, runner_id=runner_id, on_progress=on_progress
        )
    finally:
        database.engine.dispose()  # SQLite removes its log only when the last connection closes.


@cache
def _cached_database(url: URL) -> Database:
    return Database(url)


class ClusterBackend(LocalBackend):
    """Works straight on the database, and has a Dask cluster do the analysis."""

    def __init__(self, data_dir: Path, database_url: str | None, address: str, at_once: int | None) -> None:
        from stridewatch_api.services.imports import Cluster  # Loads Dask, which is an extra.

        super().__init__(data_dir, database_url)
        self._at_once = at_once
        self._cluster = Cluster(address)

    def import_recordings(
        self,
        paths: Sequence[Path],
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> Iterator[FileResult]:
        from stridewatch_api.services.imports import import_recording

        import_file = partial(
            import_recording, self._database, options=options, team_id=team_id, runner_id=runner_id
        )
        return self._cluster.spread(import_file, paths, self._at_once, on_progress)

    def close(self) -> None:
        self._cluster.close()
        super().close()


class RemoteBackend(Backend):
    """Works through a server's REST API."""

    def __init__(self, client: "Client") -> None:
        super().__init__()
        self._client = client

    def teams(self) -> list[Team]:
        return [Team.model_validate(item) for item in self._client.items("/teams")]

    def runners(self) -> list[Runner]:
        return [Runner.model_validate(item) for item in self._client.items("/runners")]

    def add_team(self, name: str, timezone: str) -> Team:
        return Team.model_validate(self._client.post("/teams", {"name": name, "timezone": timezone}))

    def add_runner(self, name: str, team_id: str) -> Runner:
        return Runner.model_validate(self._client.post("/runners", {"name": name, "team_id": team_id}))

    def import_table(
        self, kind: TableKind, path: Path, options: TableOptions, team_id: str | None
    ) -> TableImport:
        route = f"/teams/{team_id}/{kind}" if team_id else f"/tables/{kind}"
        return TableImport.model_validate(self._upload(route, path, options))

    def import_recordings(
        self,
        paths: Sequence[Path],
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> Iterator[FileResult]:
        route = f"/runners/{runner_id}/recordings" if runner_id else "/recordings"
        queued: deque[tuple[Path, str]] = deque()
        for sent, path in enumerate(paths, 1):
            try:
                upload = self._upload(route, path, options, team_id=None if runner_id else team_id)
                queued.append((path, upload["id"]))
            except InputError as error:
                yield path, error.in_file(path.name)
            except OutageError as error:
                yield path, OutageError(f"{path.name}: {error}")
            while len(queued) > (_MAX_QUEUED_UPLOADS if sent < len(paths) else 0):
                oldest, job_id = queued[0]
                job = ImportJob.model_validate(self._client.get(f"/imports/{job_id}"))
                on_progress((sent - len(queued) + job.progress) / len(paths))
                if job.state in ("queued", "running"):
                    time.sleep(_POLL_INTERVAL_S)
                else:
                    queued.popleft()
                    yield oldest, InputError(job.error) if job.error else job

    def team_status(self, team_id: str) -> TeamStatus:
        return TeamStatus.model_validate(self._client.get(f"/teams/{team_id}/status"))

    def team_document(self, team_id: str, document: Document, span: Span, seed: int) -> bytes:
        if document in ("html", "json"):
            return self._download(f"/teams/{team_id}/season-report", span, format=document, seed=seed)
        return self._download(f"/teams/{team_id}/export", span, deidentified=document == "deidentified")

    def runner_document(self, runner_id: str, document: Document, span: Span) -> bytes:
        if document in ("html", "json"):
            return self._download(f"/runners/{runner_id}/report", span, format=document)
        return self._download(f"/runners/{runner_id}/export", span)

    def close(self) -> None:
        self._client.close()

    def _upload(self, route: str, path: Path, options: Body, **query: str | None) -> Any:
        with file_errors(path.name):
            file = path.open("rb")
        with file:
            return self._client.upload(route, file, path.name, options.model_dump(exclude_none=True), **query)

    def _download(self, route: str, span: Span, **query: object) -> bytes:
        return self._client.download(route, **query, **asdict(span))
