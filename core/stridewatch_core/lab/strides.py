"""Steps and strides: finding them, how they vary, and whether two people's keep time."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d, minimum_filter1d
from scipy.signal import correlate, find_peaks

from stridewatch_core.arrays import Bools, Floats, Ints, as_floats, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import positive_number, require_variation

Site = Literal["trunk", "foot"]
_CYCLE_S = {"trunk": (0.22, 1.0), "foot": (0.45, 2.2)}
# A limp makes steps less alike than strides, so the trunk's first peak may be well below its highest.
_FIRST_PEAK_SHARE = {"trunk": 0.5, "foot": 0.7}
_MIN_REGULARITY = 0.2
_MIN_CORRELATION = 0.5
_MIN_HEIGHT = 0.2
_REGULAR_PERIODS = (0.7, 1.35)
_MIN_CYCLES = 4
_MIN_RATE_HZ = 10
_POINTS_PER_STEP = 20
_GRID_S = 0.1


@dataclass(frozen=True, slots=True, eq=False)
class Strides:
    """The result of `find_strides`. Times count from the first sample.

    Attributes
    ----------
    events_s : numpy.ndarray
        The same moment of every cycle, in seconds: each step at the trunk, and each stride at the foot. It
        is the highest peak of the average cycle, which is usually the impact but is no validated heel
        strike.
    regular : numpy.ndarray
        For each interval between events, whether it is one cycle and not a pause, turn or stumble.
    bounds_s : numpy.ndarray
        The start and the end of each stride, n x 2, in seconds. Strides hold regular cycles only, and at
        the trunk all begin with the same foot, whichever that is.
    rate_hz : float
        The sample rate, in Hz.
    site : {"trunk", "foot"}
        Where the signal was recorded.
    steps_per_cycle : int
        The steps from one event to the next: 1 at the trunk and 2 at the foot.
    stride_s : numpy.ndarray
        The duration of each stride, in seconds.
    step_s : numpy.ndarray
        The duration of each regular step, in seconds. One foot does not show the other's steps, so there
        each is half a stride.
    cadence_spm : float
        The mean cadence, in steps a minute.
    """

    events_s: Floats
    regular: Bools
    bounds_s: Floats
    rate_hz: float
    site: Site

    def __repr__(self) -> str:
        return (
            f"<Strides: {len(self.bounds_s)} of {self.stride_s.mean():.3f} s, "
            f"{self.cadence_spm:.1f} steps a minute, site={self.site!r}, rate_hz={self.rate_hz:g}>"
        )

    @property
    def steps_per_cycle(self) -> int:
        return 1 if self.site == "trunk" else 2

    @property
    def stride_s(self) -> Floats:
        return self.bounds_s[:, 1] - self.bounds_s[:, 0]

    @property
    def step_s(self) -> Floats:
        return np.diff(self.events_s)[self.regular] / self.steps_per_cycle

    @property
    def cadence_spm(self) -> float:
        return float(60 / self.step_s.mean())

    def longest_stretch_s(self, longest_pause_s: float = 5.0) -> tuple[float, float]:
        """Find the start and end, in seconds, of the longest gait with no pause over `longest_pause_s`."""
        pauses = self.bounds_s[1:, 0] - self.bounds_s[:-1, 1]
        longest = max(np.split(self.bounds_s, np.flatnonzero(pauses > longest_pause_s) + 1), key=len)
        return float(longest[0, 0]), float(longest[-1, 1])


def find_strides(x: ArrayLike, rate_hz: float, *, site: Site = "trunk") -> Strides:
    """Find the steps and strides of walking or running at one pace.

    The period comes from the autocorrelation, and rough cycles from the peaks of the smoothed signal. Each
    cycle is then slid along the average cycle to its best fit, which times it to a fraction of a sample.
    The method is our own, and takes any steady rhythm for gait.

    Parameters
    ----------
    x : array_like
        Accelerations as n x 3, whose resultant is used, or one series. Any unit will do, with no NaN.
    rate_hz : float
        The sample rate, in Hz, of 10 or more.
    site : {"trunk", "foot"}
        A "trunk" signal repeats every step, in 0.22 to 1 s. A "foot" signal, such as a knee angle, repeats
        every stride, in 0.45 to 2.2 s.

    Returns
    -------
    Strides
        The times of the events and strides in seconds, and the cadence.

    Raises
    ------
    ValueError
        If there are fewer than 4 regular cycles.

    Examples
    --------
    Thirty seconds at 100 Hz, with 2.5 steps a second:

    >>> import numpy as np
    >>> strides = find_strides(np.sin(2 * np.pi * 2.5 * np.arange(3000) / 100), rate_hz=100)
    >>> round(strides.cadence_spm), round(float(strides.stride_s.mean()), 2)
    (150, 0.8)
    """
    if site not in _CYCLE_S:
        raise InputError(f'site must be "trunk" or "foot", not {site!r}')
    if positive_number("rate_hz", rate_hz) < _MIN_RATE_HZ:
        raise InputError(f"finding strides needs at least {_MIN_RATE_HZ} samples a second, not {rate_hz:g}")
    values = as_floats(x)
    is_triaxial = values.ndim == 2 and values.shape[1] == 3
    series = as_series(
        np.linalg.norm(values, axis=1) if is_triaxial else values,
        at_least=math.ceil(2 * _CYCLE_S[site][1] * rate_hz),
    )
    require_variation(series)

    period = _period(series, rate_hz, site)
    events = _aligned_events(series, _rough_cycles(series, period), period)
    intervals = np.diff(events)
    regular = (intervals > _REGULAR_PERIODS[0] * period) & (intervals < _REGULAR_PERIODS[1] * period)
    runs = np.split(events, np.flatnonzero(~regular) + 1)
    if site == "trunk":
        runs = _steps_of_one_foot(values, runs)
    bounds = np.concatenate([np.column_stack([run[:-1], run[1:]]) for run in runs])
    if regular.sum() < _MIN_CYCLES or not len(bounds):
        raise _no_gait_error(site)
    return Strides(events / rate_hz, regular, bounds / rate_hz, rate_hz, site)


def _no_gait_error(site: Site) -> InputError:
    return InputError(
        f"found no run of {_MIN_CYCLES} regular cycles at the {site}; is this walking or running?"
    )


def _period(series: Floats, rate_hz: float, site: Site) -> int:
    shortest, longest = (seconds * rate_hz for seconds in _CYCLE_S[site])
    # The band of the cycle itself: without the ringing of impacts, and without drift.
    band = gaussian_filter1d(series, shortest / 6) - gaussian_filter1d(series, longest / 2)
    correlation = correlate(band, band, method="fft")[len(band) - 1 :][: math.ceil(longest) + 2] / (
        band @ band
    )
    lags = find_peaks(correlation, height=_MIN_REGULARITY)[0]
    lags = lags[lags >= shortest]
    if not len(lags):
        raise _no_gait_error(site)
    return int(lags[correlation[lags] >= _FIRST_PEAK_SHARE[site] * correlation[lags].max()][0])


def _rough_cycles(series: Floats, period: int) -> Ints:
    smooth = gaussian_filter1d(series, period / 6)
    peaks = find_peaks(smooth, distance=max(1, 0.6 * period))[0]
    heights = (smooth - minimum_filter1d(smooth, period))[peaks]
    # A mean weighted by height, so that the ripples of a long stand do not set the standard.
    is_high = heights * heights.sum() >= _MIN_HEIGHT * (heights**2).sum()
    return np.asarray(peaks[is_high & (peaks >= period) & (peaks < len(series) - period)], np.int64)


def _aligned_events(series: Floats, centres: Ints, period: int) -> Floats:
    """Time each cycle's event, in fractional samples, and drop the cycles that are unlike the average one."""
    if not len(centres):
        return np.empty(0)
    smooth = gaussian_filter1d(series, period / 50)
    window = np.arange(-(period // 2), period // 2 + 1)
    shifts = np.arange(-max(1, period // 4), max(1, period // 4) + 1)
    template = smooth[centres[:, np.newaxis] + window].mean(axis=0)
    template -= template.mean()

    correlation = np.empty((len(centres), len(shifts)))
    for column, shift in enumerate(shifts):
        cycles = smooth[centres[:, np.newaxis] + shift + window]
        spread = cycles.std(axis=1) * template.std() * len(window)
        correlation[:, column] = cycles @ template / np.where(spread > 0, spread, np.inf)
    best = 1 + correlation[:, 1:-1].argmax(axis=1)
    before, peak, after = (correlation[np.arange(len(centres)), best + offset] for offset in (-1, 0, 1))
    bend = before - 2 * peak + after
    fraction = np.clip((before - after) / np.where(bend < 0, 2 * bend, -np.inf), -1, 1)
    events = centres + shifts[best] + fraction + window[template.argmax()]
    return np.asarray(events[peak >= _MIN_CORRELATION], np.float64)


def _steps_of_one_foot(values: Floats, runs: list[Floats]) -> list[Floats]:
    """Keep every second step of each run. After a pause the feet are told apart by how their steps differ."""

    def first_less_second(run: Floats) -> Floats:
        ends = np.linspace(run[:-1], run[1:], _POINTS_PER_STEP, axis=1).astype(np.int64)
        steps = values.take(ends[: len(ends) // 2 * 2], axis=0, mode="clip")
        return np.asarray((steps[::2] - steps[1::2]).sum(axis=0).ravel())

    usual = first_less_second(max(runs, key=len))
    return [run[int(first_less_second(run) @ usual < 0) :: 2] for run in runs]


@dataclass(frozen=True, slots=True, eq=False)
class StrideVariability:
    """The result of `stride_variability`. Each SD is across strides, with ddof 1.

    Attributes
    ----------
    excursion_mean : float
        The mean of `excursions`.
    excursion_sd : float
        Their SD.
    mean_sd : float
        The mean of `sd_curve`.
    excursions : numpy.ndarray
        Each stride's largest value less its smallest, such as a range of motion or a step height.
    mean_curve : numpy.ndarray
        The mean at each point from 0 to 100% of the stride.
    sd_curve : numpy.ndarray
        The SD at each of those points.
    cycles : numpy.ndarray
        Every stride on that grid, as strides x points.
    unit : str
        The unit of all of these, which is the signal's own.
    """

    excursion_mean: float
    excursion_sd: float
    mean_sd: float
    excursions: Floats = field(repr=False)
    mean_curve: Floats = field(repr=False)
    sd_curve: Floats = field(repr=False)
    cycles: Floats = field(repr=False)
    unit: str = "the signal's own"


def stride_variability(x: ArrayLike, strides: Strides, points: int = 101) -> StrideVariability:
    """Measure how a signal varies from stride to stride.

    Each stride is resampled by cubic spline onto one grid, on which the mean and SD are taken. A stride's
    excursion is the range of its own samples.
    Nessler et al. set such measures beside the Lyapunov exponents [1]_.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN. It was sampled along with the signal that gave `strides`.
    strides : Strides
        Two or more strides, from `find_strides`.
    points : int
        The number of points from 0 to 100% of a stride.

    Returns
    -------
    StrideVariability
        The mean and SD of the excursions and of the curves, in the unit of `x`.

    References
    ----------
    .. [1] Nessler JA, De Leone CJ, Gilliland S (2009). Nonlinear time series analysis of knee and ankle
       kinematics during side by side treadmill walking. Chaos 19, 026104. doi:10.1063/1.3125762

    Examples
    --------
    A knee that swings through 60 degrees, alike in every stride:

    >>> import numpy as np
    >>> from stridewatch.lab import find_strides
    >>> knee_deg = 30 + 30 * np.sin(2 * np.pi * np.arange(3000) / 100)
    >>> found = stride_variability(knee_deg, find_strides(knee_deg, rate_hz=100, site="foot"))
    >>> round(found.excursion_mean, 1), round(found.mean_sd, 1)
    (60.0, 0.0)
    """
    points = whole_number("points", points, at_least=2)
    bounds = strides.bounds_s * strides.rate_hz
    if len(bounds) < 2:
        raise InputError(f"an SD needs at least 2 strides, and there is {len(bounds)}")
    series = as_series(x, at_least=int(bounds.max()) + 1)
    cycles = _spline(series)(np.linspace(bounds[:, 0], bounds[:, 1], points, axis=1))
    excursions = np.array([np.ptp(series[round(start) : round(end) + 1]) for start, end in bounds])
    sd_curve = cycles.std(axis=0, ddof=1)
    return StrideVariability(
        excursion_mean=float(excursions.mean()),
        excursion_sd=float(excursions.std(ddof=1)),
        mean_sd=float(sd_curve.mean()),
        excursions=excursions,
        mean_curve=cycles.mean(axis=0),
        sd_curve=sd_curve,
        cycles=cycles,
    )


def normalise_time(x: ArrayLike, strides: Strides, samples_per_stride: float = 100) -> Floats:
    """Resample a series so that its average stride has a given number of samples.

    The whole series is resampled evenly, by cubic spline, which brings walks to a common cadence [1]_.
    Strides keep their differences in length, since those are part of what stability measures.

    Parameters
    ----------
    x : array_like
        One series, in any unit, with no NaN. It was sampled along with the signal that gave `strides`.
    strides : Strides
        Its strides, from `find_strides`.
    samples_per_stride : float
        The length that the average stride should have, in samples.

    Returns
    -------
    numpy.ndarray
        The resampled series, in the unit of `x`.

    Notes
    -----
    Nothing is filtered first, so far fewer samples a stride than `x` has will alias its high frequencies.

    References
    ----------
    .. [1] Nessler JA, De Leone CJ, Gilliland S (2009). Nonlinear time series analysis of knee and ankle
       kinematics during side by side treadmill walking. Chaos 19, 026104. doi:10.1063/1.3125762

    Examples
    --------
    Twenty-five strides of 120 samples become 25 of 100.

    >>> import numpy as np
    >>> from stridewatch.lab import find_strides
    >>> x = np.sin(2 * np.pi * np.arange(3000) / 120)
    >>> len(normalise_time(x, find_strides(x, rate_hz=100, site="foot")))
    2500
    """
    series = as_series(x, at_least=4)
    step = (
        strides.stride_s.mean() * strides.rate_hz / positive_number("samples_per_stride", samples_per_stride)
    )
    return np.asarray(_spline(series)(np.arange(0, len(series) - 1, step)))


def _spline(series: Floats) -> CubicSpline:
    return CubicSpline(np.arange(len(series)), series)


@dataclass(frozen=True, slots=True, eq=False)
class FrequencyLocking:
    """The result of `frequency_locking`.

    Attributes
    ----------
    share : float
        The share of the time that is locked, from 0 to 1.
    best_share : float
        The same, within the stretch with the most locking.
    best_bounds_s : tuple of float
        The start and the end of that stretch, in seconds.
    time_s : numpy.ndarray
        The middle of each window, in seconds, ten to a second.
    step_hz : numpy.ndarray
        Each person's step frequency, as 2 x len(time_s), in Hz. It is NaN around a pause.
    locked : numpy.ndarray
        Whether the two are locked at each of `time_s`.
    window_s : float
        The length of a window, in seconds.
    tolerance_hz : float
        The difference in step frequency under which the two are locked, in Hz.
    best_s : float
        The length wanted of the best stretch, in seconds.
    """

    share: float
    best_share: float
    best_bounds_s: tuple[float, float]
    time_s: Floats = field(repr=False)
    step_hz: Floats = field(repr=False)
    locked: Bools = field(repr=False)
    window_s: float
    tolerance_hz: float
    best_s: float


def frequency_locking(
    one: Strides, other: Strides, *, window_s: float = 5.0, tolerance_hz: float = 0.02, best_s: float = 120.0
) -> FrequencyLocking:
    """Measure how much of the time two people step at the same frequency.

    They are locked while their step frequencies, over a moving window, differ by less than the tolerance
    [1]_. A pause counts as not locked.

    Parameters
    ----------
    one : Strides
        One person's strides, from `find_strides`.
    other : Strides
        The other's, from a recording that starts at the same moment.
    window_s : float
        The length of the moving window, in seconds.
    tolerance_hz : float
        The difference in step frequency under which they are locked, in Hz.
    best_s : float
        The length of the best stretch to find, in seconds. It is the earliest of equals, or all the time
        there is if that is shorter.

    Returns
    -------
    FrequencyLocking
        The `share` of time locked, and the stretch with the most locking.

    Notes
    -----
    Steps are counted in fractions of a cycle, since whole steps in 5 s resolve only 0.2 Hz.

    References
    ----------
    .. [1] Nessler JA, De Leone CJ, Gilliland S (2009). Nonlinear time series analysis of knee and ankle
       kinematics during side by side treadmill walking. Chaos 19, 026104. doi:10.1063/1.3125762

    Examples
    --------
    A partner keeps step for a minute, and then speeds up for another.

    >>> import numpy as np
    >>> from stridewatch.lab import find_strides
    >>> def walk(step_hz):
    ...     return find_strides(np.sin(2 * np.pi * np.cumsum(step_hz) / 100), rate_hz=100)
    >>> steady, partner = walk(np.full(12_000, 1.8)), walk(np.repeat([1.8, 1.9], 6000))
    >>> round(frequency_locking(steady, partner).share, 1)
    0.5
    """
    window_s, best_s = positive_number("window_s", window_s), positive_number("best_s", best_s)
    tolerance_hz = positive_number("tolerance_hz", tolerance_hz)
    start_s = max(one.events_s[0], other.events_s[0])
    end_s = min(one.events_s[-1], other.events_s[-1])
    if end_s - start_s < 2 * window_s:
        together = f"{max(0, end_s - start_s):.1f} s"
        raise InputError(f"the two step together for {together}; locking needs at least {2 * window_s:g} s")

    time_s = np.arange(start_s + window_s / 2, end_s - window_s / 2, _GRID_S)
    step_hz = np.array([_step_frequency(strides, time_s, window_s) for strides in (one, other)])
    locked = np.abs(step_hz[0] - step_hz[1]) < tolerance_hz
    width = min(len(locked), max(1, round(best_s / _GRID_S)))
    so_far = np.concatenate([[0], np.cumsum(locked)])
    in_stretch = so_far[width:] - so_far[:-width]
    best_start_s = float(time_s[in_stretch.argmax()])
    return FrequencyLocking(
        share=float(locked.mean()),
        best_share=float(in_stretch.max() / width),
        best_bounds_s=(best_start_s, best_start_s + width * _GRID_S),
        time_s=time_s,
        step_hz=step_hz,
        locked=locked,
        window_s=window_s,
        tolerance_hz=tolerance_hz,
        best_s=best_s,
    )


def _step_frequency(strides: Strides, time_s: Floats, window_s: float) -> Floats:
    edges_s = np.array([time_s - window_s / 2, time_s + window_s / 2])
    cycles = np.interp(edges_s, strides.events_s, np.arange(len(strides.events_s)))
    pauses = np.interp(edges_s, strides.events_s, np.concatenate([[0], np.cumsum(~strides.regular)]))
    return np.where(
        pauses[1] > pauses[0], np.nan, (cycles[1] - cycles[0]) * strides.steps_per_cycle / window_s
    )
