"""Working through a server's REST routes."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import httpx

from stridewatch.backends.destination import Destination, Document
from stridewatch_api.domain import Body
from stridewatch_api.domain.reports import Span, TeamStatus
from stridewatch_api.http import MEDIA_TYPE
from stridewatch_api.http.routes import Runner, Team
from stridewatch_api.services.imports import ImportJob, ImportOptions, OnProgress, Result
from stridewatch_api.services.spreadsheets import Kind, TableImport, TableOptions
from stridewatch_core import InputError
from stridewatch_drivers.tables import naming_the_file

ASK_EVERY_S = 0.2
# Enough to keep the server's workers busy, and no more on its disk.
MOST_QUEUED = 8


class RemoteDestination(Destination):
    def __init__(self, url: str, token: str | None) -> None:
        super().__init__()
        if not (token and token.isascii() and token.isprintable()):
            raise InputError("--server needs a coach's or the admin's token; set STRIDEWATCH_TOKEN to it")
        try:
            self._client = httpx.Client(
                base_url=f"{url.rstrip('/').removesuffix('/api/v1')}/api/v1",
                headers={"Authorization": f"Bearer {token.strip()}"},
                timeout=httpx.Timeout(120, connect=10),
            )
        except httpx.InvalidURL:
            raise InputError("--server is not an address; write it as http://HOST:PORT") from None

    def teams(self) -> list[Team]:
        return [Team.model_validate(item) for item in self._all("/teams")]

    def runners(self) -> list[Runner]:
        return [Runner.model_validate(item) for item in self._all("/runners")]

    def add_team(self, name: str, timezone: str) -> Team:
        return Team.model_validate(self._call("POST", "/teams", json={"name": name, "timezone": timezone}))

    def add_runner(self, name: str, team_id: str) -> Runner:
        return Runner.model_validate(self._call("POST", "/runners", json={"name": name, "team_id": team_id}))

    def import_table(self, kind: Kind, path: Path, options: TableOptions, team_id: str | None) -> TableImport:
        route = f"/teams/{team_id}/{kind}" if team_id else f"/tables/{kind}"
        return TableImport.model_validate(self._upload(route, path, options))

    def import_recordings(
        self,
        paths: Sequence[Path],
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> Iterator[Result]:
        route = f"/runners/{runner_id}/recordings" if runner_id else "/recordings"
        params = {"team_id": team_id} if team_id and not runner_id else None
        queued: deque[tuple[Path, str]] = deque()
        for sent, path in enumerate(paths, 1):
            try:
                queued.append((path, self._upload(route, path, options, params)["id"]))
            except InputError as error:
                yield path, InputError(f"{path.name}: {error}")
            while len(queued) > (MOST_QUEUED if sent < len(paths) else 0):
                oldest, job_id = queued[0]
                job = ImportJob.model_validate(self._call("GET", f"/imports/{job_id}"))
                on_progress((sent - len(queued) + job.progress) / len(paths))
                if job.state in ("queued", "running"):
                    time.sleep(ASK_EVERY_S)
                else:
                    queued.popleft()
                    yield oldest, InputError(job.error) if job.error else job

    def team_status(self, team_id: str) -> TeamStatus:
        return TeamStatus.model_validate(self._call("GET", f"/teams/{team_id}/status"))

    def team_document(self, team_id: str, document: Document, span: Span, seed: int) -> bytes:
        if document in ("html", "json"):
            return self._fetch(f"/teams/{team_id}/season-report", span, format=document, seed=seed)
        return self._fetch(f"/teams/{team_id}/export", span, deidentified=document == "deidentified")

    def runner_document(self, runner_id: str, document: Document, span: Span) -> bytes:
        if document in ("html", "json"):
            return self._fetch(f"/runners/{runner_id}/report", span, format=document)
        return self._fetch(f"/runners/{runner_id}/export", span)

    def close(self) -> None:
        self._client.close()

    def _all(self, path: str) -> list[Any]:
        page = self._call("GET", path)
        items = list(page["items"])
        while page["next"]:
            page = self._call("GET", path, params={"cursor": page["next"]})
            items += page["items"]
        return items

    def _upload(self, route: str, path: Path, options: Body, params: dict[str, str] | None = None) -> Any:
        with naming_the_file(path.name):
            file = path.open("rb")
        with file:
            form = options.model_dump(exclude_none=True)
            return self._call("POST", route, params=params, data=form, files={"file": (path.name, file)})

    def _fetch(self, path: str, span: Span, **params: object) -> bytes:
        days = {name: day for name, day in asdict(span).items() if day}
        return self._request("GET", path, params=params | days).content

    def _call(self, method: str, path: str, **request: Any) -> Any:
        response = self._request(method, path, **request)
        if response.headers.get("content-type") != "application/json":
            raise _not_ours(response)
        return response.json()

    def _request(self, method: str, path: str, **request: Any) -> httpx.Response:
        try:
            response = self._client.request(method, path, **request)
        except httpx.TransportError as error:
            raise InputError(f"cannot reach the server ({error}); check --server, and that it runs") from None
        if response.headers.get("content-type") == MEDIA_TYPE:
            raise InputError(f"the server refused: {response.json()['detail']}")
        if not response.is_success:
            raise _not_ours(response)
        return response


def _not_ours(response: httpx.Response) -> InputError:
    return InputError(f"the answer (HTTP {response.status_code}) is not stridewatch's; check --server")
