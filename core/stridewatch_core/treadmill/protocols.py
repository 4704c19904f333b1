"""What a treadmill test asks of the runner."""

from pydantic import Field

from stridewatch_core.records import Record


class Step(Record):
    speed_kmh: float = Field(ge=0, le=50)
    duration_s: float = Field(ge=15, le=6 * 3600)


class Protocol(Record):
    """Speeds in order. A test ends when the runner stops, so it need not reach the last step."""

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
