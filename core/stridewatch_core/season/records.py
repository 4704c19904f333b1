"""What is known of a runner's season: the input of everything in this package."""

import datetime as dt
from datetime import date, datetime, timedelta, tzinfo

from pydantic import Field

from stridewatch_core.baseline import Band, MeasureAssessment, Status
from stridewatch_core.records import Record, Setup, Timestamp


class TrainingRun(Record):
    """One outing, however many sensors recorded it. `placement` is that of the sensor that gave the load."""

    started_at: Timestamp
    running_s: float
    load_g: float | None = None
    placement: str = "unknown"


class SeasonSession(Record):
    """One sensor's part in a run, as it was scored. `band` is entropy's usual range at the time."""

    run_id: str
    started_at: Timestamp
    control_entropy: float | None
    setup: Setup
    status: Status
    reason: str = ""
    band: Band | None = None
    measures: dict[str, float] = Field(default_factory=dict)
    assessments: dict[str, MeasureAssessment] = Field(default_factory=dict)


class PainReport(Record):
    date: dt.date
    location: str
    level: int = Field(ge=0, le=10)
    sought_treatment: bool = False


class Injury(Record):
    date: dt.date
    location: str
    diagnosis: str | None = None


class SeasonFlag(Record):
    """A flag, as the season's analysis takes it.

    The times are those of the first and the latest run that alerted, not of when they were stored.
    """

    opened_at: Timestamp
    last_alert_at: Timestamp | None = None
    measure: str = "entropy"
    is_closed: bool = False


class RunnerSeason(Record):
    """All that is known of one runner's season.

    The lists may be in any order. Leave out flags that were superseded.
    """

    id: str
    name: str
    runs: list[TrainingRun] = Field(default_factory=list)
    sessions: list[SeasonSession] = Field(default_factory=list)
    pain_reports: list[PainReport] = Field(default_factory=list)
    injuries: list[Injury] = Field(default_factory=list)
    flags: list[SeasonFlag] = Field(default_factory=list)
    baseline_starts: list[dt.date] = Field(default_factory=list)


def local_day(moment: datetime, zone: tzinfo) -> date:
    """The team's date at `moment`. A run belongs to the day on which it started."""
    if moment.tzinfo is None:
        raise ValueError("a time with no zone would be read in the server's own")
    return moment.astimezone(zone).date()


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())
