"""Works through many files on all cores. A file that kills its process fails alone."""

import gc
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy.exc import OperationalError

from stridewatch_api.db import describe_failure
from stridewatch_api.services.imports.schemas import FileReport
from stridewatch_core import Audience, InputError, OutageError, StridewatchError, addressing, current_audience
from stridewatch_runtime import exit_with_parent, ignore_ctrl_c

OnProgress = Callable[[float], None]
ImportWork = Callable[[Path, OnProgress], FileReport]
FileResult = tuple[Path, FileReport | StridewatchError]

POLL_INTERVAL_S = 0.1

# In a worker: how far each file has got, in memory that the parent shares.
_shares_done: MutableSequence[float] = []


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def import_in_processes(
    work: ImportWork, paths: Sequence[Path], workers: int, on_progress: OnProgress
) -> Iterator[FileResult]:
    """Import files in child processes, and yield each result as it comes.

    Files start in order. `work` is pickled.
    """
    sizes = [path.stat().st_size + 1 for path in paths]
    shares_done: Any = multiprocessing.RawArray("d", len(paths))

    def show_progress() -> None:
        on_progress(sum(share * size for share, size in zip(shares_done, sizes, strict=True)) / sum(sizes))

    if len(paths) == 1:
        yield paths[0], try_import(work, paths[0], on_progress)
        return
    waiting = deque(range(len(paths)))
    # A process of its own for each file under way, so that a crash tells which file it was.
    idle = [_new_worker(shares_done) for _ in range(min(workers, len(paths)))]
    busy: dict[Future[FileReport | StridewatchError], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                index, worker = waiting.popleft(), idle.pop()
                future = worker.submit(_work_in_worker, work, paths[index], index, current_audience())
                busy[future] = index, worker
            for future in wait(busy, POLL_INTERVAL_S, FIRST_COMPLETED).done:
                index, worker = busy.pop(future)
                try:
                    result = future.result()
                except BrokenProcessPool:
                    result = InputError(
                        f"{paths[index].name}: its analysis was cut short, perhaps for lack of memory"
                    )
                    worker = _new_worker(shares_done)
                idle.append(worker)
                shares_done[index] = 1.0
                yield paths[index], result
            show_progress()
    finally:
        for worker in idle:
            worker.shutdown(wait=False)
        if busy:  # Interrupted. Each run is a transaction, so nothing is left half stored.
            for process in multiprocessing.active_children():
                process.kill()


def _new_worker(shares_done: MutableSequence[float]) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_worker, (shares_done,))


def _prepare_worker(shares_done: MutableSequence[float]) -> None:
    global _shares_done
    _shares_done = shares_done
    gc.set_threshold(10_000)  # Collecting while libraries load only delays the first file.
    ignore_ctrl_c()
    exit_with_parent()


def _work_in_worker(
    work: ImportWork, path: Path, index: int, audience: Audience
) -> FileReport | StridewatchError:
    with addressing(audience):
        return try_import(work, path, partial(_shares_done.__setitem__, index))


def try_import(work: ImportWork, path: Path, on_progress: OnProgress) -> FileReport | StridewatchError:
    """Import one file, and return any failure as an error that names it, so that the other files go on."""
    try:
        return work(path, on_progress)
    except InputError as error:
        return error.in_file(path.name)
    except OutageError as error:
        return OutageError(f"{path.name}: {error}")
    except OperationalError as error:
        return OutageError(
            f"{path.name}: the database failed: {describe_failure(error)}; import the file again"
        )
    except Exception as error:
        return InputError(f"{path.name}: stridewatch failed on this file ({error!r}); please report it")
