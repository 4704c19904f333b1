"""What became of a file, and of each run in it."""

from pydantic import BaseModel, Field

from stridewatch_api.db import JobState
from stridewatch_api.domain import View
from stridewatch_api.services.ingest import IngestOutcome
from stridewatch_core import START_ARG
from stridewatch_core.baseline import Status
from stridewatch_core.records import Timestamp


def misdated_warning() -> str:
    return (
        "some of its running is dated in the future, or by a clock that was never set. That is kept, but "
        "counts for nothing until its date is corrected: on the session's page, or by sending the file again "
        f"with {START_ARG} as the time at which the recording began"
    )


class ImportedRun(BaseModel):
    """`status` and `reason` are as they stood when the file was done. `session_id` is null if not stored.

    A run that a corrected file has moved is `replaced`, with its earlier start as `moved_from`.
    """

    outcome: IngestOutcome
    sensor: str
    started_at: Timestamp | None
    running_s: float
    control_entropy: float | None
    session_id: str | None = None
    runner_id: str | None = None
    status: Status | None = None
    reason: str
    moved_from: Timestamp | None = None


class FileReport(View):
    runs: list[ImportedRun]
    warnings: list[str]


class SessionNow(View):
    id: str
    runner_id: str | None
    started_at: Timestamp
    date_warning: str | None


class ImportJob(FileReport):
    """`sessions` has, by each run's `session_id`, that session as it is now, unless it has gone."""

    id: str
    filename: str
    runner_id: str | None
    state: JobState
    progress: float
    error: str | None
    created_at: Timestamp
    by: str | None = None
    sessions: dict[str, SessionNow] = Field(default_factory=dict)
