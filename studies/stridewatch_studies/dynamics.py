"""The state-space measures that several studies take of a signal, written to its sheet."""

from dataclasses import dataclass

from stridewatch import lab
from stridewatch_core import Floats
from stridewatch_core.lab import (
    EmbeddingDelay,
    EmbeddingDimension,
    LocalStability,
    Recurrence,
    RecurrencePlot,
    Strides,
    StrideVariability,
    WolfExponent,
)
from stridewatch_studies.sheet import Sheet

RECURRENCE_UNITS = {
    "rate": "share",
    "determinism": "share",
    "longest_line": "samples",
    "mean_line": "samples",
    "entropy": "nats",
    "trend": "rate per 1000 samples",
    "laminarity": "share",
    "trapping_time": "samples",
}


@dataclass(frozen=True, slots=True)
class Embedded:
    """A signal with its delay and dimension, and the curves that those were or could have been read from."""

    x: Floats
    delay: int
    dimension: int
    information: EmbeddingDelay | None
    false_neighbours: EmbeddingDimension | None

    @property
    def settings(self) -> dict[str, int]:
        return {"dimension": self.dimension, "delay": self.delay}


def choose_embedding(sheet: Sheet, x: Floats, delay: int | None, dimension: int | None) -> Embedded | None:
    """What is not given is found. None, with the reason on the sheet, if it cannot be."""
    information = neighbours = None
    with sheet.attempt("delay_by_mutual_information"):
        information = lab.embedding_delay(x)
        sheet.add(
            "delay_by_mutual_information", information.delay, information.unit, {"bins": information.bins}
        )
        delay = delay or information.delay
    if delay is None:
        return None
    with sheet.attempt("dimension_by_false_neighbours"):
        neighbours = lab.embedding_dimension(x, delay)
        lowest = f"false neighbours fall only to {neighbours.curve.min():.1%}; this is where they level off"
        note = "" if neighbours.converged else lowest
        sheet.add(
            "dimension_by_false_neighbours", neighbours.dimension, neighbours.unit, {"delay": delay}, note
        )
        dimension = dimension or neighbours.dimension
    return None if dimension is None else Embedded(x, delay, dimension, information, neighbours)


def add_wolf(sheet: Sheet, signal: Embedded) -> WolfExponent | None:
    with sheet.attempt("lyapunov_wolf"):
        wolf = lab.lyapunov_wolf(signal.x, dimension=signal.dimension, delay=signal.delay)
        sheet.add("lyapunov_wolf", wolf.exponent, wolf.unit, signal.settings | {"evolve": wolf.evolve})
        return wolf
    return None


def add_stability(
    sheet: Sheet, signal: Embedded, samples_per_stride: float, unit: str
) -> LocalStability | None:
    with sheet.attempt("lyapunov_short_term"):
        found = lab.local_stability(
            signal.x, samples_per_stride, dimension=signal.dimension, delay=signal.delay
        )
        settings = {**signal.settings, "theiler": found.theiler, "samples_per_stride": samples_per_stride}
        sheet.add("lyapunov_short_term", found.short_term, found.unit, settings)
        sheet.add("lyapunov_long_term", found.long_term, found.unit, settings)
        sheet.add("divergence_plateau", found.plateau, f"ln({unit})", settings)
        return found
    return None


def add_kaplan_glass(sheet: Sheet, signal: Embedded) -> None:
    with sheet.attempt("kaplan_glass"):
        found = lab.kaplan_glass(signal.x, dimension=signal.dimension, delay=signal.delay)
        sheet.add("kaplan_glass", found.determinism, "0 to 1", signal.settings | {"boxes": found.boxes})


def add_recurrence(
    sheet: Sheet, signal: Embedded, radius: float, other: Floats | None = None
) -> Recurrence | None:
    """`radius` is a share of the mean distance. Cross-recurrence, with `other`, has no Theiler window."""
    prefix, theiler = ("recurrence", signal.delay) if other is None else ("cross_recurrence", 0)
    with sheet.attempt(f"{prefix}_rate"):
        found = lab.recurrence(
            signal.x,
            other,
            dimension=signal.dimension,
            delay=signal.delay,
            radius=radius,
            radius_of="mean",
            theiler=theiler,
        )
        settings = {**signal.settings, "radius": found.radius, "theiler": theiler}
        for name, unit in RECURRENCE_UNITS.items():
            sheet.add(f"{prefix}_{name}", getattr(found, name), unit, settings)
        return found
    return None


def plot_opening(signal: Embedded, samples: int, radius: float) -> RecurrencePlot:
    """The recurrence plot of the first `samples`: that of a whole walk is too fine to read."""
    opening = signal.x[: samples + signal.dimension * signal.delay + 3]
    return lab.recurrence_plot(
        opening, dimension=signal.dimension, delay=signal.delay, radius=radius, pixels=400
    )


def add_stride_variability(sheet: Sheet, x: Floats, strides: Strides, unit: str) -> StrideVariability | None:
    with sheet.attempt("excursion_mean"):
        found = lab.stride_variability(x, strides)
        for name in ("excursion_mean", "excursion_sd", "mean_sd"):
            sheet.add(name, getattr(found, name), unit, {"strides": len(found.excursions)})
        return found
    return None
