"""The measures of one window, as they are shown live."""

from stridewatch_core.measures import Activity, axis_measures, bout_measures, telemetry_measures
from stridewatch_core.records.base import Record, SensorId, with_measures


class BySignal(Record):
    """One measure, for the resultant and for each body axis."""

    resultant: float | None = None
    vt: float | None = None
    ml: float | None = None
    ap: float | None = None


@with_measures(telemetry_measures())
class Telemetry(Record):
    """The latest readings that come beside the samples, from the sensor or from a treadmill.

    Attributes
    ----------
    battery_pct : float or None
        The sensor's charge, in percent.
    heart_rate_bpm : float or None
        The heart rate, in beats a minute.
    speed_kmh : float or None
        The belt's speed, in km/h.
    incline_pct : float or None
        The belt's slope, in percent.
    """

    battery_pct: float | None = None
    heart_rate_bpm: float | None = None
    speed_kmh: float | None = None
    incline_pct: float | None = None


@with_measures(bout_measures())
@with_measures(axis_measures(), BySignal, BySignal)
class Frame(Telemetry):
    """One sensor's window that ends at Unix time `t`. `lost_samples` counts from the start of its stream."""

    sensor: SensorId
    t: float
    activity: Activity
    control_entropy: BySignal
    rms_g: BySignal
    cadence_spm: float | None = None
    lost_samples: int = 0
