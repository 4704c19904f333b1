"""The measures that have a baseline, and what is assumed of each before a runner's own runs are known."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True)
class Prior:
    """Beliefs about a new runner, on the measure's working scale.

    Attributes:
        sd: The spread from run to run at one cadence.
        weight_runs: How many of the runner's own runs `sd` is worth.
        slope: The rise in the measure per unit of ln(cadence).
        slope_sd: How much that slope differs between runners. Zero holds it fixed.
    """

    sd: float
    weight_runs: float = 2.0
    slope: float = 0.0
    slope_sd: float = 0.0


@dataclass(frozen=True, slots=True)
class Measure:
    """A quantity to follow. A `relative` one is modelled as its logarithm, so that its SDs are shares."""

    label: str
    unit: str
    decimals: int
    relative: bool
    prior: Prior

    @property
    def follows_cadence(self) -> bool:
        return bool(self.prior.slope or self.prior.slope_sd)

    def with_prior(self, prior: Prior) -> "Measure":
        return replace(self, prior=prior)

    def is_usable(self, value: float) -> bool:
        """False for NaN, and for what only a fault could give and the arithmetic could not hold."""
        return abs(value) < 1e12 and (value > 0 or not self.relative)

    def to_working(self, value: float) -> float:
        return math.log(value) if self.relative else value

    def from_working(self, level: float) -> float:
        # The cap keeps an absurd input from overflowing; no measure comes near it.
        return math.exp(min(level, 700.0)) if self.relative else level

    def show(self, value: float) -> str:
        return f"{value:.{self.decimals}f} {self.unit}".rstrip()


# docs/flags.md gives the source of each figure.
ENTROPY = Measure("Entropy", "", 2, relative=False, prior=Prior(sd=0.053, slope=3.0, slope_sd=1.5))
RMS = Measure("RMS", "g", 2, relative=True, prior=Prior(sd=0.05, slope=4.5, slope_sd=4.0))
CADENCE = Measure("Cadence", "steps/min", 0, relative=True, prior=Prior(sd=0.02))


def entropy_measure(method: str) -> Measure:
    """Entropy as computed by the method of that name: the undifferenced one rises less with cadence."""
    return ENTROPY.with_prior(replace(ENTROPY.prior, slope=2.4)) if method == "gruber2021" else ENTROPY
