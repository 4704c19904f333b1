"""Works through many files on all cores. A file that kills its process fails alone."""

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy.exc import OperationalError

from stridewatch_api.db import describe_failure
from stridewatch_api.services.imports.outcome import FileReport
from stridewatch_core import Audience, InputError, addressing, current_audience

OnProgress = Callable[[float], None]
Work = Callable[[Path, OnProgress], FileReport]
Result = tuple[Path, FileReport | InputError]

LOOK_EVERY_S = 0.1

# In a worker: how far each file has got, in memory that the parent shares.
_shares_done: MutableSequence[float] = []


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(work: Work, paths: Sequence[Path], workers: int, on_progress: OnProgress) -> Iterator[Result]:
    """Each file's result as it comes. Files start in order. `work` is pickled."""
    sizes = [path.stat().st_size + 1 for path in paths]
    shares_done: Any = multiprocessing.RawArray("d", len(paths))

    def show_progress() -> None:
        on_progress(sum(share * size for share, size in zip(shares_done, sizes, strict=True)) / sum(sizes))

    if len(paths) == 1:
        yield paths[0], attempt(work, paths[0], on_progress)
        return
    waiting = deque(range(len(paths)))
    # A process of its own for each file under way, so that a crash tells which file it was.
    idle = [_new_worker(shares_done) for _ in range(min(workers, len(paths)))]
    busy: dict[Future[FileReport | InputError], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                index, worker = waiting.popleft(), idle.pop()
                busy[worker.submit(_work_in_worker, work, paths[index], index, current_audience())] = (
                    index,
                    worker,
                )
            for future in wait(busy, LOOK_EVERY_S, FIRST_COMPLETED).done:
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
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work_in_worker(work: Work, path: Path, index: int, audience: Audience) -> FileReport | InputError:
    with addressing(audience):
        return attempt(work, path, partial(_shares_done.__setitem__, index))


def attempt(work: Work, path: Path, on_progress: OnProgress) -> FileReport | InputError:
    try:
        return work(path, on_progress)
    except InputError as error:
        return error.in_file(path.name)
    except OperationalError as error:
        return InputError(
            f"{path.name}: the database failed: {describe_failure(error)}; import the file again"
        )
    except Exception as error:
        return InputError(f"{path.name}: stridewatch failed on this file ({error!r}); please report it")
