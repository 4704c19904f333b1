"""A session: its summary, and the series of windows behind it."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal, Self

from pydantic import Field, model_validator

from stridewatch_core.records.base import Record, SensorId, Timestamp
from stridewatch_core.records.frames import Activity, Telemetry
from stridewatch_core.samples import Source

Surface = Literal["treadmill", "outdoors", "unknown"]

# Half the time from one window to the next.
_SAME_WINDOW_S = 0.51


class Method(Record):
    """How the entropy was computed."""

    name: str
    version: int
    parameters: dict[str, bool | int | float | str]


class Setup(Record):
    """What must be equal for two sessions to be comparable."""

    sensor_model: str = "unknown"
    placement: str = "unknown"
    rate_hz: float
    method: str = "control"
    surface: Surface = "unknown"
    source: Source = "unknown"


class Quality(Record):
    """How far the samples can be trusted. Any of `problems` keeps a session out of the baseline."""

    lost_samples: int = 0
    bridged_samples: int = 0
    lost_share: float = 0.0
    loss_visible: bool = True
    clipped_share: float | None = None
    true_rate_hz: float | None = None
    gravity_g: float | None = None
    turned_deg: float | None = None
    windows: int | None = None
    problems: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)


class AxisMeasures(Record):
    control_entropy: float | None = None
    rms_g: float | None = None
    rms_ratio: float | None = None


class Axes(Record):
    """Vertical, side to side, and fore and aft. The last two are None when they cannot be told apart."""

    vt: AxisMeasures | None = None
    ml: AxisMeasures | None = None
    ap: AxisMeasures | None = None


class Bout(Record):
    """Unbroken running. `start_s` and `end_s` count from the first sample of the recording or stream.

    A live stream counts afresh with each capture file, so that a capture gives the very same summary.
    """

    started_at: Timestamp | None
    start_s: float
    end_s: float
    control_entropy: float | None = None
    rms_g: float | None = None
    cadence_spm: float | None = None


class SessionSummary(Record):
    """One sensor's bouts that lie under ten minutes apart. The times are None for an undated recording."""

    id: str = Field(min_length=1, max_length=64)
    sensor: SensorId
    started_at: Timestamp | None
    ended_at: Timestamp | None
    rate_hz: float = Field(gt=0)
    running_s: float = Field(ge=0)
    bouts: list[Bout] = Field(default_factory=list)
    control_entropy: float | None
    rms_g: float | None
    axes: Axes = Field(default_factory=Axes)
    cadence_spm: float | None
    step_regularity: float | None = None
    stride_regularity: float | None = None
    symmetry: float | None = None
    impact_peak_g: float | None = None
    load_g: float | None = None
    steps: int | None = None
    heart_rate_bpm: float | None = None
    speed_kmh: float | None = None
    incline_pct: float | None = None
    battery_pct: float | None = None
    distance_m: float | None = None
    test_id: str | None = None
    method: Method
    setup: Setup
    quality: Quality = Field(default_factory=Quality)


Column = list[float | None]


class Series(Record):
    """A session's frames, a list for each measure. It holds the windows inside bouts; a test holds all."""

    t: list[float]
    activity: list[Activity]
    control_entropy: Column
    control_entropy_vt: Column
    control_entropy_ml: Column
    control_entropy_ap: Column
    rms_g: Column
    rms_g_vt: Column
    rms_g_ml: Column
    rms_g_ap: Column
    cadence_spm: Column
    lost_samples: list[int]
    battery_pct: Column
    heart_rate_bpm: Column
    speed_kmh: Column
    incline_pct: Column

    @classmethod
    def empty(cls) -> Self:
        return cls.model_validate({name: [] for name in cls.model_fields})

    @model_validator(mode="after")
    def _has_equal_lengths(self) -> Self:
        if any(len(column) != len(self.t) for _, column in self):
            raise ValueError("every list of a series must be as long as t")
        return self


class Session(Record):
    summary: SessionSummary
    series: Series

    def shifted(self, seconds: float, zone: tzinfo | None = None) -> "Session":
        """The same running, that much later. With a `zone`, its times are given in that."""

        def moved(moment: datetime | None) -> datetime | None:
            if moment is None:
                return None
            return (moment.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(zone or moment.tzinfo)

        summary = self.summary
        times = {
            "started_at": moved(summary.started_at),
            "ended_at": moved(summary.ended_at),
            "bouts": [it.model_copy(update={"started_at": moved(it.started_at)}) for it in summary.bouts],
        }
        series = self.series.model_copy(update={"t": [t + seconds for t in self.series.t]})
        return Session(summary=summary.model_copy(update=times), series=series)

    def with_telemetry_of(self, other: "Session") -> "Session":
        """With each reading, such as heart rate, that only `other`, another record of this run, has."""
        lacking = [
            name
            for name in Telemetry.model_fields
            if getattr(self.summary, name) is None and getattr(other.summary, name) is not None
        ]
        times = other.series.t
        nexts = ((t, bisect_left(times, t - _SAME_WINDOW_S)) for t in self.series.t)
        rows = [row if row < len(times) and times[row] <= t + _SAME_WINDOW_S else None for t, row in nexts]
        columns = {
            name: [None if row is None else getattr(other.series, name)[row] for row in rows]
            for name in lacking
        }
        return Session(
            summary=self.summary.model_copy(update={name: getattr(other.summary, name) for name in lacking}),
            series=self.series.model_copy(update=columns),
        )
