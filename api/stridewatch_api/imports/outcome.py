"""What became of a file, and of each run in it."""

from pydantic import BaseModel

from stridewatch_api.database.import_tables import JobState
from stridewatch_api.sessions.storing import Outcome
from stridewatch_api.web.fields import View
from stridewatch_core.baseline.rule import Status
from stridewatch_core.records.base import Moment


class ImportedRun(BaseModel):
    """`status` and `reason` are as they stood when the file was done. `session_id` is null if not stored."""

    outcome: Outcome
    sensor: str
    started_at: Moment | None
    running_s: float
    control_entropy: float | None
    session_id: str | None = None
    runner_id: str | None = None
    status: Status | None = None
    reason: str


class FileReport(View):
    runs: list[ImportedRun]
    warnings: list[str]


class ImportJob(FileReport):
    id: str
    filename: str
    runner_id: str | None
    state: JobState
    progress: float
    error: str | None
    created_at: Moment
