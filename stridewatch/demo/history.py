"""The season's sessions, made by the simulator and the analyzer, and kept on disk for the next start."""

import gzip
import hashlib
import multiprocessing
import shutil
import signal
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from stridewatch.demo.outings import Outing, easy_run
from stridewatch_core.records import Series, Session
from stridewatch_drivers.simulators import run

_MOST_PROCESSES = 6
_DECIMALS = 3


class History:
    """Making one compiles or loads the kernels. A damaged or unwritable cache only costs time."""

    def __init__(self, cache_dir: Path) -> None:
        # Whatever changes the simulator, the analyzer or their records changes this short run too.
        probe = _session_of(easy_run(0, 0, [run(45)]))
        self._folder = cache_dir / _digest(probe.model_dump_json())
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for outdated in set(cache_dir.iterdir()) - {self._folder}:
                shutil.rmtree(outdated)

    def recall(self, outing: Outing) -> Session | None:
        try:
            return Session.model_validate_json(gzip.decompress(self._path(outing).read_bytes()))
        except (OSError, EOFError, zlib.error, ValueError):
            return None

    def make(self, outings: Sequence[Outing], cores: int) -> Iterator[Session]:
        """In order. Each is kept as it comes, so a start that is interrupted has not worked in vain."""
        # The workers inherit this, and so leave Ctrl-C to us.
        on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            pool = multiprocessing.get_context("spawn").Pool(min(cores, len(outings), _MOST_PROCESSES))
        finally:
            signal.signal(signal.SIGINT, on_interrupt)
        with pool:
            for outing, session in zip(outings, pool.imap(_session_of, outings), strict=True):
                with suppress(OSError):
                    self._path(outing).write_bytes(gzip.compress(session.model_dump_json().encode(), 1))
                yield session

    def _path(self, outing: Outing) -> Path:
        return self._folder / f"{_digest(repr(outing))}.json.gz"


def _session_of(outing: Outing) -> Session:
    """A series with fewer digits is a third of the size, and so much the quicker to store."""
    session = outing.analyze()
    columns = dict(session.series)
    for name in columns.keys() - {"activity", "lost_samples"}:
        values = np.array(columns[name], np.float64).round(_DECIMALS)
        columns[name] = np.where(np.isnan(values), np.array(None), values).tolist()
    return Session(summary=session.summary, series=Series.model_validate(columns))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
