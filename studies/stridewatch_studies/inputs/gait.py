"""The gait within a trial, and the named series that are measured in it."""

import numpy as np

from stridewatch import lab
from stridewatch_core import Floats, InputError
from stridewatch_core.analysis import BODY_AXES, stated_axes
from stridewatch_core.lab.gait import Site, Strides, body_frame
from stridewatch_studies.inputs.reading import Reading
from stridewatch_studies.inputs.signals import Signals
from stridewatch_studies.inputs.trials import Trial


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
