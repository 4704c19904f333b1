"""The one sample type that every device and file is turned into, its sensor, and a place in a stream."""

from dataclasses import dataclass
from typing import Literal

from stridewatch_core.arrays import Floats

Source = Literal["real", "replayed", "simulated", "unknown"]
MS2_PER_G = 9.80665


@dataclass(frozen=True, slots=True, eq=False)
class SampleBlock:
    """Evenly spaced samples from one sensor, with none missing among them.

    Attributes
    ----------
    start_s : float
        The Unix time of the first sample, in seconds.
    rate_hz : float
        The nominal rate, in samples a second, which sizes the analysis windows.
    xyz : numpy.ndarray
        n x 3 accelerations in g, gravity included, on the sensor's own axes.
    sensor : str
        The sensor's stable id.
    true_rate_hz : float or None
        The measured rate, in samples a second, where it is known to differ from the nominal one.
    lost_before : int or None
        Samples lost between the previous block and this one, where the source can count them. Left as None,
        it is worked out from the blocks' times.

    Examples
    --------
    >>> import numpy as np
    >>> block = SampleBlock(start_s=0.0, rate_hz=100.0, xyz=np.zeros((250, 3)))
    >>> block.end_s, block.part(50, 100).start_s
    (2.5, 0.5)
    """

    start_s: float
    rate_hz: float
    xyz: Floats
    sensor: str = ""
    true_rate_hz: float | None = None
    lost_before: int | None = None

    @property
    def period_s(self) -> float:
        """The time from one sample to the next, in seconds."""
        return 1.0 / (self.true_rate_hz or self.rate_hz)

    @property
    def end_s(self) -> float:
        """The Unix time, in seconds, at which the sample after the last one is due."""
        return self.start_s + len(self.xyz) * self.period_s

    def part(self, first: int, stop: int) -> "SampleBlock":
        """Return samples `first` up to `stop`, as a block of their own."""
        start_s, lost_before = self.start_s + first * self.period_s, 0 if first else self.lost_before
        return SampleBlock(
            start_s, self.rate_hz, self.xyz[first:stop], self.sensor, self.true_rate_hz, lost_before
        )


@dataclass(frozen=True, slots=True)
class SensorInfo:
    """What a device or a file says about its sensor.

    Attributes
    ----------
    id : str
        The sensor's stable id.
    model : str
        The kind of sensor.
    source : str
        `real`, `replayed`, `simulated` or `unknown`.
    range_g : float or None
        The largest acceleration that it can measure along an axis, in g.
    loss_visible : bool
        False if it does not number its samples, so that lost ones cannot be counted.
    """

    id: str
    model: str = "unknown"
    source: Source = "real"
    range_g: float | None = None
    loss_visible: bool = True


@dataclass(frozen=True, slots=True)
class TimelinePosition:
    """Where a timeline stands. Samples are numbered without holes; times are seconds from `origin_s`.

    Attributes:
        end_s: When sample number `samples`, the next, is due.
        anchor: The sample whose time, `anchor_s`, later ones are counted from in steps of `period_s`.
    """

    origin_s: float
    samples: int
    end_s: float
    lost_samples: int
    anchor: int
    anchor_s: float
    period_s: float


@dataclass(frozen=True, slots=True)
class Bookmark:
    """A place in a stream, from which it can be analysed as if all that came before had been too.

    `second` and `window` are samples at which one of each begins, and so place their grids. Bookmarks are
    stored with kept samples, so their fields must keep their meaning.
    """

    position: TimelinePosition
    second: int
    window: int
