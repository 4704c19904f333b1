"""Finishes the sessions that a crash interrupted, from their captures."""

import logging
import threading
from collections.abc import Iterable
from pathlib import Path

from stridewatch_core import InputError
from stridewatch_drivers.formats.capture import CaptureReader, NewerCapture
from stridewatch_gateway.capture_analysis import CaptureAnalysis
from stridewatch_gateway.storage import Storage

log = logging.getLogger(__name__)


def recover(paths: Iterable[Path], storage: Storage, give_up: threading.Event) -> None:
    """What is not finished when `give_up` is set stays as it is, for the next start."""
    for path in paths:
        if give_up.is_set():
            return
        try:
            _recover_one(path, storage, give_up)
        except NewerCapture as error:
            storage.troubles.report(path.name, f"{path}: {error}")
        except Exception as error:
            if not isinstance(error, InputError | OSError):
                log.exception("the analysis of %s failed", path.name)
            storage.captures.mark_failed(path, str(error))


def _recover_one(path: Path, storage: Storage, give_up: threading.Event) -> None:
    if not path.stat().st_size:
        path.unlink()
        return
    reader = CaptureReader(path)
    log.info("%s: finishing what was interrupted, from %s", reader.header.sensor.id, path.name)
    analysis = CaptureAnalysis(path, reader.header, storage, live=False)
    for entry in reader.entries():
        if give_up.is_set():
            return
        analysis.feed(entry)
    analysis.finish()
