"""The variability and stability of one walk."""

from dataclasses import dataclass, field

import numpy as np

from stridewatch import lab
from stridewatch_core import Floats
from stridewatch_core.lab import LocalStability
from stridewatch_studies import dynamics
from stridewatch_studies.inputs import Reading, named_series
from stridewatch_studies.sheet import Row, Sheet
from stridewatch_studies.synchrony.walks import Settings, Walk

SURROGATE = "surrogate"
OF_DIVERGENCE = {
    "lyapunov_short_term": "short_term",
    "lyapunov_long_term": "long_term",
    "divergence_plateau": "plateau",
}
_RADIUS = 0.25


@dataclass(slots=True)
class Stability:
    """The dictionaries are keyed by signal. `noise` holds the mean divergence curve of the surrogates."""

    walk: Walk
    rows: list[Row] = field(default_factory=list)
    embedded: dict[str, dynamics.Embedded] = field(default_factory=dict)
    divergence: dict[str, Floats] = field(default_factory=dict)
    noise: dict[str, Floats] = field(default_factory=dict)


def measure_stability(
    reading: Reading, settings: Settings, samples_per_stride: int, baseline: str, walk: Walk
) -> Stability:
    """Walks in the `baseline` condition are also compared with their surrogates."""
    result, unit = Stability(walk), walk.signals.unit
    labels = {**walk.trial.labels, "pair": walk.trial.pair}
    timing = Sheet(**labels, signal="")
    timing.add("start", walk.signals.first_s, "s")
    timing.add("strides", len(walk.strides.stride_s), "strides")
    timing.add("cadence", walk.strides.cadence_spm, "steps a minute")
    result.rows += timing.rows
    for name, x in named_series(
        walk.signals, reading.axes_of(walk.trial), walk.strides.site == "trunk"
    ).items():
        sheet = Sheet(**labels, signal=name)
        dynamics.add_stride_variability(sheet, x, walk.strides, unit)
        normalised = lab.normalise_time(x, walk.strides, samples_per_stride)
        if signal := dynamics.choose_embedding(sheet, normalised, settings.delay, settings.dimension):
            result.embedded[name] = signal
            dynamics.add_kaplan_glass(sheet, signal)
            dynamics.add_recurrence(sheet, signal, _RADIUS)
            if found := dynamics.add_stability(sheet, signal, samples_per_stride, unit):
                result.divergence[name] = found.curve
                if walk.trial.condition == baseline:
                    result.noise[name] = _add_surrogates(sheet, normalised, found, settings.surrogates, unit)
        result.rows += sheet.rows
    return result


def _add_surrogates(sheet: Sheet, x: Floats, real: LocalStability, count: int, unit: str) -> Floats:
    copies = [
        lab.local_stability(copy, real.samples_per_stride, dimension=real.dimension, delay=real.delay)
        for copy in lab.surrogates(x, count)
    ]
    for measure, name in OF_DIVERGENCE.items():
        mean = np.mean([getattr(copy, name) for copy in copies])
        sheet.add(
            f"{SURROGATE}_{measure}",
            mean,
            f"ln({unit})" if name == "plateau" else real.unit,
            {"count": count, "seed": 0},
        )
    return np.asarray(np.mean([copy.curve for copy in copies], axis=0))
