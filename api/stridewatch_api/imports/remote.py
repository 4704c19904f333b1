"""Importing through a server's REST routes."""

import time
from pathlib import Path
from typing import Any

import httpx

from stridewatch_api.imports.destination import Destination, OnProgress
from stridewatch_api.imports.options import ImportOptions
from stridewatch_api.imports.reports import FileReport, ImportJob
from stridewatch_api.runners.routes import Runner
from stridewatch_api.teams.routes import Team
from stridewatch_api.web.problems import MEDIA_TYPE
from stridewatch_core.errors import InputError

ASK_EVERY_S = 0.2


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

    def import_file(
        self,
        path: Path,
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> FileReport:
        with path.open("rb") as file:
            answer = self._call(
                "POST",
                f"/runners/{runner_id}/recordings" if runner_id else "/recordings",
                params={"team_id": team_id} if team_id and not runner_id else None,
                data=options.model_dump(exclude_none=True),
                files={"file": (path.name, file)},
            )
        while (job := ImportJob.model_validate(answer)).state in ("queued", "running"):
            on_progress(job.progress)
            time.sleep(ASK_EVERY_S)
            answer = self._call("GET", f"/imports/{job.id}")
        if job.error:
            raise InputError(job.error)
        return job

    def close(self) -> None:
        self._client.close()

    def _all(self, path: str) -> list[Any]:
        page = self._call("GET", path)
        items = list(page["items"])
        while page["next"]:
            page = self._call("GET", path, params={"cursor": page["next"]})
            items += page["items"]
        return items

    def _call(self, method: str, path: str, **request: Any) -> Any:
        try:
            response = self._client.request(method, path, **request)
        except httpx.TransportError as error:
            raise InputError(f"cannot reach the server ({error}); check --server, and that it runs") from None
        media_type = response.headers.get("content-type")
        if media_type == MEDIA_TYPE:
            raise InputError(f"the server refused: {response.json()['detail']}")
        if not response.is_success or media_type != "application/json":
            raise InputError(f"the answer (HTTP {response.status_code}) is not stridewatch's; check --server")
        return response.json()
