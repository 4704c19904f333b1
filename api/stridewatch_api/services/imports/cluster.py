"""Has Dask workers analyse files, while this machine alone speaks to the database."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Protocol

from distributed import Client, KilledWorker

from stridewatch_api.services.imports.importing import (
    Analysis,
    Analyze,
    ReadOutcome,
    analyze_here,
    file_fingerprint,
)
from stridewatch_api.services.imports.process_pool import FileResult, OnProgress, try_import
from stridewatch_api.services.imports.schemas import FileReport, ImportOptions
from stridewatch_core import Argument, Audience, InputError, OutageError, addressing, current_audience
from stridewatch_core.records import Session
from stridewatch_drivers.formats import Recording

CONNECT_TIMEOUT_S = 10
# So that workers who join later find work.
MIN_FILES_AT_ONCE = 16

log = logging.getLogger(__name__)


class ImportFile(Protocol):
    def __call__(self, path: Path, *, analyze: Analyze) -> FileReport: ...


class Cluster:
    """A connection to a Dask scheduler, which is made at once."""

    def __init__(self, address: str) -> None:
        self._is_lost = False
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise (OutageError if isinstance(error, OSError) else InputError)(
                f"cannot reach a Dask scheduler ({error}); give {Argument('cluster')} the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786"
            ) from None

    def spread(
        self, import_file: ImportFile, paths: Sequence[Path], at_once: int | None, on_progress: OnProgress
    ) -> Iterator[FileResult]:
        """Import files with the workers' help, and yield each one's result.

        They are stored in their order, so that flags do not depend on which worker was faster.
        """
        self._require_our_version()
        threads = sum(self._client.nthreads().values())
        if paths and not threads:
            log.warning("the cluster has no workers yet; waiting for `dask worker`")

        def work(turn: threading.Event, path: Path, _: OnProgress) -> FileReport:
            return import_file(path, analyze=partial(self._analyze, path, turn))

        turns = [threading.Event() for _ in paths]
        pool = ThreadPoolExecutor(at_once or max(2 * threads, MIN_FILES_AT_ONCE))
        try:
            results = [
                pool.submit(copy_context().run, try_import, partial(work, turn), path.absolute(), on_progress)
                for path, turn in zip(paths, turns, strict=True)
            ]
            for done, (path, turn, pending) in enumerate(zip(paths, turns, results, strict=True)):
                turn.set()
                result = pending.result()
                if self._is_lost:
                    raise OutageError(
                        f"lost the Dask scheduler after {done} of {len(paths)} files; "
                        "once it is back, run this again for the rest"
                    )
                on_progress((done + 1) / len(paths))
                yield path, result
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for turn in turns:
                turn.set()

    def close(self) -> None:
        self._client.close()

    def _require_our_version(self) -> None:
        ours = version("stridewatch")
        answers = self._client.run(version, "stridewatch", on_error="return")
        try:
            answers["the scheduler"] = self._client.run_on_scheduler(version, "stridewatch")
        except ImportError as error:
            answers["the scheduler"] = error
        for machine, theirs in answers.items():
            # A worker that has just died gives an OSError, and matters no more.
            if theirs != ours and not isinstance(theirs, OSError):
                raise InputError(
                    f"{machine} does not have stridewatch {ours}; in a clone of that version there, "
                    'run `pip install ".[cluster]"`, and start Dask again'
                )

    def _analyze(
        self,
        path: Path,
        turn: threading.Event,
        reopen: Callable[[], Recording],
        options: ImportOptions,
        outcome: ReadOutcome,
    ) -> Analysis:
        task = partial(_analyze_on_worker, path, file_fingerprint(path), reopen, options, current_audience())
        found: Analysis
        try:
            found, on_worker = self._client.submit(task, pure=False).result()
        except KilledWorker:
            raise InputError(
                "each worker that took it died, perhaps for lack of memory; see their logs"
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                self._is_lost = True
            raise
        outcome.warnings, outcome.is_damaged = on_worker.warnings, on_worker.is_damaged
        turn.wait()
        return found


def _analyze_on_worker(
    path: Path,
    expected_fingerprint: str,
    reopen: Callable[[], Recording],
    options: ImportOptions,
    audience: Audience,
) -> tuple[list[tuple[Session, bytes]], ReadOutcome]:
    if not path.is_file() or file_fingerprint(path) != expected_fingerprint:
        raise InputError(
            f"a worker has no file {path}, or a different one, or another version of stridewatch; "
            "put the archive on a drive that every machine sees at the same path"
        )
    outcome = ReadOutcome()
    with addressing(audience):
        return list(analyze_here(reopen(), options, outcome)), outcome
