"""The gait within a trial, and the named series that are measured in it."""

import numpy as np

from stridewatch import lab
from stridewatch_core import Floats, InputError
from stridewatch_core.analysis import (
    BODY_AXES,
    SLOW_RATE_HZ,
    averaged_down,
    horizontal_axes,
    mean_acceleration,
    stated_axes,
    step_rhythm,
    unit_vector,
)
from stridewatch_core.lab import Site, Strides
from stridewatch_studies.inputs.reading import Reading
from stridewatch_studies.inputs.signals import Signals
from stridewatch_studies.inputs.trials import Trial

_AXIS_WINDOW_S = 7.5
_MIN_AXIS_CLARITY = 0.1


def body_frame(xyz: Floats, rate_hz: float) -> Floats:
    """Unit vectors for VT, ML and AP as rows, from a trunk sensor; VT alone if the others are unclear.

    ML is found window by window, as the live analysis finds it, so the pace may change along the way.
    """
    up = unit_vector(mean_acceleration(xyz))
    slow = averaged_down(xyz, max(1.0, rate_hz / SLOW_RATE_HZ))
    slow_hz = min(rate_hz, SLOW_RATE_HZ)
    windows = np.array_split(slow, max(1, len(slow) // round(_AXIS_WINDOW_S * slow_hz)))
    # Outer products add up directions whose sign is arbitrary.
    evidence = np.zeros((3, 3))
    for window in windows:
        step = step_rhythm(window @ up, slow_hz)[0]
        if np.isfinite(step):
            sideways, _, clarity = horizontal_axes(window, up, step)
            evidence += clarity * np.outer(sideways, sideways) / len(windows)
    strengths, directions = np.linalg.eigh(evidence)
    if strengths[2] - strengths[1] < _MIN_AXIS_CLARITY:
        return np.array([up])
    ml = directions[:, 2] * np.sign(directions[np.abs(directions[:, 2]).argmax(), 2])
    return np.array([up, ml, np.cross(up, ml)])


def strides_of(signals: Signals, site: Site | None) -> Strides:
    """With no `site`, a recording is of the trunk, and the first column repeats once a stride."""
    if signals.columns:
        return lab.find_strides(signals.values[:, 0], signals.rate_hz, site=site or "foot")
    return lab.find_strides(signals.values, signals.rate_hz, site=site or "trunk")


def stretch_to_measure(whole: Signals, trial: Trial, reading: Reading) -> Signals:
    """The stretch that was asked for, or else the longest gait: the noise of standing has a high entropy."""
    signals = whole.unbroken()
    if reading.has_span(trial):
        return signals
    try:
        return signals.part(*strides_of(signals, trial.site).longest_stretch_s())
    except InputError:
        return signals.noting(
            "no strides were found in it, so it is measured from its start, whatever it holds"
        )


def named_series(signals: Signals, axes: str | None, is_trunk_gait: bool) -> dict[str, Floats]:
    """Columns as they are. Accelerations as the resultant, then body axes if known or else the sensor's."""
    if signals.columns:
        return dict(zip(signals.columns, np.array(signals.values.T), strict=True))
    frame = stated_axes(axes)
    if not len(frame) and is_trunk_gait:
        frame = body_frame(np.ascontiguousarray(signals.values), signals.rate_hz)
    names, directions = (BODY_AXES, frame) if len(frame) else (("x", "y", "z"), np.eye(3))
    along = {name: signals.values @ direction for name, direction in zip(names, directions, strict=False)}
    return {"resultant": np.linalg.norm(signals.values, axis=1), **along}
