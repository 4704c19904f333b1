"""What a simulated runner does: a list of phases, one after another."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from stridewatch_core import InputError

MIN_SPEED_KMH, MAX_SPEED_KMH = 1.0, 25.0
FIRST_RUNNING_STAGE_KMH = 8.0
MAX_ENTROPY_SHIFT = 1.0

# Entropy rises by about 0.05 for each km/h, so this leaves a fall that stands clear of its wander.
_FALL_PAST_TURNING_PER_KMH = 0.15


@dataclass(frozen=True, slots=True)
class Phase:
    """A period of one activity. Entropy is the resultant's control entropy at 100 Hz, met only roughly.

    Attributes:
        speed_kmh: None for the runner's own easy pace.
        entropy_shift: How far entropy lies from what is usual for this runner at this speed.
        entropy_drift: How much further it has moved, at an even rate, by the end of the phase.
        fatigue: How tired the runner is by the end, from 0 to 1: a harder landing, a slower step, more sway.
        on_treadmill: Whether a live device reports the speed, as a treadmill would.
    """

    activity: Literal["stand", "walk", "run"]
    seconds: float
    speed_kmh: float | None = None
    entropy_shift: float = 0.0
    entropy_drift: float = 0.0
    fatigue: float = 0.0
    on_treadmill: bool = False

    def __post_init__(self) -> None:
        if not self.seconds > 0:
            raise InputError(f"a phase must last more than 0 seconds, not {self.seconds:g}")
        if self.speed_kmh is not None and not MIN_SPEED_KMH <= self.speed_kmh <= MAX_SPEED_KMH:
            raise InputError(
                f"a speed must be {MIN_SPEED_KMH:g} to {MAX_SPEED_KMH:g} km/h, not {self.speed_kmh:g}"
            )
        if not max(abs(self.entropy_shift), abs(self.entropy_drift)) <= MAX_ENTROPY_SHIFT:
            raise InputError(f"a change of entropy must lie within ±{MAX_ENTROPY_SHIFT:g}; try -0.2")


def stand(seconds: float) -> Phase:
    return Phase("stand", seconds)


def walk(seconds: float, speed_kmh: float | None = None) -> Phase:
    return Phase("walk", seconds, speed_kmh)


def run(seconds: float = math.inf, speed_kmh: float | None = None, entropy_shift: float = 0.0) -> Phase:
    """Returns a phase of steady running; with an `entropy_shift`, in a changed gait."""
    return Phase("run", seconds, speed_kmh, entropy_shift)


def tire(seconds: float, speed_kmh: float | None = None, entropy_drift: float = -0.25) -> Phase:
    """Returns a phase of running that grows tired, while entropy falls gradually."""
    return Phase("run", seconds, speed_kmh, entropy_drift=entropy_drift, fatigue=1.0)


def treadmill_test(stage_s: float = 120.0, turning_kmh: float = 12.0, top_kmh: float = 16.0) -> list[Phase]:
    """Returns stages from 2 km/h, each 2 km/h faster. Entropy rises with speed up to `turning_kmh`."""
    stages = []
    for speed_kmh in range(2, int(top_kmh) + 1, 2):
        if speed_kmh < FIRST_RUNNING_STAGE_KMH:
            stages.append(walk(stage_s, speed_kmh))
        else:
            fall = _FALL_PAST_TURNING_PER_KMH * max(0.0, speed_kmh - turning_kmh)
            stages.append(run(stage_s, speed_kmh, -min(fall, MAX_ENTROPY_SHIFT)))
    return [replace(stage, on_treadmill=True) for stage in stages]


def phase_at(script: Sequence[Phase], elapsed_s: float) -> Phase:
    for phase in script:
        elapsed_s -= phase.seconds
        if elapsed_s < 0:
            break
    return phase


_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_PHASE = re.compile(rf"([a-z]+):({_NUMBER})(?:@({_NUMBER}))?(?:~({_NUMBER}))?")


def parse_script(text: str) -> list[Phase]:
    """Reads phases written as `NAME:SECONDS[@KMH][~ENTROPY]`, such as `walk:60,run:600@12,tire:300~-0.2`."""
    return [phase for word in text.split(",") for phase in _parse_phase(word.replace(" ", "").lower())]


def _parse_phase(word: str) -> list[Phase]:
    if found := _PHASE.fullmatch(word):
        seconds = float(found[2])
        speed_kmh, entropy = (None if number is None else float(number) for number in found.group(3, 4))
        match found[1], speed_kmh, entropy:
            case "stand", None, None:
                return [stand(seconds)]
            case "walk", _, None:
                return [walk(seconds, speed_kmh)]
            case "run", _, _:
                return [run(seconds, speed_kmh, entropy or 0.0)]
            case "tire", _, _:
                return [tire(seconds, speed_kmh) if entropy is None else tire(seconds, speed_kmh, entropy)]
            case "treadmill", _, None:
                return treadmill_test(seconds) if speed_kmh is None else treadmill_test(seconds, speed_kmh)
    raise InputError(
        f"{word!r} is not a phase; write stand:SECONDS, walk:SECONDS[@KMH], run:SECONDS[@KMH][~ENTROPY], "
        "tire:SECONDS[@KMH][~ENTROPY] or treadmill:STAGE_SECONDS[@TURNING_KMH], with commas between"
    )
