"""Where an uploaded file is on this machine: all along with SQLite, and only while it is read otherwise."""

import os
import re
import time
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from stridewatch_core import OutageError
from stridewatch_runtime import explain_write_failure

# Long enough that a file still being saved, whose job does not exist yet, is never taken for a stray.
STRAY_AFTER_S = 3600


def senders_name(filename: str | None) -> str:
    return PureWindowsPath(filename or "").name[-255:]


class Uploads:
    def __init__(self, data_dir: Path) -> None:
        self._directory = data_dir / "uploads"

    def path(self, job_id: str, filename: str) -> Path:
        """The sender's name for the file lends only its ending, which can tell a reader the format."""
        ending = re.search(r"(\.[A-Za-z0-9]{1,8}){0,2}\Z", filename)
        return self._directory / f"{job_id}{ending[0] if ending else ''}"

    def save(self, job_id: str, filename: str, pieces: Iterable[bytes]) -> None:
        path = self.path(job_id, filename)
        try:
            self._directory.mkdir(mode=0o700, exist_ok=True)
            path.unlink(missing_ok=True)  # A worker that has lost the job may still be reading it.
            with path.open("wb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            self.remove(path)
            raise OutageError(
                f"the server could not keep the file; tell its admin: {explain_write_failure(error)}"
            ) from None

    def remove(self, path: Path) -> None:
        """One that cannot be removed now goes later, as a stray."""
        with suppress(OSError):
            path.unlink()

    def remove_strays(self, unfinished_job_ids: Container[str]) -> None:
        """A crash or a deleted runner can leave a file with no job."""
        for path in self._directory.glob("*"):
            is_wanted = path.name.partition(".")[0] in unfinished_job_ids
            if not is_wanted and time.time() - path.stat().st_mtime > STRAY_AFTER_S:
                self.remove(path)
