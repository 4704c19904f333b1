"""What a serial number says about an ActiGraph."""

from dataclasses import dataclass

from stridewatch_core import InputError, SensorInfo, Source


@dataclass(frozen=True, slots=True)
class Model:
    name: str
    counts_per_g: float | None = None
    range_g: float | None = None


_MODELS = {
    "NEO": Model("ActiGraph GT3X+", 341, 6),
    "CLE": Model("ActiGraph wGT3X+", 341, 6),
    "MRA": Model("ActiGraph ActiSleep+", 341, 6),
    "MOS": Model("ActiGraph wGT3X-BT", 256, 8),
    "TAS": Model("ActiGraph GT9X Link", 256, 8),
    "CPW": Model("ActiGraph Insight Watch", None, 8),
    "SIM": Model("simulated"),
}


def model_of(serial: str | None) -> Model:
    return _MODELS.get((serial or "")[:3].upper(), Model("ActiGraph"))


def describe_sensor(serial: str, range_g: float | None = None) -> SensorInfo:
    """`range_g` is the range that the file itself states, if it does."""
    model = model_of(serial)
    source: Source = "simulated" if serial.upper().startswith("SIM") else "real"
    return SensorInfo(f"actigraph-{serial.upper()}", model.name, source, range_g or model.range_g)


def counts_refusal(kind: str) -> InputError:
    return InputError(
        f"this is an {kind}, which holds activity counts and no waveform; "
        "supply the .gt3x, or a raw CSV export from ActiLife"
    )
