"""The measures of one window, as they are shown live."""

from typing import Literal

from stridewatch_core.records.base import Record, SensorId

Activity = Literal["still", "walking", "running", "other"]


class BySignal(Record):
    """One measure, for the resultant and for each body axis."""

    resultant: float | None = None
    vt: float | None = None
    ml: float | None = None
    ap: float | None = None


class Telemetry(Record):
    """The latest readings that come beside the samples, from the sensor or from a treadmill."""

    battery_pct: float | None = None
    heart_rate_bpm: float | None = None
    speed_kmh: float | None = None
    incline_pct: float | None = None


class Frame(Telemetry):
    """One sensor's window that ends at Unix time `t`. `lost_samples` counts from the start of its stream."""

    sensor: SensorId
    t: float
    activity: Activity
    control_entropy: BySignal
    rms_g: BySignal
    cadence_spm: float | None = None
    lost_samples: int = 0
