"""What sets one simulated runner apart from another."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True, slots=True)
class Runner:
    """The defaults are a typical runner. `from_seed` draws one, with the spread of the real recordings.

    Attributes:
        easy_kmh: The pace of a run for which no speed is given.
        cadence_spm: Steps a minute at 10 km/h.
        bounce: How fully the trunk unloads between steps; 1 is free flight.
        impact_g: Height of the shock that follows each landing.
        ringing_hz: How fast the trunk and the belt shake after that shock.
        asymmetry: The share by which one foot lands harder than the mean of the two.
        entropy_offset: How far the runner's entropy lies from a typical runner's.
        entropy_slope: Rise in entropy for each unit of ln(cadence).
        vigour: Scales the whole movement of running.
        style: Seeds the small features of the waveform that come back in every stride.
        mounting_deg: Pitch, roll and yaw of the sensor. At zero, x is up, y to the side and z forward.
    """

    easy_kmh: float = 10.0
    cadence_spm: float = 163.0
    bounce: float = 1.13
    impact_g: float = 0.9
    ringing_hz: float = 13.5
    asymmetry: float = 0.1
    entropy_offset: float = 0.0
    entropy_slope: float = 3.0
    vigour: float = 1.0
    style: int = 0
    mounting_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @classmethod
    def from_seed(cls, seed: int) -> Self:
        random = np.random.default_rng([seed, 0])

        def near(mean: float, sd: float) -> float:
            return mean + sd * float(np.clip(random.standard_normal(), -2, 2))

        typical = cls()
        return cls(
            easy_kmh=near(typical.easy_kmh, 0.8),
            cadence_spm=near(typical.cadence_spm, 7.0),
            bounce=near(typical.bounce, 0.09),
            impact_g=near(typical.impact_g, 0.2),
            ringing_hz=near(typical.ringing_hz, 1.5),
            asymmetry=near(0.0, 0.15),
            entropy_offset=near(0.0, 0.1),
            entropy_slope=near(typical.entropy_slope, 0.7),
            style=seed,
            mounting_deg=(near(0.0, 10.0), near(0.0, 5.0), near(0.0, 12.0)),
            vigour=near(typical.vigour, 0.13),
        )
