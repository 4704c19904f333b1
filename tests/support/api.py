"""A real API on a loopback port, in a thread of the test's process, and short ways to fill it."""

import asyncio
import json
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx

from stridewatch_api import listen, running_api, url_of
from stridewatch_api.db import open_database
from stridewatch_api.domain.access import ensure_admin_token
from stridewatch_core.records import Series, Session

ADMIN_TOKEN = "admin-token-for-tests"
SEASON_START = datetime(2025, 9, 1, 7, tzinfo=UTC)


def wait_for(condition, timeout_s=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while True:
        asked_s = time.monotonic()
        if value := condition():
            return value
        assert asked_s < deadline, f"waited in vain at line {condition.__code__.co_firstlineno}"
        # A slow condition is a request, which takes the processor from what it waits for.
        time.sleep(min(0.02 + 8 * (time.monotonic() - asked_s), 0.3))


class Client(httpx.Client):
    """Paths are under /api/v1. Beyond httpx's own methods, each of these insists on success."""

    def __init__(self, url, token=ADMIN_TOKEN):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(
            base_url=f"{url}/api/v1", headers=headers, timeout=120, trust_env=False, verify=False
        )
        self.url = url

    def read(self, path, **params):
        return _body(self.get(path, params=params), 200)

    def items(self, path, **params):
        return self.read(path, limit=1000, **params)["items"]

    def create(self, path, **fields):
        return _body(self.post(path, json=fields), 201)

    def change(self, path, **fields):
        return _body(self.patch(path, json=fields), 200)

    def add_team(self, name="Team A", **fields):
        return self.create("/teams", name=name, **fields)["id"]

    def add_runner(self, name="Runner 01", team_id=None):
        return self.create("/runners", name=name, team_id=team_id or self.add_team())["id"]

    def add_runs(self, runner_id, entropies, first_day=0, **fields):
        """One a day."""
        return [
            self.create(
                f"/runners/{runner_id}/sessions", **posted_run(day, control_entropy=entropy, **fields)
            )
            for day, entropy in enumerate(entropies, first_day)
        ]

    def as_role(self, role, **scope):
        return Client(self.url, self.create("/tokens", role=role, **scope)["token"])

    def upload(self, path, file, **options):
        """The job, once it has ended."""
        with file.open("rb") as content:
            job = _body(self.post(path, files={"file": content}, data=options), 202)
        return self.finished(job)

    def finished(self, job):
        wait_for(lambda: self.read(f"/imports/{job['id']}")["state"] in ("done", "failed"), timeout_s=280)
        return self.read(f"/imports/{job['id']}")

    @contextmanager
    def watching(self, **params):
        """The frames of /live, from the moment that this is entered."""
        with self.stream("GET", "/live", params=params) as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            lines = response.iter_lines()
            next(lines)
            yield (json.loads(line.removeprefix("data:")) for line in lines if line.startswith("data:"))


def _body(response, status):
    assert response.status_code == status, response.text
    return response.json()


def assert_problem(response, status, *words):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    for word in words:
        assert word in response.json()["detail"]


def on_day(day, minutes=0):
    return (SEASON_START + timedelta(days=day, minutes=minutes)).isoformat(timespec="milliseconds")


def posted_run(day=0, **fields):
    least = {"running_s": 1800, "rate_hz": 100, "control_entropy": 0.7, "rms_g": 0.9, "cadence_spm": 165}
    return {"started_at": on_day(day), **least, **fields}


def made_session(sensor="sensor-1", *, day=0, start_min=0, minutes=30, started_at=None, **fields):
    """A session as the analyzer would give it, with a series of three windows."""
    start = datetime.fromisoformat(started_at or on_day(day, start_min))
    summary = posted_run(running_s=60 * minutes) | {
        "id": f"{sensor}-{start.timestamp():.0f}",
        "sensor": sensor,
        "started_at": start,
        "ended_at": start + timedelta(minutes=minutes),
        "method": {"name": "control", "version": 1, "parameters": {}},
        "setup": {"rate_hz": 100, "source": "simulated"},
    }
    series = {name: [None] * 3 for name in Series.model_fields} | {
        "t": [start.timestamp() + second for second in range(3)],
        "activity": ["running"] * 3,
        "control_entropy": [0.7, None, minutes / 100],
        "lost_samples": [0] * 3,
    }
    return Session.model_validate({"summary": summary | fields, "series": series})


@contextmanager
def serving_api(data_dir, broker_address, database_url=None):
    """Gives the admin's `Client`, which also has the server's `services` and `database`."""
    with open_database(data_dir, database_url) as database, listen("127.0.0.1", 0) as listener:
        with database.writing() as db:
            ensure_admin_token(db, ADMIN_TOKEN)
        started, stop = Future(), threading.Event()

        async def serve():
            try:
                async with running_api(listener, database, broker_address, data_dir) as services:
                    started.set_result(services)
                    await asyncio.to_thread(stop.wait)
            finally:
                started.cancel()

        with Client(url_of(listener)) as client:
            thread = threading.Thread(target=asyncio.run, args=[serve()])
            thread.start()
            try:
                client.services, client.database = started.result(timeout=120), database
                wait_for(client.services.broker.connected.is_set)
                yield client
            finally:
                stop.set()
                thread.join()
