"""A process that works through the queue of imports, so that no file can stall or crash the server.

Its config is one line of JSON on standard input, which keeps the database's password out of `ps`. It ends
when that input does, or when there has been no work for a while.
"""

import logging
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from sqlalchemy.exc import OperationalError

from stridewatch_api.clock import now
from stridewatch_api.db import Database, ImportRow, is_disk_full
from stridewatch_api.domain.access import Caller
from stridewatch_api.services.imports import FileReport, import_recording
from stridewatch_api.services.uploads import jobs
from stridewatch_api.services.uploads.jobs import UploadFolder
from stridewatch_api.services.uploads.pool import WorkerConfig
from stridewatch_core import InputError, OutageError, StridewatchError, addressing
from stridewatch_runtime import exit_with_parent, ignore_ctrl_c, show_logs

HEARTBEAT_INTERVAL_S = 1.0
POLL_INTERVAL_S = 0.2
IDLE_TIMEOUT_S = 60.0

log = logging.getLogger(__name__)


class UploadWorker:
    def __init__(self, config: WorkerConfig) -> None:
        self._name = config.name
        self._database = Database(config.database_url)
        self._uploads = UploadFolder(config.data_dir)
        self._progress: float | None = None

    def run(self) -> None:
        threading.Thread(target=self._send_heartbeats, daemon=True).start()
        last_busy_s = time.monotonic()
        while time.monotonic() - last_busy_s < IDLE_TIMEOUT_S:
            if job := self._claim():
                with addressing(jobs.job_audience(job)):
                    self._do(job)
                last_busy_s = time.monotonic()
            else:
                time.sleep(POLL_INTERVAL_S)

    def _claim(self) -> ImportRow | None:
        with self._database.reading() as db:
            if not jobs.count_claimable_jobs(db):
                return None
        with self._database.writing() as db:
            return jobs.claim_next_job(db, self._name)

    def _do(self, job: ImportRow) -> None:
        path = self._uploads.path(job.id, job.filename)
        result: FileReport | StridewatchError
        self._progress = 0.0
        try:
            result = self._import(job, path)
        except StridewatchError as error:
            result = error
        except OperationalError as failure:
            if not is_disk_full(failure):
                raise  # Not the file's fault, so the job goes back in the queue.
            result = OutageError("the server's disk is full; tell its admin, then upload the file again")
        except Exception:
            log.exception("import %s failed", job.id, extra={"event": "import_failed", "import_id": job.id})
            result = StridewatchError("stridewatch failed on this file; the server's log has the details")
        self._progress = None
        with self._database.writing() as db:
            if held := jobs.job_held_by(db, self._name):
                jobs.finish_job(db, held, result)
            is_still_needed = job.id in jobs.unfinished_job_ids(db)
        if not is_still_needed:
            self._uploads.remove(path)

    def _import(self, job: ImportRow, path: Path) -> FileReport:
        if job.attempts > jobs.MAX_ATTEMPTS:
            raise InputError(
                f"the analysis was cut short {jobs.MAX_ATTEMPTS} times, perhaps for lack of memory; "
                "see the server's log, then upload the file again"
            )
        with self._database.reading() as db:
            if jobs.has_stored_pieces(db, job.id):
                self._uploads.save(job.id, job.filename, jobs.stored_pieces(db, job.id))
        sender = job.by or "upload"
        return import_recording(
            self._database,
            path,
            jobs.job_options(job),
            runner_id=job.runner_id,
            team_id=job.team_id,
            caller=Caller("coach", sender, job.team_id) if job.by_coach else Caller("admin", sender),
            name=job.filename,
            warn_of_dates=False,
            on_progress=self._note_progress,
        )

    def _note_progress(self, share: float) -> None:
        self._progress = share

    def _send_heartbeats(self) -> None:
        while True:
            time.sleep(HEARTBEAT_INTERVAL_S)
            if self._progress is None:
                continue
            with suppress(OperationalError), self._database.writing() as db:
                if job := jobs.job_held_by(db, self._name):
                    job.heartbeat_at, job.progress = now(), self._progress or job.progress


if __name__ == "__main__":
    ignore_ctrl_c()
    if line := sys.stdin.readline():
        exit_with_parent()
        config = WorkerConfig.model_validate_json(line)
        show_logs(config.log_format)
        try:
            UploadWorker(config).run()
        except OperationalError as error:
            log.error("an import must wait, because the database failed: %s", error.orig)
