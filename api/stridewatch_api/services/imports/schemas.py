"""What a person can say about a file to be imported, and what became of it and of each run in it."""

from typing import TYPE_CHECKING

from pydantic import BaseModel, Field, ValidationError

from stridewatch_api.db import JobState
from stridewatch_api.domain import Body, Name, Placement, View, describe_faults
from stridewatch_api.services.ingest import IngestOutcome
from stridewatch_core import START_ARG, InputError
from stridewatch_core.baseline import Status
from stridewatch_core.records import Surface, Timestamp

if TYPE_CHECKING:
    from stridewatch_drivers.formats import FileOptions


class ImportOptions(Body):
    rate: float | None = Field(None, gt=0, description="Samples a second, for a file with no times.")
    timezone: Name | None = Field(None, description="Zone of the file's clock, if not the team's.")
    start: Name | None = Field(None, description="When a file with no dates began: 2026-09-01T07:30+01:00.")
    units: Name | None = Field(None, description="g, m/s2 or mg.")
    date_order: Name | None = Field(None, description="dmy, mdy or ymd.")
    axes: Name | None = Field(None, description="The body axis along x, y and z, such as ml,vt,ap.")
    method: Name = Field("control", description="How entropy is computed.")
    placement: Placement | None = Field(None, description="Where it was worn, if not as assigned.")
    surface: Surface | None = Field(None, description="What was run on, if not as assigned.")

    def for_reader(self) -> "FileOptions":
        """Parse the options that a file's reader takes."""
        from stridewatch_drivers.formats import FileOptions  # A server that is sent no file need not load it.

        return FileOptions.parse(
            rate_hz=self.rate,
            timezone=self.timezone,
            start=self.start,
            units=self.units,
            date_order=self.date_order,
        )


def parse_import_options(**given: object) -> ImportOptions:
    """Check the options, and refuse at once what a reader would refuse only after the file was queued."""
    # A server that is never sent a file need not load the analyzer.
    from stridewatch_core.analysis import check_method, stated_axes

    try:
        options = ImportOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(describe_faults(error.errors())) from None
    check_method(options.method)
    stated_axes(options.axes)
    options.for_reader()
    return options


def misdated_warning() -> str:
    return (
        "some of its running is dated in the future, or by a clock that was never set. That is kept, but "
        "counts for nothing until its date is corrected: on the session's page, or by sending the file again "
        f"with {START_ARG} as the time at which the recording began"
    )


class ImportedRun(BaseModel):
    """What became of one run in a file.

    `status` and `reason` are as they stood when the file was done. `session_id` is null if it was not stored.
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
    """An uploaded recording, and how far its import has got.

    `needs_options` says that it failed for a reason that the upload's options may settle, and
    `may_be_spreadsheet` that the file is a table without accelerations, such as a roster. `sessions` has, by
    each run's `session_id`, that session as it is now, unless it has gone.
    """

    id: str
    filename: str
    runner_id: str | None
    state: JobState
    progress: float
    error: str | None
    needs_options: bool = False
    may_be_spreadsheet: bool = False
    created_at: Timestamp
    by: str | None = None
    sessions: dict[str, SessionNow] = Field(default_factory=dict)
