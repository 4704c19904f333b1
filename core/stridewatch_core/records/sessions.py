"""A session: its summary, and the series of windows behind it."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from stridewatch_core.measures import MEASURES, Activity, axis_measures, bout_measures, series_columns
from stridewatch_core.records.base import Record, SensorId, Timestamp, with_measures
from stridewatch_core.records.frames import Telemetry
from stridewatch_core.samples import Source

Surface = Literal["treadmill", "outdoors", "unknown"]

# Half the time from one window to the next.
_SAME_WINDOW_S = 0.51


class Method(Record):
    """How the entropy was computed.

    Attributes
    ----------
    name : str
        `control`, or `gruber2021`, which takes no differences.
    version : int
        The version of that method. It is 0 for a summary that was made elsewhere.
    parameters : dict
        Its settings, such as the `window` and `hop` in samples, `m` and `r`.
    """

    name: str
    version: int
    parameters: dict[str, bool | int | float | str]


class Setup(Record):
    """How a session was recorded. A measure is compared only where the parts that matter to it agree.

    Attributes
    ----------
    sensor_model : str
        The kind of sensor.
    placement : str
        Where on the body it was worn.
    rate_hz : float
        Its nominal rate, in samples a second.
    method : str
        The name of the entropy's method.
    surface : str
        `treadmill`, `outdoors` or `unknown`.
    source : str
        `real`, `replayed`, `simulated` or `unknown`.
    """

    sensor_model: str = "unknown"
    placement: str = "unknown"
    rate_hz: float
    method: str = "control"
    surface: Surface = "unknown"
    source: Source = "unknown"


class Quality(Record):
    """How far the samples of a session's running can be trusted.

    Attributes
    ----------
    lost_samples : int
        How many never arrived.
    bridged_samples : int
        How many of those were in gaps short enough to fill in.
    lost_share : float
        The lost samples as a share of all, from 0 to 1.
    loss_visible : bool
        False for a sensor that does not number its samples, whose losses cannot be counted.
    clipped_share : float or None
        The share of samples at the limit of the sensor's range.
    true_rate_hz : float or None
        How many samples a second the sensor really took.
    gravity_g : float or None
        The size of the mean acceleration, in g. It is near 1 for a well-calibrated sensor.
    turned_deg : float or None
        The furthest that the sensor turned on the body, in degrees.
    windows : int or None
        How many windows gave an entropy.
    problems : list of str
        Faults that keep the session out of the baseline.
    notes : list of str
        Remarks that do not.
    """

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


@with_measures(axis_measures())
class AxisMeasures(Record):
    """A session's means along one body axis.

    Attributes
    ----------
    control_entropy : float or None
        The control entropy, in nats.
    rms_g : float or None
        The RMS about the mean, in g.
    rms_ratio : float or None
        That RMS over the root sum of squares of all three axes'.
    """

    control_entropy: float | None = None
    rms_g: float | None = None
    rms_ratio: float | None = None


class Axes(Record):
    """A session's means for each body axis.

    Attributes
    ----------
    vt : AxisMeasures or None
        The vertical axis.
    ml, ap : AxisMeasures or None
        The side-to-side and fore-and-aft axes. Both are None when they cannot be told apart.
    """

    vt: AxisMeasures | None = None
    ml: AxisMeasures | None = None
    ap: AxisMeasures | None = None


@with_measures(bout_measures())
class Bout(Record):
    """Running of 30 seconds or more with no stop.

    Attributes
    ----------
    started_at : datetime or None
        When it began. It is None for an undated recording.
    start_s, end_s : float
        Seconds from the first sample of the recording or stream. A live stream counts afresh with each
        capture file, so that a capture gives the very same summary.
    control_entropy : float or None
        The mean control entropy of the resultant, in nats.
    rms_g : float or None
        The mean RMS of the resultant, in g.
    cadence_spm : float or None
        The mean cadence, in steps a minute.
    """

    started_at: Timestamp | None
    start_s: float
    end_s: float
    control_entropy: float | None = None
    rms_g: float | None = None
    cadence_spm: float | None = None


@with_measures(MEASURES)
class SessionSummary(Record):
    """The measures of one sensor's bouts that lie under ten minutes apart.

    Means are over the windows that lie wholly inside the bouts. What could not be measured is None.

    Attributes
    ----------
    id : str
        The session's id, which follows from its sensor and its start.
    sensor : str
        The sensor's stable id.
    started_at, ended_at : datetime or None
        When the first bout began and the last one ended. Both are None for an undated recording.
    rate_hz : float
        The nominal rate, in samples a second.
    running_s : float
        The length of the bouts together, in seconds.
    bouts : list of Bout
        The bouts, in order.
    control_entropy : float or None
        The mean control entropy of the resultant, in nats.
    rms_g : float or None
        The mean RMS of the resultant, in g, with gravity taken out.
    axes : Axes
        The same for each body axis.
    cadence_spm : float or None
        The mean cadence, in steps a minute.
    step_regularity, stride_regularity : float or None
        The autocorrelation of vertical acceleration after one step and after two, where 1 is an exact copy.
    symmetry : float or None
        Step regularity over stride regularity.
    impact_peak_g : float or None
        The median of each step's largest vertical acceleration, in g.
    load_g : float or None
        The sum of those peaks, in g.
    steps : int or None
        The number of steps.
    heart_rate_bpm : float or None
        The mean heart rate, in beats a minute.
    speed_kmh : float or None
        The mean speed, in km/h, from a treadmill or as it was posted.
    incline_pct : float or None
        The treadmill's mean slope, in percent.
    battery_pct : float or None
        The sensor's charge at the end, in percent.
    distance_m : float or None
        The distance, in metres, where it was posted.
    test_id : str or None
        The treadmill test that the session records, if any.
    method : Method
        How the entropy was computed.
    setup : Setup
        How the session was recorded.
    quality : Quality
        How far its samples can be trusted.
    """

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


def _unknown_column(columns: dict[str, Any]) -> Column:
    return [None] * len(columns.get("t", ()))


@with_measures(series_columns(), Column, _unknown_column)
class Series(Record):
    """A session's frames, as a list for each measure.

    It holds the windows inside bouts, or every window of a treadmill test. A measure that was declared after
    the series was made has a list of nulls.
    """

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
    """A summary with its series."""

    summary: SessionSummary
    series: Series

    def shifted(self, seconds: float, zone: tzinfo | None = None) -> "Session":
        """Return the same running, that much later. With a `zone`, its times are given in that."""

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
        """Return it with each reading, such as heart rate, that only `other`, a record of this run, has."""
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
