"""A signal's measures as tidy rows, and the state-space measures that several studies add to them.

A value that is missing keeps its reason.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from stridewatch_core import Floats, InputError
from stridewatch_core.lab import (
    EmbeddingDelay,
    EmbeddingDimension,
    LocalStability,
    Recurrence,
    RecurrencePlot,
    Strides,
    StrideVariability,
    WolfExponent,
    embedding_delay,
    embedding_dimension,
    kaplan_glass,
    local_stability,
    lyapunov_wolf,
    recurrence,
    recurrence_plot,
    stride_variability,
)

TidyRow = dict[str, Any]

_RECURRENCE_UNITS = {
    "rate": "share",
    "determinism": "share",
    "longest_line": "samples",
    "mean_line": "samples",
    "entropy": "nats",
    "trend": "rate per 1000 samples",
    "laminarity": "share",
    "trapping_time": "samples",
}


class MeasureSheet:
    """The rows of one signal. Each holds `labels`, then measure, value, unit, parameters and note."""

    def __init__(self, **labels: str) -> None:
        self.rows: list[TidyRow] = []
        self._labels = labels

    def add(
        self,
        measure: str,
        value: float,
        unit: str,
        parameters: Mapping[str, object] | None = None,
        note: str = "",
    ) -> None:
        settings = (
            f"{name}={each:.6g}" if isinstance(each, float) else f"{name}={each}"
            for name, each in (parameters or {}).items()
        )
        self.rows.append(
            {
                **self._labels,
                "measure": measure,
                "value": float(value),
                "unit": unit,
                "parameters": " ".join(settings),
                "note": note or ("too few matches to define it" if math.isnan(value) else ""),
            }
        )

    @contextmanager
    def attempt(self, measure: str) -> Iterator[None]:
        """Record an `InputError` raised inside as the reason that `measure` is missing, and carry on."""
        try:
            yield
        except InputError as error:
            self.add(measure, math.nan, "", note=str(error))


@dataclass(frozen=True, slots=True)
class EmbeddedSignal:
    """A signal with its delay and dimension, and the curves that those were or could have been read from."""

    x: Floats
    delay: int
    dimension: int
    information: EmbeddingDelay | None
    false_neighbours: EmbeddingDimension | None

    @property
    def settings(self) -> dict[str, int]:
        return {"dimension": self.dimension, "delay": self.delay}


def choose_embedding(
    sheet: MeasureSheet, x: Floats, delay: int | None, dimension: int | None
) -> EmbeddedSignal | None:
    """Find the delay and the dimension, where they are not given.

    Returns None, with the reason on the sheet, if they cannot be found.
    """
    information = neighbours = None
    with sheet.attempt("delay_by_mutual_information"):
        information = embedding_delay(x)
        sheet.add(
            "delay_by_mutual_information", information.delay, information.unit, {"bins": information.bins}
        )
        delay = delay or information.delay
    if delay is None:
        return None
    with sheet.attempt("dimension_by_false_neighbours"):
        neighbours = embedding_dimension(x, delay)
        lowest = f"false neighbours fall only to {neighbours.curve.min():.1%}; this is where they level off"
        note = "" if neighbours.converged else lowest
        sheet.add(
            "dimension_by_false_neighbours", neighbours.dimension, neighbours.unit, {"delay": delay}, note
        )
        dimension = dimension or neighbours.dimension
    return None if dimension is None else EmbeddedSignal(x, delay, dimension, information, neighbours)


def add_wolf(sheet: MeasureSheet, signal: EmbeddedSignal) -> WolfExponent | None:
    with sheet.attempt("lyapunov_wolf"):
        wolf = lyapunov_wolf(signal.x, dimension=signal.dimension, delay=signal.delay)
        sheet.add("lyapunov_wolf", wolf.exponent, wolf.unit, signal.settings | {"evolve": wolf.evolve})
        return wolf
    return None


def add_stability(
    sheet: MeasureSheet, signal: EmbeddedSignal, samples_per_stride: float, unit: str
) -> LocalStability | None:
    with sheet.attempt("lyapunov_short_term"):
        found = local_stability(signal.x, samples_per_stride, dimension=signal.dimension, delay=signal.delay)
        settings = {**signal.settings, "theiler": found.theiler, "samples_per_stride": samples_per_stride}
        sheet.add("lyapunov_short_term", found.short_term, found.unit, settings)
        sheet.add("lyapunov_long_term", found.long_term, found.unit, settings)
        sheet.add("divergence_plateau", found.plateau, f"ln({unit})", settings)
        return found
    return None


def add_kaplan_glass(sheet: MeasureSheet, signal: EmbeddedSignal) -> None:
    with sheet.attempt("kaplan_glass"):
        found = kaplan_glass(signal.x, dimension=signal.dimension, delay=signal.delay)
        sheet.add("kaplan_glass", found.determinism, "0 to 1", signal.settings | {"boxes": found.boxes})


def add_recurrence(
    sheet: MeasureSheet, signal: EmbeddedSignal, radius: float, other: Floats | None = None
) -> Recurrence | None:
    """Add the recurrence measures, or with `other` those of cross-recurrence, which has no Theiler window.

    `radius` is a share of the mean distance.
    """
    prefix, theiler = ("recurrence", signal.delay) if other is None else ("cross_recurrence", 0)
    with sheet.attempt(f"{prefix}_rate"):
        found = recurrence(
            signal.x,
            other,
            dimension=signal.dimension,
            delay=signal.delay,
            radius=radius,
            radius_of="mean",
            theiler=theiler,
        )
        settings = {**signal.settings, "radius": found.radius, "theiler": theiler}
        for name, unit in _RECURRENCE_UNITS.items():
            sheet.add(f"{prefix}_{name}", getattr(found, name), unit, settings)
        return found
    return None


def recurrence_plot_of_start(signal: EmbeddedSignal, samples: int, radius: float) -> RecurrencePlot:
    """Compute the recurrence plot of the first `samples`, since that of a whole walk is too fine to read."""
    opening = signal.x[: samples + signal.dimension * signal.delay + 3]
    return recurrence_plot(opening, dimension=signal.dimension, delay=signal.delay, radius=radius, pixels=400)


def add_stride_variability(
    sheet: MeasureSheet, x: Floats, strides: Strides, unit: str
) -> StrideVariability | None:
    with sheet.attempt("excursion_mean"):
        found = stride_variability(x, strides)
        for name in ("excursion_mean", "excursion_sd", "mean_sd"):
            sheet.add(name, getattr(found, name), unit, {"strides": len(found.excursions)})
        return found
    return None
