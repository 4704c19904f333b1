"""A treadmill test's protocol, and where its stages begin and end.

All times are on the clock of the series' `t`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import median

from pydantic import Field

from stridewatch_core.records import Record, Series

SAME_SPEED_KMH = 0.25
SAME_INCLINE_PCT = 0.5
_MIN_SPEED_KMH = 0.5
_MIN_STAGE_S = 20.0
_MAX_BLIP_S = 10.0
_DOUBLE_PRESS_S = 2.0


class Step(Record):
    speed_kmh: float = Field(ge=0, le=50)
    duration_s: float = Field(ge=15, le=6 * 3600)


class Protocol(Record):
    """A test's speeds, in order. A test ends when the runner stops, so it need not reach the last step."""

    name: str = Field(min_length=1, max_length=100)
    description: str = Field(default="", max_length=500)
    steps: list[Step] = Field(min_length=1, max_length=100)


def _rising(speeds_kmh: range, duration_s: float) -> list[Step]:
    return [Step(speed_kmh=speed_kmh, duration_s=duration_s) for speed_kmh in speeds_kmh]


DEFAULT_PROTOCOL = Protocol(
    name="parshad2012",
    description="Walk at 2 km/h, then go 2 km/h faster every 2 minutes. Run from 8 km/h.",
    steps=_rising(range(2, 27, 2), 120),
)
_RUNNING_ONLY = Protocol(
    name="running-only",
    description="Run at 8 km/h, then go 1 km/h faster every 3 minutes.",
    steps=_rising(range(8, 25), 180),
)
PROTOCOLS = {protocol.name: protocol for protocol in (DEFAULT_PROTOCOL, _RUNNING_ONLY)}


class Stage(Record):
    start_s: float
    end_s: float
    speed_kmh: float | None


class Press(Record):
    """The button that starts the next stage. With no speed, it has that of the protocol's next step."""

    t: float
    speed_kmh: float | None = None


def find_stages(
    series: Series, protocol: Protocol, start_s: float, end_s: float, presses: Sequence[Press] = ()
) -> list[Stage]:
    """Find the stages from the button if it was pressed, else from the belt's speed, else from the timer."""
    if presses:
        return stages_from_presses(presses, protocol, start_s, end_s)
    if any(series.speed_kmh):
        return stages_from_speed(series.t, series.speed_kmh)
    return stages_from_timer(protocol, start_s, end_s)


def stages_from_timer(protocol: Protocol, start_s: float, end_s: float) -> list[Stage]:
    edges_s = accumulate((step.duration_s for step in protocol.steps), initial=start_s)
    return [
        Stage(start_s=first_s, end_s=min(last_s, end_s), speed_kmh=step.speed_kmh)
        for step, (first_s, last_s) in zip(protocol.steps, pairwise(edges_s), strict=True)
        if first_s < end_s
    ]


def stages_from_presses(
    presses: Iterable[Press], protocol: Protocol, start_s: float, end_s: float
) -> list[Stage]:
    """Begin a stage with the test and at each press. Presses in quick succession count as one."""
    starts = [Press(t=start_s)]
    for press in sorted((press for press in presses if press.t < end_s), key=lambda press: press.t):
        if press.t - starts[-1].t >= _DOUBLE_PRESS_S:
            starts.append(press)
        elif press.speed_kmh is not None:
            starts[-1] = Press(t=starts[-1].t, speed_kmh=press.speed_kmh)

    planned_kmh = (step.speed_kmh for step in protocol.steps)
    stages = []
    for press, until_s in zip(starts, [*(press.t for press in starts[1:]), end_s], strict=True):
        step_kmh = next(planned_kmh, None)
        speed_kmh = step_kmh if press.speed_kmh is None else press.speed_kmh
        stages.append(Stage(start_s=press.t, end_s=until_s, speed_kmh=speed_kmh))
    return stages


@dataclass(slots=True)
class _Plateau:
    start_s: float
    end_s: float
    speeds_kmh: list[float]

    def holds(self, speed_kmh: float) -> bool:
        # The opening readings set the level, so that a slow ramp cannot drag it along.
        return abs(speed_kmh - median(self.speeds_kmh[:15])) <= SAME_SPEED_KMH


def stages_from_speed(
    times_s: Sequence[float], speeds_kmh: Sequence[float | None], *, is_under_way: bool = False
) -> list[Stage]:
    """Find each stretch at one speed. The belt's ramps between them, and its stops, belong to no stage.

    While the test `is_under_way`, the present speed is a stage however short it has been so far.
    """
    plateaus: list[_Plateau] = []
    for time_s, speed_kmh in zip(times_s, speeds_kmh, strict=True):
        if speed_kmh is None:
            continue
        if not plateaus or not plateaus[-1].holds(speed_kmh):
            plateaus.append(_Plateau(time_s, time_s, []))
        plateaus[-1].speeds_kmh.append(speed_kmh)
        plateaus[-1].end_s = time_s

    present = plateaus[-1] if is_under_way and plateaus else None
    joined: list[_Plateau] = []
    for plateau in plateaus:
        follows_blip = bool(joined) and plateau.start_s - joined[-1].end_s <= _MAX_BLIP_S
        if follows_blip and joined[-1].holds(median(plateau.speeds_kmh)):
            joined[-1].speeds_kmh += plateau.speeds_kmh
            joined[-1].end_s = plateau.end_s
        elif plateau.end_s - plateau.start_s > _MAX_BLIP_S or plateau is present:
            joined.append(plateau)

    return [
        Stage(start_s=plateau.start_s, end_s=plateau.end_s, speed_kmh=round(speed_kmh, 1))
        for plateau in joined
        if (speed_kmh := median(plateau.speeds_kmh)) >= _MIN_SPEED_KMH
        and (plateau.end_s - plateau.start_s >= _MIN_STAGE_S or plateau is present)
    ]
