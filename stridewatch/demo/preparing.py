"""What comes before the demo can start: a free port, the kernels and the season."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Timer

from stridewatch.cli import FIRST_USE, PATIENCE_S, err, progress_bars
from stridewatch.demo import plan
from stridewatch.demo.history import History
from stridewatch_api import listen
from stridewatch_api.services.imports import usable_cores
from stridewatch_core import InputError
from stridewatch_core.records import Session

USUAL_PORT = 8000
_LINES_OF_PROGRESS = 10


def usable_port(wanted: int | None) -> int:
    """Raises for a `wanted` port that is busy. With none wanted it is the usual one, or else 0 for any."""
    port = USUAL_PORT if wanted is None else wanted
    try:
        listen("127.0.0.1", port).close()
    except InputError:
        if wanted is not None:
            raise InputError(f"port {port} is not free; stop what uses it, or leave out --port") from None
        return 0
    return port


def simulate_season(cache_dir: Path) -> list[tuple[plan.PastRun, Session]]:
    with _excusing(f"Loading the analysis. {FIRST_USE}"):
        history = History(cache_dir)
    runs = plan.past_runs()
    sessions = {run.outing: session for run in runs if (session := history.recall(run.outing))}
    if missing := [run.outing for run in runs if run.outing not in sessions]:
        made = _with_progress(history.make(missing, usable_cores()), len(missing))
        sessions.update(zip(missing, made, strict=True))
    return [(run, sessions[run.outing]) for run in runs]


@contextmanager
def _excusing(excuse: str) -> Iterator[None]:
    timer = Timer(PATIENCE_S, err.print, [excuse])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _with_progress(sessions: Iterator[Session], total: int) -> Iterator[Session]:
    err.print(f"Simulating and analysing {total} runs of the season. They are kept for the next start.")
    with progress_bars() as bars:
        for done, session in enumerate(bars.track(sessions, total, description="Runs"), 1):
            if bars.disable and done % math.ceil(total / _LINES_OF_PROGRESS) == 0:
                err.print(f"  {done} of {total}")
            yield session
