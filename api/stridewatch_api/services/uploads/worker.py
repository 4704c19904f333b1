"""A process that works through the queue of imports, so that no file can stall or crash the server.

Its orders are one line of JSON on standard input, which keeps the database's password out of `ps`. It ends
when that input does, or when there has been no work for a while.
"""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from sqlalchemy.exc import OperationalError

from stridewatch_api.clock import now
from stridewatch_api.db import Database, ImportRow, is_disk_full
from stridewatch_api.domain.access import Caller
from stridewatch_api.services.imports import FileReport, ImportOptions, import_recording
from stridewatch_api.services.uploads import jobs, pieces
from stridewatch_api.services.uploads.files import Uploads
from stridewatch_api.services.uploads.pool import WorkerOrders
from stridewatch_core import InputError, addressing
from stridewatch_runtime import show_logs

HEARTBEAT_EVERY_S = 1.0
LOOK_EVERY_S = 0.2
IDLE_BEFORE_ENDING_S = 60.0

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, orders: WorkerOrders) -> None:
        self._name = orders.name
        self._database = Database(orders.database_url)
        self._uploads = Uploads(orders.data_dir)
        self._progress: float | None = None

    def run(self) -> None:
        threading.Thread(target=self._beat, daemon=True).start()
        last_busy_s = time.monotonic()
        while time.monotonic() - last_busy_s < IDLE_BEFORE_ENDING_S:
            if job := self._claim():
                with addressing(job.options.pop("audience", "command")):
                    self._do(job)
                last_busy_s = time.monotonic()
            else:
                time.sleep(LOOK_EVERY_S)

    def _claim(self) -> ImportRow | None:
        with self._database.reading() as db:
            if not jobs.count_claimable(db):
                return None
        with self._database.writing() as db:
            return jobs.claim_next(db, self._name)

    def _do(self, job: ImportRow) -> None:
        path = self._uploads.path(job.id, job.filename)
        report, error = FileReport(runs=[], warnings=[]), None
        self._progress = 0.0
        try:
            report = self._import(job, path)
        except InputError as mistake:
            error = str(mistake)
        except OperationalError as failure:
            if not is_disk_full(failure.orig):
                raise  # Not the file's fault, so the job goes back in the queue.
            error = "the server's disk is full; tell its admin, then upload the file again"
        except Exception:
            log.exception("import %s failed", job.id, extra={"event": "import_failed", "import_id": job.id})
            error = "stridewatch failed on this file; the server's log has the details"
        self._progress = None

        def as_its_sender_knows_it(text: str) -> str:
            return text.replace(str(path), path.name).replace(path.name, job.filename)

        with self._database.writing() as db:
            held = jobs.held_by(db, self._name)
            if held is not None:
                held.state, held.progress = ("failed", held.progress) if error else ("done", 1.0)
                held.error = error and as_its_sender_knows_it(error)
                held.warnings = [as_its_sender_knows_it(warning) for warning in report.warnings]
                held.runs = [run.model_dump(mode="json") for run in report.runs]
                pieces.discard(db, job.id)
            is_still_needed = job.id in jobs.unfinished_ids(db)
        if not is_still_needed:
            self._uploads.remove(path)

    def _import(self, job: ImportRow, path: Path) -> FileReport:
        if job.attempts > jobs.MOST_ATTEMPTS:
            raise InputError(
                f"the analysis was cut short {jobs.MOST_ATTEMPTS} times, perhaps for lack of memory; "
                "see the server's log, then upload the file again"
            )
        with self._database.reading() as db:
            if pieces.are_stored(db, job.id):
                self._uploads.save(job.id, job.filename, pieces.stored(db, job.id))
        sender = job.by or "upload"
        return import_recording(
            self._database,
            path,
            ImportOptions.model_validate(job.options),
            runner_id=job.runner_id,
            team_id=job.team_id,
            caller=Caller("coach", sender, job.team_id) if job.by_coach else Caller("admin", sender),
            on_progress=self._note_progress,
        )

    def _note_progress(self, share: float) -> None:
        self._progress = share

    def _beat(self) -> None:
        while True:
            time.sleep(HEARTBEAT_EVERY_S)
            if self._progress is None:
                continue
            with suppress(OperationalError), self._database.writing() as db:
                if job := jobs.held_by(db, self._name):
                    job.heartbeat_at, job.progress = now(), self._progress or job.progress


def _end_with_parent() -> None:
    # Not through sys.stdin, whose lock the interpreter needs when it exits in the ordinary way.
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if line := sys.stdin.readline():
        threading.Thread(target=_end_with_parent, daemon=True).start()
        orders = WorkerOrders.model_validate_json(line)
        show_logs(orders.log_format)
        try:
            Worker(orders).run()
        except OperationalError as error:
            log.error("an import must wait, because the database failed: %s", error.orig)
