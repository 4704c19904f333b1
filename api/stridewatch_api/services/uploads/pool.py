"""Starts worker processes when imports are waiting, and puts back the job of any that dies."""

import asyncio
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from stridewatch_api.db import DATABASE_FAILURES, Database, new_id
from stridewatch_api.services.uploads import jobs
from stridewatch_api.services.uploads.jobs import STRAY_AFTER_S, UploadFolder
from stridewatch_runtime import LogFormat, shown_format

POLL_INTERVAL_S = 0.5
# One core is left for live sensors.
MAX_WORKERS = max(1, min((os.cpu_count() or 1) - 1, 8))

log = logging.getLogger(__name__)


class WorkerConfig(BaseModel):
    name: str
    database_url: str
    data_dir: Path
    log_format: LogFormat


class WorkerPool:
    def __init__(self, database: Database, data_dir: Path) -> None:
        self.workers: dict[str, subprocess.Popen[bytes]] = {}
        self._database = database
        self._data_dir = data_dir.resolve()
        self._next_sweep_s = time.monotonic()
        self._is_stopped = False
        self._lock = threading.Lock()

    async def run(self) -> None:
        try:
            while True:
                try:
                    await asyncio.to_thread(self._supervise)
                except DATABASE_FAILURES:
                    pass  # Requests and /healthz report it.
                except OSError as error:
                    log.error("imports must wait: %s", error)
                await asyncio.sleep(POLL_INTERVAL_S)
        finally:
            await asyncio.to_thread(self._stop)

    def _supervise(self) -> None:
        with self._lock:
            if self._is_stopped:
                return
            for name, process in list(self.workers.items()):
                if process.poll() is not None:
                    self._stop_worker(name, crashed=True)
            with self._database.reading() as db:
                waiting = jobs.count_claimable_jobs(db)
                idle = sum(jobs.job_held_by(db, name) is None for name in self.workers)
                if time.monotonic() >= self._next_sweep_s:
                    self._next_sweep_s = time.monotonic() + STRAY_AFTER_S
                    UploadFolder(self._data_dir).remove_strays(jobs.unfinished_job_ids(db))
            for _ in range(min(waiting - idle, MAX_WORKERS - len(self.workers))):
                self._start_worker()

    def _start_worker(self) -> None:
        url = self._database.engine.url.render_as_string(hide_password=False)
        config = WorkerConfig(
            name=new_id(), database_url=url, data_dir=self._data_dir, log_format=shown_format()
        )
        command = [sys.executable, "-P", "-m", "stridewatch_api.services.uploads.worker"]
        process = self.workers[config.name] = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0)
        if process.stdin is not None:
            process.stdin.write(f"{config.model_dump_json()}\n".encode())

    def _stop_worker(self, name: str, *, crashed: bool) -> None:
        self.workers[name].kill()
        self.workers[name].communicate()
        with self._database.writing() as db:
            jobs.release_job(db, name, crashed=crashed)
        del self.workers[name]

    def _stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for name in list(self.workers):
                with suppress(*DATABASE_FAILURES):
                    self._stop_worker(name, crashed=False)
