"""How much entropy varies from run to run, and from runner to runner."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev, variance

from stridewatch_core.records import Record


class Spread(Record):
    """`within_sd` is pooled over runners; `between_sd` is the SD of their means."""

    runners: int
    runs: int
    within_sd: float | None
    between_sd: float | None


def spread(entropies_by_runner: Iterable[Sequence[float]]) -> Spread:
    runners = [entropies for entropies in entropies_by_runner if entropies]
    runs = sum(len(entropies) for entropies in runners)
    squares = sum(variance(entropies) * (len(entropies) - 1) for entropies in runners if len(entropies) > 1)
    return Spread(
        runners=len(runners),
        runs=runs,
        within_sd=math.sqrt(squares / (runs - len(runners))) if runs > len(runners) else None,
        between_sd=stdev(fmean(entropies) for entropies in runners) if len(runners) > 1 else None,
    )
